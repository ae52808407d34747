from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fishmse as fm
from fishmse.charts.tables import text_html
from fishmse.stock.stock import curve_of, unfished_ssb_per_recruit
from fishmse.studies import (
    design_in_words,
    findings,
    managers_summary,
    proxies,
    robustness,
    your_stock,
)
from fishmse.studies.words import plainly
from tests.support import SHARED, herring_like, needs_shared


def set_up(framework=None, depletion=None, stock="example", **given):
    """The data, base scenario and points, as the notebook has them."""
    settings = your_stock.Settings(stock=stock, framework=framework, depletion=depletion)
    base = settings.base(data := settings.read())
    return data, base, fm.reporting.framework_points(data, base, framework=framework, **given)


def test_the_starting_status_is_that_before_any_rule_acts():
    said = managers_summary.status(fm.Scenario(stock=herring_like(), status=1.5))
    assert "1.50 times" in said


@pytest.mark.parametrize("last_catch", [None, 5000])
def test_the_summary_tells_of_the_limit_on_change(last_catch):
    settings = your_stock.Settings(
        max_change=0.15,
        last_catch=last_catch,
        replicates=30,
        rounds=1,
        years=10,
        objectives=[{"above": 0.1, "probability": 0.5}],
    )
    base = settings.scenarios(settings.read())["base"]
    tuning = settings.tune({"base": base})
    assert "at most 15% a year" in managers_summary.rule(tuning, base)
    assert len(managers_summary.cautions(tuning, base, 10)) == (last_catch is None)
    assert "highest F is above" in managers_summary.cautions(tuning, base, 1e-3)[0]


def test_a_stock_that_fails_at_its_proxy_does_not_pass_for_healthy():
    stock = fm.examples.groundfish().replace(proxy_spr=0.3)
    assert fm.reference_points(stock).ssb_msy > 0
    weak = robustness.changed(fm.Scenario(stock=stock), "lower_compensation", 0.1, {})
    assert fm.reference_points(weak.stock).ssb_msy > 0

    zones = fm.Zones(limit=40, upper=80, relative_to="absolute")
    low = weak.replace(stock=weak.stock.replace(proxy_spr=0.3), depletion=0.1, zones=zones)
    run = fm.simulate(low, fm.Procedure(rule="no_fishing"), years=2, replicates=1)
    with np.errstate(all="ignore"):
        found = fm.performance(run).set_index("statistic")["value"]
    assert run["ssb_msy"] == 0 and (found["p_critical"], found["p_healthy"]) == (1, 0)


def test_curves_that_a_proxy_leaves_out_are_counted():
    data = your_stock.Settings().read()
    curve = curve_of(data.stock)
    slopes = curve.slope.item() * np.array([1, 1, 1]), 1.1 / unfished_ssb_per_recruit(data.stock)
    draws = [(x, curve.scale.item()) for x in np.append(*slopes)]
    data = replace(data, scenario=fm.Scenario(stock=data.stock, curve_draws=draws))
    assert "Under 25% of the recruitment curves" in proxies.with_proxy(data, 0.5).cautions[-1]


def test_an_upper_reference_made_from_the_limit_is_labelled():
    points = set_up(limit=20_000)[2]
    assert points.trigger == 40_000 and "twice the other" in points.cautions[0]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([1, 1, 1], "in every robustness scenario."),
        ([1, 0, 1], "objective under: harsh."),
        ([0, 0, 0], "even in the base scenario, and also under: harsh."),
    ],
)
def test_what_the_scenarios_show(values, words):
    cautions = ["", "", "no further test"]
    verdicts = pd.DataFrame({"scenario": ["base", "harsh", "mild"], "caution": cautions})
    said = findings.robustness(verdicts.assign(value=values, required=0.5))
    assert words in said and said.endswith("bear on the objectives: mild.")


@pytest.mark.parametrize(("limit", "depletion", "count"), [(900, None, 2), (20, 0.3, 0)])
def test_an_assumed_status_and_a_limit_out_of_reach_are_cautions(limit, depletion, count):
    data, base, points = set_up(None, depletion, "groundfish", limit=limit, trigger=2 * limit)
    assert len([*findings.assumed_start(data, base, depletion), *points.cautions]) == count


def test_a_nearest_miss_is_not_given_as_advice():
    row = {"option": "The rule", "year": 2030, "catch": 5, "fbar": 0.1, "discards": 0}
    options, stock = pd.DataFrame([row | {"tac_change": np.nan}]), fm.examples.groundfish()
    assert "no recommendation" in findings.advice(stock, options, {}, "nearest miss")
    assert "no recommendation" not in findings.advice(stock, options, {}, "tuned")


@needs_shared
@pytest.mark.slow
def test_an_ssb_that_is_no_weight_is_explained():
    data = fm.read_stock(SHARED / "assessments/ss/vermilion_snapper")
    assert "not a weight" in findings.source(data)


