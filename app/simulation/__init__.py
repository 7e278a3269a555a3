"""Simulated cells: seeded, for trying the service, for its demo and for tests."""
