"""What cyclers, spreadsheets and people call each column, and the units that they write in its name."""

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache

from app.files.options import Unit
from app.files.units import UNITS, VALUE_FIELDS


class Value(IntEnum):
    """The kinds of name that a column of capacity, health or energy has, best first."""

    OWN = 0
    CYCLE_DISCHARGE = 1
    DISCHARGE = 2
    FULL = 3
    CAPACITY = 4  # of a charge or a discharge, the nameplate, or the charge left: only the values tell
    AMP_HOURS = 5
    HEALTH = 6
    FULL_ENERGY = 7
    ENERGY = 8
    REMAINING = 9  # in a laboratory what is left of the capacity, but in a BMS the charge left


_DISCHARGE = "(?:discharg(?:e|ed|ing)|dischg|disch|dchg|dch|dis|dsg|d)"
_CAPACITY = "(?:capacity|capa|cap|q)"
_ANY_CAPACITY = (
    f"(?:(?:cell|battery|pack)?{_CAPACITY}|kapazitae?t|capacite|capacidade?|capacita|capaciteit|kapacitet|容量)"
)
_FULL = "(?:(?:last)?full(?:charged?)?|max(?:imum)?|measured|actual|usable|estimated|learned)"
_FULL_CAPACITY = f"(?:(?:cell|battery|pack)?{_FULL}{_CAPACITY}|{_CAPACITY}{_FULL}|fullcharge|chargefull|fcc|cac)"
_LEFT = "(?:remaining|remain|rem|residual|available|left)"
_AMP_HOURS = "(?:[mu]?(?:ah|ahrs?|amphrs?|amphours?|amperehours?))"
_WATT_HOURS = "(?:[muk]?(?:wh|whrs?|watthrs?|watthours?))"
_IN_AMP_HOURS = f"(?:(?:in)?{_AMP_HOURS})?"
_IN_WATT_HOURS = f"(?:(?:in)?{_WATT_HOURS})"
_PERCENT = "(?:(?:in)?(?:percent(?:age)?|pct))"
_HEALTH = (
    f"(?:(?:cell|battery|pack|bms)?(?:soh|stateofhealth(?:soh)?|health)|(?:{_CAPACITY})?retention(?:rate)?"
    f"|(?:relative|rel|normali[sz]ed|norm){_DISCHARGE}?{_CAPACITY}|容量保持率)"
)
_NUMBER = "(?:index|idx|number|num|nummer|no|nr|n|id|count|counter)"
_CELL = "(?:cell|battery|batt|zellen?|batterie|cellule|celda)"
_VEHICLE = (
    "(?:vehicle|e?bus|coach|truck|lorry|van|car|taxi|tram|forklift|scooter|e?bike"
    "|fahrzeug|wagen|vehicule|vehiculo|veicolo|voertuig)"
)
_PLATE = "(?:reg|registration|(?:licen[cs]e|number)plate|kennzeichen)"
_EQUIPMENT = "(?:asset|unit|device|equipment|machine|module|(?:battery)?(?:pack|bank)|rack|string|system)"
_SUMMARY = "(?:grand|fleet|depot|overall)?(?:totals?|sum|summe|gesamt|average|avg|mean|mittelwert)"
_MOMENT = "(?:date|datetime|dateandtime|timestamp|time)"
_TIME_SPELLING = "(?:utc|gmt|iso|iso8601|local|[ymdhs]{6,})?"
_DEGREES = "(?:deg|degrees?|o)?(?:c|f|k|celsius|fahrenheit|kelvin)?"
_WHOSE = "(?:cell|battery|batt|bat|pack|bms|dc0?)?"

