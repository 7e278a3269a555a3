"""Works out true age, counter resets and what to set aside from a cell's log, whatever order it arrived in."""

from app.prognostics.timeline.cursor import Cursor
from app.prognostics.timeline.placing import Timeline, extend, place
from app.prognostics.timeline.readings import AgeUnit, Cause, Reading

__all__ = ["AgeUnit", "Cause", "Cursor", "Reading", "Timeline", "extend", "place"]
