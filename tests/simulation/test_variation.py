"""Schedules that vary, recruitment of several kinds, and the first years."""

import numpy as np
import pytest
import xarray as xr

import fishmse as fm
from fishmse.simulation.loop import closed_loop
from fishmse.simulation.streams import Streams
from fishmse.stock.at_age import mapped
from fishmse.stock.stock import curve_of
from tests.support import herring_like, sexes_and_fleets

STOCK = fm.examples.groundfish()
NUMBERS = 20 * np.exp(-0.3 * np.arange(15))
START = fm.Scenario(stock=STOCK, numbers=NUMBERS, last_f=0.2, first_year=2020)
EFFORT = fm.Procedure(rule=fm.ConstantF(f=0.2), advice="effort")
RAMP = fm.Procedure(data=fm.Survey(cv=0.3), rule=fm.HockeyStick(), lag=1)


def scaled(stock, name, factor):
    return stock.replace({name: mapped(getattr(stock, name), lambda x: x * factor)})


@pytest.mark.parametrize("stock", [herring_like(), sexes_and_fleets()], ids=["plain", "fleets"])
def test_a_pool_of_the_stock_itself_changes_nothing(stock):
    plain = fm.Scenario(stock=stock, depletion=0.3, recruitment=fm.Noise(sigma=0.5))
    pool = plain.replace(resampled_biology=[stock] * 3, resampled_fishery=[stock] * 2)
    xr.testing.assert_allclose(
        *(fm.simulate(x, RAMP, years=9, replicates=7) for x in (plain, pool))
    )


def test_each_year_is_one_of_the_pool_with_its_ages_together():
    years = [scaled(scaled(STOCK, "weight", x), "natural_mortality", x) for x in (0.5, 1, 2)]
    fisheries = [STOCK, scaled(STOCK, "selectivity", 0.5)]
    scenario = START.replace(resampled_biology=years, resampled_fishery=fisheries)
    result = fm.simulate(scenario, EFFORT, years=2, replicates=3000)
    alone = [
        fm.simulate(
            START.replace(stock=year.replace(selectivity=fishery.selectivity)), EFFORT, years=1
        )["catch"].values[0, 0]
        for year in years
        for fishery in fisheries
    ]
    which = np.isclose(result["catch"].values[0, :, None], alone)
    assert (which.sum(axis=1) == 1).all()
    np.testing.assert_allclose(which.mean(axis=0), 1 / 6, atol=0.025)
    mean_weight = (result["biomass"] / result["numbers"]).values
    assert abs(np.corrcoef(mean_weight)[0, 1]) < 0.2  # each year is picked afresh


def test_a_step_in_m_is_the_changed_stock_from_that_year():
    curve = curve_of(STOCK)
    fixed = STOCK.replace(recruitment={"slope": curve.slope[0], "scale": curve.scale[0]})
    step = fm.Change(quantity="natural_mortality", factor=1.5, start=2020)
    stepped, other = (
        fm.simulate(x, EFFORT, years=8, replicates=1)[["ssb", "catch"]]
        for x in (
            START.replace(changes=[step]),
            START.replace(stock=fixed.replace(natural_mortality=0.3)),
        )
    )
    xr.testing.assert_allclose(stepped, other)


def test_a_trend_takes_its_years_and_procedures_are_not_told():
    trend = fm.Change(quantity="weight", factor=0.6, start=2022, years=4)
    constant = START.replace({"stock.recruitment": {"mean": 10}})
    base, lighter = (
        fm.simulate(constant.replace(changes=x), EFFORT, years=8) for x in ([], [trend])
    )
    shares = [1, 1, 0.9, 0.8, 0.7, 0.6, 0.6, 0.6]
    for name in ("ssb", "catch"):
        np.testing.assert_allclose((lighter[name] / base[name])[:, 0], shares)
    by_tac = fm.simulate(constant.replace(changes=[trend]), EFFORT.replace(advice=None), years=8)
    np.testing.assert_allclose(by_tac["f"][:2], 0.2)
    assert (by_tac["f"][5:] > 0.3).all()  # the TAC was worked out with the old weights


