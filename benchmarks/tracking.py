"""Measures the tracker's events and speed: `python -m benchmarks.tracking DATA_DIR`."""

import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from pathlib import Path
from time import process_time
from timeit import repeat

import numpy as np

from app.prognostics.engine import standing
from app.prognostics.records import OBSERVATION, Event, EventType, Floats, Records
from app.prognostics.tracking import tracker
from app.simulation.cells import Design, SimulatedCell
from benchmarks.accuracy.fleets import Fleet, read_fleets

# As shares of rated: 0.02 and 0.004 Ah of NASA's 2 Ah cells.
RISE_TO_FIND, LEAST_TRUE_RISE = 0.01, 0.002


@dataclass(frozen=True)
class Track:
    observations: Records
    estimates: Records  # after each reading
    reported: list[Event]  # revisions and retractions included
    state: Records  # (1,), after the last reading

    def events(self, kind: EventType | None = None) -> list[Event]:
        return [event for event in standing(self.reported) if kind in (None, event.type)]

    def ages(self, kind: EventType) -> list[float]:
        return [event.age for event in self.events(kind)]


def track(histories: Sequence[Records], threshold: float = 0.8, seed: int = 0) -> list[Track]:
    """Step the cells together, keeping every estimate."""
    lengths = np.array([len(history) for history in histories])
    states, thresholds = np.repeat(tracker.start(), len(histories)), np.full(len(histories), threshold)
    tracked = tracker.advance(states, np.concatenate(histories), lengths, thresholds, seed)
    ends = np.cumsum(lengths)
    tracks = [
        Track(history, tracked.estimates[end - len(history) : end], [], tracked.states[row : row + 1])
        for row, (history, end) in enumerate(zip(histories, ends, strict=True))
    ]
    for index, event in tracked.events:
        tracks[np.searchsorted(ends, index, "right")].reported.append(event)
    return tracks


def history(ages: Floats, capacities: Floats) -> Records:
    """Full discharges with no times."""
    observations = np.full(len(ages), np.nan, OBSERVATION)
    observations["age"], observations["capacity"], observations["depth"] = ages, capacities, 1
    return observations


def noisy(ages: Floats, truth: Floats, noise: float, cells: int) -> list[Records]:
    random = np.random.default_rng(0)
    return [history(ages, np.maximum(random.normal(truth, noise), 0)) for _ in range(cells)]


def simulated(design: Design, cells: int) -> tuple[list[SimulatedCell], list[Track]]:
    """Cells of a design, and their tracks to a tenth past their lives."""
    fleet = [SimulatedCell.draw(str(index), design) for index in range(cells)]
    return fleet, track([_simulated_history(cell) for cell in fleet])


def _simulated_history(cell: SimulatedCell) -> Records:
    readings = takewhile(lambda reading: reading["cycle"] < 1.1 * cell.life_cycles, cell.readings())
    ages, capacities_ah = np.array([(reading["cycle"], reading["capacity_ah"]) for reading in readings]).T
    return history(ages, capacities_ah / cell.design.rated_capacity_ah)


@dataclass(frozen=True)
class Gateway:
    """How a made-up gateway reports a cell that does a cycle a day."""

    noise: float = 0.01  # relative, with the tails of Student's t; the least, if `stated`
    stated: bool = False  # each reading has its own noise, up to 20 %, and says so
    slope: float = 0.0  # capacity gained for each kelvin, at 25 °C
    sends: tuple[str, ...] = ()  # of temperature_c and calendar_day
    step: float = 0.0  # of a figure that is rounded, and stops at 100 %
    refresh: float = 1.0  # the chance that a reading is new, and not a repeat

    def report(self, ages: Floats, health: Floats, cells: int) -> list[Records]:
        """The site averages 25 °C over the year. Each cell starts on a day of its own."""
        random, histories = np.random.default_rng(0), []
        for _ in range(cells):
            days = 19_000 + random.uniform(0, 365) + ages
            above = 10 * np.sin(2 * np.pi * days / 365.25) + random.normal(0, 1, len(ages))
            noise = self.noise * (0.2 / self.noise) ** random.random(len(ages)) if self.stated else self.noise
            errors = noise * random.standard_t(5, len(ages)) * np.sqrt(3 / 5)
            capacities = health * (1 + self.slope * above) * (1 + errors)
            if self.step:
                capacities = np.minimum(np.round(capacities / self.step) * self.step, 1)
            latest_new = np.maximum.accumulate(np.arange(len(ages)) * (random.random(len(ages)) < self.refresh))
            histories.append(observations := history(ages, capacities[latest_new]))
            observations["uncertainty"] = noise * self.stated
            for name in self.sends:
                observations[name] = days if name == "calendar_day" else 25 + above
        return histories


GATEWAYS = {
    "noise of 2 %": Gateway(0.02),
    "noise of 5 %": Gateway(0.05),
    "stated noise of 1 to 20 %": Gateway(stated=True),
    "a 3 % season, with temperatures": Gateway(slope=0.003, sends=("temperature_c", "calendar_day")),
    "a 3 % season, with dates alone": Gateway(slope=0.003, sends=("calendar_day",)),
    "whole percents": Gateway(0.0, step=0.01),
    "whole percents, one in four new": Gateway(0.004, step=0.01, refresh=0.25),
}


