"""Forecasts life from what other cells did."""
