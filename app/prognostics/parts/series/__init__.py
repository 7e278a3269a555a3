"""Time-series models, refitted to a cell's history at each forecast."""
