import numpy as np
import pytest

import fishmse as fm
from fishmse.io.par import MserParameters
from fishmse.simulation.fish_down import fishing_history
from fishmse.studies import (
    cadigan,
    decision_rules,
    hordyk,
    hordyk_claims,
    mser,
    mser_exercise,
    shelton,
    shelton_published,
)
from fishmse.studies.game import YEARS, Game


def test_sheltons_table_1_bar_the_ratio_of_two_rounded_cells():
    misses = shelton_published.table_1().query("not agrees")
    assert misses[["population", "property"]].to_numpy().tolist() == [["C", "SPR_ratio"]]


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.slow
def test_sheltons_tables_2_to_6(seed):
    table = shelton.performance(shelton.Settings(seed=seed))
    assert len(table) == 3 * 24 * 12 and table["value"].notna().all()
    _, exact, *stochastic, _, six = shelton_published.scorecard(table, shelton.effects(table))
    assert exact.agree == exact.total == 72
    assert sum(row.total for row in stochastic) == 655
    assert sum(row.agree for row in stochastic) >= 0.98 * 655
    assert six.agree >= 55


def test_the_comparison_can_fail():
    table = shelton.performance(shelton.Settings(lam=0.9, replicates=200))
    assert shelton_published.tables_2_to_4(table)["agrees"].dropna().mean() < 0.8


def test_cadigans_deterministic_points():
    table = cadigan.deterministic()
    np.testing.assert_allclose(table["value"], table["published"], rtol=1e-3)


@pytest.mark.slow
def test_cadigans_80_cases():
    table = cadigan.beside_published(cadigan.tables(cadigan.Settings()))
    f = table.query("quantity == 'Fmsy'")
    assert len(f) == 80 and ((f["mean"] - f["published"]).abs() <= 0.010).all()
    errors = table.pivot(index=cadigan.CASE, columns="quantity", values="error")[
        ["MSY", "SSBmsy"]
    ].abs()
    assert (errors.median() <= 0.015).all()
    assert (errors <= 0.05).all(axis=1).mean() >= 0.85
    assert f.query("not mean_standardised")["stationary"].all()


@pytest.mark.slow
def test_hordyks_design_and_claims():
    settings = hordyk.Settings()
    assert len(settings.design()) * settings.replicates * hordyk.YEARS == 594_000
    needed = {
        (1, 0, 0.3),
        (2, 0, 0.3),
        (1, 0.1, 0),
        (1, 0.15, 0),
        *((s, 0.2, 0.05) for s in (1, 3, 4, 5)),
    }
    found = hordyk.run(
        settings,
        [case for case in settings.design() if (case.scenario, case.phi1, case.phi2) in needed],
    )
    table = hordyk_claims.claims(found.trajectories)
    assert table[~table["claim"].str.startswith("Scenario")]["matched"].all()
    assert found.failed <= 0.001 * found.fits
    # These four are reported as not matched; they should at least come no further off.
    values = table.set_index("claim").filter(like="species")
    assert values.filter(like="rebuilds in 20-25", axis=0).stack().between(15, 25).all()
    assert values.filter(like="at or above", axis=0).stack().between(0.335, 0.45).all()


def test_msers_reference_points():
    table = mser_exercise.points_beside_published()
    assert len(table) == 21 and table["agrees"].all()
    exact = mser.stock(MserParameters()).replace(approximate_yield=False)
    assert fm.reference_points(exact).f_msy == pytest.approx(0.2003, abs=5e-5)


@pytest.mark.slow
def test_msers_exercise():
    fishing_history.cache_clear()
    results = {name: mser.simulate(p) for name, p in mser_exercise.Settings().parameters().items()}
    assert fishing_history.cache_info().misses == 1
    assert mser_exercise.outcomes_beside_published(mser_exercise.objective_outcomes(results))[
        "agrees"
    ].all()
    assert (abs(results["MP1"]["ssb"].sel(year=50) / 100 - 0.15) <= 0.01).mean() >= 0.95


@pytest.mark.parametrize(
    "change",
    [
        {"initDepTarg": 0.05},
        {"initDepTarg": 0.5},
        {"gammaR": 0.6, "M": 0.3},
        {"sigmaR": 0, "tMP": 20},
    ],
)
def test_fishing_down_reaches_other_targets(change):
    p = MserParameters(**change)
    assert (
        abs(mser.simulate(p)["ssb"].sel(year=p.tMP) / 100 - p.initDepTarg) <= 0.01
    ).mean() >= 0.95


def test_msers_tac_is_equation_h3():
    run = (
        mser.simulate(MserParameters(lam1=0.3, nReps=1, qSurvey=1.2))
        .isel(replicate=0)
        .sel(year=slice(50, None))
    )
    estimate = run["ssb_estimate"].values
    f = 0.18 * np.clip((estimate / float(run["ssb_msy"]) - 0.4) / 0.4, 0, 1)
    fresh = f / (0.15 + f) * (1 - np.exp(-0.15 - f)) * estimate
    np.testing.assert_allclose(run["tac"][1:], 0.3 * run["tac"].values[:-1] + 0.7 * fresh[1:])
    assert mser.scenario(MserParameters(gammaR=0.6)).recruitment.sigma == pytest.approx(0.7 / 0.8)


@pytest.mark.slow
def test_sheltons_populations_can_be_tuned_to_pbhc_below_a_tenth():
    table = decision_rules.tune_shelton(decision_rules.Settings(rounds=3)).set_index("rule")
    assert (table.loc["provisional", "PBHC"] > 0.1).all()
    assert (table.loc["tuned", "PBHC"] < 0.1).tolist() == [True] * 3


def test_a_player_who_copies_the_rule_meets_its_future():
    game = Game(4)
    rule = game.revealed()["Provisional rule"].isel(replicate=0)
    for year in range(1, YEARS + 1):
        assert game.seen()["year"].max() == year
        game.play(float(rule["tac"].sel(year=year)))
    np.testing.assert_allclose(game.revealed()["You"]["ssb"][:, 0], rule["ssb"])
    with pytest.raises(fm.InputError, match="over"):
        game.play(1)
