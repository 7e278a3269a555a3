from datetime import datetime

from pydantic import BaseModel, Field


class ModelInfo(BaseModel):
    model_version: int = Field(examples=[3])
    method: str = Field(examples=["auto"])
    cells: int = Field(description="How many cells it learned from.", examples=[40])
    finished_cells: int = Field(description="Those that had reached end of life.", examples=[9])
    learned_at: datetime


class Learning(BaseModel):
    model_version: int = Field(examples=[3])
    models: list[ModelInfo] = Field(description="One for each method in use that found something to learn.")


class Score(BaseModel):
    """Means over forecasts. Null when there are none."""

    count: int = Field(description="Forecasts that an end of life has since followed.", examples=[412])
    error: float | None = Field(description="Of the median, as a share of true life.", examples=[0.11])
    coverage: float | None = Field(description="How often the interval held the truth.", examples=[0.91])
    width: float | None = Field(description="Of the interval, as a share of true life.", examples=[0.48])


class StageScore(Score):
    life_from: float = Field(description="The share of life that had passed when they were issued.")
    life_to: float


class LevelCoverage(BaseModel):
    level: float
    coverage: float


class LogScore(BaseModel):
    """Lives compared as logarithms, at ages that do not depend on a cell's own life. 0.1 is about 10 %."""

    count: int
    error: float | None = Field(description="Of the median. Half the truth is as wrong as twice.")
    bias: float | None = Field(description="The same with its sign. Below 0 is too short.")
    coverage: float | None
    sooner: float | None = Field(description="How often the cell ended before the lower bound.")
    width: float | None
    wis: float | None = Field(
        description="The weighted interval score: error, width and misses in one. Lower is better."
    )


class HealthScore(BaseModel):
    """Means over forecasts, in shares of rated capacity. Null when there are none."""

    count: int = Field(description="Pairs of a forecast and a later health.")
    coverage: float | None = Field(description="How often the interval held that health.", examples=[0.9])
    error: float | None = Field(description="Of the median.", examples=[0.008])
    bias: float | None = Field(description="The same with its sign. Below 0 is too low.")
    width: float | None


class HorizonScore(HealthScore):
    ahead_from: float = Field(description="How far ahead they looked, as a share of the cell's age at the time.")
    ahead_to: float


class HealthRecord(HealthScore):
    cells: int
    by_horizon: list[HorizonScore]


class RulRecord(Score):
    level: float
    cells: int = Field(description="The finished cells that those forecasts were for.")
    by_stage: list[StageScore]
    by_level: list[LevelCoverage]
    log: LogScore


class Replayed(BaseModel):
    """Forecasts that were never issued: made afterwards, from cold start, from the readings up to each age."""

    rul: RulRecord
    health: HealthRecord
    pending_cells: int = Field(description="Cells that are still to be replayed.")


class Accuracy(RulRecord):
    health: HealthRecord = Field(description="Issued forecasts of health, against the readings that came later.")
    replayed: Replayed = Field(description="The same two records for histories that were imported.")
