"""PATCH changes only what it names: the patch is laid over the stored settings, and the result checked whole."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model

from app.errors import Invalid, describe

Settings = TypeVar("Settings", bound=BaseModel)


def patch_of(settings: type[BaseModel], name: str, example: dict[str, Any]) -> Any:
    """The settings' members, each optional. None has a default, which a generated client would send unasked."""
    members: dict[str, Any] = {
        member: (
            Annotated[field.annotation, *field.metadata, Field(description=field.description)],
            Field(default_factory=lambda: None),
        )
        for member, field in settings.model_fields.items()
    }
    config = ConfigDict(extra="forbid", json_schema_extra={"examples": [example]})
    return create_model(name, __config__=config, **members)


def patched(settings: type[Settings], stored: dict[str, Any], patch: BaseModel) -> Settings:
    changes = {name: getattr(patch, name) for name in patch.model_fields_set}
    if changes.get("method", stored["method"]) != stored["method"]:
        del stored["params"]  # they belong to the method before
    try:
        return settings.model_validate(stored | changes)
    except ValidationError as error:
        raise Invalid("invalid_value", describe(error.errors())) from None
