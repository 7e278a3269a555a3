"""From raw samples to readings."""

from app.pipeline.samples.readings import renumber_cycles
from app.pipeline.samples.store import store_samples

__all__ = ["renumber_cycles", "store_samples"]
