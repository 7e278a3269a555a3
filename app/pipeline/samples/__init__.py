"""From raw samples to readings."""

from app.pipeline.samples.store import check_samples, store_samples
from app.pipeline.samples.upkeep import hand_over, realign, sampled_period

__all__ = ["check_samples", "hand_over", "realign", "sampled_period", "store_samples"]
