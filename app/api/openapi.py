"""Completes the OpenAPI document with the errors that routes share."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from app.api.problems import ProblemDocument, documented
from app.errors import (
    Forbidden,
    Invalid,
    Malformed,
    NotFound,
    Problem,
    TooLarge,
    TooSlow,
    Unauthorized,
    Unavailable,
    WrongMediaType,
)


def document_problems(app: FastAPI, *schemas: type[BaseModel]) -> None:
    """`schemas` are the problem documents, with further members, that routes name."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        if app.openapi_schema is None:
            _complete(generate(), (ProblemDocument, *schemas))
        return generate()

    app.openapi = openapi  # type: ignore[method-assign]


def _complete(document: dict[str, Any], schemas: tuple[type[BaseModel], ...]) -> None:
    components = document["components"]["schemas"]
    del components["HTTPValidationError"], components["ValidationError"]
    _, added = models_json_schema([(s, "serialization") for s in schemas], ref_template="#/components/schemas/{model}")
    components |= added["$defs"] | components
    for path in document["paths"].values():
        for operation in path.values():
            responses = operation["responses"]
            if "application/json" in responses.get("422", {}).get("content", {}):
                del responses["422"]
            shared = {str(status): response for status, response in documented(*_shared_problems(operation)).items()}
            operation["responses"] = dict(sorted((shared | responses).items()))


def _shared_problems(operation: dict[str, Any]) -> list[type[Problem]]:
    problems: list[type[Problem]] = []
    if "security" in operation:
        problems += [Unauthorized, Forbidden, Unavailable]
    if "parameters" in operation:
        problems += [NotFound, Invalid]
    if "requestBody" in operation:
        problems += [Malformed, TooSlow, TooLarge, WrongMediaType]
    return problems
