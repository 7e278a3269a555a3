"""Raw samples of current and state of charge."""

from sqlalchemy import BigInteger, Column, Double, LargeBinary, Table, Text, func

from app.storage.schema.base import Time, cell_key, metadata, required

# A few hundred samples a row. When they expire, the legs counted from them stay.
sample_blocks = Table(
    "sample_blocks",
    metadata,
    cell_key(),
    Column("first_ms", BigInteger, primary_key=True, autoincrement=False),
    required("last_ms", BigInteger),
    required("samples", LargeBinary),
    required("counter", LargeBinary),  # as it stood before the first of them
    required("legs", LargeBinary),
)

# Where each cell's samples stand: all that the next in-order sample needs.
sample_heads = Table(
    "sample_heads",
    metadata,
    cell_key(),
    required("newest_ms", BigInteger),
    required("expired_ms", BigInteger),  # the newest sample that is no longer kept; 0 if none
    required("rated_capacity_ah", Double),  # with which the kept samples were counted
    required("counter", LargeBinary),
    Column("progress", Text),  # of the estimator, as JSON; NULL when it must start afresh
    required("created_at", Time, func.now()),
)

# Tells the readings that samples made from those that were posted.
sample_readings = Table(
    "sample_readings",
    metadata,
    cell_key(),
    Column("measured_at", Time, primary_key=True),
    required("capacity_ah", Double),
)
