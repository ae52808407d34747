import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fishmse as fm
from fishmse.stock.dynamics import kernels, solving
from fishmse.stock.dynamics.constant_catch import ssb_after
from fishmse.stock.dynamics.population import Population
from fishmse.stock.equilibrium import catch_at_age, equilibrium_at, per_recruit
from fishmse.stock.stock import curve_of, schedules_of
from tests.support import CURVES, cohort_by_hand, every_kind_of_stock, herring_like, stocks


def flat(m=0.2, **more):
    """Every age weighs 1, is mature and is fully selected, so that all sums are geometric."""
    ones = [1.0] * 4
    return fm.Stock(
        weight=ones,
        maturity=ones,
        selectivity=ones,
        natural_mortality=m,
        recruitment=fm.StockRecruit(slope=0.6, scale=50),
        **more,
    )


@pytest.mark.parametrize("plus_group", [True, False])
def test_a_selectivity_given_apart_acts_as_the_stocks_own(plus_group):
    stock = herring_like().replace(
        plus_group=plus_group, f_before_spawning=0.3, m_before_spawning=0.4
    )
    f = np.array([0, 0.2, 3, 50])
    selectivity = schedules_of(stock).selectivity.T * np.ones(f.size)
    for apart, own in zip(per_recruit(stock, f, selectivity), per_recruit(stock, f), strict=True):
        np.testing.assert_allclose(apart, own, rtol=1e-11)


def test_a_flat_stock_has_its_closed_forms():
    f, m = np.array([0, 0.1, 0.5]), 0.2
    table, points = fm.equilibrium(flat(), f=f), fm.reference_points(flat())
    np.testing.assert_allclose(table["ssb_per_recruit"], 1 / (1 - np.exp(-m - f)))
    np.testing.assert_allclose(table["yield_per_recruit"], f / (m + f))
    assert points.f01 == pytest.approx(m * (np.sqrt(10) - 1), rel=1e-6)
    assert points.f_max == np.inf
    assert points.f_crash == pytest.approx(-np.log(1 - 0.6) - m)
    assert points.f40 == pytest.approx(-np.log(1 - (1 - np.exp(-m)) / 0.4) - m)
    assert points.r_max == pytest.approx(np.log(0.6 + np.exp(-m)))
    assert points.generation_time == pytest.approx(1 / (1 - np.exp(-m)))


def test_without_a_plus_group_the_oldest_die():
    spr = fm.equilibrium(flat(plus_group=False), f=[0])["ssb_per_recruit"][0]
    assert spr == pytest.approx(np.exp(-0.2 * np.arange(4)).sum())


def test_per_recruit_matches_a_cohort_followed_by_hand():
    s = herring_like()
    row = fm.equilibrium(s, f=[0.4]).iloc[0]
    expected = cohort_by_hand(
        s.weight, s.maturity, s.selectivity, s.natural_mortality, 0.4, 0.67, 0.6, s.catch_weight
    )
    assert (row["ssb_per_recruit"], row["yield_per_recruit"]) == pytest.approx(expected)


@pytest.mark.parametrize("curve", CURVES)
def test_steepness_and_unfished_ssb_mean_what_they_say(curve):
    stock = fm.examples.groundfish().replace({"recruitment.curve": curve})
    low, unfished = curve_of(stock).recruits(np.array([20.0, 100.0]))
    assert low / unfished == pytest.approx(0.7)
    assert fm.reference_points(stock).ssb0 == pytest.approx(100)


@given(stocks())
def test_msy_is_the_top_of_the_yield_curve(stock):
    points = fm.reference_points(stock)
    curve = fm.equilibrium(stock, f=np.linspace(0, 3 * points.f_msy, 301))
    assert curve["catch"].max() <= points.msy * (1 + 1e-9)
    assert 0 < points.ssb_msy < points.ssb0
    assert points.f_msy <= min(points.f_crash, points.f_max) * (1 + 1e-6)
    assert fm.equilibrium(stock, f=[points.f40])["spr"][0] == pytest.approx(0.4)


