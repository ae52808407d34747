import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fishmse as fm
from fishmse.evaluation import monte_carlo
from fishmse.evaluation.performance import pareto_front
from fishmse.evaluation.rebuilding import rebuilding_values
from fishmse.evaluation.verdicts import judge
from fishmse.studies.mser_statistics import Reporting, statistics


def result_of(status, catch=1.0, f=1.0):
    """A row a replicate. SSB_MSY, MSY and F_MSY are 1, and unfished SSB is 2."""
    status, catch, f = (
        x.T
        for x in np.broadcast_arrays(
            np.array(status, float), np.array(catch, float), np.array(f, float)
        )
    )
    yearly = {"ssb": status, "catch": catch, "f": f, "capped": f > 9}
    ones = np.ones(status.shape[1])
    fixed = {"ssb_msy": ones, "msy": ones, "f_msy": ones, "ssb0": 2 * ones}
    return xr.Dataset(
        {k: (("year", "replicate"), x) for k, x in yearly.items()}
        | {k: ("replicate", x) for k, x in fixed.items()},
        {"year": np.arange(1, len(status) + 1), "replicate": range(ones.size)},
        {"first_year": 1, "zone_limit": 0.4, "zone_upper": 0.8, "seed": "1"},
    )


ON_PAPER = result_of(
    [
        [0.3, 0.3, 0.5, 0.9, 0.7],
        [0.5, 0.3, 0.9, 0.3, 0.9],
        [0.9, 0.9, 0.9, 0.9, 0.9],
        [0.5, 0.3, 0.5, 0.5, 0.5],
    ],
    catch=[1, 2, 1, 1, 0],
    f=[1, 1, 1.3, 1.6, 1 + 1e-12],
)


def test_the_standard_statistics_on_a_case_worked_on_paper():
    table = fm.performance(ON_PAPER).set_index("statistic")
    expected = {
        "p_critical": 5 / 20,
        "risk_once": 3 / 4,
        "risk_worst_year": 3 / 4,
        "p_healthy": 8 / 20,
        "p_cautious": 7 / 20,
        "aav": 3 / 5,
        "p_overfishing": 2 / 5,
        "final_status": 0.75,
    }
    assert table["value"][list(expected)].to_dict() == pytest.approx(expected)
    assert table.at["risk_once", "se"] == pytest.approx(0.25)
    late = fm.performance(ON_PAPER, period=(3, 5)).set_index("statistic")["value"]
    assert late[["p_critical", "risk_once", "risk_worst_year", "aav"]].tolist() == pytest.approx(
        [1 / 12, 1 / 4, 1 / 4, 1]
    )


def test_sheltons_statistics_on_that_case():
    expected = {
        "TRCZ": [3, 1, 1, 1], "PBCC": [0, 2 / 5, 0, 1 / 5], "PRHZ": [1, 1, 1, 0], "TRHZ": [4, 3, 1],
        "PBHC": [1, 1 / 2, 0, 0], "PBHL": [0, 1 / 3, 0, 0], "PFCM": [1 / 2, 0, 0, 2 / 4],
        "PFA2": [2 / 5] * 4, "PFA5": [1 / 5] * 4, "CV10": [np.sqrt(0.5)] * 4, "AC50": [1] * 4,
    }  # fmt: skip
    values = rebuilding_values(ON_PAPER)
    for name, each in expected.items():
        np.testing.assert_allclose(values[name], each, err_msg=name)


def test_msers_statistics_on_that_case():
    goal = Reporting(
        short=(1, 2), medium=(3, 4), long=(1, 5), depletion=0.25, year=4, certainty=0.9
    )
    table = statistics(ON_PAPER, goal).query("period == 'long'").set_index("statistic")["value"]
    expected = {
        "medAvgDep": 0.28,
        "medFinalDep": 0.4,
        "medLowDep": 0.15,
        "Q2lowDep": 0.36,
        "medAAV": 0.6,
        "yearAtDepProb": 3,
        "probAtDepYear": 0.75,
        "depAtYearProb": 0.18,
        "probGteDmsy": 0,
        "probGteLimit": 0.75,
        "riskWorstYear": 0.75,
    }
    assert table[list(expected)].to_dict() == pytest.approx(expected)
    assert len(table) == 23 + 3


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        ("average", 0.4),
        ("worst_year", 0.25),
        ("every_year", 0.25),
        ("at_least_once", 0.75),
        ("once_reached", 0.625),
    ],
)
def test_each_measure_of_an_objective(measure, expected):
    assert (
        fm.Objective(above=0.8, probability=0.5, measure=measure).achieved(ON_PAPER).value
        == expected
    )


def test_a_change_from_no_catch_is_a_large_change():
    steady = fm.Objective(quantity="catch_change", below=0.2, probability=0.5)
    assert steady.achieved(
        result_of([[1] * 5] * 2, catch=[0, 0, 1, 1.2, 0.9])
    ).value == pytest.approx(3 / 5)


