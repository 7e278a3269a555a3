"""Sends events to webhooks."""

from threading import Event

from sqlalchemy import Engine

from app.settings import Settings


def run(engine: Engine, settings: Settings, stop: Event) -> None:
    stop.wait()
