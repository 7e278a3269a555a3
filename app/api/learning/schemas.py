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


class Accuracy(Score):
    level: float
    cells: int = Field(description="The finished cells that those forecasts were for.")
    by_stage: list[StageScore]
    by_level: list[LevelCoverage]
