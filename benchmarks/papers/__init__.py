"""Our figures beside those of the five papers."""
