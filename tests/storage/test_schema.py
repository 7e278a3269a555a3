from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from app.storage.schema import metadata


def test_the_migrations_build_the_tables(database):
    with database.connect() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, metadata) == []
