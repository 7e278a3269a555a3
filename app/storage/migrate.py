"""Brings the schema up to date."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine, func, select

from app.storage.transactions import Lock, hold_lock

_IN_WHEEL = Path(__file__).parent / "migrations"
MIGRATIONS = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "migrations"


def migrate(engine: Engine, revision: str = "head") -> None:
    """Replicas that start together queue on one lock, so only the first finds work to do."""
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    with engine.begin() as connection:
        hold_lock(connection, Lock.MIGRATION)
        if not _is_later_but_compatible(connection):
            config.attributes["connection"] = connection
            command.upgrade(config, revision)


def known_migrations() -> set[str]:
    return {script.revision for script in ScriptDirectory(str(MIGRATIONS)).walk_revisions()}


def migration_of(connection: Connection) -> str | None:
    return MigrationContext.configure(connection).get_current_revision()


def _is_later_but_compatible(connection: Connection) -> bool:
    """In a rolling upgrade, an old replica may restart after a new one has migrated.

    The database says how old a release may be and still run on it.
    """
    known = known_migrations()
    if migration_of(connection) in known or not connection.scalar(
        select(func.to_regproc("oldest_compatible_migration"))
    ):
        return False
    return connection.scalar(select(func.oldest_compatible_migration())) in known
