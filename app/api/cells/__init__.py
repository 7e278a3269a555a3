"""Cells, their settings and swaps."""
