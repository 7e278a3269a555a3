"""Raw samples of current and state of charge."""
