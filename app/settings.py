"""Settings, read from environment variables that begin with CELLSPAN_."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="CELLSPAN_", env_ignore_empty=True, hide_input_in_errors=True)

    database_url: str | None = Field(None, repr=False)
    data_dir: Path | None = None
    admin_key: str | None = Field(None, repr=False)
    no_auth: bool = False
    cors_origins: Annotated[list[str], NoDecode] = []
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    pool_size: int = Field(16, ge=4)
    sample_retention_days: float = Field(90, ge=1, le=36_500)
    webhook_allow: Annotated[list[str], NoDecode] = []
    apprise_urls: Annotated[list[str], NoDecode] = Field([], repr=False)

    @field_validator("apprise_urls", mode="before")
    @classmethod
    def _split_on_spaces(cls, value: object) -> object:
        """Not on commas, which an Apprise URL may hold."""
        return value.split() if isinstance(value, str) else value

    @field_validator("cors_origins", "webhook_allow", mode="before")
    @classmethod
    def _split_on_commas(cls, value: object) -> object:
        return value.replace(",", " ").split() if isinstance(value, str) else value
