"""Populations of like cells."""
