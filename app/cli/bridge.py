def bridge() -> None:
    """Forward what an MQTT broker carries to the service."""
