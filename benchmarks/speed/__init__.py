"""Speed, memory and storage of the running service."""
