"""Replays cells that have reached end of life, to show which method can be trusted on them."""
