"""Forwards what an MQTT broker carries to the service."""
