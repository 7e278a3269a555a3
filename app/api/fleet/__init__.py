"""The fleet list and its summary."""