@every_kind_of_stock
@given(st.lists(st.floats(1e-9, 2.9), min_size=1, max_size=20), st.just(1.0) | st.floats(0.2, 3))
def test_solving_a_catch_gives_back_its_f(stock, f, m_factor):
    f, s = np.array(f), schedules_of(stock)
    numbers, factor = (
        equilibrium_at(stock, np.full(f.size, 0.05)).numbers,
        np.full(f.size, m_factor),
    )
    catch = kernels.fish(s, numbers.copy(), f, factor)
    in_numpy = catch_at_age(s.m[..., None] * factor, s.selectivity[..., None] * f, numbers)
    np.testing.assert_allclose(
        catch, (in_numpy * s.catch_weight[..., None]).sum(axis=(0, 1)), rtol=1e-11
    )
    np.testing.assert_allclose(solving.solve_f(s, numbers, catch, 3.0, factor), f, rtol=1e-9)


@given(stocks(), st.floats(0.01, 10), st.floats(0, 2))
def test_the_series_gives_baranovs_catch_or_gives_way_to_it(stock, m, depleting_f):
    f, s = np.append(0, np.geomspace(1e-8, 10, 60)), schedules_of(stock)
    numbers = per_recruit(stock, np.full(f.size, depleting_f)).numbers
    s = s._replace(m=np.full(s.m.shape, m))
    caught = catch_at_age(s.m[..., None], s.selectivity[..., None] * f, numbers)
    catch, ones = (caught * s.catch_weight[..., None]).sum(axis=(0, 1)), np.ones(f.size)
    np.testing.assert_allclose(solving.catch_at(s, numbers, f), catch, rtol=1e-11)
    np.testing.assert_allclose(solving.solve_f(s, numbers, catch, 20.0, ones), f, rtol=1e-9)
    _, left = solving.f_by_series(s, numbers, catch, 20.0, ones)
    assert 0.3 < f[left].min() < 5


def test_an_empty_stock_or_too_large_a_tac_gives_the_highest_f():
    stock = fm.examples.groundfish()
    numbers = equilibrium_at(stock, np.zeros(4)).numbers * [0, 0, 1, 1]
    for max_f, m_factor in (0.2, 1.0), (5.0, 1.0), (5.0, 1.3):
        tac, factor = np.array([0, 1, 0, 1e12]), np.full(4, m_factor)
        found = solving.solve_f(schedules_of(stock), numbers, tac, max_f, factor)
        assert found.tolist() == [0, max_f, 0, max_f]


@pytest.mark.parametrize("first_age", [1, 3])
def test_the_constant_catch_projection_is_the_population_model(first_age):
    stock = fm.examples.groundfish().replace(first_age=first_age, f_before_spawning=0.3)
    f, deviations = np.full(4, 0.1), np.random.default_rng(1).lognormal(0, 0.5, (9, 4))
    numbers, s = equilibrium_at(stock, f).numbers, schedules_of(stock)
    population = Population(s, curve_of(stock), numbers, f)
    earlier = np.tile(population.ssb(f), (5, 1))
    for deviation in deviations:
        population.begin(population.f_for(np.full(4, 5.0), 3.0))
        population.fish()
        population.recruit(deviation)
    projected = ssb_after(s, population.curve, numbers, earlier, deviations, 5.0, 3.0)
    np.testing.assert_allclose(projected, population.ssb(population.last_f))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"maturity": [0, 0.5, 1.2, 1]}, "maturity.2: should be less than or equal to 1"),
        ({"weight": [0, 1, 1, 1]}, "weight.0: should be greater than 0"),
        ({"selectivity": [1, 1]}, "selectivity: has 2 values, but weight has 4"),
        ({"recruitment.slope": 0.1}, "cannot replace itself"),
        ({"recruitment": {"steepness": 0.2, "ssb0": 1}}, "cannot replace itself"),
        ({"recruitment": {"steepness": 0.7}}, "either steepness and ssb0"),
        ({"first_age": 0}, "maturity: must be 0 at age 0"),
    ],
)
def test_impossible_stocks_are_refused(change, message):
    with pytest.raises(fm.InputError, match=message):
        flat().replace(change)


def test_a_search_bound_is_never_f_msy():
    with pytest.raises(fm.InputError, match="no interior maximum"):
        fm.reference_points(
            flat().replace(selectivity=[0, 0, 1, 1], recruitment={"slope": 50, "scale": 1})
        )
