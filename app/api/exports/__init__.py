"""The fleet list and a cell's log, as CSV."""
