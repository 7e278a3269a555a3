"""Replacement plans and packs."""
