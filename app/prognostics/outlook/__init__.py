"""What planners ask of stored forecasts and health curves. Nothing here changes a forecast."""
