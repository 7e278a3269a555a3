"""A private Postgres inside a data folder, for those who have no database server."""

from app.db.embedded.errors import DataDirInUseError, EmbeddedPostgresError
from app.db.embedded.server import embedded_postgres, holds_data, shared_postgres

__all__ = ["DataDirInUseError", "EmbeddedPostgresError", "embedded_postgres", "holds_data", "shared_postgres"]
