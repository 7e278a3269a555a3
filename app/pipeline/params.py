"""Checks the parameters that callers choose against each method's own types."""

import json
from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from typing import Annotated, Any

from pydantic import AfterValidator, Field, TypeAdapter, ValidationError

from app.errors import Invalid, describe
from app.prognostics.method import Params
from app.prognostics.methods.registry import METHODS, with_defaults


def _check_name(name: str) -> str:
    if name not in METHODS:
        raise ValueError(f"is not a known method; choose one of {', '.join(METHODS)}")
    return name


MethodName = Annotated[str, AfterValidator(_check_name), Field(description="A name from `GET /v1/methods`.")]
ChosenParams = Annotated[dict[str, Any], Field(description="Those of the method, as `GET /v1/methods` lists them.")]


@cache
def adapter(method: str) -> TypeAdapter[Params]:
    return TypeAdapter(METHODS[method].params_type)


def parse_params(method: str, chosen: Mapping[str, Any]) -> Params:
    known = [field.name for field in fields(METHODS[method].params_type)]
    if unknown := [name[:60] for name in chosen if name not in known]:
        raise Invalid("invalid_params", f"'{method}' has no parameter '{unknown[0]}'. It has {', '.join(known)}.")
    try:
        text = json.dumps(with_defaults(METHODS[method], chosen), allow_nan=False)
        return adapter(method).validate_json(text, strict=True)
    except ValidationError as error:
        raise Invalid("invalid_params", f"In params: {describe(error.errors())}") from None
    except ValueError:
        raise Invalid("invalid_params", "In params: numbers must be finite.") from None
