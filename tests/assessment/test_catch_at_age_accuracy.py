"""CatchAtAge against the simulated truth: bias, coverage, failures, and what it cannot tell."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

import fishmse as fm


def stock_living(max_age, m, k, mature, selected):
    return fm.LifeHistory(
        max_age=max_age,
        natural_mortality=m,
        linf=50,
        k=k,
        maturity_a50=mature,
        maturity_a95=1.4 * mature,
        selectivity_a50=selected,
        selectivity_a95=1.5 * selected,
        recruitment=fm.StockRecruit(steepness=0.7, ssb0=100),
    ).stock()


STOCKS = {
    "groundfish": fm.examples.groundfish(),
    "pelagic": fm.examples.pelagic(),
    "short-lived": stock_living(4, m=1.0, k=0.9, mature=1.3, selected=1.2),
    "long-lived": stock_living(40, m=0.06, k=0.08, mature=12, selected=10),
}
EXAMPLES = "groundfish", "pelagic"
SURVEY = fm.Survey(cv=0.2, fish_aged=200)


def first_fit(stock, replicates, survey=SURVEY, estimator=None, seed=1, sigma=0.4, **start):
    scenario = fm.Scenario(stock=STOCKS[stock], recruitment=fm.Noise(sigma=sigma), **start)
    procedure = fm.Procedure(data=survey, estimator=estimator or fm.CatchAtAge(), rule="constant_f")
    return fm.simulate(scenario, procedure, years=1, replicates=replicates, seed=seed).sel(year=1)


def scores(result):
    fitted = result.sel(replicate=~result["failed"])
    error = np.log(fitted["ssb_estimate"] / fitted["ssb"])
    return {
        "ssb": np.exp(error.median().item()),
        "coverage": (abs(error) <= 1.96 * fitted["ssb_log_sd"]).mean().item(),
        "failed": result["failed"].mean().item(),
        "ssb_msy": (fitted["ssb_msy_estimate"] / fitted["ssb_msy"]).median().item(),
    }


def grid(stocks, histories, depletions, replicates, fish_down=True, **more):
    """Each cell has its own seed, so that the cells are independent evidence."""
    cells = list(itertools.product(stocks, histories, depletions))
    rows = [
        first_fit(stock, replicates, seed=seed, history=h, depletion=d, fish_down=fish_down, **more)
        for seed, (stock, h, d) in enumerate(cells, 1)
    ]
    table = pd.DataFrame(map(scores, rows), pd.MultiIndex.from_tuples(cells))
    print(table.agg(["min", "max"]).round(3))
    return table


def assert_accurate(table):
    """Weak data may cover over 98%, because the prior on q is centred on the truth."""
    assert table["ssb"].between(0.85, 1.15).all(), table
    assert table["ssb_msy"].between(0.8, 1.2).all(), table
    assert (table["coverage"] >= 0.9).all(), table
    assert (table["failed"] <= 0.05).all(), table


@pytest.mark.parametrize(("stock", "history"), [("groundfish", 20), ("pelagic", 40)])
def test_a_new_fishery_is_not_taken_for_an_old_one(stock, history):
    found = scores(first_fit(stock, 100, depletion=0.2, history=history, fish_down=True))
    assert found["ssb"] == pytest.approx(1, abs=0.15)
    assert found["ssb_msy"] == pytest.approx(1, abs=0.15)
    assert found["coverage"] >= 0.88 and found["failed"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("stock", EXAMPLES)
def test_accuracy_after_fishing_down(stock):
    table = grid([stock], (15, 30, 50), (0.1, 0.3, 0.6), 500)
    assert_accurate(table)
    assert (table["coverage"] <= 0.98).all(), table


@pytest.mark.slow
def test_accuracy_for_short_and_long_lives():
    assert_accurate(grid(["short-lived", "long-lived"], (15, 30), (0.1, 0.6), 300, max_f=10))


@pytest.mark.slow
def test_accuracy_from_an_equilibrium():
    assert_accurate(grid(STOCKS, [20], (0.1, 0.3, 0.6), 300, fish_down=False, max_f=10))


@pytest.mark.slow
def test_accuracy_with_a_survey_of_the_last_eight_years():
    assert_accurate(grid(EXAMPLES, [30], (0.1, 0.6), 400, survey=SURVEY.replace(start=-6)))


@pytest.mark.slow
def test_accuracy_with_autocorrelated_surveys_and_misreported_catch():
    survey = SURVEY.replace(phi=0.7, catch_cv=0.1)
    assert_accurate(grid(EXAMPLES, [25], (0.1, 0.6), 400, survey=survey, sigma=0.6))


def test_a_stock_that_fishing_has_hardly_marked_is_a_failed_fit():
    """The data fit a stock of any size, so the estimate would be the prior's, and 5 times out."""
    start = {"depletion": 0.99, "history": 15, "survey_bias": 5}
    result = first_fit("groundfish", 20, **start)
    assert result["failed"].all() and result["ssb_estimate"].isnull().all()
    marked = scores(first_fit("groundfish", 20, **start | {"depletion": 0.2}))
    assert marked["failed"] == 0 and marked["ssb"] == pytest.approx(1, abs=0.15)


