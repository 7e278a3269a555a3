"""Files of readings, in and out."""
