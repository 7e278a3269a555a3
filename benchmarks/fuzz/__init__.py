"""Fuzzes the parsers of files: `python -m benchmarks.fuzz TARGET`."""