@pytest.mark.parametrize("quantity", ["maturity", "selectivity"])
def test_a_shift_moves_an_ogive_along_the_ages(quantity):
    ogive = getattr(STOCK, quantity)
    later = START.replace({f"stock.{quantity}": (ogive[0], *ogive[:-1])})
    shifted = START.replace(changes=[fm.Change(quantity=quantity, shift=1, start=0)])
    xr.testing.assert_allclose(
        *(fm.simulate(x, EFFORT, years=1, replicates=1)[["ssb", "catch"]] for x in (later, shifted))
    )


def log_errors(scenario, mean):
    result = fm.simulate(scenario, EFFORT, years=6, replicates=6000)
    return np.log(result["recruits"].values[1:] / mean)


@pytest.mark.parametrize("median", [False, True])
def test_the_curve_is_the_mean_or_the_median(median):
    constant = START.replace({"stock.recruitment": {"mean": 10}})
    logs = log_errors(constant.replace(recruitment=fm.Noise(sigma=0.6, median=median)), 10)
    centre = np.median(logs) if median else np.log(np.exp(logs).mean())
    assert centre == pytest.approx(0, abs=0.015)
    residuals = np.array([-1.2, -0.3, 0, 0.1, 2])
    noise = fm.Noise(residuals=residuals, phi=0.6, median=median)
    logs = log_errors(constant.replace(recruitment=noise), 10)
    values, counts = np.unique(logs.round(9), return_counts=True)
    np.testing.assert_allclose(
        values, residuals - (not median) * np.log(np.exp(residuals).mean()), atol=1e-8
    )
    np.testing.assert_allclose(counts / counts.sum(), 0.2, atol=0.015)
    assert 0.4 < np.corrcoef(logs[0], logs[1])[0, 1] < 0.6


def test_drawn_curves_bring_their_own_shape_and_errors():
    draws = [("ricker", 1.0, 30.0, 0.0, 0.0), ("hockey_stick", 0.9, 10.0, 0.5, 0.7)]
    result = fm.simulate(START.replace(curve_draws=draws), EFFORT, years=3, replicates=4000)
    ssb, recruits = result["ssb"].values[:-1], result["recruits"].values[1:]
    ricker = np.isclose(recruits, ssb * np.exp(-ssb / 30)).all(axis=0)
    logs = np.log(recruits / 0.9 / np.minimum(ssb, 10))[:, ~ricker]
    assert (ricker.mean(), logs.std(), np.corrcoef(logs)[0, 1], logs.mean()) == pytest.approx(
        (0.5, 0.5, 0.7, -0.125), abs=0.03
    )
    own = STOCK.replace(recruitment={"curve": "ricker", "slope": 1, "scale": 30})
    np.testing.assert_allclose(result["ssb_msy"][ricker], fm.reference_points(own).ssb_msy)


def test_an_uncertain_start():
    def first(error):
        scenario = START.replace(start_error=error)
        return fm.simulate(scenario, EFFORT, years=1, replicates=8000).isel(year=0)

    known = first(None)
    ssb = first({"cv": 0.3})["ssb"]
    assert float(ssb.std() / ssb.mean()) == pytest.approx(0.3, rel=0.03)
    assert float(ssb.median()) == pytest.approx(float(known["ssb"][0]), rel=0.015)
    covariance = 0.01 * np.eye(15) + 0.004
    found = first({"covariance": covariance})
    shares = NUMBERS / NUMBERS.sum()
    assert float(np.log(found["recruits"]).var()) == pytest.approx(0.014, rel=0.05)
    assert float(np.log(found["numbers"]).var()) == pytest.approx(
        shares @ covariance @ shares, rel=0.05
    )
    drawn = first({"draws": [NUMBERS, 2 * NUMBERS]})["ssb"] / known["ssb"]
    assert set(drawn.values.round(9)) == {1, 2}


def test_agreed_years_are_honoured_and_management_follows_them():
    heavy = scaled(STOCK, "weight", 2)
    scenario = START.replace(
        agreed=[fm.Agreed(f=0.3, stock=heavy), 2.5],
        past=fm.Past(catch=(9, None, 7, 8)),
        recruitment=fm.Noise(sigma=0.5),
    )
    seen = []

    def rule(evidence):
        seen.append((evidence.year, evidence.catch[:, 0].tolist()))
        return 0

    closed = fm.Procedure(rule=rule, advice="tac", max_change=0.2, lag=3)
    result = fm.simulate(scenario, closed, years=3, replicates=1).isel(replicate=0)
    assert result["year"].values.tolist() == list(range(2020, 2025))
    assert result["catch"].values[1:] == pytest.approx([2.5, 2, 1.6, 1.28])
    assert (result["f"][0], result["biomass"][0]) == pytest.approx((0.3, NUMBERS @ heavy.weight))
    assert seen[:2] == [(2022, [7]), (2023, [7, 8])]
    table = fm.performance(result.expand_dims("replicate", axis=-1)).set_index("statistic")
    assert table.at["mean_catch", "value"] == pytest.approx(4.88 / 3)


