import numpy as np
import pandas as pd
import pytest

import fishmse as fm
from fishmse.stock.stock import curve_of
from tests.support import CURVES


def simulated(curve, years, first_age=2, seed=1):
    stock = fm.examples.groundfish().replace({"recruitment.curve": curve, "first_age": first_age})
    scenario = fm.Scenario(stock=stock, recruitment=fm.Noise(sigma=0.4, phi=0.5))
    procedure = fm.Procedure(
        rule=lambda evidence: 0.55 * (evidence.year % 50 < 25), advice="effort"
    )
    run = fm.simulate(scenario, procedure, years=years, replicates=1, seed=seed).isel(replicate=0)
    return stock, run[["ssb", "recruits"]].to_dataframe().reset_index()


@pytest.mark.parametrize("curve", CURVES)
def test_a_simulated_series_gives_back_its_parameters(curve):
    stock, series = simulated(curve, 2000)
    fits = {name: fm.fit_recruitment(series, first_age=2, curve=name) for name in CURVES}
    fit, true = fits[curve], curve_of(stock)
    assert (fit.recruitment.slope, fit.recruitment.scale) == pytest.approx(
        (true.slope[0], true.scale[0]), rel=0.15
    )
    assert (fit.noise.sigma, fit.noise.phi) == pytest.approx((0.4, 0.5), abs=0.05)
    assert min(fits, key=lambda name: fits[name].aic) == curve


def test_the_fit_is_that_of_statsmodels_where_the_model_is_linear():
    from statsmodels.tsa.arima.model import ARIMA

    fit = fm.fit_recruitment(simulated("ricker", 80)[1], first_age=2, curve="ricker")
    pairs = fit.pairs
    theirs = ARIMA(np.log(pairs["recruits"] / pairs["ssb"]), pairs["ssb"], order=(1, 0, 0)).fit()
    assert fit.aic == pytest.approx(theirs.aic, abs=0.01)
    assert (1 / fit.recruitment.scale, fit.noise.phi) == pytest.approx(
        (-theirs.params["ssb"], theirs.params["ar.L1"]), rel=0.02
    )


def test_recruits_are_paired_with_their_parents():
    series = pd.DataFrame(
        {"year": range(2000, 2020), "ssb": np.arange(1.0, 21), "recruits": np.arange(101.0, 121)}
    )
    pairs = fm.fit_recruitment(series.drop(5), first_age=3).pairs
    assert (pairs["recruits"] - pairs["ssb"] == 103).all()
    assert len(pairs) == 15
    with pytest.raises(fm.InputError, match="too short to fit: 9 pairs"):
        fm.fit_recruitment(series[:12], first_age=3)


def test_drawn_curves_cover_the_true_one():
    covered = []
    for seed in range(30):
        stock, series = simulated("ricker", 60, seed=seed)
        draws = np.array(
            fm.fit_recruitment(series, first_age=2, curve="ricker").draws(stock, count=200)
        )
        low, high = np.quantile(draws[:, 0], [0.05, 0.95])
        covered.append(low < curve_of(stock).slope[0] < high)
    assert 0.7 <= np.mean(covered) < 1


def test_a_series_from_low_ssb_alone_leaves_the_size_undetermined():
    series = simulated("beverton_holt", 2000)[1]
    assert fm.fit_recruitment(series, first_age=2).note == ""
    scatter = np.random.default_rng(1).lognormal(0, 0.4, len(series))
    linear = series.assign(recruits=series["ssb"] * scatter)
    assert "unfished size is not determined" in fm.fit_recruitment(linear, first_age=0).note


@pytest.mark.parametrize(
    ("change", "first_age", "message"),
    [
        ({"ssb": "1,200"}, 1, "ssb should hold numbers"),
        ({"year": list("abcdefghijkl")}, 1, "year should hold numbers"),
        ({"year": np.arange(12) * 1.5}, 1, "whole number of years"),
        ({"recruits": np.inf}, 1, "above 0"),
        ({}, -1, "first_age"),
        ({}, 1.5, "first_age"),
        ({}, "1", "first_age"),
    ],
)
def test_bad_input_is_named(change, first_age, message):
    series = pd.DataFrame({"year": range(12), "ssb": range(1, 13), "recruits": 5.0} | change)
    with pytest.raises(fm.InputError, match=message):
        fm.fit_recruitment(series, first_age=first_age)
