"""Keys are long and random, so one fast hash is enough to store them safely."""

import hashlib
import logging
import secrets
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from enum import StrEnum
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Engine, func, select, true, update
from sqlalchemy.dialects.postgresql import insert

from app.errors import NotFound
from app.storage.cohorts import Reach
from app.storage.driver import fetch
from app.storage.paging import Paging
from app.storage.schema import api_keys
from app.storage.transactions import Lock, hold_lock

CONFIGURED_ID = "configured"

log = logging.getLogger(__name__)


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
_LISTED = [api_keys.c[field.name] for field in fields(Key)]


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode()).digest()


def grant_query(secret: str) -> str:
    """It has no parameters, so that it can travel with a BEGIN. Only hexadecimal digits go into it."""
    digest = f"decode('{_digest(secret).hex()}', 'hex')"
    return f"SELECT scopes, cohort_ids FROM api_keys WHERE digest = {digest} AND revoked_at IS NULL"


def grant_from(rows: Sequence[Sequence[Any]]) -> Grant | None:
    """None for a key that is unknown or revoked."""
    return next((Grant(scopes, None if ids is None else frozenset(ids)) for scopes, ids in rows), None)


def grant_of(connection: Connection, secret: str) -> Grant | None:
    return grant_from(fetch(connection, grant_query(secret)))


def create_key(connection: Connection, name: str, scopes: Iterable[Scope], reach: Reach = None) -> tuple[str, str]:
    """The key's id, and its secret, which cannot be had again."""
    key_id, secret = secrets.token_hex(4), f"cs_{secrets.token_urlsafe(32)}"
    limits = {"scopes": sorted({*scopes}), "cohort_ids": None if reach is None else sorted(reach)}
    connection.execute(insert(api_keys).values(id=key_id, name=name, digest=_digest(secret), **limits))
    return key_id, secret


def list_keys(connection: Connection, reach: Reach = None) -> list[Key]:
    """Those that reach no further than `reach`, oldest first."""
    query = select(*_LISTED).where(_no_further_than(reach)).order_by(api_keys.c.created_at, api_keys.c.id)
    return [Key(*row) for row in connection.execute(query)]


def get(connection: Connection, key_id: str) -> Key:
    return Key(*connection.execute(select(*_LISTED).where(api_keys.c.id == key_id)).one())


def page(connection: Connection, reach: Reach, paging: Paging) -> tuple[list[Key], str | None]:
    query = select(*_LISTED).where(_no_further_than(reach))
    rows, cursor = paging.fetch(connection, query, api_keys.c.created_at, api_keys.c.id)
    return [Key(*row[: len(_LISTED)]) for row in rows], cursor


def revoke_key(connection: Connection, key_id: str, reach: Reach = None) -> None:
    revoke = update(api_keys).values(revoked_at=func.coalesce(api_keys.c.revoked_at, func.now()))
    if not connection.execute(revoke.where(api_keys.c.id == key_id, _no_further_than(reach))).rowcount:
        raise NotFound("unknown_key", f"There is no key '{key_id}'. `cellspan keys list` shows their ids.")


def _no_further_than(reach: Reach) -> ColumnElement[bool]:
    return true() if reach is None else api_keys.c.cohort_ids.contained_by(sorted(reach))


def ensure_admin_key(engine: Engine, configured: str | None) -> str | None:
    """Install the configured key in place of the last one. With no admin key at all, make one and return it."""
    with engine.begin() as connection:
        hold_lock(connection, Lock.FIRST_KEY)
        if configured is None:
            has_admin = select(api_keys.c.id).where(
                api_keys.c.scopes.contains([Scope.ADMIN]), api_keys.c.cohort_ids.is_(None), _IN_FORCE
            )
            return None if connection.scalar(has_admin) else create_key(connection, "first admin", [Scope.ADMIN])[1]
        # A known key is left as it is, so that a restart does not undo its revocation.
        if not connection.scalar(select(api_keys.c.id).where(api_keys.c.digest == _digest(configured))):
            # A revoked one makes way under another id, so that it stays known.
            revoked = update(api_keys).where(api_keys.c.id == CONFIGURED_ID, ~_IN_FORCE)
            connection.execute(revoked.values(id=secrets.token_hex(4)))
            values = {"digest": _digest(configured), "created_at": func.now()}
            new = insert(api_keys).values(id=CONFIGURED_ID, name="CELLSPAN_ADMIN_KEY", scopes=[Scope.ADMIN], **values)
            connection.execute(new.on_conflict_do_update(index_elements=["id"], set_=values))
        elif grant_of(connection, configured) is None:
            log.warning("CELLSPAN_ADMIN_KEY was revoked, and stays so. Set a new one.")
        return None
