import numpy as np
import pytest

import fishmse as fm
from fishmse.simulation.operating_model import OperatingModel
from fishmse.simulation.projections.f_grid import long_run
from fishmse.simulation.streams import Streams
from fishmse.stock.equilibrium import per_recruit
from tests.support import every_kind_of_stock, herring_like, sexes_and_fleets

YEARS, STREAMS = 12, Streams(3, range(4))
ERRORS = {
    "recruitment": fm.Noise(sigma=0.5, phi=0.4),
    "mortality": fm.Noise(sigma=0.2),
    "survival": fm.Noise(sigma=0.1),
}


def assert_equals_the_operating_model(scenario, grid=(0.0, 0.1, 0.45)):
    run = long_run(scenario, STREAMS, YEARS, fm.Noise())
    ssb, catch = run.project(grid, YEARS)
    for i, f in enumerate(grid):
        model = OperatingModel(scenario, STREAMS, YEARS)
        start = run.recruits * per_recruit(scenario.stock, np.full(4, f)).numbers
        old = model.population
        model.population = type(old)(old.schedules, old.curve, start, np.full(4, f))
        model.population.m_factor = old.m_factor
        for year in range(YEARS):
            np.testing.assert_allclose(ssb[i, :, year], model.population.begin(np.full(4, f)), 1e-6)
            np.testing.assert_allclose(catch[i, :, year], model.finish_year(), 1e-6)


@every_kind_of_stock
def test_each_f_follows_the_operating_model(stock):
    assert_equals_the_operating_model(fm.Scenario(stock=stock, **ERRORS))


def test_so_it_does_with_resampled_years():
    stock = sexes_and_fleets()
    scenario = fm.Scenario(
        stock=stock,
        recruitment=ERRORS["recruitment"],
        resampled_biology=[stock, stock.replace(natural_mortality=0.5)],
        resampled_fishery=[stock, stock.replace({"fleets.trawl.share": 3})],
    )
    assert_equals_the_operating_model(scenario)


def test_the_trigger_and_error_in_f_follow_their_equations():
    stock, target, trigger = herring_like(), 0.6, 400
    scenario = fm.Scenario(stock=stock, recruitment=ERRORS["recruitment"])
    run = long_run(scenario, STREAMS, YEARS, fm.Noise(sigma=0.3, phi=0.4, median=True))
    ssb, catch = (x[0, 2] for x in run.project([target], YEARS, trigger))
    assert ssb.min() < trigger
    m, s = np.array(stock.natural_mortality), np.array(stock.selectivity)
    n, f = run.recruits * per_recruit(stock, np.array([target])).numbers[:, 0], target
    for year in range(YEARS):
        spawners = (n * np.exp(-0.67 * m - 0.6 * f * s) * stock.maturity * stock.weight).sum()
        if year:
            mean = run.curve.slope[2] * spawners / (1 + spawners / run.curve.scale[2])
            n[0] = mean * run.futures.recruitment[2, year]
        f = target * min(1, spawners / trigger) * run.futures.f_error[2, year]
        z = m + f * s
        caught = n * f * s / z * (1 - np.exp(-z)) @ stock.catch_weight
        assert (ssb[year], catch[year]) == pytest.approx((spawners, caught), rel=1e-6)
        left = n * np.exp(-z)
        n = np.array([0, *left[:-2], left[-2] + left[-1]])


def test_every_drawn_curve_is_used_equally_with_its_own_errors():
    drawn = [("ricker", 90.0, 300.0, 0.0, 0.0), ("hockey_stick", 70.0, 200.0, 0.5, 0.0)]
    scenario = fm.Scenario(stock=herring_like(), curve_draws=drawn)
    run = long_run(scenario, Streams(1, range(10)), 400, fm.Noise())
    assert sorted(run.curve.slope) == [70] * 5 + [90] * 5
    spread = np.log(run.futures.recruitment).std(axis=1)
    np.testing.assert_allclose(spread, 0.5 * (run.curve.slope == 70), atol=0.07)
