"""Raw samples of current and state of charge."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def _cell_key() -> sa.Column[int]:
    owner = sa.ForeignKey("cells.key", ondelete="CASCADE")
    return sa.Column("cell_key", sa.BigInteger(), owner, primary_key=True, autoincrement=False)


def upgrade() -> None:
    op.create_table(
        "sample_blocks",
        _cell_key(),
        sa.Column("first_ms", sa.BigInteger(), primary_key=True, autoincrement=False),
        sa.Column("last_ms", sa.BigInteger(), nullable=False),
        sa.Column("samples", sa.LargeBinary(), nullable=False),
        sa.Column("counter", sa.LargeBinary(), nullable=False),
        sa.Column("legs", sa.LargeBinary(), nullable=False),
    )
    # Samples come compressed, and a block is too small to be worth a second table's rows and index.
    op.execute("ALTER TABLE sample_blocks SET (toast_tuple_target = 8160)")
    op.create_table(
        "sample_heads",
        _cell_key(),
        sa.Column("newest_ms", sa.BigInteger(), nullable=False),
        sa.Column("expired_ms", sa.BigInteger(), nullable=False),
        sa.Column("rated_capacity_ah", sa.Double(), nullable=False),
        sa.Column("counter", sa.LargeBinary(), nullable=False),
        sa.Column("progress", sa.Text()),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False, server_default=sa.func.now()),
    )
    op.create_table(
        "sample_readings",
        _cell_key(),
        sa.Column("measured_at", sa.DateTime(timezone=True), primary_key=True),
        sa.Column("capacity_ah", sa.Double(), nullable=False),
    )
