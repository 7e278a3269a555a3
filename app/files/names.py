"""What cyclers, spreadsheets and people call each column, and the units that they write in its name."""

import re
import unicodedata
from functools import lru_cache

from app.files.options import CapacityUnit

_DISCHARGE = "(?:discharg(?:e|ed|ing)|dischg|disch|dchg|dch|dis|dsg|d)"
_CAPACITY = "(?:capacity|capa|cap|q)"
_AMP_HOURS = "(?:[mu]?(?:ah|ahrs?|amphrs?|amphours?|amperehours?))"
_IN_AMP_HOURS = f"(?:(?:in)?{_AMP_HOURS})?"
_NUMBER = "(?:index|idx|number|num|nummer|no|nr|n|id|count|counter)"
_MOMENT = "(?:date|datetime|dateandtime|timestamp|time)"
_TIME_SPELLING = "(?:utc|gmt|iso|iso8601|local|[ymdhs]{6,})?"
_DEGREES = "(?:deg|degrees?|o)?(?:c|f|k|celsius|fahrenheit|kelvin)?"

# Patterns over `key(name)`, best first. A column that is named exactly as the field beats them all.
_PATTERNS = {
    "capacity_ah": (
        f"cycle{_DISCHARGE}{_CAPACITY}{_IN_AMP_HOURS}",
        f"(?:{_DISCHARGE}{_CAPACITY}|{_CAPACITY}(?:of)?{_DISCHARGE}|entladekapazitae?t|capacite(?:de)?decharge"
        f"|capacidad(?:de)?descarga|放[电電]容量){_IN_AMP_HOURS}"
        f"|{_DISCHARGE}{_AMP_HOURS}|{_AMP_HOURS}(?:out|{_DISCHARGE})",
        f"(?:(?:measured|actual|cell|battery|remaining|fullcharge)?{_CAPACITY}|kapazitae?t|capacite|capacidade?"
        f"|capacita|capaciteit|kapacitet|容量){_IN_AMP_HOURS}",
        _AMP_HOURS,
    ),
    "cycle": (
        f"(?:cycles?|cyc|zyklus|zyklen|ciclos?|cykel|cyclus){_NUMBER}?1?|(?:n|no|num|number)(?:of)?cycles?"
        "|循[环環](?:号|序号|次数|数)?|サイクル数?",
        "totalcycles?|cyclec",
        "efc|equivalentfullcycles?",
    ),
    "cell_id": (
        f"(?:cell|battery|batt|zellen?|batterie|cellule|celda)(?:{_NUMBER}|name|serial)?|[电電]池(?:编号|条码)?",
        "serial(?:number|no)?|barcode",
    ),
    "measured_at": (
        f"(?:measuredat|(?:measurement|test)?date(?:time)?|dateandtime|timestamp|datum(?:uhrzeit|zeit)?|zeitstempel"
        f"|fecha|日期|日時|(?:unix|epoch)(?:time|timestamp)?(?:s|ms|seconds?)?|timestamp(?:s|ms)){_TIME_SPELLING}",
        f"(?:(?:cycle)?start{_MOMENT}|started(?:at)?|recordedat|dpt(?:time)?){_TIME_SPELLING}",
        f"end{_MOMENT}{_TIME_SPELLING}",
        f"(?:time|zeit|uhrzeit|heure|hora|时间|day|when){_TIME_SPELLING}",
    ),
    "temperature_c": (
        f"(?:cell|battery)?(?:temperature|temperatur|temperatura|temp|温度){_DEGREES}",
        f"(?:(?:ambient|average|avg|mean)(?:temperature|temp)|tavg){_DEGREES}",
    ),
    "rest_hours": ("rest(?:time|duration)?(?:h|hrs?|hours)",),
    "depth_of_discharge": ("(?:depthofdischarge|dod)(?:percent|pct)?",),
    "pack_id": (f"pack(?:{_NUMBER}|name)?",),
    "bms_number": (),
}
FIELDS = tuple(_PATTERNS)
_COMPILED = {field: [re.compile(pattern) for pattern in patterns] for field, patterns in _PATTERNS.items()}
# "Time" may as well be a duration, or the time of day beside a date.
VAGUE_TIME_RANK = len(_PATTERNS["measured_at"])
_LONGEST_NAME = 80

_UNIT_IN_NAME = re.compile(r"(?<![a-z])(?:([mu])[ ._-]?)?(?:a[ ._·*-]?h(?:rs?)?|amp(?:ere)?.?h(?:ou)?rs?)(?![a-z])")
_UNIT_IN_KEY = re.compile("([mu])?(?:ah|amp)")
_UNITS: dict[str, CapacityUnit] = {"": "Ah", "m": "mAh", "u": "uAh"}


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).casefold().replace("μ", "u").replace("%", "percent")
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def key(name: str) -> str:
    """The name without case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", _plain(name))


@lru_cache(maxsize=4096)
def _ranks(name: str) -> dict[str, int]:
    simple = key(name)
    found = {
        field: rank
        for field, patterns in _COMPILED.items()
        for rank, pattern in reversed(list(enumerate(patterns, 1)))
        if pattern.fullmatch(simple)
    }
    return found | {name.lower(): 0} if name.lower() in FIELDS else found


def ranks(name: str) -> dict[str, int]:
    """The fields that a column of this name may hold, and how well each fits; 0 is best."""
    return _ranks(name) if len(name) <= _LONGEST_NAME else {}


def capacity_unit(name: str) -> CapacityUnit | None:
    # A known name is read letter by letter, since no case or space need set its unit off: DCHGCAPMAH.
    unit = _UNIT_IN_KEY.search(key(name)) if "capacity_ah" in ranks(name) else _UNIT_IN_NAME.search(_plain(name))
    return _UNITS[unit[1] or ""] if unit else None


def to_celsius(name: str) -> tuple[float, float]:
    """The factor and the offset that turn this column into degrees Celsius."""
    if key(name).endswith(("f", "fahrenheit")):
        return 5 / 9, -32 * 5 / 9
    return 1.0, -273.15 if key(name).endswith(("k", "kelvin")) else 0.0


def may_name_cells(name: str) -> bool:
    return key(name).endswith(("id", "name", "sample", "channel", "unit", "device")) and "step" not in key(name)


def is_percent(name: str) -> bool:
    return key(name).endswith(("percent", "pct"))
