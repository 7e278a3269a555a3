import json
from datetime import UTC, date, datetime, timedelta
from html.parser import HTMLParser
from types import SimpleNamespace

import numpy as np
import pytest
from typer.testing import CliRunner

from app.backtest.fleet import load_fleet, true_life
from app.backtest.replay import Forecasts, folds, replay
from app.backtest.scores import score
from app.backtest.summary import verdict
from app.cli.main import cli
from app.files.records import Row
from app.prognostics.background import Background
from app.prognostics.engine import Setup
from app.prognostics.method import Method, Params
from app.prognostics.methods.registry import METHODS
from app.prognostics.quantiles import NORMAL_SCORES, PROBABILITIES
from app.prognostics.records import ESTIMATE
from app.prognostics.timeline import AgeUnit


def fade(life, until=None):
    """A 2 Ah cell that falls straight to 1.6 Ah at `life`."""
    noise = np.random.default_rng(life).normal(0, 0.0005, life + 6)
    return [(cycle, round(2 - 0.4 * cycle / life + noise[cycle], 5)) for cycle in range(until or life + 6)]


def fleet_of(**cells):
    rows = [
        Row(0, 0, {"cell_id": cell_id, "cycle": cycle, "capacity_ah": capacity})
        for cell_id, readings in cells.items()
        for cycle, capacity in readings
    ]
    return load_fleet(rows, 2.0, 1.6, AgeUnit.CYCLES)


def only(method):
    return {method.name: Setup(method, method.params_type())}


def test_true_life_is_interpolated_and_ignores_dips():
    ages = np.arange(0.0, 100, 10)
    capacities = np.array([1, 0.97, 0.94, 0.91, 0.88, 0.85, 0.82, 0.78, 0.75, 0.72])
    assert true_life(ages, capacities, 0.8) == pytest.approx(65)
    capacities[2] = 0.1
    assert true_life(ages, capacities, 0.8) == pytest.approx(65)
    assert true_life(ages, capacities, 0.7) is None


@pytest.mark.parametrize("name", ["auto", "pf"])
def test_a_forecast_sees_none_of_its_own_cells_future(name):
    readings = fade(40)
    other_future = readings[:21] + [(cycle, capacity + 0.02) for cycle, capacity in readings[21:35]] + readings[35:]
    first, second = (
        replay(fleet_of(a=own, b=fade(50)), only(METHODS[name]))[name][0] for own in (readings, other_future)
    )
    assert first.cell.origins == second.cell.origins
    early = first.ages <= 20
    assert np.isfinite(first.quantiles[early]).any()
    np.testing.assert_array_equal(first.quantiles[early], second.quantiles[early])
    assert not np.array_equal(first.quantiles[~early], second.quantiles[~early])


class Recital(Method[Params]):
    """Forecasts the last ages of the cells that taught it."""

    name, description, params_type = "recital", "", Params

    def learn(self, siblings, params):
        return {"ages": np.array([sibling.ages[-1] for sibling in siblings])}

    def forecast(self, states, situation, params, learned):
        return np.tile(np.resize(learned["ages"], len(PROBABILITIES)), (len(states), 1))


@pytest.mark.parametrize(("count", "fold_count"), [(3, 3), (10, 5)])
def test_each_cell_is_taught_by_all_but_its_own_fold(count, fold_count):
    fleet = fleet_of(alive=fade(90, until=15), **{f"c{n}": fade(20 + n) for n in range(count)})
    assert len(folds(fleet)) == fold_count
    for forecasts in replay(fleet, only(Recital()))["recital"]:
        [fold] = [fold for fold in folds(fleet) if forecasts.cell in fold]
        assert set(forecasts.quantiles[0]) == {cell.observations["age"][-1] for cell in fleet.cells if cell not in fold}


def forecasts_off_by(cell, offset, half_width, silent_until=0):
    estimates = np.zeros(len(cell.origins), ESTIMATE)
    estimates["age"] = cell.observations["age"][cell.origins]
    spread = half_width * np.array(NORMAL_SCORES) / NORMAL_SCORES[PROBABILITIES.index(0.95)]
    quantiles = (100 - estimates["age"] + offset)[:, None] + spread
    quantiles[np.array(cell.origins) < sorted(cell.staged_origins)[silent_until]] = np.nan
    return [Forecasts(cell, 100.0, quantiles, estimates, [])]


