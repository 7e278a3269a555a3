class BridgeError(Exception):
    """The bridge cannot go on. The message names the cause and the cure."""
