"""Tells webhooks and Apprise URLs of events. `operations/deliveries.py` runs it."""
