"""What the papers' methods are made of: fade models, particle updates and time-series forecasters."""
