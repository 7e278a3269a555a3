"""What the background review of a cohort keeps. All of it can be worked out again from the logs."""

from sqlalchemy import REAL, BigInteger, Column, Double, ForeignKey, Integer, Table, Text
from sqlalchemy.dialects.postgresql import ARRAY

from app.storage.schema.base import Id, Time, cell_key, metadata, required

# The latest pass that compared a cohort's cells with their siblings.
comparisons = Table(
    "comparisons",
    metadata,
    Column("cohort_id", Id, ForeignKey("cohorts.id", ondelete="CASCADE"), primary_key=True),
    required("fingerprint", Text),  # of the cells when it started
    required("started_at", Time),
    Column("after_key", BigInteger),  # where it goes on; NULL once it is finished
)

# What each cell's last replay saw.
replays = Table("replays", metadata, cell_key(), required("readings", Integer), required("settings", Text))

replayed_forecasts = Table(
    "replayed_forecasts",
    metadata,
    cell_key(),
    Column("age", Double, primary_key=True),
    required("soh", Double),
    required("health_sd", Double),
    required("fade_rate", Double),
    required("eol_capacity_ah", Double),
    required("quantiles", ARRAY(REAL)),
)
