"""Trains the networks that `auto` ships: python -m benchmarks.accuracy.training DATA_DIR"""
