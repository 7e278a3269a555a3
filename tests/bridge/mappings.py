import json
import tomllib

from app.bridge.mapping import PRESETS, Mapping, load
from app.bridge.translation import Translator

START = 1_750_000_000
TIMED = """
[sample]
time_key = "t"
current_a = { topic = "home/{battery}/amps", key = "v" }
soc_percent = { topic = "home/{battery}/soc", key = "v" }
"""


def translator(text, **only):
    """Of a preset's name, or of a mapping file's text."""
    return Translator(
        Mapping.model_validate(tomllib.loads(text)) if "=" in text else load(PRESETS / f"{text}.toml"), only
    )


def timed_messages(minutes):
    """For TIMED: two messages a minute."""
    return [
        (f"home/shed/{name}", json.dumps({"t": START + 60 * minute, "v": value}))
        for minute in minutes
        for name, value in [("amps", -5), ("soc", 90 - minute / 10)]
    ]
