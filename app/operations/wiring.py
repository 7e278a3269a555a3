"""Adds metrics, request logs and CORS to the service."""

from fastapi import FastAPI
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from app.operations import metrics
from app.operations.requests import ObserveRequests
from app.settings import Settings


def install(app: FastAPI, settings: Settings) -> None:
    app.include_router(metrics.routes)
    build_inner_stack = app.build_middleware_stack

    # add_middleware would put these inside the handler of last resort, and its 500s would lack their headers.
    def build_stack() -> ASGIApp:
        stack = build_inner_stack()
        if settings.cors_origins:
            stack = CORSMiddleware(
                stack,
                allow_origins=settings.cors_origins,
                allow_methods=["GET", "PUT", "POST", "PATCH", "DELETE"],
                allow_headers=["Authorization", "Content-Type", "X-Request-ID"],
                expose_headers=["Content-Disposition", "Retry-After", "X-Request-ID"],
            )
        return ObserveRequests(stack)

    app.build_middleware_stack = build_stack  # type: ignore[method-assign]
