import numpy as np
import pytest

import fishmse as fm
from fishmse.assessment import catch_at_age
from fishmse.assessment.sca.likelihood import evaluate
from fishmse.assessment.sca.mcmc import diagnostics
from fishmse.assessment.sca.model import Data
from fishmse.studies import decision_rules
from tests.support import CURVES, herring_like

NOISY = fm.Survey(cv=0.2, fish_aged=200, catch_cv=0.05)


def assessed(stock, data, replicates, estimator=None, rule="hockey_stick", years=10):
    scenario = fm.Scenario(stock=stock, depletion=0.25, history=20, recruitment=fm.Noise(sigma=0.6))
    procedure = fm.Procedure(data=data, estimator=estimator or fm.CatchAtAge(), rule=rule)
    return fm.simulate(scenario, procedure, years=years, replicates=replicates).sel(
        year=slice(1, None)
    )


@pytest.mark.parametrize(
    "stock", [fm.examples.groundfish(), fm.examples.pelagic().replace(plus_group=False)]
)
def test_noise_free_data_give_back_the_true_ssb(stock):
    result = assessed(stock, fm.Survey(fish_aged=10**7), 20)
    np.testing.assert_allclose(result["ssb_estimate"], result["ssb"], rtol=0.01)


def test_known_selectivity_serves_a_stock_that_is_not_logistic():
    result = assessed(
        herring_like(), fm.Survey(fish_aged=10**7), 10, fm.CatchAtAge(estimate_selectivity=False)
    )
    # The index is this stock's SSB before the year's F is known, which is what is estimated.
    np.testing.assert_allclose(result["ssb_estimate"], result["index"], rtol=0.02)


def test_noisy_data_give_little_bias_and_honest_intervals():
    last = assessed(fm.examples.groundfish(), NOISY, 400).isel(year=-1)
    error = np.log(last["ssb_estimate"] / last["ssb"])
    assert not last["failed"].any()
    assert abs(np.expm1(error.median())) < 0.05
    assert 0.83 <= (abs(error) <= 1.645 * last["ssb_log_sd"]).mean() <= 0.96
    assert 0.8 < (last["ssb_msy_estimate"] / last["ssb_msy"]).median() < 1.2
    assert last["f_msy_estimate"].std() > 0


def test_years_of_closure_and_gaps_in_the_survey_are_fitted():
    result = assessed(
        fm.examples.groundfish(),
        NOISY.replace(every=3),
        30,
        rule=lambda seen: 0.2 * (seen.year % 4 > 1),
    )
    assert not result["failed"].any()
    assert abs(np.log(result["ssb_estimate"] / result["ssb"]).median()) < 0.1


@pytest.mark.parametrize("curve", CURVES)
def test_the_gradient_is_exact(curve):
    stock, seen = herring_like().replace({"recruitment.curve": curve}), []
    survey = NOISY.replace(phi=0.5, every=2)
    assessed(stock, survey, 1, rule=lambda evidence: seen.append(evidence._seen) or 0.1, years=1)
    model, data = catch_at_age.model_of(fm.CatchAtAge(), stock), catch_at_age.data_of(seen[0], 0)
    theta = fm.CatchAtAge().fit(data, stock).theta
    theta = theta + np.random.default_rng(1).normal(0, 0.1, theta.size)
    slopes = [
        (
            evaluate(model, data, theta + step, False).value
            - evaluate(model, data, theta - step, False).value
        )
        / 2e-6
        for step in 1e-6 * np.eye(theta.size)
    ]
    np.testing.assert_allclose(
        evaluate(model, data, theta, False).gradient, slopes, rtol=1e-5, atol=1e-4
    )


