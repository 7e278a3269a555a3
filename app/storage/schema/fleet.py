"""Keys, cohorts and cells, their logs, and all that is derived from the logs."""

from sqlalchemy import (
    REAL,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Identity,
    Index,
    Integer,
    LargeBinary,
    Sequence,
    Table,
    Text,
    Uuid,
    func,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

from app.storage.schema.base import Id, Time, cell_key, metadata, required

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Id, primary_key=True),
    required("name", Text),
    Column("digest", LargeBinary, nullable=False, unique=True),
    required("scopes", ARRAY(Text)),
    required("created_at", Time, func.now()),
    Column("revoked_at", Time),
    Column("cohort_ids", ARRAY(Text)),  # NULL reaches every cohort
)

cohorts = Table(
    "cohorts",
    metadata,
    Column("id", Id, primary_key=True),
    Column("description", Text),
    required("rated_capacity_ah", Double),
    required("eol_capacity_ah", Double),
    required("method", Text),
    required("params", JSONB),
    required("auto_learn", Boolean),
    required("age_unit", Text),
    Column("lead_time_cycles", Double),
    Column("lead_time_days", Double),
    required("created_at", Time, func.now()),
    # Each change that affects forecasts raises `revision`; `refreshed_revision` follows once all cells have it.
    required("revision", Integer, "0"),
    required("refreshed_revision", Integer, "0"),
    required("model_version", Integer, "0"),
    required("model_ids", JSONB, "{}"),  # of that version, by recipe
    # The evidence at the last learning; NULL when that is out of date.
    Column("learned_finished_cells", Integer),
    Column("learned_total_age", Double),
    Column("next_review_at", Time, nullable=False, server_default=func.now(), index=True),
    Column("rated_cycle_life", Double),
    Column("rated_calendar_life_years", Double),
    Column("rated_energy_wh", Double),
    Column("warranty_soh", Double),
    Column("warranty_years", Double),
    Column("warranty_cycles", Double),
    required("model_format", Integer, "1"),  # of the models in `model_ids`
    required("reviews_owed", Integer, "0"),  # see storage/reviews.py
)

models = Table(
    "models",
    metadata,
    Column("id", Uuid(as_uuid=False), primary_key=True),
    Column("cohort_id", Id, ForeignKey("cohorts.id", ondelete="CASCADE"), nullable=False, index=True),
    required("version", Integer),
    required("method", Text),
    required("cells", Integer),
    required("finished_cells", Integer),
    required("arrays", LargeBinary),
    required("learned_at", Time, func.now()),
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
    required("retired", Boolean, "false"),
    Column("installed_at", Time),  # set by a cell swap: earlier readings belong to the cell before
    required("installed_at_cycle", Double, "0"),  # what its BMS had counted by then, if it counts on
    required("bms_swaps", ARRAY(Time), "{}"),
    required("created_at", Time, func.now()),
    Column("commissioned_at", Time),
    Column("cycles_before_samples", Double),
    required("conditions", JSONB, "{}"),
    required("flags", ARRAY(Text), "{}"),  # those that the cell's own log does not show
    # After a swap of unknown time: the cell before, whose buffered readings may be timed up to this.
    Column("predecessor_id", Id),
    Column("predecessor_until", Time),
    Index("ix_cells_cohort", "cohort_id", "id"),
)

measurements = Table(
    "measurements",
    metadata,
    cell_key(primary_key=False),
    required("position", Double),  # the cycle; in a `days` cohort, seconds since the epoch
    Column("cycle", Double),
    required("capacity_ah", Double),
    Column("measured_at", Time),
    Column("rest_hours", Double),
    Column("temperature_c", Double),
    Column("depth_of_discharge", Double),
    required("received_at", Time, func.now()),
    Column("age", Double),  # derived; NULL when set aside
    required("bms_number", Integer),
    Column("set_aside", Text),  # derived; the cause
    Column("impossible_time", Text),  # a measured_at that was not believed
    Column("uncertainty_percent", Double),
    # As posted, where capacity_ah was worked out from one of them.
    Column("soh_percent", Double),
    Column("energy_wh", Double),
    # A counter can restart unannounced, so time is part of the key.
    Index(
        "ix_measurements_key",
        *("cell_key", "position", "measured_at", "bms_number"),
        unique=True,
        postgresql_nulls_not_distinct=True,
    ),
)

states = Table("states", metadata, cell_key(), required("state", LargeBinary))

# Earlier states, from which a late reading is replayed.
snapshots = Table(
    "snapshots",
    metadata,
    cell_key(),
    Column("age", Double, primary_key=True),
    required("readings", Integer),
    # Of the last of those readings.
    required("position", Double),
    Column("measured_at", Time),
    required("state", LargeBinary),
)

checkpoints = Table(
    "checkpoints",
    metadata,
    cell_key(),
    Column("age", Double, primary_key=True),
    required("summary", LargeBinary),
)

forecasts = Table(
    "forecasts",
    metadata,
    cell_key(),
    required("cohort_id", Id),
    required("revision", Integer),
    required("status", Text),
    required("urgency", Double),
    required("method", Text),
    Column("model_version", Integer),
    required("age_unit", Text),
    required("rated_capacity_ah", Double),
    required("eol_capacity_ah", Double),
    required("readings", Integer),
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
    required("regenerating", Boolean),
    required("replace_soon", Boolean),
    Column("warned_at_age", Double),  # of the standing `replace_soon` event
    Column("hours_per_age", Double),
    Column("end_of_life_age", Double),
    Column("end_of_life_at", Time),
    required("doubtful", Boolean),
    Column("quantiles", ARRAY(REAL)),
    required("issued_at", Time),
    Column("health_sd", Double),
    Column("temperature_slope", Double),
    required("flags", ARRAY(Text), "{}"),
    Index("ix_forecasts_urgency", "urgency", "cell_key"),
    Index("ix_forecasts_cohort_urgency", "cohort_id", "urgency", "cell_key"),
)

forecast_history = Table(
    "forecast_history",
    metadata,
    cell_key(),
    Column("age_bucket", Integer, primary_key=True),
    Column("model_version", Integer, primary_key=True),  # 0 for cold start
    Column("method", Text, primary_key=True),
    required("age", Double),
    Column("cycle", Double),
    required("soh", Double),
    required("eol_capacity_ah", Double),
    required("quantiles", ARRAY(REAL)),
    required("issued_at", Time),
    Column("fade_rate", Double),
    Column("health_sd", Double),
)

feed_positions = Sequence("feed_positions", metadata=metadata)

events = Table(
    "events",
    metadata,
    cell_key(),
    Column("type", Text, primary_key=True),
    Column("age", Double, primary_key=True),
    Column("id", Uuid(as_uuid=False), nullable=False, server_default=func.gen_random_uuid()),
    Column("size_ah", Double),
    Column("detail", Text),
    required("retracted", Boolean, "false"),
    # Both move on when the event is revised or retracted, so that the feed tells of it again.
    Column("position", BigInteger, nullable=False, server_default=feed_positions.next_value(), index=True),
    required("updated_at", Time, func.now()),
    Column("occurred_at", Time),  # by the readings' times
)