@pytest.mark.parametrize(
    ("good", "bad", "verdict"),
    [
        (20, 0, "too close to call"),
        (200, 0, "met"),
        (955, 45, "too close to call"),
        (900, 100, "not met"),
        (0, 5, "not met"),
    ],
)
def test_verdicts_depend_on_the_replicates(good, bad, verdict):
    table = judge(
        result_of([[1]] * good + [[0]] * bad), [fm.Objective(above=0.4, probability=0.95)]
    )
    assert table["verdict"][0] == verdict


def test_standard_errors_match_the_spread_across_seeds():
    scenario = fm.Scenario(
        stock=fm.examples.pelagic(), status=1, recruitment=fm.Noise(sigma=0.7, phi=0.5)
    )
    procedure = fm.Procedure(data=fm.Survey(cv=0.3), rule=fm.HockeyStick())
    tables = pd.concat(
        fm.performance(fm.simulate(scenario, procedure, years=20, replicates=200, seed=seed))
        for seed in range(80)
    )
    groups = tables.query("statistic not in ['p_capped', 'p_failed', 'risk_worst_year']").groupby(
        "statistic"
    )
    assert (groups["value"].std() / groups["se"].mean()).between(0.75, 1.3).all()
    draws = [
        monte_carlo.quantile(sample, 0.1)
        for sample in np.random.default_rng(1).normal(size=(500, 400))
    ]
    assert np.std([x.value for x in draws]) == pytest.approx(
        np.mean([x.se for x in draws]), rel=0.12
    )


@given(st.integers(1, 40), st.integers(0, 99))
def test_yearly_quantiles_are_numpys(replicates, seed):
    values = np.random.default_rng(seed).normal(size=(3, replicates + 1))
    values[1, 0] = np.nan
    levels = (0, 0.05, 0.5, 1)
    np.testing.assert_allclose(
        monte_carlo.yearly_quantiles(values, levels), np.nanquantile(values, levels, axis=1)
    )


def test_pairing_removes_what_replicates_share():
    base = np.random.default_rng(1).uniform(1, 9, (50, 4))
    results = {"a": result_of(base), "b": result_of(base + 0.25)}
    row = fm.compare(results, baseline="a").set_index("statistic").loc["mean_status"]
    assert row[["difference", "low", "high"]].tolist() == pytest.approx([0.25] * 3)
    with pytest.raises(fm.InputError, match="pairing needs"):
        fm.compare(results | {"c": result_of(base).assign_attrs(seed="2")}, baseline="a")


def test_the_pareto_front():
    assert pareto_front(np.array([1, 2, 2, 3, 1]), np.array([1, 3, 2, 3, 1])).tolist() == [
        True,
        True,
        False,
        False,
        True,
    ]


@pytest.mark.parametrize("kind", [1, 2])
def test_anova_is_that_of_statsmodels_formulas_and_runs_no_names(kind):
    from statsmodels.formula.api import ols
    from statsmodels.stats.anova import anova_lm

    random = np.random.default_rng(1)
    table = pd.DataFrame(
        {"a": random.choice(list("xyz"), 40), "b": random.choice(3, 40), "statistic": "s"}
    )
    table["value"] = table["b"] + random.normal(size=40)
    theirs = anova_lm(ols("value ~ C(a) + C(b)", table).fit(), typ=kind)[:2]
    ours = fm.anova(
        table.rename(columns={"a": "exit(1)"}), factors=["exit(1)", "b"], sums_of_squares=kind
    )
    np.testing.assert_allclose(ours["p_value"], theirs["PR(>F)"])
    np.testing.assert_allclose(
        ours["share_of_variance"], theirs["sum_sq"] / (39 * table["value"].var())
    )
    assert fm.anova(table.assign(value=1.0), factors=["a"])["p_value"].isna().all()


def interval(shares):
    return monte_carlo.probability_interval(monte_carlo.mean(np.array(shares)), len(shares))


@pytest.mark.parametrize("successes", [0, 1, 17, 40])
def test_the_interval_is_wilsons_for_whole_replicates(successes):
    from statsmodels.stats.proportion import proportion_confint

    expected = proportion_confint(successes, 40, method="wilson")
    assert interval(np.arange(40) < successes) == pytest.approx(expected, abs=1e-7)


@given(st.lists(st.integers(1, 20), min_size=2, max_size=200))
def test_one_more_bad_year_never_raises_the_lower_end(good_years):
    spoilt = [good_years[0] - 1, *good_years[1:]]
    assert interval(np.divide(spoilt, 20))[0] <= interval(np.divide(good_years, 20))[0] + 1e-12


def test_the_replicates_needed_to_show_a_probability():
    assert [monte_carlo.replicates_to_show(p) for p in (0.95, 0.99)] == [73, 381]
    assert interval(np.ones(72))[0] < 0.95 < interval(np.ones(73))[0]
