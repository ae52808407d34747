"""Verdicts keep their coverage, and say what they rest on."""

import numpy as np
import pytest

import fishmse as fm
from fishmse.evaluation.monte_carlo import worst_years_gap
from fishmse.evaluation.verdicts import judge, verdict_on

STOCK = fm.examples.pelagic()
SCENARIO = fm.Scenario(stock=STOCK, depletion=0.3, recruitment=fm.Noise(sigma=0.6, phi=0.3))
RAMP = fm.Procedure(data=fm.Survey(cv=0.25), rule=fm.HockeyStick(lam=0.95), lag=1)
SAFE = fm.Objective(above=0.4, probability=0.95)


@pytest.fixture(scope="module")
def many():
    """So many futures that their own probabilities stand for the true ones."""
    return {
        lam: fm.simulate(SCENARIO, RAMP.replace({"rule.lam": lam}), years=30, replicates=40_000)
        for lam in (0.95, 0.9)
    }


def misses(intervals, truth):
    low, high = np.transpose(intervals)
    return max(np.mean(low > truth + 1e-12), np.mean(high < truth - 1e-12))


@pytest.mark.parametrize(
    "measure", ["average", "worst_year", "every_year", "at_least_once", "once_reached"]
)
@pytest.mark.parametrize("size", [100, 500])
def test_each_end_of_an_interval_misses_about_one_time_in_forty(many, measure, size):
    """Over several thresholds, since a count's interval covers more at some and less at others."""
    random, gaps = np.random.default_rng(1), []
    for above in (0.3, 0.4, 0.6, 0.8, 1.0, 1.3):
        objective = SAFE.replace(measure=measure, above=above, period=(10, 30))
        holds = objective.holds(many[0.95])
        truth = verdict_on(objective, holds).value
        for picks in random.choice(holds.shape[1], (300, size)):
            gaps.append(np.subtract(verdict_on(objective, holds[:, picks])[4:6], truth))
    assert misses(gaps, 0) < 0.04


@pytest.mark.parametrize("limit", [0.25, 0.4])
def test_so_does_that_of_a_difference_between_worst_years(many, limit):
    one, other = (~SAFE.replace(above=limit).holds(result) for result in many.values())
    truth = one.mean(axis=1).max() - other.mean(axis=1).max()
    picks = np.random.default_rng(1).choice(one.shape[1], (400, 300))
    assert misses([worst_years_gap(one[:, x], other[:, x]) for x in picks], truth) < 0.025


def test_a_difference_in_a_rare_risk_is_not_known_to_be_zero(many):
    few = {
        str(lam): x.isel(replicate=slice(50)).assign_attrs(zone_limit=0.01)
        for lam, x in many.items()
    }
    row = fm.compare(few, baseline="0.9").set_index("statistic").loc["risk_once"]
    assert row["se"] == 0 and row["high"] == -row["low"] == pytest.approx(3.84 / 50, rel=1e-3)


def test_the_first_change_in_catch_is_from_the_real_one():
    scenario = fm.Scenario(stock=fm.examples.groundfish(), depletion=0.15, last_catch=4)
    steady = fm.Objective(
        quantity="catch_change", below=0.15, probability=0.95, measure="every_year"
    )
    each = {"known": scenario, "history": scenario.replace(history=2)}
    each["unknown"] = scenario.replace(last_catch=None)
    runs = fm.evaluate(each, fm.Procedure(rule=fm.ConstantCatch(catch=1)), years=5, replicates=100)
    aav = runs.performance().query("statistic == 'aav'")["value"]
    assert aav.tolist() == pytest.approx([0.6, 0.6, 0], abs=1e-9)
    table = runs.satisficing([steady])
    assert table["verdict"].tolist() == ["not met", "not met", "met"]
    assert "give the scenario's last_catch" in table["caution"][2]


def held_by_the_cap():
    """A cap near F_MSY makes any TAC safe."""
    return SCENARIO.replace(max_f=0.8 * fm.reference_points(STOCK).f_msy)


def test_a_verdict_that_rests_on_the_cap_says_so():
    greedy, careful = (RAMP.replace(rule=fm.ConstantF(f=f)) for f in (3, 0.1))
    runs = fm.evaluate(held_by_the_cap(), {"greedy": greedy, "careful": careful}, years=20)
    table = runs.satisficing([SAFE])
    assert table["verdict"].tolist() == ["met", "met"] and table["caution"][1] == ""
    assert "rests on the cap on F" in table["caution"][0] and "not met" in table["caution"][0]
    assert "may rest on the cap" in judge(runs.results["scenario", "greedy"], [SAFE])["caution"][0]


def test_the_tuner_returns_no_rule_that_rests_on_the_cap():
    start, ranges = RAMP.replace(rule=fm.ConstantF(f=0.1)), {"rule.f": (0.05, 3)}
    tuned = fm.tune(held_by_the_cap(), start, parameters=ranges, objectives=[SAFE], years=20)
    uncapped = fm.simulate(SCENARIO.replace(max_f=50), tuned.procedure, years=20, seed=9)
    assert SAFE.achieved(uncapped).value > 0.945


def test_a_verdict_that_rests_on_failed_fits_says_so():
    result = fm.simulate(SCENARIO, RAMP.replace({"rule.lam": 0.3}), years=10, replicates=400)
    for failures, said in (1, False), (200, True):
        failed = (result["replicate"] < failures) & (result["year"] == 2)
        table = judge(result.assign(failed=failed.T), [SAFE])
        assert table["verdict"][0] == "met" and ("failed fits" in table["caution"][0]) == said


def test_a_scenario_that_does_not_bite_says_so():
    each = {
        name: SCENARIO.replace(recruitment_spell=fm.Spell(start=start, years=5, factor=0.5))
        for name, start in {"early": 2, "late": 20}.items()
    }
    runs = fm.evaluate({"base": SCENARIO} | each, RAMP, years=30, replicates=300)
    cautions = runs.satisficing([SAFE.replace(period=(21, 30))])["caution"]
    assert ["no further test" in text for text in cautions] == [False, True, False]


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        (
            {"quantity": "ssb", "below": 22_000, "probability": 0.05},
            "above=22000, probability=0.95",
        ),
        ({"quantity": "f_ratio", "above": 1, "probability": 0.2}, "below=1, probability=0.8"),
        ({"above": 22_000, "probability": 0.95}, 'set quantity="ssb"'),
        ({"quantity": "catch_ratio", "above": 500, "probability": 0.5}, 'set quantity="catch"'),
    ],
)
def test_an_objective_that_cannot_be_meant_is_questioned(settings, remedy):
    with pytest.warns(UserWarning, match=remedy):
        fm.Objective(**settings)


@pytest.mark.filterwarnings("error")
def test_one_objective_needs_no_list():
    goal, size = fm.Objective(above=1, probability=0.3), {"years": 5, "replicates": 50}
    design = fm.Scenario(stock=fm.examples.groundfish()), fm.Procedure(rule=fm.HockeyStick())
    runs = fm.evaluate(*design, objectives=goal, **size)
    assert runs.satisficing(goal)["verdict"].tolist() == ["met"]
    ranges = {"rule.lam": (0.5, 1)}
    assert fm.tune(*design, parameters=ranges, objectives=goal, rounds=1, **size).procedure
    with pytest.raises(fm.InputError, match="should be a list of Objective"):
        runs.satisficing(["above 1"])