def test_a_survey_of_known_catchability_identifies_an_unfished_stock():
    found = scores(
        first_fit("groundfish", 20, estimator=fm.CatchAtAge(catchability_sd=0.2), history=15)
    )
    assert found["failed"] == 0 and found["ssb"] == pytest.approx(1, abs=0.15)


def test_known_catchability_does_not_excuse_an_ssb_that_could_be_anything():
    """One survey that tells nothing, and no catch."""
    survey, estimator = fm.Survey(sigma=4, start=1, fish_aged=1), fm.CatchAtAge(catchability_sd=0.2)
    assert first_fit("pelagic", 5, survey, estimator, history=10)["failed"].all()


def with_steepness(true, assumed, slope_sd, replicates=40, fish_down=True):
    stock = STOCKS["groundfish"]
    scenario = fm.Scenario(
        stock=stock.replace({"recruitment.steepness": true}),
        assumed_stock=stock.replace({"recruitment.steepness": assumed}),
        depletion=0.2,
        history=35,
        fish_down=fish_down,
        recruitment=fm.Noise(sigma=0.6),
    )
    estimator = fm.CatchAtAge(slope_sd=slope_sd)
    procedure = fm.Procedure(data=SURVEY, estimator=estimator, rule="constant_f")
    return fm.simulate(scenario, procedure, years=1, replicates=replicates).sel(year=1)


def test_a_tight_prior_gives_the_assumed_stocks_f_msy():
    assumed = fm.reference_points(STOCKS["groundfish"]).f_msy
    found = with_steepness(0.5, 0.7, slope_sd=0.01)
    assert found["f_msy_estimate"].median().item() == pytest.approx(assumed, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fish_down", "slope_sd"), [(False, 0.3), (False, 1), (True, 0.3), (True, 1)]
)
def test_a_wrong_steepness_is_corrected_only_by_contrast_and_a_wide_prior(fish_down, slope_sd):
    result = with_steepness(0.5, 0.7, slope_sd, 200, fish_down)
    ratio = (result["f_msy_estimate"] / result["f_msy"]).quantile([0.05, 0.5, 0.95]).values
    share = result["slope_from_data"].median().item()
    print(f"{fish_down=} {slope_sd=}: F_MSY / truth {ratio.round(2)}, from data {share:.2f}")
    if fish_down and slope_sd == 1:
        assert share > 0.5 and ratio[1] == pytest.approx(1, abs=0.15)
    else:
        assert share < 0.3 and ratio[1] > 1.3


def test_slope_from_data_says_how_far_f_msy_follows_the_assumed_steepness():
    """Change the prior alone: the slope behind F_MSY moves by the share that is not from data."""
    steepness = np.linspace(0.25, 0.8, 12)
    stocks = (STOCKS["groundfish"].replace({"recruitment.steepness": h}) for h in steepness)
    f_msy = [fm.reference_points(stock).f_msy for stock in stocks]

    def log_slope(result):
        return logit(np.interp(result["f_msy_estimate"], f_msy, steepness))

    shares = []
    for slope_sd in (0.05, 0.3, 1):
        right, wrong = (with_steepness(0.5, assumed, slope_sd) for assumed in (0.5, 0.55))
        followed = np.median(log_slope(wrong) - log_slope(right)) / logit(0.55)
        shares.append(right["slope_from_data"].median().item())
        assert followed == pytest.approx(1 - shares[-1], abs=0.1)
    assert shares[0] < 0.05 and shares[1] < 0.5 < shares[2]
