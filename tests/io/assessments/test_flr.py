"""Simulated FLStocks, in the layouts that no public file here has."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fishmse as fm
from fishmse.io.assessments.assessment import UNKNOWN
from fishmse.io.assessments.history import totals
from tests import r_stocks as s
from tests.r_stocks import read
from tests.r_writer import With, binary

NUMBERS = ("stock.n", "catch.n", "landings.n", "discards.n", "catch")


def assert_history(found, years=12, fbar=s.FBAR):
    expected = np.c_[s.YEARS, s.SSB, s.N[:, 0], s.CATCH, fbar][:years]
    assert_allclose(found.history()[["year", "ssb", "recruits", "catch", "fbar"]], expected)


def cut_in_two(axis, shares=(0.4, 0.6)):
    shares = np.reshape(shares, (2,) + (1,) * (5 - axis))
    return {n: s.flr_slots()[n].reshape(12, -1, 1, 1, 1, 1) * shares for n in NUMBERS}


def with_years(count, **rows):
    """Further years, with the mean biology of the last three and nothing else unless given."""
    slots = {}
    for name, x in s.flr_slots().items():
        added = np.tile(x[-3:].mean(axis=0) * (np.nan if name in NUMBERS else 1), (count, 1))
        added[: len(rows.get(name, ()))] = rows.get(name, added[:0])
        slots[name] = np.vstack([x, added])
    return slots


def test_the_oldest_layout_is_an_empty_list(tmp_path):
    found = read(tmp_path, With([], s.flr().attributes))
    assert_history(found)
    assert_allclose(found.history()["landings"], (s.CAUGHT * s.LANDED * s.CATCH_WEIGHT).sum(axis=1))
    assert found.units == ("thousands", "t", "t") and not found.cautions


@pytest.mark.parametrize(
    ("axis", "units", "dimension", "first"),
    [(2, ["M", "F"], "sex", 0.6), (2, ["a", "b"], "area", 0.4), (4, None, "area", 0.4)],
)
def test_a_stock_cut_in_two_has_the_same_history(tmp_path, axis, units, dimension, first):
    found = read(tmp_path, s.flr(cut_in_two(axis), units=units))
    assert_history(found)
    assert_allclose(found.arrays["numbers"].isel({dimension: 0}), first * s.N)
    assert_allclose(found.reported["catch"], s.CATCH)


def test_units_within_areas(tmp_path):
    slots = {n: x * cut_in_two(4)["stock.n"][:1, :1] / s.N[0, 0] for n, x in cut_in_two(2).items()}
    found = read(tmp_path, s.flr(slots))
    assert_history(found)
    assert_allclose(found.arrays["numbers"].sel(area="2, 1"), 0.6 * 0.4 * s.N)


@pytest.mark.parametrize("mature_later", [0, 1])
def test_two_half_years_have_the_history_of_a_whole_one(tmp_path, mature_later):
    halves = lambda first, second: np.stack([first, second], -1)[:, :, None]  # noqa: E731
    slots = {
        name: halves(x / 2, x / 2)
        for name, x in s.flr_slots().items()
        if name in (*NUMBERS, "m", "harvest")
    }
    slots["stock.n"] = halves(s.N, s.N * np.exp(-(s.F + s.M) / 2))
    slots["mat"] = halves(s.MATURITY, s.MATURITY * mature_later)
    slots["m.spwn"] = slots["harvest.spwn"] = halves(np.full((12, 5), 0.5), np.zeros((12, 5)))
    found = read(tmp_path, s.flr(slots, plus_group=np.nan))
    assert_history(found)
    assert found.plus_group


def test_iterations_are_draws_and_a_slot_may_have_only_one(tmp_path):
    sizes = np.array([1, 2, np.nan, 4])
    slots = {"stock.n": s.N.reshape(12, 5, 1, 1, 1, 1) * sizes}
    slots["m"] = s.M.reshape(12, 5, 1, 1, 1, 1) * [1, np.nan, np.nan, np.nan]
    found = read(tmp_path, s.flr(slots))
    assert_allclose(totals(found)["ssb"].transpose("year", "draw"), np.outer(s.SSB, [1, 2, 4]))
    assert "draw" not in found.arrays["m"].dims


def test_a_harvest_rate_is_catch_over_numbers(tmp_path):
    rate = s.CAUGHT / s.N
    found = read(tmp_path, s.flr({"harvest": rate}, {"harvest": "hr"}))
    assert_allclose(found.arrays["f"], s.F)
    spawners = s.N * (1 - s.SPAWNING * rate) * np.exp(-s.SPAWNING * s.M)
    assert_allclose(found.history()["ssb"], (spawners * s.WEIGHT * s.MATURITY).sum(axis=1))
    with pytest.raises(fm.InputError, match="harvest: is a harvest rate"):
        read(tmp_path, s.flr({"harvest": rate * 9}, {"harvest": "hr"}))


def test_gaps_in_the_catch_are_filled_and_named(tmp_path):
    slots = {"catch.wt": np.where(s.AGES == 2, -1, s.CATCH_WEIGHT)}
    slots["discards.n"] = s.CAUGHT * (1 - s.LANDED) - 0.01 * (s.LANDED == 1)
    found = read(tmp_path, s.flr(slots))
    assert_history(found)
    assert_allclose(found.arrays["landed_share"], s.LANDED)
    assert "count as missing in catch.wt, discards.n" in str(found)


def test_harvest_without_a_unit_is_f_with_a_caution(tmp_path):
    found = read(tmp_path, s.flr(labels={"harvest": "NA"}))
    assert_history(found)
    assert "read as F" in found.cautions[0]


WEIGHTS = ("stock.wt", "catch.wt", "landings.wt", "discards.wt")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("labels", "in_grams", "units", "catch"),
    [
        ({"stock.n": "10^3", "catch.n": "Thousands", "catch": "tonnes"}, (), ("thousands", "t"), 1),
        ({"stock.n": "NA", "stock.wt": "NA * NA"}, (), ("thousands", "t"), 1),
        (dict.fromkeys(s.flr_slots(), "NA") | {"harvest": "f"}, (), (UNKNOWN, UNKNOWN), 1),
        (dict.fromkeys(WEIGHTS, "g"), (), (UNKNOWN, UNKNOWN), 1),
        ({"stock.n": "1e+06"}, (), (UNKNOWN, UNKNOWN), 1),
        (dict.fromkeys(WEIGHTS, "g"), WEIGHTS, ("thousands", "kg"), 1000),
        (dict.fromkeys(WEIGHTS[1:], "g"), WEIGHTS[1:], ("thousands", "t"), 1),
    ],
)
def test_units_are_those_that_the_totals_bear_out(tmp_path, labels, in_grams, units, catch):
    found = read(tmp_path, s.flr({n: 1000 * s.flr_slots()[n] for n in in_grams}, labels))
    assert found.units[:2] == units
    assert_allclose([found.history()["catch"], found.reported["catch"]], [catch * s.CATCH] * 2)
    contradicted = UNKNOWN in units and "NA" not in labels.values()
    assert len(found.cautions) == contradicted


def test_empty_future_years_are_not_history(tmp_path):
    found = read(tmp_path, s.flr(with_years(3)))
    assert_history(found)
    assert not found.intermediate_year


def test_numbers_without_f_are_the_next_years_start(tmp_path):
    rows = {"stock.n": s.N[:1], "harvest": s.F[:1] * np.nan}
    found = read(tmp_path, s.flr(with_years(2, **rows)))
    assert_history(found)
    assert_allclose(found.arrays["numbers"].sel(year=2013), s.N[0])


def test_only_the_first_year_without_catch_is_an_intermediate_year(tmp_path):
    found = read(tmp_path, s.flr(with_years(3, **{"stock.n": s.N[:3]})))
    assert found.years == (2001, 2013) and found.intermediate_year
    assert np.isnan(found.history()["catch"].iloc[-1])


def test_a_projection_with_catches_is_not_history(tmp_path):
    rows = {name: s.flr_slots()[name][:3] for name in NUMBERS}
    rows["harvest"] = np.outer([1, 0.8, 0.5], s.F[-3:].mean(axis=0))
    found = read(tmp_path, s.flr(with_years(3, **rows)))
    assert_history(found)
    assert "From 2013 to 2015 it looks projected" in found.cautions[0]
    # With the same weights, but an F of their own, those years were assessed.
    assert read(tmp_path, s.flr(with_years(3, **rows | {"harvest": s.F[:3]}))).years[1] == 2015


@pytest.mark.parametrize("plus_group", [True, False])
def test_an_unstated_plus_group_is_told_from_the_numbers(tmp_path, plus_group):
    stock = s.flr({"stock.n": s.cohorts(plus_group)}, plus_group=np.nan)
    assert read(tmp_path, stock).plus_group is plus_group


RICKER = ("*", ("*", "a", "ssb"), ("exp", ("*", ("-", "b"), "ssb")))
SEGREG = ("FLQuant", ("ifelse", ("<=", ("c", "ssb"), "b"), ("*", "a", "ssb"), ("*", "a", "b")), 1)
BELOW = ("+", ("*", "v", ("(", ("-", 1, "s"))), ("*", "ssb", ("(", ("-", ("*", 5, "s"), 1))))
STEEPNESS = ("/", ("(", ("*", ("*", ("*", 4, "s"), "R0"), "ssb")), ("(", BELOW))
SV = ("abPars", With("ricker"), "s", "v", "spr0")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "parameters", "at_200"),
    [
        (s.BEVERTON_HOLT, {"a": [900, 1000, 5000], "b": [200] * 3}, 500),
        (RICKER, {"a": 3, "b": 0.005}, 600 / np.e),
        (SEGREG, {"a": 3, "b": 150}, 450),
        (STEEPNESS, {"s": 0.7, "R0": 500, "v": 1000}, 350),
        (SV, {"s": 0.7, "v": 1000, "spr0": 2}, 350),
        (("*", "a", ("^", "ssb", "b")), {"a": 3, "b": 0.5}, None),
    ],
)
def test_an_operating_models_curve_is_told_from_its_formula(tmp_path, model, parameters, at_200):
    found = read(tmp_path, s.flom(model, **parameters))
    curve = found.curve.recruitment
    ours = curve and curve.in_numbers(1).recruits(np.array([200.0]))[0]
    assert ours == (at_200 and pytest.approx(at_200))
    assert curve or "ssb ^ b" in found.curve.name
    assert found.points == {"f_msy": 0.3, "ssb_msy": 900, "blim": 400}


@pytest.mark.parametrize("is_median", [True, False])
def test_deviances_tell_a_mean_curve_from_a_median(tmp_path, is_median):
    logs = np.random.default_rng(0).normal(0 if is_median else -0.18, 0.6, (30, 1, 1, 1, 1, 100))
    curve = read(tmp_path, s.flom(residuals=np.exp(logs))).curve
    assert curve.is_median is is_median and curve.sigma == pytest.approx(0.6, rel=0.05)


@pytest.mark.slow
def test_indices_come_from_the_same_file_or_folder(tmp_path):
    both = {"stock": s.flr(), "raw": s.flr_indices(), "tuned": s.flr_indices()}
    assert not read(tmp_path, both).indices and "STOCK+INDICES" in str(read(tmp_path, both))
    for name in ("stock", "raw"):
        (tmp_path / f"{name}.rds").write_bytes(binary(both[name]))
    for found in (read(tmp_path, both, "stock+tuned"), fm.read_assessment(tmp_path)):
        assert_allclose(found.indices["Autumn"].values, s.SURVEY)
        assert found.indices["Autumn"].timing == 0.6
