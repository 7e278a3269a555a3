"""From a change in a cell's log to its stored state, events and forecast."""
