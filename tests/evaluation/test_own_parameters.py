"""Users' functions: their keyword arguments as parameters, and their own statistics."""

import functools
import json

import numpy as np
import pandas as pd
import pytest

import fishmse as fm

SCENARIO = fm.Scenario(stock=fm.examples.groundfish(), status=0.8, recruitment=fm.Noise(sigma=0.5))
SIZE = {"years": 6, "replicates": 20}


def share(evidence, rate=0.1, *, surveys=1):
    return rate * evidence.index[-surveys:].mean(axis=0)


def lowest_catch(result):
    return result.catch.min("year")


MINE = fm.Procedure(rule=share, advice="tac")


@pytest.fixture(scope="module")
def result():
    return fm.simulate(SCENARIO, MINE, **SIZE)


def test_a_path_sets_a_keyword_and_the_result_records_it(result):
    changed = MINE.replace({"rule.surveys": 1}).replace({"rule.rate": np.float64(0.2)})
    doubled = fm.simulate(SCENARIO, changed, **SIZE)
    np.testing.assert_allclose(doubled.tac, 0.2 * doubled["index"])
    assert MINE.rule is share
    for run, rate in (result, 0.1), (doubled, 0.2):
        recorded = json.loads(run.attrs["parameters"])["procedure"]["rule"]
        assert recorded == f"function share(rate={rate}, surveys=1)"


def test_estimators_and_measures_have_parameters_even_one_at_a_time():
    def measure(truth, q=1.0):
        return np.full(truth.numbers.shape[1], q)

    @fm.one_at_a_time
    def scaled(seen, stock, memory, factor=1.0):
        assert seen.index.shape[1] == 1
        return factor * seen.indices["a b"].values[-1]

    procedure = fm.Procedure(
        data=fm.Monitoring(indices=[fm.Index(name="a b", measure=measure)]),
        estimator=scaled,
        rule=lambda evidence: 0.1 * evidence.ssb,
        advice="tac",
    ).replace({"estimator.factor": 3, "data.indices.a b.measure.q": 2})
    run = fm.simulate(SCENARIO.replace(history=2), procedure, years=2, replicates=2)
    np.testing.assert_allclose(run.tac[-2:], 0.6)
    assert "scaled(factor=3)" in run.attrs["parameters"]
    assert "measure(q=2)" in run.attrs["parameters"]
    with pytest.raises(fm.InputError, match="unknown parameter 'stock'"):
        procedure.replace({"estimator.stock": 1})


def test_limits_are_waived_below_a_functions_own_trigger():
    def closing(evidence, trigger=0.0):
        return 0.0

    limited = fm.Procedure(rule=closing, max_change=0.1, waive_below="trigger")
    runs = [limited, limited.replace({"rule.trigger": 1e9})]
    held, waived = (fm.simulate(SCENARIO, x, years=1, replicates=1).tac.item() for x in runs)
    assert held > 0 and waived == 0


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"rule.rat": 1}, "rule: function share: unknown parameter 'rat'.*rate"),
        ({"rule.evidence": 1}, "unknown parameter 'evidence'"),
        ({"rule.rate": "0,2"}, "rate: should be a number"),
        ({"rule.rate": True}, "rate: should be a number"),
        ({"rule.rate": np.nan}, "rate: should be a number"),
    ],
)
def test_a_wrong_keyword_is_refused(change, said):
    with pytest.raises(fm.InputError, match=said):
        MINE.replace(change)


def test_tuning_finds_the_bound_that_an_own_quantity_sets():
    def harvest_rate(result):
        return result.catch / result.ssb

    tuning = fm.tune(
        SCENARIO,
        MINE,
        parameters={"rule.rate": (0.01, 0.2)},
        objectives=[fm.Objective(quantity=harvest_rate, below=0.08, probability=0.5)],
        rounds=3,
        years=2,
        replicates=20,
    )
    assert tuning.values["rule.rate"] == pytest.approx(0.08, abs=0.004)
    assert tuning.procedure.rule.keywords == {"rate": tuning.values["rule.rate"]}
    assert tuning.binding.startswith("harvest_rate ≤ 0.08")


