"""The log of readings, from which all else is derived."""
