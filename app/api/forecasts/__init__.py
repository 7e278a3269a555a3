"""Forecasts as stored, and what can be read from them."""
