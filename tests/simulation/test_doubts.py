"""A setting that does not hold is said not to."""

import warnings

import numpy as np
import pytest

import fishmse as fm

STOCK = fm.examples.groundfish()
CLOSED = fm.Procedure(rule=fm.NoFishing())


def test_a_token_min_tac_does_not_keep_a_fishery_shut():
    shut = fm.Scenario(stock=STOCK, depletion=0.15, recruitment=fm.Noise(sigma=0.5), last_catch=0)
    steady = fm.Procedure(rule=fm.HockeyStick(), data=fm.Survey(cv=0.3), max_change=0.2)
    none, token = (
        fm.simulate(shut, steady.replace(min_tac=floor), years=30, replicates=200)["catch"].mean()
        for floor in (None, 1e-6)
    )
    assert float(token) == pytest.approx(float(none), rel=1e-4)
    with pytest.warns(UserWarning, match="max_change: in .* below a tenth"):
        fm.simulate(shut.replace(last_catch=1e-3), steady, years=30, replicates=20)


def test_a_real_min_tac_still_anchors_the_limit_on_change():
    scenario = fm.Scenario(stock=STOCK, depletion=0.3, last_catch=1)
    procedure = fm.Procedure(rule=fm.ConstantCatch(catch=3), max_change=0.2, min_tac=1)
    assert fm.simulate(scenario, procedure, years=1, replicates=1)["tac"].item() == 1.2


def test_the_history_keeps_to_the_cap():
    with pytest.warns(UserWarning, match="max_f: holding the starting state needs F"):
        run = fm.simulate(
            fm.Scenario(stock=STOCK, depletion=0.08, history=3, max_f=0.1), CLOSED, replicates=1
        )
    np.testing.assert_array_equal(run["f"][:3], 0.1)
    assert run["capped"][:3].all()


def test_fishing_down_says_when_it_misses():
    high = fm.Scenario(
        stock=STOCK, depletion=0.95, history=20, fish_down=True, recruitment=fm.Noise(sigma=0.8)
    )
    with pytest.warns(UserWarning, match=r"fish_down: \d+% of replicates miss .* 0.95"):
        fm.simulate(high, CLOSED, years=1, replicates=30)
    with warnings.catch_warnings(action="error"):
        fm.simulate(high.replace(depletion=0.3), CLOSED, years=1, replicates=30)


@pytest.mark.parametrize(
    "idle",
    [{"recruitment_spell": {"start": 9, "years": 2, "factor": 0}}, {"catchability": {"sigma": 1}}],
)
def test_a_setting_that_does_nothing_is_named(idle):
    with pytest.warns(UserWarning, match=f"{next(iter(idle))}: .*does nothing"):
        fm.simulate(fm.Scenario(stock=STOCK, **idle), CLOSED, years=5, replicates=1)


def test_a_tac_from_ssb_takes_less_than_the_advised_f_where_immature_fish_are_caught():
    procedure = fm.Procedure(rule=fm.ConstantF(f=0.15), tac_from="ssb")
    run = fm.simulate(fm.Scenario(stock=STOCK, status=1), procedure, years=30, replicates=1)
    assert 0.8 < float(run["f"][-1, 0]) / 0.15 < 0.95


def test_a_change_timed_from_year_1_of_a_calendar_is_named():
    change = fm.Change(quantity="weight", factor=0.5, start=10)
    with pytest.warns(UserWarning, match="complete before the run's first, 2024"):
        fm.simulate(fm.Scenario(stock=STOCK, first_year=2024, changes=[change]), CLOSED, years=2)


@pytest.mark.parametrize("agreed", [1e12, {"f": 4}])
def test_an_agreed_year_that_cannot_be_honoured_is_named(agreed):
    scenario = fm.Scenario(stock=STOCK, first_year=2024, agreed=[0, agreed])
    with pytest.warns(UserWarning, match="100% of replicates, what is agreed for year 2025"):
        fm.simulate(scenario, CLOSED, years=1, replicates=2)


def test_drawn_numbers_do_not_override_another_start_in_silence():
    numbers = np.ones(len(STOCK.ages))
    scenario = fm.Scenario(stock=STOCK, numbers=numbers, start_error={"draws": [numbers.tolist()]})
    for other in {"numbers": numbers / 2}, {"numbers": None, "depletion": 0.2}:
        with pytest.raises(fm.InputError, match="another start has no effect"):
            scenario.replace(other)
        scenario.replace(other, start_error=None)


def test_an_even_change_of_selectivity_does_nothing_to_a_given_fbar():
    base = fm.Scenario(stock=STOCK.replace(fbar_ages=(4, 6)), depletion=0.4)
    halved = base.replace(changes=[{"quantity": "selectivity", "factor": 0.5, "start": 1}])
    steady = fm.Procedure(rule=fm.ConstantF(f=0.2), advice="effort")
    with pytest.warns(UserWarning, match="does nothing, since F is Fbar"):
        runs = [fm.simulate(each, steady, years=3, replicates=1) for each in (base, halved)]
    np.testing.assert_allclose(runs[0]["catch"], runs[1]["catch"])
