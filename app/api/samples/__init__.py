"""Raw current and state of charge."""
