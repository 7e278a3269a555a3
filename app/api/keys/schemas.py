from datetime import datetime
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from app.fields import Id, Words
from app.storage.keys import Scope


class KeySettings(BaseModel):
    model_config = ConfigDict(
        extra="forbid", json_schema_extra={"examples": [{"name": "gateway", "scopes": ["ingest"]}]}
    )

    name: Annotated[Words, Field(min_length=1)] = Field(description="Who or what will use it.")
    scopes: list[Scope] = Field(min_length=1, max_length=10, description="`admin` covers the others.")
    cohort_ids: Annotated[list[Id], Field(min_length=1, max_length=1000)] | None = Field(
        None, description="The only cohorts that it reaches. By default, all that your own key reaches."
    )


class KeyInfo(BaseModel):
    key_id: str = Field(validation_alias="id", examples=["9f2c41d0"])
    name: str
    scopes: list[str]
    cohort_ids: list[str] | None = Field(description="Null if it reaches every cohort.")
    created_at: datetime
    revoked_at: datetime | None


class NewKey(KeyInfo):
    secret: str = Field(description="The key itself. Only its hash is stored, so it is shown this once.")
