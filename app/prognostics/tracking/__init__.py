"""Follows a cell through its readings: health, fade rate, and what happened."""
