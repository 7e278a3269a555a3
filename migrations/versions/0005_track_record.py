"""Replayed forecasts for the track record, and the progress of comparing cells with their siblings."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY

revision = "0005"
down_revision = "0004"


def _cell_key() -> sa.Column[int]:
    owner = sa.ForeignKey("cells.key", ondelete="CASCADE")
    return sa.Column("cell_key", sa.BigInteger(), owner, primary_key=True, autoincrement=False)


def upgrade() -> None:
    op.create_table(
        "comparisons",
        sa.Column(
            "cohort_id", sa.Text(collation="C"), sa.ForeignKey("cohorts.id", ondelete="CASCADE"), primary_key=True
        ),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("after_key", sa.BigInteger()),
    )
    op.create_table(
        "replays",
        _cell_key(),
        sa.Column("readings", sa.Integer(), nullable=False),
        sa.Column("settings", sa.Text(), nullable=False),
    )
    op.create_table(
        "replayed_forecasts",
        _cell_key(),
        sa.Column("age", sa.Double(), primary_key=True),
        *(
            sa.Column(name, sa.Double(), nullable=False)
            for name in ("soh", "health_sd", "fade_rate", "eol_capacity_ah")
        ),
        sa.Column("quantiles", ARRAY(sa.REAL()), nullable=False),
    )
