"""Turns every error into an RFC 9457 problem document."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any
from urllib.parse import quote

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, RedirectResponse
from psycopg.errors import LockNotAvailable
from pydantic import BaseModel, Field
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from starlette.exceptions import HTTPException

from app.errors import Invalid, Problem, Unavailable, busy, describe
from app.storage.transactions import is_passing

MEDIA_TYPE = "application/problem+json"
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "2"}, 408: {"Connection": "close"}}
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


def _without_last_slash(request: Request) -> str | None:
    """As a relative address, which keeps the prefix, the host and the scheme that a proxy took off."""
    path, query = request.scope["path"], request.scope["query_string"].decode("latin-1")
    bare = path.rstrip("/")
    if bare in ("", path):
        return None
    return "../" * (len(path) - len(bare)) + quote(bare.rpartition("/")[2]) + (query and f"?{query}")


async def _on_database_error(request: Request, error: Exception) -> Response:
    if not is_passing(error):
        raise error  # to be logged as the fault that it is
    return await _on_error(request, error)


async def _on_error(request: Request, error: Exception) -> Response:
    match error:
        case Problem():
            return respond(error)
        case RequestValidationError():
            return respond(Invalid("invalid_value", describe(error.errors())))
        case HTTPException(status_code=404) if location := _without_last_slash(request):
            return RedirectResponse(location)
        case HTTPException():
            code = HTTPStatus(error.status_code).name.lower()
            return _document(error.status_code, code, f"{error.detail}. See /docs for the routes.", error.headers)
        case PoolTimeout():
            return respond(Unavailable("overloaded", "All database connections are busy. Retry shortly."))
        case DBAPIError(orig=LockNotAvailable()):
            return respond(busy())
        case DBAPIError() if is_passing(error):
            log.warning("database unavailable: %s", error.orig)
            return respond(Unavailable("database_unavailable", "The database is away or read-only. Retry shortly."))
    return _document(500, "internal_error", "Something went wrong in the service. Its log has the cause.")


def install(app: FastAPI) -> None:
    for kind in (Problem, RequestValidationError, HTTPException, PoolTimeout):
        app.add_exception_handler(kind, _on_error)
    app.add_exception_handler(DBAPIError, _on_database_error)
    app.add_exception_handler(Exception, _on_error)
