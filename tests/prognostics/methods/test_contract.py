"""What every method in the registry promises, checked through the engine."""

from copy import copy
from dataclasses import fields

import numpy as np
import pytest

from app.prognostics import engine
from app.prognostics.engine import Setup
from app.prognostics.methods.registry import METHODS
from app.prognostics.quantiles import MEDIAN
from tests.shared_data import fleet_readings, observations

pytestmark = pytest.mark.filterwarnings("error")
MAY_BE_UNKNOWN = ("rest_hours", "temperature_c", "calendar_day")
every_method = pytest.mark.parametrize("name", METHODS)
paper_methods = pytest.mark.parametrize("name", [name for name in METHODS if name != "auto"])


def setup_of(name, **options):
    params_type = METHODS[name].params_type
    known = {field.name for field in fields(params_type)}
    return Setup(METHODS[name], params_type(**{key: value for key, value in options.items() if key in known}))


def run(setup, histories, threshold=0.7, states=None):
    thresholds = np.full(len(histories), threshold)
    progress = engine.advance(setup, setup.start(len(histories)) if states is None else states, histories, thresholds)
    return progress, engine.forecast(setup, progress.states, thresholds)


def fading(count, first_age=1.0, spacing=1.0, loss=0.003, seed=0):
    capacities = 1 - loss * np.arange(count) + np.random.default_rng(seed).normal(0, 0.001, count)
    return observations(first_age + spacing * np.arange(count), capacities)


def taught(setup, histories):
    progress, _ = run(setup, histories)
    siblings = [
        engine.as_sibling(progress.states[[row]], progress.checkpoints[row], 0.7) for row in range(len(histories))
    ]
    return engine.learn(setup, [sibling for sibling in siblings if sibling])


def assert_sound(progress, ruls):
    """No number in a state is lost, and each forecast is either absent or in order."""

    def finite(part):
        if part.dtype.names:
            return all(finite(part[name]) for name in part.dtype.names if name not in MAY_BE_UNKNOWN)
        return np.isfinite(part).all()

    assert finite(progress.states["method"])
    given = ruls[~np.isnan(ruls).all(axis=1)]
    assert (given[:, 0] >= 0).all()
    assert (given[:, 1:] >= given[:, :-1]).all()


@every_method
def test_it_warms_up_within_30_readings_at_any_spacing_and_first_age(name):
    clocks = [(1, 1), (0, 1), (800, 1), (0, 0.04), (0, 150)]
    setup = setup_of(name, horizon=100_000)
    progress, ruls = run(setup, [fading(2), *(fading(30, *clock) for clock in clocks)])
    assert_sound(progress, ruls)
    assert np.isnan(ruls[0]).all()
    assert np.isfinite(ruls[1:, MEDIAN]).all()
    if name != "auto":  # which also goes by how long other cells lived
        in_readings = ruls[1:, MEDIAN] / [spacing for _, spacing in clocks]
        assert in_readings == pytest.approx(in_readings[0], rel=0.15)
        assert in_readings == pytest.approx(71, rel=0.4)


@pytest.mark.parametrize("name", ["exp_pf", "arima"])
def test_laayoujs_ten_readings_are_enough(name):
    capacities = [1.0, 0.981, 0.859, 0.811, 0.788, 0.714, 0.680, 0.612, 0.56, 0.568]
    _, ruls = run(setup_of(name), [observations(range(1, 11), capacities)], threshold=0.35)
    assert 10 + ruls[0, MEDIAN] == pytest.approx(16.4, abs=3)


@pytest.mark.parametrize("learned", [False, True])
@every_method
def test_a_result_is_the_same_to_the_bit_however_readings_and_cells_are_batched(name, learned):
    setup = setup_of(name, window=30, **({"pf_u": True, "particles": 51} if learned else {}))
    if learned:
        setup = taught(setup, [fading(25, spacing=4, loss=loss) for loss in (0.013, 0.015, 0.017)])
        assert setup.learned is not None
    cell = fading(36)
    cell["capacity"][-1] += 0.02
    cell["rest_hours"][-1] = 50
    alone, alone_ruls = run(setup, [cell])

    first, _ = run(setup, [fading(3, seed=1), cell[:1], fading(20, 5, 7, seed=2)])
    states = np.concatenate([setup.start(1), first.states])
    before = states.tobytes()
    later = [fading(15, seed=3), fading(12, 4, seed=4), cell[1:], fading(9, 200, seed=5)]
    together, ruls = run(setup, later, states=states)
    assert together.states[2].tobytes() == alone.states[0].tobytes()
    assert ruls[2].tobytes() == alone_ruls[0].tobytes()
    assert states.tobytes() == before


def test_a_batch_worked_in_several_groups_gives_each_cell_its_own_result():
    setup, histories = setup_of("pf", particles=5000), [fading(8 + seed, seed=seed) for seed in range(4)]
    assert run(setup, histories)[1].tolist() == [run(setup, [history])[1][0].tolist() for history in histories]


@paper_methods
def test_hard_series_leave_it_finite_even_with_no_tracker(name, bare):
    generator, count = np.random.default_rng(0), np.arange(35.0)
    sibling = (np.linspace(1, 100, 20), 1 - 0.3 * np.linspace(0, 1, 20) ** 3)
    cells = [bare(name, curves, particles=50, pf_u=True) for curves in ([], [sibling])]
    for ages, capacities in [
        (count, np.ones(35)),
        (count, np.zeros(35)),
        (count * 1000, 0.8 + count / 100),
        (np.cumsum(10 ** generator.uniform(-6, 3, 35)), generator.uniform(0, 2, 35)),
        (1e6 + count + 1000 * (count > 33), 2 * (count % 2)),
    ]:
        history = observations(ages, capacities)
        history["rest_hours"] = generator.choice([0, 1e6, np.nan], 35)
        for cell in cells:
            ruls = copy(cell).read(history).quantiles(0.7)
            assert ruls[0] >= 0
            assert (ruls[1:] >= ruls[:-1]).all()


@every_method
def test_a_constant_series_has_a_long_life(name):
    _, ruls = run(setup_of(name), [observations(range(1, 61), np.ones(60))])
    assert ruls[0, MEDIAN] > 300


@paper_methods
def test_the_largest_and_smallest_parameters_work(name, bare):
    for bound in ("ge", "le"):
        extremes = {f.name: f.metadata[bound] for f in fields(METHODS[name].params_type) if bound in f.metadata}
        extremes = {key: value for key, value in extremes.items() if key not in ("eta", "beta1", "beta2")}
        if extremes.get("differences") == 0:
            with pytest.raises(ValueError, match="cannot follow a trend"):
                bare(name, **extremes)
            extremes["differences"] = 1
        assert not np.isnan(bare(name, **extremes).read(fading(24)).quantiles(0.7)).any()


@every_method
def test_nasas_messy_cells_leave_it_finite(name):
    histories = [
        observations([row["cycle"] for row in rows], [row["capacity_ah"] / 2 for row in rows])[:60]
        for rows in fleet_readings("nasa_messy").values()
    ]
    assert_sound(*run(setup_of(name, particles=50), histories, threshold=0.01))


@every_method
def test_nothing_is_learned_from_nothing(name):
    setup = setup_of(name)
    assert engine.learn(setup, []).learned is None
    assert_sound(*run(taught(setup, [fading(1), fading(6)]), [fading(12)]))