def regeneration_scores(tracks: Sequence[Track]) -> tuple[list[bool], list[bool]]:
    """Whether each run of rises was found exactly once, and whether each event fell on a rise."""
    found, right = [], []
    for one in tracks:
        ages, capacities = one.observations["age"], one.observations["capacity"]
        rises = np.diff(capacities, prepend=np.inf)
        detected = np.isin(ages, one.ages(EventType.REGENERATION))
        runs = np.split(np.arange(len(ages)), np.flatnonzero(rises <= 0))
        found += [detected[run[1:]].sum() == 1 for run in runs if rises[run[1:]].sum() >= RISE_TO_FIND]
        right += (rises[detected] >= LEAST_TRUE_RISE).tolist()
    return found, right


def without_rests(observations: Records) -> Records:
    return history(observations["age"], observations["capacity"])


def _print_fleet(fleet: Fleet) -> None:
    tracks = track([cell.observations for cell in fleet.cells], fleet.threshold)
    finished = [(cell.life, one) for cell, one in zip(fleet.cells, tracks, strict=True) if cell.life]
    errors = np.array([abs(one.estimates["end_of_life_age"][-1] / life - 1) for life, one in finished])
    counts = Counter(event.type for one in tracks for event in one.events())
    figures = (
        f"{np.isfinite(errors).sum()} of {len(finished)}",
        counts[EventType.END_OF_LIFE] - np.isfinite(errors).sum(),
        f"{np.nanmax(errors):.1%}",
        sum(one.estimates["doubtful"][-1] for one in tracks),
        sum(any(age < 0.9 * life for age in one.ages(EventType.KNEE)) for life, one in finished),
        counts[EventType.LEVEL_SHIFT],
        counts[EventType.OUTLIER],
        sum(len(one.observations) for one in tracks),
    )
    print(f"{fleet.name:<19}" + "".join(f"{figure:>13}" for figure in figures))


def _print_simulated() -> None:
    ages = np.arange(1.0, 501)
    for noise in (0.002, 0.005, 0.01):
        quiet = track(noisy(ages, 1 - 3e-4 * ages, noise, 200))
        knees = sum(bool(one.ages(EventType.KNEE)) for one in simulated(Design(noise=noise), 200)[1])
        shifts = []
        for step in (-0.05, 0.05):
            truth = (1 - 3e-4 * ages + step * (ages > 100))[:110]
            shifts.append(
                sum(bool(one.ages(EventType.LEVEL_SHIFT)) for one in track(noisy(ages[:110], truth, noise, 200)))
            )
        print(
            f"noise {noise:.1%}: {sum(len(one.events()) for one in quiet) / 1000:.2f} events in 100 readings; "
            f"of 200 cells, {knees} false knees, {shifts[0]} steps down and {shifts[1]} up found"
        )


def _print_in_service() -> None:
    """Straight lives of 3,000 cycles, read every tenth. Errors in health are from the third year on."""
    ages = np.arange(10.0, 3400, 10)
    truth, settled = 1 - 0.2 * ages / 3000, ages > 730
    for name, gateway in GATEWAYS.items():
        tracks = track(gateway.report(ages, truth, 100))
        estimates = np.array([one.estimates for one in tracks])
        errors, sds = (estimates["health"] - truth)[:, settled], estimates["health_sd"][:, settled]
        early, late = np.percentile(estimates["end_of_life_age"][:, -1] / 3000 - 1, [5, 95])
        knees, shifts = (sum(len(one.ages(kind)) for one in tracks) for kind in (EventType.KNEE, EventType.LEVEL_SHIFT))
        print(
            f"{name}: health off by {np.sqrt(np.mean(errors**2)):.2%}, 90 % interval holds "
            f"{np.mean(np.abs(errors) < 1.645 * sds):.0%}, life {early:+.1%} to {late:+.1%}; of 100 cells, "
            f"{knees} false knees, {shifts} false shifts, {estimates['faults'].any(axis=1).sum()} false flags"
        )


def _print_speed() -> None:
    for label, cells, readings in (("one long history", 1, 3000), ("100 histories", 100, 100)):
        ages = np.arange(1.0, readings + 1)
        histories = noisy(ages, 1 - 5e-5 * ages, 0.003, cells)
        seconds = min(repeat(partial(track, histories), timer=process_time, number=1, repeat=5))
        print(f"{label}: {seconds / cells / readings * 1e6:.0f} µs of CPU a reading")
    state = track(histories[:1])[0].state
    for cells in (1, 1000):
        readings = history(np.full(cells, 101), np.random.default_rng(0).normal(0.995, 0.003, cells))
        step = partial(tracker.step, np.repeat(state, cells), readings, np.full(cells, 0.8), 0)
        seconds = min(repeat(step, timer=process_time, number=1, repeat=30))
        print(f"one reading each for {cells}: {seconds / cells * 1e6:.0f} µs of CPU a cell, {state.itemsize} bytes")


def main(folder: Path) -> None:
    fleets = read_fleets(folder)
    columns = ("ends found", "false ends", "worst error", "doubtful", "early knees", "shifts", "outliers", "readings")
    print(" " * 19 + "".join(f"{column:>13}" for column in columns))
    for fleet in fleets:
        _print_fleet(fleet)
    for fleet in (fleet for fleet in fleets if fleet.name == "nasa"):
        timed = [cell.observations for cell in fleet.cells]
        for label, histories in (("with", timed), ("without", [without_rests(one) for one in timed])):
            found, right = regeneration_scores(track(histories, fleet.threshold))
            print(f"regeneration {label} times: {sum(found)} of {len(found)} found, {sum(right)} of {len(right)} right")
    _print_simulated()
    _print_in_service()
    _print_speed()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]))