def test_scores_of_known_forecasts():
    [cell] = fleet_of(a=fade(100)).cells
    held, missed = score({"missed": forecasts_off_by(cell, 10, 4), "held": forecasts_off_by(cell, 2, 4)})
    assert (held.name, held.figures["coverage"], missed.figures["coverage"]) == ("held", 1, 0)
    assert (held.coverage(0.5), held.coverage(0.8)) == (0, 1)
    expected = {"error": 0.1, "width": 0.08, "rmse": 10, "wis": (0.05 + 0.004 + 0.06) / 1.5}
    assert {name: missed.figures[name] for name in expected} == pytest.approx(expected)


def test_an_end_beyond_the_horizon_counts_as_three_lives():
    [cell] = fleet_of(a=fade(100)).cells
    assert score({"never": forecasts_off_by(cell, np.inf, 1)})[0].figures["error"] == pytest.approx(2)


def test_log_scores_are_taken_at_ages_that_no_cells_own_life_sets():
    first, second = (fleet_of(a=fade(life), b=fade(100), c=fade(200)).cells[0] for life in (50, 90))
    assert first.drawn_ages == second.drawn_ages
    assert first.drawn_origins < second.drawn_origins
    [scored] = score({"late": forecasts_off_by(second, 100, 4)})
    assert scored.log_forecast_count == len(second.drawn_origins)
    assert (scored.figures["log_bias"], scored.figures["log_sooner"]) == pytest.approx((np.log(2), 1))


def test_a_forecast_is_told_the_datasheet_and_the_pace_so_far():
    told = []

    class Listener(Recital):
        def forecast(self, states, situation, params, learned):
            told.extend(situation.backgrounds)
            return np.ones((len(states), len(PROBABILITIES)))

    start = datetime(2024, 1, 1, tzinfo=UTC)
    rows = [
        Row(
            0,
            0,
            {
                "cell_id": "a",
                "cycle": cycle,
                "capacity_ah": capacity,
                "measured_at": start + timedelta(hours=6 * cycle + 42 * max(cycle - 20, 0)),
            },
        )
        for cycle, capacity in fade(40)
    ]
    replay(load_fleet(rows, 2.0, 1.6, AgeUnit.CYCLES, Background(rated_cycle_life=50)), only(Listener()))
    assert (told[0].rated_cycle_life, told[0].ages_in_days, told[0].hours_per_age) == (50, False, pytest.approx(6))
    assert told[-1].hours_per_age > 24
    replay(load_fleet(rows, 2.0, 1.6, AgeUnit.DAYS), only(Listener()))
    assert (told[-1].ages_in_days, told[-1].hours_per_age) == (True, 24)


def test_warming_up_wins_a_method_nothing():
    [cell] = fleet_of(a=fade(100)).cells
    starts = {"last minute": (0, 17), "slow": (2, 5), "prompt": (1, 0)}
    scores = score({name: forecasts_off_by(cell, offset, 4, start) for name, (offset, start) in starts.items()})
    assert [(each.name, each.ranked, each.forecast_count) for each in scores] == [
        ("prompt", True, 14),
        ("slow", True, 14),
        ("last minute", False, 2),
    ]


def backtest(folder, content, flags):
    (folder / "cells.csv").write_text(content)
    arguments = ["backtest", str(folder / "cells.csv"), "--rated-ah", "2", *flags]
    return CliRunner().invoke(cli, arguments, catch_exceptions=False)


def table(**cells):
    rows = (f"{cell_id},{cycle},{capacity}\n" for cell_id, readings in cells.items() for cycle, capacity in readings)
    return "cell_id,cycle,capacity_ah\n" + "".join(rows)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes = set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes


