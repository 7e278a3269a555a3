"""The track record of forecasts of health."""
