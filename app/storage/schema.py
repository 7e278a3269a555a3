"""The schema. Per-cell tables lead with the cell's key, so that they could be sharded on it."""

from typing import Any

from sqlalchemy import (
    REAL,
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Identity,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Sequence,
    Table,
    Text,
    Uuid,
    func,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

metadata = MetaData()
Time = DateTime(timezone=True)
# Ids sort by code point, whatever the server's locale.
Id = Text(collation="C")


def _required(name: str, kind: Any, default: Any = None) -> Column[Any]:
    return Column(name, kind, nullable=False, server_default=default)


def _cell_key(*, primary_key: bool = True) -> Column[int]:
    owner = ForeignKey("cells.key", ondelete="CASCADE")
    return Column("cell_key", BigInteger, owner, nullable=False, primary_key=primary_key, autoincrement=False)


api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Id, primary_key=True),
    _required("name", Text),
    Column("digest", LargeBinary, nullable=False, unique=True),
    _required("scopes", ARRAY(Text)),
    _required("created_at", Time, func.now()),
    Column("revoked_at", Time),
)

cohorts = Table(
    "cohorts",
    metadata,
    Column("id", Id, primary_key=True),
    Column("description", Text),
    _required("rated_capacity_ah", Double),
    _required("eol_capacity_ah", Double),
    _required("method", Text),
    _required("params", JSONB),
    _required("auto_learn", Boolean),
    _required("age_unit", Text),
    Column("lead_time_cycles", Double),
    Column("lead_time_days", Double),
    _required("created_at", Time, func.now()),
    # Each change that affects forecasts raises `revision`; `refreshed_revision` follows once all cells have it.
    _required("revision", Integer, "0"),
    _required("refreshed_revision", Integer, "0"),
    _required("model_version", Integer, "0"),
    _required("model_ids", JSONB, "{}"),  # of that version, by recipe
    # The evidence at the last learning; NULL when that is out of date.
    Column("learned_finished_cells", Integer),
    Column("learned_total_age", Double),
    Column("next_review_at", Time, nullable=False, server_default=func.now(), index=True),
)

models = Table(
    "models",
    metadata,
    Column("id", Uuid(as_uuid=False), primary_key=True),
    Column("cohort_id", Id, ForeignKey("cohorts.id", ondelete="CASCADE"), nullable=False, index=True),
    _required("version", Integer),
    _required("method", Text),
    _required("cells", Integer),
    _required("finished_cells", Integer),
    _required("arrays", LargeBinary),
    _required("learned_at", Time, func.now()),
)

cells = Table(
    "cells",
    metadata,
    Column("key", BigInteger, Identity(), primary_key=True),
    Column("id", Id, nullable=False, unique=True),
    Column("cohort_id", Id, ForeignKey("cohorts.id"), nullable=False),
    Column("pack_id", Id, index=True),
    # NULL follows the cohort.
    Column("rated_capacity_ah", Double),
    Column("eol_capacity_ah", Double),
    Column("method", Text),
    Column("params", JSONB(none_as_null=True)),
    _required("retired", Boolean, "false"),
    Column("installed_at", Time),  # set by a cell swap: earlier readings belong to the cell before
    _required("installed_at_cycle", Double, "0"),  # what its BMS had counted by then, if it counts on
    _required("bms_swaps", ARRAY(Time), "{}"),
    _required("created_at", Time, func.now()),
    Index("ix_cells_cohort", "cohort_id", "id"),
)

measurements = Table(
    "measurements",
    metadata,
    _cell_key(primary_key=False),
    _required("position", Double),  # the cycle; in a `days` cohort, seconds since the epoch
    Column("cycle", Double),
    _required("capacity_ah", Double),
    Column("measured_at", Time),
    Column("rest_hours", Double),
    Column("temperature_c", Double),
    Column("depth_of_discharge", Double),
    _required("received_at", Time, func.now()),
    Column("age", Double),  # derived; NULL when set aside
    _required("bms_number", Integer),
    Column("set_aside", Text),  # derived; the cause
    Column("impossible_time", Text),  # a measured_at that was not believed
    # A counter can restart unannounced, so time is part of the key.
    Index(
        "ix_measurements_key",
        *("cell_key", "position", "measured_at", "bms_number"),
        unique=True,
        postgresql_nulls_not_distinct=True,
    ),
)

states = Table("states", metadata, _cell_key(), _required("state", LargeBinary))

checkpoints = Table(
    "checkpoints",
    metadata,
    _cell_key(),
    Column("age", Double, primary_key=True),
    _required("summary", LargeBinary),
)

forecasts = Table(
    "forecasts",
    metadata,
    _cell_key(),
    _required("cohort_id", Id),
    _required("revision", Integer),
    _required("status", Text),
    _required("urgency", Double),
    _required("method", Text),
    Column("model_version", Integer),
    _required("age_unit", Text),
    _required("rated_capacity_ah", Double),
    _required("eol_capacity_ah", Double),
    _required("readings", Integer),
    Column("age", Double),
    Column("cycle", Double),
    # The latest reading, as posted.
    Column("posted_cycle", Double),
    Column("bms_number", Integer),
    Column("depth_of_discharge", Double),
    Column("capacity_ah", Double),
    Column("measured_at", Time),
    Column("as_of", Time),  # when the cell had this age: measured_at, or else estimated from its pace
    Column("last_seen_at", Time),
    Column("soh", Double),
    Column("fade_rate", Double),
    _required("regenerating", Boolean),
    _required("replace_soon", Boolean),
    Column("warned_at_age", Double),  # of the standing `replace_soon` event
    Column("hours_per_age", Double),
    Column("end_of_life_age", Double),
    Column("end_of_life_at", Time),
    _required("doubtful", Boolean),
    Column("quantiles", ARRAY(REAL)),
    _required("issued_at", Time),
    Index("ix_forecasts_urgency", "urgency", "cell_key"),
    Index("ix_forecasts_cohort_urgency", "cohort_id", "urgency", "cell_key"),
)

forecast_history = Table(
    "forecast_history",
    metadata,
    _cell_key(),
    Column("age_bucket", Integer, primary_key=True),
    Column("model_version", Integer, primary_key=True),  # 0 for cold start
    Column("method", Text, primary_key=True),
    _required("age", Double),
    Column("cycle", Double),
    _required("soh", Double),
    _required("eol_capacity_ah", Double),
    _required("quantiles", ARRAY(REAL)),
    _required("issued_at", Time),
)

feed_positions = Sequence("feed_positions", metadata=metadata)

events = Table(
    "events",
    metadata,
    _cell_key(),
    Column("type", Text, primary_key=True),
    Column("age", Double, primary_key=True),
    Column("id", Uuid(as_uuid=False), nullable=False, server_default=func.gen_random_uuid()),
    Column("size_ah", Double),
    Column("detail", Text),
    _required("retracted", Boolean, "false"),
    # Both move on when the event is revised or retracted, so that the feed tells of it again.
    Column("position", BigInteger, nullable=False, server_default=feed_positions.next_value(), index=True),
    _required("updated_at", Time, func.now()),
)