def test_limits_in_tonnes_are_the_same_limits():
    ssb_msy = fm.reference_points(STOCK).ssb_msy
    bounds = {"relative_to": "absolute", "upper": 0.8 * ssb_msy}
    scenario = fm.Scenario(stock=STOCK, depletion=0.1, recruitment=fm.Noise(sigma=0.6))
    tonnes = fm.simulate(
        scenario.replace(zones=fm.Zones(limit=0.4 * ssb_msy, **bounds)),
        RAMP.replace(rule=fm.HockeyStick(lower=0.4 * ssb_msy, **bounds)),
        years=20,
    )
    expected = fm.performance(fm.simulate(scenario, RAMP, years=20))
    np.testing.assert_allclose(fm.performance(tonnes)["value"], expected["value"])
    with pytest.raises(fm.InputError, match='set relative_to="absolute"'):
        fm.HockeyStick(lower=70_000, upper=98_000)


def everything():
    stock = sexes_and_fleets()
    return fm.Scenario(
        stock=stock,
        numbers={"female": [90, 70, 50, 30, 20, 30], "male": [110, 60, 40, 20, 10, 10]},
        first_year=2021,
        past=fm.Past(ssb=(500, None, 450), f=(0.3, 0.4), catch=(70, 80), residual=-0.4),
        start_error={"covariance": 0.02 * np.eye(12) + 0.01},
        agreed=[{"landings": 50}],
        curve_draws=[("ricker", 1.0, 500.0, 0.3, 0.2), ("beverton_holt", 2.0, 150.0, 0.5, 0.0)],
        resampled_biology=[stock, scaled(stock, "weight", 0.8)],
        resampled_fishery=[stock, stock.replace({"fleets.trawl.share": 2})],
        changes=[fm.Change(quantity="selectivity", shift=1, start=2023, years=2)],
        zones=fm.Zones(limit=100, upper=200, relative_to="absolute"),
        cautions=["Simulated, σ and all."],
    )


def test_a_replicate_does_not_depend_on_how_many_others_run():
    many = fm.simulate(everything(), RAMP, years=5, replicates=140, seed=5)
    for part in range(1), range(120, 133):
        few = closed_loop(everything(), RAMP, 5, Streams(5, part))
        xr.testing.assert_identical(few, many.isel(replicate=list(part)))


def test_all_of_it_is_stored_and_swept_whole(tmp_path):
    result = fm.simulate(everything(), RAMP, years=5, replicates=3)
    fm.save(result, tmp_path / "a.nc")
    xr.testing.assert_identical(fm.load(tmp_path / "a.nc"), result)
    assert xr.load_dataset(tmp_path / "a.nc").attrs["fishmse_format"] == 2
    assert result["past_ssb"].sel(past_year=[2018, 2020]).values.tolist() == [500, 450]
    table = fm.sweep(everything(), RAMP, years=5, replicates=3, out=tmp_path, workers=1)
    np.testing.assert_allclose(table["value"], fm.performance(result)["value"])
    assert set(table["period"]) == {"2022-2026"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stock.natural_mortality": 0.3}, "no effect beside resampled years"),
        ({"recruitment": {"sigma": 0.1}}, "curve_draws have their own errors"),
        ({"resampled_biology": [STOCK]}, "resampled_biology: each must have the ages"),
        ({"start_error": {"covariance": np.eye(3)}}, "needs 12 values a row"),
        ({"start_error": {"covariance": -np.eye(12)}}, "no negative variance"),
        ({"agreed": [{"catch": 1, "f": 1}]}, "give one of catch, landings and f"),
        ({"changes.0.factor": [1, 2]}, "changes: factor: needs one value"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(fm.InputError, match=message):
        everything().replace(changes)
