"""What the tracker keeps for a cell beside its particles, and the reading in hand.

These are plain Python numbers. The rules that judge a reading are mostly branches, which are quicker and clearer
one cell at a time than as array code.
"""

from array import array
from dataclasses import dataclass, field
from math import nan

from app.prognostics.records import Event

RECENT = 32  # readings kept


@dataclass(slots=True)
class Trend:
    """The posterior's moments. Standard deviations take the reversible effect as known."""

    health: float = 0.0
    fade_rate: float = 0.0
    recoverable: float = 0.0
    health_sd: float = 0.0
    fade_rate_sd: float = 0.0
    noise_sd: float = 0.0  # beyond the error that readings are known to have

    def after(self, elapsed: float, shift: float = 0.0) -> "Trend":
        """Carried on in a straight line."""
        health = self.health - self.fade_rate * elapsed + shift
        health_sd = (self.noise_sd**2 + (self.fade_rate_sd * elapsed) ** 2) ** 0.5
        return Trend(health, self.fade_rate, 0.0, health_sd, self.fade_rate_sd, self.noise_sd)


@dataclass(slots=True)
class Reversible:
    """The regression on temperature or time of year. Each complex number is a pair: one value a coefficient."""

    cause: int = 0  # see reversible.py
    first_day: float = nan
    last_day: float = nan  # when the cause was last known
    level: float = 1.0  # the capacity that the sensitivities are scaled to
    # The normal equations, in units of the noise variance.
    information_11: float = 0.0
    information_12: float = 0.0
    information_22: float = 0.0
    information_vector: complex = 0j
    basis: complex = 0j  # at the latest reading
    coefficients: complex = 0j  # those that readings are corrected with
    # How far the filter's means fall for a unit rise in each coefficient.
    health_sensitivity: complex = 0j
    fade_sensitivity: complex = 0j
    recoverable_sensitivity: complex = 0j


@dataclass(slots=True)
class Repeats:
    """How the posted value repeats itself."""

    value: float = nan
    count: int = 0  # repeats of that value so far
    since: float = 0.0  # the age at which it first came
    changes: int = 0
    mean_count: float = 0.0  # of the values before it
    step: float = 0.0  # the smallest change seen; 0 before any


@dataclass(slots=True)
class Jump:
    """A jump from the trend that is being watched."""

    readings: int = 0  # since it began; 0 when there is none
    size: float = 0.0
    innovation_sd: float = 0.0
    expected_fall: float = 0.0


@dataclass(slots=True)
class Rise:
    """The run of rising readings."""

    last_capacity: float = 0.0  # outliers aside
    start: float = 0.0  # the reading before the run
    baseline: float = nan  # what would be expected without the run; NaN outside one
    innovation_sd: float = nan
    event_age: float = nan
    regenerating: bool = False


@dataclass(slots=True)
class Knee:
    first_age: float = 0.0
    peak_health: float = 0.0
    usual_fade_rate: float = 0.0
    extra_loss: float = 0.0
    found: bool = False


@dataclass(slots=True)
class End:
    age: float = nan  # NaN while alive
    lasting: bool = False  # more than one reading has confirmed it
    doubtful: bool = False


@dataclass(slots=True)
class Cell:
    age: float = 0.0
    readings: int = 0
    trusted: int = 0  # readings that the trend rests on
    noise_readings: float = 0.0  # the worth, in readings, of what the noise was learned from
    known_variance: float = 0.0  # running mean of the error that readings are known to have
    noise_variance: float = 0.0  # of a typical reading: the learned and the known together
    bias: float = 0.0  # running mean of the standardised innovations
    shift: float = 0.0
    faults: int = 0
    last_shift: float = 0.0
    last_shift_age: float = nan
    last_shift_reading: int = 0
    undone_shifts: int = 0  # level shifts in a row that each undid the one before
    other_level: float = 0.0  # how far the untrusted of two levels lies above the trend
    readings_at_level: int = 0  # in a row at one of the two: negative at the other
    outlier_run: int = 0
    # One bit for each recent reading, the latest lowest.
    impossible: int = 0  # those that no cell could give; the other two pass over these
    outliers: int = 0
    regenerations: int = 0  # those that date an event

    trend: Trend = field(default_factory=Trend)
    before_jump: Trend = field(default_factory=Trend)
    before_repeats: Trend = field(default_factory=Trend)
    repeats: Repeats = field(default_factory=Repeats)
    jump: Jump = field(default_factory=Jump)
    rise: Rise = field(default_factory=Rise)
    knee: Knee = field(default_factory=Knee)
    end: End = field(default_factory=End)
    reversible: Reversible = field(default_factory=Reversible)

    # Up to RECENT readings, oldest first, without the reversible effect and without those of a faulty sensor.
    ages: "array[float]" = field(default_factory=lambda: array("d"))
    capacities: "array[float]" = field(default_factory=lambda: array("d"))


@dataclass(slots=True)
class Reading:
    """One reading on its way through the filter. It gains members as it goes."""

    age: float
    gap: float  # since the reading before
    time_scale: float  # the age over which the fade rate changes by its own size
    expected_fall: float  # over the gap
    capacity: float  # as posted, then without the reversible effect
    known_variance: float
    rested: bool
    temperature_c: float
    calendar_day: float
    events: list[Event]
    overdue_fall: float = 0.0  # that a value held back by repeating itself, and may now make up
    expected: float = 0.0
    innovation: float = 0.0  # capacity less expected
    innovation_sd: float = 0.0
    regressors: complex = 0j  # the part of the reversible effect's that the filter did not expect
    coefficient_variance: float = 0.0  # the part of the innovation's that doubt of that effect adds
    faulty: bool = False
    outlier: bool = False  # true of a faulty reading too
    moved: bool = False  # a rule has put the cell on another trend, and the particles must follow
