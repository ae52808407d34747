import pickle

import numpy as np
import pytest

import fishmse as fm
from fishmse.simulation.scenarios.past import StartingNumbers
from fishmse.stock.stock import curve_of

STOCK = fm.examples.groundfish().replace(first_age=3)
NUMBERS = 20 * np.exp(-0.3 * np.arange(15))
CLOSED = fm.Procedure(rule=fm.NoFishing())


@pytest.mark.parametrize(
    ("earlier", "parents"),
    [((1, 2, 5, 9), [5, 9]), ((9,), [9, 9]), ((4, None, 7), [7, 7]), ((3, None), [3, None])],
)
def test_the_first_recruits_come_from_their_real_parents(earlier, parents):
    scenario = fm.Scenario(stock=STOCK, numbers=NUMBERS, past=fm.Past(ssb=earlier))
    run = fm.simulate(scenario, CLOSED, years=4, replicates=1).isel(replicate=0)
    ssb = np.array([x or run["ssb"].values[0] for x in [*parents, None]], dtype=float)
    np.testing.assert_allclose(run["recruits"][1:], curve_of(STOCK).recruits(ssb))


def test_recruitment_errors_go_on_from_the_last_residual():
    sigma, phi, residual = 0.5, 0.7, -0.9
    scenario = fm.Scenario(
        stock=STOCK,
        numbers=NUMBERS,
        past=fm.Past(ssb=(9, 9), residual=residual),
        recruitment=fm.Noise(sigma=sigma, phi=phi),
    )
    run = fm.simulate(scenario, CLOSED, years=3, replicates=20_000)
    errors = np.log(run["recruits"].values[1:] / curve_of(STOCK).recruits(np.array([9.0])))
    kept = phi ** np.array([1, 2])
    centre = kept * (residual + sigma**2 / 2) - sigma**2 / 2
    np.testing.assert_allclose(errors.mean(axis=1), centre, atol=0.01)
    np.testing.assert_allclose(errors.std(axis=1), sigma * np.sqrt(1 - kept**2), rtol=0.02)


def test_numbers_bring_their_past_and_take_it_away():
    past = fm.Past(ssb=(5, 9), catch=(2,))
    numbers = pickle.loads(pickle.dumps(StartingNumbers(NUMBERS.tolist(), past)))
    scenario = fm.Scenario(stock=STOCK, numbers=numbers)
    assert scenario.past == past and scenario.replace(max_f=1).real_last_catch == 2
    assert scenario.replace(numbers=None, depletion=0.3).past is None
    assert fm.Scenario(stock=STOCK, numbers=numbers, past=None).past is None
    with pytest.raises(fm.InputError, match="past: applies only with numbers"):
        fm.Scenario(stock=STOCK, past=past)


def test_first_recruits_that_are_only_a_forecast_get_their_error():
    noise, past = fm.Noise(sigma=0.5, phi=0.6), fm.Past(residual=-1)
    scenario = fm.Scenario(
        stock=STOCK, numbers=NUMBERS, past=past, recruitment=noise, recruits_known=False
    )
    for _ in range(2):  # the start that is kept for the next run is not changed
        first = fm.simulate(scenario, CLOSED, years=1, replicates=20_000)["recruits"]
        errors = np.log(first.values / NUMBERS[0])
        assert (errors.mean(), errors.std()) == pytest.approx((0.6 * -0.875 - 0.125, 0.4), abs=0.01)