@pytest.mark.parametrize(
    ("limit", "last_catch", "held"),
    [(1000, 20_000, True), (1000, 0, False), (70_000, 20_000, False)],  # waived below the limit
)
def test_a_catch_that_the_limit_on_change_holds_up_is_told(limit, last_catch, held):
    _, base, points = set_up("dfo", limit=limit, trigger=90_000)
    rule = fm.HockeyStick(lower=limit, upper=90_000, relative_to="absolute")
    procedure = fm.Procedure(rule=rule, max_change=0.2, waive_below=limit)
    verdicts = pd.DataFrame([{"scenario": "base", "caution": "", "value": 1, "required": 1}])
    said = findings.what_matters(points, base.replace(last_catch=last_catch), procedure, verdicts)
    assert ("With no limit on change, the rule would give" in said) == held


def test_a_scenario_in_which_the_rule_could_not_run_is_no_success():
    verdicts = pd.DataFrame({"scenario": ["base", "odd"], "value": [1, np.nan], "caution": ""})
    said = findings.robustness(verdicts.assign(required=0.5))
    assert said.endswith("scenario that ran. It could not be run under: odd.")


def sloping(evidence, top=0.2):
    return top


@pytest.mark.parametrize(
    ("procedure", "words"),
    [
        ({"rule": fm.HockeyStick(lam=0.5), "points": {"f_msy": 0.5}}, "Fish at F = 0.25 when"),
        ({"rule": fm.HockeyStick(curvature=2)}, "with Curvature = 2, and otherwise its usual"),
        ({"rule": fm.Provisional()}, "The rule is “Provisional”, with its usual settings."),
        ({"rule": sloping}, "The rule is “sloping”, with Top = 0.2."),
        ({"rule": sloping, "max_tac": 9}, "Also: Highest TAC"),
        ({"rule": sloping, "max_change": 0.1, "max_increase": 0.3}, "Lower the TAC by at most 10%"),
    ],
)
def test_a_rule_is_said_as_it_is(procedure, words):
    assert words in design_in_words.rule(fm.Procedure(**procedure), fm.examples.groundfish())


def test_scenarios_are_said_as_they_are():
    base = fm.Scenario(stock=fm.examples.groundfish())
    others = {
        "deaths": fm.reporting.varied(base, m_factor=1.1),
        "weak": fm.reporting.varied(base, compensation=0.5),
        "cheating": base.replace(catch_bias=0.8, survey_bias=2),
    }
    deaths, weak, cheating = design_in_words.scenarios({"base": base} | others).iloc[:, 1]
    assert deaths.startswith("M is multiplied by 1.1. Steepness") and "differs" not in deaths + weak
    assert "multiplied by 0.5." in weak
    assert weak.count(f"Steepness is {robustness.steepness(others['weak'].stock):.2f}")
    assert cheating == "The estimate of SSB is 2 times the truth. It differs in: catch bias."


def test_a_weaker_hockey_stick_is_told_though_its_steepness_is_still_1():
    stock = fm.examples.groundfish()
    slope = 20 / unfished_ssb_per_recruit(stock)
    stick = fm.StockRecruit(curve="hockey_stick", slope=slope, scale=5)
    base = fm.Scenario(stock=stock.replace(recruitment=stick))
    told = design_in_words.scenarios(
        {"base": base, "weak": fm.reporting.varied(base, compensation=0.7)}
    )
    assert told.iloc[0, 1].endswith("gain above replacement is multiplied by 0.7.")


def test_a_change_that_would_not_act_is_refused():
    stock = fm.examples.groundfish()
    with pytest.raises(fm.InputError, match="resamples M by year"):
        fm.reporting.varied(fm.Scenario(stock=stock, resampled_biology=[stock]), m_factor=2)
    with pytest.raises(fm.InputError, match="compensation: should be above 0"):
        fm.reporting.varied(fm.Scenario(stock=stock), compensation=0)


def test_sensitivity_shows_the_other_curves_and_brackets_the_chosen_one():
    settings = your_stock.Settings()
    data = settings.read()
    table = proxies.sensitivity(data, settings.base(data)).set_index("choice")
    other, fit = next((name, fit) for name, fit in data.fits.items() if fit is not data.fit)
    points = fm.reference_points(data.stock.replace(recruitment=fit.recruitment))
    row = table.loc[f"With the {other.replace('_', '-').title()} curve"]
    assert (row["Fmsy"], row["MSY"]) == pytest.approx((points.f_msy, points.msy), rel=1e-6)
    low, high = (table.loc[f"{q} percentile of the curves drawn"] for q in ("5th", "95th"))
    assert (low < table.loc["As chosen"]).all() and (table.loc["As chosen"] < high).all()


def test_notes_are_said_plainly_and_a_users_text_stays_text():
    note = "Recruitment is beverton_holt, lagged by 1 year(s); 21 sample(s) of my_f_cv."
    assert plainly(note) == "Recruitment is Beverton-Holt, lagged by 1 year; 21 samples of my_f_cv."
    shown = text_html("Give `since: <b>` for F_MSY, from F_MSY.csv")
    assert "<code>since: &lt;b&gt;</code> for F<sub>MSY</sub>, from F_MSY.csv" in shown
