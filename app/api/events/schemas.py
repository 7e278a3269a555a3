from datetime import datetime

from pydantic import BaseModel, Field

from app.prognostics.records import EventType


class EventRow(BaseModel):
    event_id: str = Field(description="Stays the same when the event is revised or retracted.")
    cell_id: str = Field(examples=["B0005"])
    cohort_id: str = Field(examples=["nasa"])
    type: EventType | str = Field(description="Other than those listed only if asked for, by `type` or `all_types`.")
    cycle: float | None = Field(description="Across counter resets. Null in a `days` cohort.", examples=[90])
    age: float = Field(
        description="In the cohort's unit. For `set_aside`, the cycle as posted; in days, a negative age.",
        examples=[90],
    )
    size_ah: float | None = Field(description="Capacity gained, or lost if negative.", examples=[0.088])
    detail: str | None
    retracted: bool = Field(description="Later readings overturned it.")
    updated_at: datetime
    occurred_at: datetime | None = Field(description="When it happened, by the readings' times. Null without them.")


class EventFeed(BaseModel):
    data: list[EventRow]
    next_cursor: str | None = Field(description="Pass it as `cursor` for the next page. Null once caught up.")
    resume_cursor: str = Field(description="Never null. Keep it, and pass it as `cursor` later to get what is new.")
