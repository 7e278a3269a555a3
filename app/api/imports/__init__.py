"""Files of readings or samples."""