def test_an_own_statistic_equals_the_standard_one_that_it_repeats(result):
    own = {
        "by year": lambda r: r.catch.T,
        "by replicate": lambda r: r.catch.values.mean(axis=0),
        "alone": fm.one_at_a_time(lambda r: float(r.catch.mean())),
    }
    table = fm.performance(result, period=(2, 5), statistics=own).set_index("statistic")
    for name in own:
        np.testing.assert_allclose(table.loc[name], table.loc["mean_catch"])


def test_own_statistics_are_judged_and_compared():
    procedures = {"a": MINE, "b": MINE.replace({"rule.rate": 0.9})}
    runs = fm.evaluate(SCENARIO.replace(max_f=0.5), procedures, statistics=[lowest_catch], **SIZE)
    a, b = runs.performance(period=(5, 6)).query("statistic == 'lowest_catch'")["value"]
    results = runs.in_scenario("scenario")
    gaps = fm.compare(results, baseline="a", period=(5, 6), statistics=lowest_catch)
    assert gaps["difference"].iloc[-1] == pytest.approx(b - a)
    floor = {"above": a, "probability": 0.5, "name": "floor", "period": (5, 6)}
    own = runs.satisficing([fm.Objective(quantity=lowest_catch, **floor)])
    standard = runs.satisficing([fm.Objective(quantity="catch", measure="every_year", **floor)])
    assert own.equals(standard) and 0 < own["value"][0] < 1


@pytest.mark.parametrize(
    ("statistic", "said"),
    [
        (lambda r: r.catch.mean(), "should return a number for each replicate"),
        (lambda r: r.catch.mean("replicate"), "should return a number for each replicate"),
        (lambda r: None, "should return a number for each replicate"),
        (lambda r: r.catch / r.catch.mean(), "depends on the other replicates"),
        (lambda r: np.random.default_rng().random(r.catch.shape), "random numbers"),
        (lambda r: r.catch.shift(year=1), "returned NaN"),
        (lambda r: r.cach, "statistic <lambda>: AttributeError"),
        (lambda r: r.catch.values.fill(0), "read-only"),
        ({"aav": lowest_catch}, "'aav' is taken"),
        ("aav", "should be functions"),
    ],
)
def test_a_wrong_statistic_is_refused(result, statistic, said):
    with pytest.raises(fm.InputError, match=said):
        fm.performance(result, statistics=statistic)


def test_a_broken_statistic_stops_a_study_before_it_runs(monkeypatch):
    monkeypatch.setattr("fishmse.evaluation.objectives.simulate", None)
    with pytest.raises(fm.InputError, match=r"^statistic <lambda>: AttributeError"):
        fm.evaluate(SCENARIO, MINE, statistics=[lambda r: r.cach], **SIZE)


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_sweep_reaches_keywords_and_reuses_only_what_is_unchanged(tmp_path, result, workers):
    def lean(result, below=2.0):
        return result.catch < below

    floor = fm.Objective(quantity=lowest_catch, above=2.2, probability=0.5, period=(4, 6))

    def swept(rates, statistic):
        options = {"out": tmp_path, "trajectories": 0, "statistics": {"lean": statistic}}
        options["objectives"] = [floor]
        size = SIZE | {"workers": workers if rates == [0.1, 0.2] else 1}
        return fm.sweep(SCENARIO, MINE, grid={"rule.rate": rates}, **options, **size)

    table = swept([0.1, 0.2], lean)
    own = fm.performance(result, statistics=[lean])
    np.testing.assert_allclose(table[table["rule.rate"] == 0.1][["value", "se"]], own.iloc[:, 1:])
    assert table.query("statistic == 'mean_catch'")["value"].nunique() == 2
    judged = pd.read_csv(tmp_path / "satisficing.csv")
    assert judged["value"][0] == pytest.approx(floor.achieved(result).value)
    assert swept([0.2, 0.3], lean).attrs["reused"] == 1
    assert swept([0.2], functools.partial(lean, below=3.0)).attrs["reused"] == 0
    with pytest.raises(fm.InputError, match=r"write rule\.rate"):
        fm.sweep(SCENARIO, MINE, grid={"rate": [0.1]})
    with pytest.raises(fm.InputError, match=r"^statistic <lambda>: AttributeError"):
        swept([0.2], lambda r: r.cach)