def test_the_command_gives_figures_and_a_self_contained_report(tmp_path):
    content = table(**{"<script>": fade(40), "b": fade(44)}) + "b,99,1850\n"
    result = backtest(tmp_path, content, ["--json", "--report", str(tmp_path / "report.html")])
    figures = json.loads(result.stdout)
    assert (figures["finished_cells"], figures["rejected_rows"]) == (2, 1)
    assert {each["method"] for each in figures["methods"]} == {"auto", "pf", "arima"}
    assert figures["methods"][0]["error"] < 0.2
    assert [cell["life"] for cell in figures["methods"][0]["cells"]] == pytest.approx([40, 44], abs=0.3)
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    page = Page(html)
    assert "&lt;script&gt;" in html
    assert "svg" in page.tags
    assert "script" not in page.tags
    assert not [value for name, value in page.attributes if name in ("src", "href") or "nan" in (value or "")]


def test_each_method_takes_the_parameters_that_it_has(tmp_path):
    flags = ["--method", "auto,exp_pf", "--params", "{}", "--params", '{"as_published": true}', "--json"]
    result = backtest(tmp_path, table(a=fade(20)), [*flags, "--report", str(tmp_path / "report.html")])
    errors = {(each["method"], *each["params"]): each["error"] for each in json.loads(result.stdout)["methods"]}
    assert errors.keys() == {("auto",), ("exp_pf",), ("exp_pf", "as_published")}
    assert len(set(errors.values())) == 3


@pytest.mark.parametrize(("column", "scale"), [("soh_percent", 50), ("energy_wh", 3.5)])
def test_readings_may_be_in_percent_or_wh(tmp_path, column, scale):
    content = f"cycle,{column}\n" + "".join(f"{cycle},{scale * capacity:.4f}\n" for cycle, capacity in fade(20))
    result = backtest(tmp_path, content, ["--rated-kwh", "0.007", "--method", "auto", "--json"])
    assert json.loads(result.stdout)["methods"][0]["cells"][0]["life"] == pytest.approx(20, abs=0.3)


def test_a_method_that_never_warms_up_still_gets_a_report(tmp_path):
    result = backtest(tmp_path, table(a=fade(6)), ["--method", "pf_ar", "--report", str(tmp_path / "report.html")])
    assert "No method gave a forecast" in result.stdout
    assert "Still warming up" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_dates_alone_are_scored_in_days(tmp_path):
    rows = (f"{date(2020, 1, 1) + timedelta(weeks=week)},{capacity}\n" for week, capacity in fade(30))
    result = backtest(tmp_path, "Date,Capacity\n" + "".join(rows), ["--age-unit", "days", "--method", "auto", "--json"])
    [cell] = json.loads(result.stdout)["methods"][0]["cells"]
    assert (cell["cell_id"], cell["life"]) == ("cells", pytest.approx(210, abs=2))


def test_when_no_cell_finishes_the_suggested_threshold_works(tmp_path):
    content = table(a=fade(100, until=30))
    refused = backtest(tmp_path, content, [])
    assert refused.exit_code == 1
    assert "No cell reaches end of life (1.6 Ah)" in refused.stderr
    suggestion = refused.stderr.rstrip(".\n").split()[-2:]
    assert "1 of 1 cell reached" in backtest(tmp_path, content, [*suggestion, "--method", "auto"]).stdout


@pytest.mark.parametrize(
    "flags",
    [
        ["--method", "best"],
        ["--eol-ah", "80"],
        ["--rated-ah", "nan"],
        ["--report", "a.csv"],
        ["--params", "5"],
        ["--params", '{"bats": 1}'],
        ["--params", '{"particles": 1}'],
        ["--rated-kwh", "0"],
    ],
)
def test_a_wrong_flag_is_named(tmp_path, flags):
    result = backtest(tmp_path, table(a=fade(20)), flags)
    assert result.exit_code == 2
    assert flags[0] in result.stderr


def test_the_verdict_quotes_the_table_that_ranks():
    figures = {"log_wis": 0.1, "log_error": 0.123, "log_coverage": 0.88, "error": 0.05, "coverage": 0.97}
    scores = [SimpleNamespace(name="auto", forecast_count=9, figures=figures)]
    assert "(log error 0.123), and the 90% interval held the truth 88%" in verdict(scores)
    figures["log_wis"] = np.nan
    assert "5.0% of life, and the 90% interval held the truth 97%" in verdict(scores)