@pytest.mark.parametrize(("ages", "years"), [(2, 4), (3, 9), (9, 4), (7, 12)])
@pytest.mark.parametrize("plus_group", [True, False])
def test_the_catches_information_is_that_of_a_plain_projection(ages, years, plus_group):
    random = np.random.default_rng(1)
    model = catch_at_age.model_of(fm.CatchAtAge(), fm.examples.groundfish())
    schedules = "m", "m_before", "f_before", "fecundity", "catch_weight"
    model = model._replace(
        **{name: random.uniform(0.1, 0.5, ages) for name in schedules}, plus_group=plus_group
    )
    theta, ones = random.normal(-0.5, 0.4, 6 + ages + 2 * years), np.ones(years + 1)
    data = Data(ones, ones, ones[1:], 0.1, random.uniform(0, 30, (years, ages)), 0.0)

    def logs(theta):
        """Of the shares of the catch, of its weight, and of the last numbers."""
        from_a50 = model.first_age + np.arange(ages) - theta[1]
        selectivity = 1 / (1 + 19 ** -(from_a50 / np.exp(theta[2])))
        first, recruits, f = (
            np.exp(x) for x in (theta[6 : 5 + ages], theta[5 + ages :: 2], theta[6 + ages :: 2])
        )
        n, caught = np.append(recruits[0], first), []
        for year in range(years):
            z = model.m + selectivity * f[year]
            left = n * np.exp(-z)
            caught.append((n - left) * selectivity * f[year] / z)
            n = np.append(recruits[year + 1], left[:-1])
            n[-1] += plus_group * left[-1]
        shares = caught / np.sum(caught, axis=1, keepdims=True)
        return np.log([*shares.flat, *(caught @ model.catch_weight), *n])

    rows = (
        np.transpose([logs(theta + x) - logs(theta - x) for x in 1e-6 * np.eye(theta.size)]) / 2e-6
    )
    fish = np.exp(logs(theta)[: years * ages]) * data.ages.sum(axis=1).repeat(ages)
    weights = np.concatenate([fish, np.full(years, 0.1**-2), np.zeros(ages)])
    full = evaluate(model, data, theta, True)
    rest = evaluate(model, data._replace(ages=0 * data.ages, catch_sd=1e6), theta, True)
    expected = np.tril(rows.T * weights @ rows)
    np.testing.assert_allclose(full.information - rest.information, expected, atol=1e-5)
    np.testing.assert_allclose(full.d_numbers, rows[-ages:], atol=1e-7)


def test_failed_fits_are_counted_and_leave_the_advice_alone(monkeypatch):
    real = catch_at_age.find_mode
    monkeypatch.setattr(
        catch_at_age,
        "find_mode",
        lambda m, data, *more: real(m, data, *more)._replace(converged=len(data.catch) != 22),
    )
    result = assessed(fm.examples.groundfish(), NOISY, 3, rule="acceptable_risk", years=5)
    assert result["failed"].all("replicate").values.tolist() == [False, False, True, False, False]
    assert (result["tac"][2] == result["tac"][1]).all()
    assert fm.performance(result).set_index("statistic").at["p_failed", "value"] == pytest.approx(
        0.2
    )
    wary = assessed(fm.examples.groundfish(), NOISY, 3, rule="new_zealand", years=5)
    assert not (wary["closed"][2] & ~wary["closed"][1]).any()


def test_the_laplace_approximation_agrees_with_converged_mcmc():
    table = decision_rules.one_decision(decision_rules.Settings()).mcmc
    assert (table["r_hat"] < 1.02).all() and (table["effective_draws"] > 400).all()
    assert (abs(table["laplace_mean"] - table["mcmc_mean"]) < 0.2 * table["mcmc_sd"]).all()
    np.testing.assert_allclose(table["laplace_sd"], table["mcmc_sd"], rtol=0.15)


def test_the_diagnostics_notice_bad_chains():
    draws = np.random.default_rng(1).normal(size=(4, 2000))
    assert diagnostics(draws + np.arange(4)[:, None])[0] > 1.3
    assert diagnostics(draws[:, :200].repeat(10, axis=1))[1] == pytest.approx(800, rel=0.3)
