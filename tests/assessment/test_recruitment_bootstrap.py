import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import fishmse as fm
from fishmse.assessment.recruitment_bootstrap import bootstrap_curves
from fishmse.stock.recruitment import CURVES

SHAPES = {
    "beverton_holt": lambda ssb, scale: ssb / (1 + ssb / scale),
    "ricker": lambda ssb, scale: ssb * np.exp(-ssb / scale),
    "hockey_stick": np.minimum,
}


def simulated(curve, n=40, sigma=0.3):
    random = np.random.default_rng(3)
    ssb = random.uniform(20, 400, n)
    recruits = 5 * SHAPES[curve](ssb, 100) * np.exp(sigma * random.standard_normal(n))
    return pd.DataFrame({"year": 1970 + np.arange(n), "ssb": ssb, "recruits": recruits})


@pytest.mark.parametrize("truth", CURVES)
def test_each_draw_is_the_best_fit_to_its_resample(truth):
    pairs = simulated(truth)
    picks = np.random.default_rng(5).integers(40, size=(6, 40))
    for draw, pick in zip(bootstrap_curves(pairs, count=6, seed=5), picks, strict=True):
        name, slope, scale, sigma, phi = draw
        ssb, recruits = pairs["ssb"].to_numpy(), pairs["recruits"].to_numpy()
        residuals = np.log(recruits / (slope * SHAPES[name](ssb, scale))) + sigma**2 / 2
        assert residuals[pick].mean() == pytest.approx(0, abs=1e-9)
        assert residuals[pick].std() == pytest.approx(sigma)
        assert np.corrcoef(residuals[1:], residuals[:-1])[0, 1] == pytest.approx(phi)
        for shape in SHAPES.values():
            other = minimize_scalar(
                lambda x, s, r, g: np.log(r / g(s, x)).std(),
                bounds=(10, 2000),
                args=(ssb[pick], recruits[pick], shape),
            )
            assert sigma <= other.fun * 1.002


@pytest.mark.parametrize("truth", CURVES)
def test_clear_data_choose_the_true_curve(truth):
    draws = pd.DataFrame(bootstrap_curves(simulated(truth, n=200, sigma=0.05), count=50))
    assert (draws[0] == truth).all()
    assert draws[[1, 2, 3]].median().tolist() == pytest.approx([5, 100, 0.05], rel=0.1)


def test_a_breakpoint_can_be_fixed_and_the_draws_suit_a_scenario():
    draws = bootstrap_curves(simulated("ricker"), curves=["hockey_stick"], breakpoint=7, count=9)
    assert {(draw[0], draw[2]) for draw in draws} == {("hockey_stick", 7)}
    stock = fm.Stock(
        weight=[1, 2],
        maturity=[0, 1],
        selectivity=[1, 1],
        natural_mortality=0.2,
        recruitment={"slope": 5, "scale": 100},
    )
    assert fm.Scenario(stock=stock, curve_draws=draws).curve_draws == draws


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"curves": ["riker"]}, "curves"),
        ({"curves": []}, "curves"),
        ({"count": 0}, "count"),
        ({"curves": ["ricker"], "breakpoint": 5}, "breakpoint: belongs to a hockey_stick"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(fm.InputError, match=message):
        bootstrap_curves(simulated("ricker"), **settings)