# Patterns over `key(name)`, best first. A column that is named exactly as the field beats them all.
_PATTERNS = {
    "value": (  # in the order of `Value`
        f"cycle{_DISCHARGE}{_CAPACITY}{_IN_AMP_HOURS}",
        f"(?:{_DISCHARGE}{_CAPACITY}|{_CAPACITY}(?:of)?{_DISCHARGE}|entladekapazitae?t|capacite(?:de)?decharge"
        f"|capacidad(?:de)?descarga|放[电電]容量){_IN_AMP_HOURS}"
        f"|{_DISCHARGE}{_AMP_HOURS}|{_AMP_HOURS}(?:out|{_DISCHARGE})",
        f"{_FULL_CAPACITY}{_IN_AMP_HOURS}",
        f"{_ANY_CAPACITY}{_IN_AMP_HOURS}",
        _AMP_HOURS,
        f"{_PERCENT}?{_HEALTH}{_PERCENT}?|(?:{_ANY_CAPACITY}|{_FULL_CAPACITY}|{_DISCHARGE}{_CAPACITY}){_PERCENT}"
        f"|{_PERCENT}(?:of)?(?:rated|initial|nominal)?{_CAPACITY}",
        f"(?:(?:cycle)?{_DISCHARGE}energy|energy(?:{_DISCHARGE}|full)|{_FULL}energy){_IN_WATT_HOURS}?"
        f"|(?:{_FULL_CAPACITY}|(?:total|{_DISCHARGE}){_CAPACITY}){_IN_WATT_HOURS}|{_WATT_HOURS}(?:out|{_DISCHARGE})",
        f"(?:{_ANY_CAPACITY}|energy(?:{_CAPACITY})?|energie){_IN_WATT_HOURS}",
        f"(?:{_LEFT}{_CAPACITY}|{_CAPACITY}{_LEFT})(?:{_IN_AMP_HOURS}|{_IN_WATT_HOURS}|{_PERCENT})",
    ),
    "cycle": (
        f"(?:cycles?|cyc|zyklus|zyklen|ciclos?|cykel|cyclus){_NUMBER}?1?|(?:n|no|num|number)(?:of)?cycles?"
        "|循[环環](?:号|序号|次数|数)?|サイクル数?",
        "(?:total|charge|charging|battery)cycles?(?:count)?|cyclec|ladezyklen",
        "efcs?|fec|equivalent(?:full)?cycles?|fullequivalentcycles?",
    ),
    "cell_id": (
        f"{_CELL}(?:{_NUMBER}|name|serial)|[电電]池(?:编号|条码)",
        f"{_CELL}|[电電]池",
        "serial(?:number|no)?|barcode",
    ),
    "measured_at": (
        f"(?:measuredat|(?:measurement|test)?date(?:time)?|dateandtime|timestamp|datum(?:uhrzeit|zeit)?|zeitstempel"
        f"|fecha|日期|日時|(?:unix|epoch)(?:time|timestamp)?(?:s|ms|seconds?)?|timestamp(?:s|ms)){_TIME_SPELLING}",
        f"(?:(?:cycle)?start{_MOMENT}|started(?:at)?|recordedat|dpt(?:time)?|(?:real|absolute)time){_TIME_SPELLING}",
        f"end{_MOMENT}{_TIME_SPELLING}",
        f"(?:time|zeit|uhrzeit|heure|hora|时间|day|month|monat|mois|when|ts){_TIME_SPELLING}",
    ),
    "temperature_c": (
        f"{_WHOSE}(?:temperature|temperatur|temperatura|temp|温度){_DEGREES}",
        f"(?:(?:ambient|average|avg|mean)(?:temperature|temp)|tavg){_DEGREES}",
    ),
    "uncertainty_percent": (f"(?:soh|capacity)?(?:uncertainty|sigma|sd|std|stddev|standarddeviation){_PERCENT}",),
    "rest_hours": ("rest(?:time|duration)?(?:h|hrs?|hours)",),
    "depth_of_discharge": (f"(?:depthofdischarge|dod){_PERCENT}?",),
    "pack_id": (f"pack(?:{_NUMBER}|name)?",),
    "bms_number": (),
    "current_a": (f"{_WHOSE}(?:current|strom|courant|corriente|电流|i(?=m?a)|amps)(?:now)?(?:(?:in)?m?a(?:mps?)?)?",),
    "soc_percent": (
        f"{_WHOSE}(?:soc(?:real)?|stateofcharge(?:soc)?|ladezustand|(?:battery|charge)level){_PERCENT}?"
        f"|{_PERCENT}soc|battery{_PERCENT}",
    ),
    "voltage_v": (f"(?:{_WHOSE}|total)(?:voltage|spannung|tension|电压|[uv](?=m?v)|volts)(?:now)?(?:(?:in)?m?v)?",),
}
_COMPILED = {field: [re.compile(pattern) for pattern in patterns] for field, patterns in _PATTERNS.items()}
_OWN_NAMES = {field: field for field in _PATTERNS if field != "value"} | dict.fromkeys(VALUE_FIELDS, "value")
# "Time" may as well be a duration, or the time of day beside a date.
VAGUE_TIME_RANK = len(_PATTERNS["measured_at"])
# "Cell" may as well be a slot of the cycler, and "Battery" its level of charge.
VAGUE_ID_RANK = 2
_LONGEST_NAME = 80

