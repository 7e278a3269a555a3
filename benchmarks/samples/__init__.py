"""Accuracy and speed of estimating capacity from samples. docs/samples.md holds the figures."""
