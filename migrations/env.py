"""Runs on the connection that the service hands over, or from the alembic command on CELLSPAN_DATABASE_URL."""

import os

from alembic import context
from sqlalchemy import Connection

from app.storage.schema import metadata
from app.storage.transactions import connect


def run(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=metadata)
    context.run_migrations()


if "connection" in context.config.attributes:
    run(context.config.attributes["connection"])
else:
    with connect(os.environ["CELLSPAN_DATABASE_URL"]).begin() as own_connection:
        run(own_connection)