_UNIT_IN_NAME = re.compile(
    r"(?<![a-z])(?:([muk])[ ._-]?)?(?:([aw])[ ._·*-]?h(?:rs?)?|(a)mp(?:ere)?.?h(?:ou)?rs?)(?![a-z])"
)
_UNIT_IN_KEY = re.compile("([muk])?(?:([aw])h|(a)mp|(w)att)")
_SECONDS = {"s|secs?|seconds?": 1, "mins?|minutes?": 60, "h|hrs?|hours?": 3_600, "d|days?": 86_400}
_SECONDS |= {"weeks?": 604_800, "months?": 2_629_800, "years?": 31_557_600}
_ELAPSED = "(?:elapsed|age|test|total|run|storage|calendar)?(?:time)?(?:in)?(?:{})(?:elapsed|inservice|sincestart)?"


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).casefold().replace("μ", "u").replace("%", "percent")
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def key(name: str) -> str:
    """The name without case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", _plain(name))


@lru_cache(maxsize=4096)
def _ranks(name: str) -> dict[str, int]:
    if is_own(name):
        return {_OWN_NAMES[name.lower()]: 0}
    simple = key(name)
    return {
        field: rank
        for field, patterns in _COMPILED.items()
        for rank, pattern in reversed(list(enumerate(patterns, 1)))
        if pattern.fullmatch(simple)
    }


def ranks(name: str) -> dict[str, int]:
    """The fields that a column of this name may hold, and how well each fits; 0 is best."""
    return _ranks(name) if len(name) <= _LONGEST_NAME else {}


def is_own(name: str) -> bool:
    return name.lower() in _OWN_NAMES


def unit(name: str) -> Unit | None:
    """The unit of charge, energy or health that the name states."""
    # A known name is read letter by letter, since no case or space need set its unit off: DCHGCAPMAH.
    found = _UNIT_IN_KEY.search(key(name)) if "value" in ranks(name) else _UNIT_IN_NAME.search(_plain(name))
    if found is None:
        return "percent" if is_percent(name) else None
    spelt = f"{found[1] or ''}{found[found.lastindex or 0].upper()}h"
    if spelt == "mWh" and "MWh" in name:
        return None  # mega or milli: the rating will tell that neither can be assumed
    return next((each for each in UNITS if each == spelt), None)


def quantity(name: str) -> str:
    """The field that a column of values is handed on as, as far as its name tells."""
    if stated := unit(name):
        return UNITS[stated][0]
    if re.search("soh|health|retention|relative|normali[sz]ed", key(name)) or ranks(name).get("value") == Value.HEALTH:
        return "soh_percent"
    return "energy_wh" if "energ" in key(name) or "MWh" in name else "capacity_ah"


def elapsed_seconds(name: str) -> int | None:
    """The seconds in one unit of a column such as elapsed_days or Test Time (s)."""
    simple = key(name)
    found = (seconds for spelling, seconds in _SECONDS.items() if re.fullmatch(_ELAPSED.format(spelling), simple))
    return next(found, None) if len(simple) > 1 else None


def to_celsius(name: str) -> tuple[float, float]:
    """The factor and the offset that turn this column into degrees Celsius."""
    if key(name).endswith(("f", "fahrenheit")):
        return 5 / 9, -32 * 5 / 9
    return 1.0, -273.15 if key(name).endswith(("k", "kelvin")) else 0.0


def names_vehicles(name: str) -> bool:
    return bool(
        re.fullmatch(f"(?:{_VEHICLE}|{_VEHICLE}?(?:{_PLATE}|vin))(?:{_NUMBER}|name)?|fleet{_NUMBER}", key(name))
    )


def names_equipment(name: str) -> bool:
    """Which may be the batteries, or only where one battery was."""
    return bool(re.fullmatch(f"{_EQUIPMENT}(?:{_NUMBER}|name)?|name|id", key(name)))


def is_summary(label: str) -> bool:
    return len(label) <= _LONGEST_NAME and bool(re.fullmatch(_SUMMARY, key(label)))


def may_name_cells(name: str) -> bool:
    endings = ("id", "name", "sample", "channel", "unit", "device", "vehicle", "vin", "module")
    return key(name).endswith(endings) and "step" not in key(name)


def is_percent(name: str) -> bool:
    return "percent" in key(name) or key(name).endswith("pct")
