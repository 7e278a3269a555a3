from typing import Annotated

from fastapi import Path

from app.api.auth import ADMIN, KeyReach
from app.api.dependencies import Database, router
from app.api.keys.schemas import KeyInfo, KeySettings, NewKey
from app.api.paging import Page, PagingQuery
from app.api.problems import documented
from app.errors import Invalid
from app.fields import Id
from app.storage import keys
from app.storage.cohorts import check_reach
from app.storage.transactions import read, transact

routes = router("Keys")


@routes.get("/keys", dependencies=[ADMIN])
def list_keys(engine: Database, reach: KeyReach, paging: PagingQuery) -> Page[KeyInfo]:
    """The keys that reach no further than your own, oldest first."""
    found, cursor = read(engine, keys.page, reach, paging)
    return Page[KeyInfo](data=[KeyInfo.model_validate(vars(key)) for key in found], next_cursor=cursor)


@routes.post("/keys", dependencies=[ADMIN], status_code=201, responses=documented(Invalid))
def create_key(engine: Database, reach: KeyReach, settings: KeySettings) -> NewKey:
    """Make a key. It can reach no further than your own."""
    for cohort_id in settings.cohort_ids or ():
        check_reach(reach, cohort_id)
    limited_to = frozenset(settings.cohort_ids) if settings.cohort_ids else reach
    key_id, secret = transact(engine, keys.create_key, settings.name, settings.scopes, limited_to)
    return NewKey.model_validate(vars(read(engine, keys.get, key_id)) | {"secret": secret})


@routes.delete("/keys/{key_id}", dependencies=[ADMIN], status_code=204)
def revoke_key(engine: Database, reach: KeyReach, key_id: Annotated[Id, Path(examples=["9f2c41d0"])]) -> None:
    """Stop a key from working, at once, on every replica and for good."""
    transact(engine, keys.revoke_key, key_id, reach)
