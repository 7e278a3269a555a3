"""Curves of capacity against age, whose parameters a particle filter tracks."""
