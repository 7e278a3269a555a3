"""The cellspan command."""
