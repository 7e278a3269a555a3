"""Keys are long and random, so one fast hash is enough to store them safely."""

import hashlib
import secrets
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from sqlalchemy import Connection, Engine, bindparam, func, select, update
from sqlalchemy.dialects.postgresql import insert

from app.errors import NotFound
from app.storage.bulk import as_sql
from app.storage.cohorts import Reach
from app.storage.schema import api_keys
from app.storage.transactions import Lock, hold_lock

CONFIGURED_ID = "configured"


class Scope(StrEnum):
    INGEST = "ingest"
    READ = "read"
    ADMIN = "admin"


@dataclass(frozen=True)
class Key:
    id: str
    name: str
    scopes: list[str]
    created_at: datetime
    revoked_at: datetime | None
    cohort_ids: list[str] | None  # None reaches every cohort


class Grant(NamedTuple):
    """What a key may do, and where."""

    scopes: Collection[str]
    reach: Reach = None

    def allows(self, scope: Scope) -> bool:
        return scope in self.scopes or Scope.ADMIN in self.scopes


_IN_FORCE = api_keys.c.revoked_at.is_(None)
_GRANT = as_sql(select(*api_keys.c["scopes", "cohort_ids"]).where(api_keys.c.digest == bindparam("digest"), _IN_FORCE))


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode()).digest()


def grant_of(connection: Connection, secret: str) -> Grant | None:
    """None for a key that is unknown or revoked."""
    row = connection.exec_driver_sql(_GRANT, {"digest": _digest(secret)}).first()
    return None if row is None else Grant(row[0], None if row[1] is None else frozenset(row[1]))


def create_key(connection: Connection, name: str, scopes: Iterable[Scope], reach: Reach = None) -> tuple[str, str]:
    """The key's id, and its secret, which cannot be had again."""
    key_id, secret = secrets.token_hex(4), f"cs_{secrets.token_urlsafe(32)}"
    limits = {"scopes": sorted({*scopes}), "cohort_ids": None if reach is None else sorted(reach)}
    connection.execute(insert(api_keys).values(id=key_id, name=name, digest=_digest(secret), **limits))
    return key_id, secret


def list_keys(connection: Connection) -> list[Key]:
    query = select(*api_keys.c["id", "name", "scopes", "created_at", "revoked_at", "cohort_ids"]).order_by(
        api_keys.c.created_at
    )
    return [Key(*row) for row in connection.execute(query)]


def revoke_key(connection: Connection, key_id: str) -> None:
    revoked_at = func.coalesce(api_keys.c.revoked_at, func.now())
    if not connection.execute(update(api_keys).where(api_keys.c.id == key_id).values(revoked_at=revoked_at)).rowcount:
        raise NotFound("unknown_key", f"There is no key '{key_id}'. `cellspan keys list` shows their ids.")


def ensure_admin_key(engine: Engine, configured: str | None) -> str | None:
    """Install the configured key in place of the last one. With no admin key at all, make one and return it."""
    with engine.begin() as connection:
        hold_lock(connection, Lock.FIRST_KEY)
        if configured is None:
            has_admin = select(api_keys.c.id).where(api_keys.c.scopes.contains([Scope.ADMIN]), _IN_FORCE)
            return None if connection.scalar(has_admin) else create_key(connection, "first admin", [Scope.ADMIN])[1]
        # A known key is left as it is, so that a restart does not undo its revocation.
        if not connection.scalar(select(api_keys.c.id).where(api_keys.c.digest == _digest(configured))):
            values = {"digest": _digest(configured), "created_at": func.now(), "revoked_at": None}
            new = insert(api_keys).values(id=CONFIGURED_ID, name="CELLSPAN_ADMIN_KEY", scopes=[Scope.ADMIN], **values)
            connection.execute(new.on_conflict_do_update(index_elements=["id"], set_=values))
        return None
