"""A private Postgres inside a data folder, for those who have no database server."""

from app.storage.embedded.errors import DataDirInUseError, EmbeddedPostgresError
from app.storage.embedded.server import embedded_postgres, holds_data, shared_postgres

__all__ = ["DataDirInUseError", "EmbeddedPostgresError", "embedded_postgres", "holds_data", "shared_postgres"]
