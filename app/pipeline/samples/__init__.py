"""From raw samples to readings."""

from app.pipeline.samples.readings import renumber_cycles
from app.pipeline.samples.store import check_samples, store_samples

__all__ = ["check_samples", "renumber_cycles", "store_samples"]
