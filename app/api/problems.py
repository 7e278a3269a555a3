"""Turns every error into an RFC 9457 problem document."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field
from sqlalchemy.exc import InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from starlette.exceptions import HTTPException

from app.errors import Invalid, Problem, Unavailable, describe

MEDIA_TYPE = "application/problem+json"
DATABASE_ERRORS = (PoolTimeout, OperationalError, InterfaceError)
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "2"}}
log = logging.getLogger(__name__)


class ProblemDocument(BaseModel):
    type: str = Field(examples=["about:blank"])
    title: str = Field(examples=["Not Found"])
    status: int = Field(examples=[404])
    code: str = Field(description="The cause, for programs.", examples=["unknown_cell"])
    detail: str = Field(description="The cause and the cure, for people.", examples=["There is no cell 'B0005'."])


def documented(*problems: type[Problem], schema: type[BaseModel] = ProblemDocument) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that can raise these."""
    content = {MEDIA_TYPE: {"schema": {"$ref": f"#/components/schemas/{schema.__name__}"}}}
    return {problem.status: {"description": problem.__doc__, "content": content} for problem in problems}


def respond(problem: Problem) -> JSONResponse:
    return _document(problem.status, problem.code, problem.detail, _HEADERS.get(problem.status), problem.members)


def _document(
    status: int, code: str, detail: str, headers: Mapping[str, str] | None = None, members: Mapping[str, Any] = {}
) -> JSONResponse:
    body = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "code": code, "detail": detail}
    return JSONResponse({**body, **members}, status, headers, MEDIA_TYPE)


async def _on_error(request: Request, error: Exception) -> JSONResponse:
    match error:
        case Problem():
            return respond(error)
        case RequestValidationError():
            return respond(Invalid("invalid_value", describe(error.errors())))
        case HTTPException():
            code = HTTPStatus(error.status_code).name.lower()
            return _document(error.status_code, code, f"{error.detail}. See /docs for the routes.", error.headers)
        case PoolTimeout():
            return respond(Unavailable("overloaded", "All database connections are busy. Retry shortly."))
        case OperationalError() | InterfaceError():
            log.warning("database unavailable: %s", error.orig)
            return respond(Unavailable("database_unavailable", "The database is not answering. Retry shortly."))
    return _document(500, "internal_error", "Something went wrong in the service. Its log has the cause.")


def install(app: FastAPI) -> None:
    for kind in (Problem, RequestValidationError, HTTPException, *DATABASE_ERRORS):
        app.add_exception_handler(kind, _on_error)
    app.add_exception_handler(Exception, _on_error)
