import numpy as np
import pytest

import fishmse as fm

STOCK = fm.examples.groundfish()
POINTS = fm.reference_points(STOCK)
SCENARIO = fm.Scenario(stock=STOCK, depletion=0.2, recruitment=fm.Noise(sigma=0.6, phi=0.4))
PROCEDURE = fm.Procedure(data=fm.Survey(cv=0.3), rule=fm.HockeyStick())
LAM = {"rule.lam": (0.1, 1.5)}


@pytest.mark.parametrize("status", [0.5, 1.5])
def test_the_tuner_finds_a_known_best(status):
    """Over a long calm run the best F is F_MSY, unless an objective needs a larger stock."""
    grid = fm.equilibrium(STOCK, f=np.linspace(0, POINTS.f_msy, 5000))
    best = grid[grid["ssb"] >= status * POINTS.ssb_msy * (1 - 1e-9)]["f"].max()
    objective = fm.Objective(above=status, probability=0.5, period=(900, 1000))
    found = fm.tune(
        fm.Scenario(stock=STOCK, status=1),
        fm.Procedure(rule="constant_f"),
        parameters={"rule.f": (0.01, 0.4)},
        objectives=[objective],
        years=1000,
        replicates=8,
    )
    assert found.procedure.rule.f == pytest.approx(best, rel=0.02)


def test_a_tuned_rule_meets_its_objectives_on_fresh_seeds_in_every_scenario():
    scenarios = {"base": SCENARIO, "biased": SCENARIO.replace(survey_bias=1.3)}
    objectives = [fm.Objective(above=0.8, probability=0.8, period=(15, 30))]
    found = fm.tune(
        scenarios,
        PROCEDURE,
        parameters=LAM | {"rule.lower": (0, 0.9), "rule.upper": (0.5, 1.5)},
        objectives=objectives,
        years=30,
        replicates=500,
        rounds=5,
    )
    assert "scenario biased" in found.binding
    for seed in (2, 3, 4):
        table = fm.evaluate(
            scenarios, found.procedure, years=30, replicates=4000, seed=seed
        ).satisficing(objectives)
        assert (table["value"] >= 0.8).all()
        assert table["value"].min() < 0.88  # and no more cautious than it need be


def test_whole_numbers_stay_whole():
    objectives = [fm.Objective(above=0.1, probability=0.5)]
    found = fm.tune(
        SCENARIO,
        PROCEDURE,
        parameters={"interval": (1, 4)},
        objectives=objectives,
        years=10,
        replicates=20,
    )
    assert sorted(found.trials["interval"]) == [1, 2, 3, 4]


def test_when_nothing_qualifies_the_binding_objective_is_named():
    objectives = [
        fm.Objective(above=0.1, probability=0.5),
        fm.Objective(name="a miracle", above=3, probability=0.9, period=(2, 3)),
    ]
    found = fm.tune(
        SCENARIO,
        PROCEDURE,
        parameters=LAM,
        objectives=objectives,
        years=10,
        replicates=50,
        rounds=1,
    )
    assert found.procedure is None
    assert found.binding == "a miracle"
    assert "Nothing" in found.message and "a miracle" in found.message


@pytest.mark.parametrize(
    ("parameters", "period", "message"),
    [
        ({"rule.lamda": (0, 1)}, None, "did you mean 'lam'"),
        ({"rule.lam": (1, 0)}, None, "should be a range"),
        ({"rule.lower": (2, 3)}, None, "no values in these ranges"),
        (LAM, (40, 60), "period: 40 to 60 is not within the managed years, 1 to 50"),
    ],
)
def test_mistakes_are_refused_before_any_run(parameters, period, message, monkeypatch):
    monkeypatch.setattr("fishmse.evaluation.tuning.closed_loop", None)
    with pytest.raises(fm.InputError, match=message):
        fm.tune(
            SCENARIO,
            PROCEDURE,
            parameters=parameters,
            objectives=[fm.Objective(above=1, probability=0.5, period=period)],
        )


def test_one_failing_procedure_does_not_lose_the_others():
    procedures = {
        "broken": fm.Procedure(rule=lambda evidence: 1 / (evidence.year - 5) ** 2),
        "fine": PROCEDURE,
    }
    with pytest.warns(UserWarning, match="'broken'.*year 5: ZeroDivisionError"):
        runs = fm.evaluate(SCENARIO, procedures, replicates=50)
    table = runs.satisficing([fm.Objective(above=0.1, probability=0.5)]).set_index("procedure")
    assert table["verdict"].to_dict() == {"fine": "met", "broken": "failed"}
