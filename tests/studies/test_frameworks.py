"""The report on a user's stock, under each framework."""

import re

import numpy as np
import pandas as pd
import pytest

import fishmse as fm
from fishmse.studies import your_stock
from tests.studies.conftest import example_in
from tests.support import SHARED, needs_shared

SMALL = {"replicates": 80, "years": 10, "rounds": 1}
FORMATS = [
    "assessments/ss/simple_small/Report.sso",
    "assessments/sam/ns_cod_2021/fit.rds",
    "assessments/ccam/nwa_mackerel_2022/fit.Rdata",
    "assessments/flr/ple4sex/ple4sex.RData",
    "assessments/asap/gom_cod/GOMCOD_ASAP.RDAT",
    "assessments/wham/snema_yellowtail",
    "assessments/taf/ns_cod_2016",
    "faults/engine/herring.yaml",
]
HERRING = {"stock": str(SHARED / "assessments/flr/ns_herring_2021/stk.rds")}


@pytest.fixture
def report(notebook, tmp_path):
    def run(*edits, **parameters):
        variables = notebook("your_stock", *edits, **SMALL | parameters)
        return pd.read_csv(tmp_path / "tables" / "advice.csv", index_col="name")["value"], variables

    return run


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("framework", ["ices", "dfo", "us"])
@pytest.mark.parametrize("path", FORMATS)
def test_every_format_reaches_advice_under_every_framework(report, path, framework):
    advice, found = report(stock=str(SHARED / path), framework=framework)
    assert advice["year"] == found["base"].first_managed and advice["catch"] >= 0
    assert 0 <= advice["fbar"] <= max(found["points"].f_options.values()) * (1 + 1e-6)
    assert any(
        "by default" in caution for caution in found["findings"].cautions
    )  # no limit was given
    assert "nan" not in " ".join(found["findings"].answers.values()).split()
    assert framework != "us" or advice["catch"] <= advice["abc"] * (1 + 1e-6) < advice["ofl"]
    if (assessment := found["data"].assessment) is not None:
        assert advice["year"] == assessment.years[1] - assessment.intermediate_year + 2


@needs_shared
@pytest.mark.slow
def test_herring_is_advised_by_the_ices_rule_at_the_points_that_refpoints_gives(report):
    limits = {"limit": 874_198, "trigger": 1_232_828}
    advice, found = report(**HERRING, **limits, framework="ices")
    points = fm.ices_points(found["data"].assessment, blim=874_198, btrigger=1_232_828, draws=200)
    assert advice["fbar"] == pytest.approx(points.f_msy * min(1, advice["ssb"] / 1_232_828))
    assert advice["fbar"] < 0.45 and advice["year"] == 2022
    assert "do not bear on" not in found["findings"].answers["What would change the answer"]


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("stock", [HERRING["stock"], str(SHARED / "faults/engine/herring.yaml")])
def test_with_no_framework_no_rule_rests_on_an_f_msy_near_fcrash(report, stock):
    advice, found = report(stock=stock, years=30)
    points = fm.reference_points(found["base"].stock)
    assert any("no rule here rests on it" in caution for caution in found["findings"].cautions)
    assert advice["fbar"] <= points.f_msy * 1.001 <= points.f_crash / 1.39
    assert not any("rests on the simulation" in x for x in found["findings"].cautions)


@pytest.mark.slow
def test_a_stock_below_its_limit_gets_a_rebuilding_plan_and_no_catch(report, tmp_path):
    advice, _ = report(framework="dfo", limit=70_000, trigger=90_000)
    plan = pd.read_csv(tmp_path / "tables" / "rebuilding.csv")
    assert advice["catch"] == 0 and (plan["years"] == plan["years"][0] * np.arange(1, 4)).all()
    assert plan["no_fishing"][0] >= 0.5 and 0 < plan["probability"][2] <= plan["no_fishing"][2]


def test_with_no_past_to_take_blim_from_it_is_asked_for():
    settings = your_stock.Settings(stock="groundfish", framework="ices")
    with pytest.raises(fm.InputError, match="limit: ICES's framework needs Blim"):
        settings.check()


@pytest.mark.slow
def test_a_period_counted_from_1_follows_the_calendar(report):
    goal = {"above": 0.4, "probability": 0.9, "period": [6, 10]}
    _, found = report(framework="dfo", objectives=[goal])
    assert found["goals"][0].period == (2030, 2034)


@pytest.mark.slow
@pytest.mark.parametrize(
    "given",
    [
        {"sigma_r": 0.3, "last_catch": 5000},
        {"framework": "dfo", "lag": 2},
        pytest.param({"framework": "us", "stock": str(SHARED / FORMATS[0])}, marks=needs_shared),
    ],
)
def test_what_is_checked_beforehand_is_what_the_notebook_builds(report, given):
    _, found = report(**given)
    settings = your_stock.Settings(**SMALL | given)
    checked = settings.scenarios(settings.read())
    assert {key: x.replace(zones=fm.Zones()) for key, x in found["scenarios"].items()} == checked


@pytest.mark.slow
def test_editing_the_rule_or_the_stock_changes_the_advice(report):
    given = {"framework": "us", "limit": 20_000, "trigger": 25_000}
    usual, _ = report(**given)
    halved, found = report(("fm.FortyTen(f=f,", "fm.FortyTen(f=f / 2,"), **given)
    assert all(0.5 < halved[x] / usual[x] < 0.56 for x in ("catch", "ofl", "abc"))
    assert f"{halved['ofl']:,.0f}"[:3] in found["findings"].answers["Next year's catch"]
    heavier = "biology = data.stock.replace(catch_weight=[2 * x for x in data.stock.weight])"
    doubled, _ = report(("biology = data.stock", heavier), **given)
    assert doubled["catch"] == pytest.approx(2 * usual["catch"], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("framework", [None, "dfo"])
@pytest.mark.parametrize("rule", ["lambda evidence, f=0.07: f", "fm.ConstantF(f=0.07)"])
def test_another_rule_advises_though_the_ranges_are_not_its_own(report, shown, framework, rule):
    swap = "if framework:\n    waived", f"label, rule = 'mine', {rule}\nif framework:\n    waived"
    advice, found = report(swap, framework=framework, max_change=None)
    assert advice["fbar"] == pytest.approx(0.07) and "The rule was not tuned" in "".join(shown)
    assert "The mine rule" in found["findings"].answers["Next year's catch"]


@pytest.mark.slow
def test_the_notebooks_example_of_a_users_rule_is_tuned_and_mapped(report, tmp_path):
    swap = "if framework:\n    waived", f"{example_in('your_stock')}if framework:\n    waived"
    advice, found = report(swap)
    assert advice["fbar"] <= found["tuning"].values["rule.top"] * (1 + 1e-6)
    assert "rule.power" in pd.read_csv(tmp_path / "tables" / "grid.csv")


@pytest.mark.slow
def test_a_proxy_never_goes_by_the_name_of_msy(report, shown):
    _, found = report(framework="us")
    in_use, own = (next(x for x in shown if text in x) for text in ("points in use", "own MSY"))
    assert ">F at 40% SPR<" in in_use and not re.search(">(F at |SSB at )?MSY<", in_use)
    f_msy = fm.reference_points(found["base"].stock.replace(proxy_spr=None)).f_msy
    assert f">{f_msy:.3g}<" in own and f">{f_msy:.3g}<" not in in_use
    assert "`" not in "".join(shown) and "no further test:" not in "".join(shown)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"framework": "nafo"}, "framework: should be 'ices', 'dfo' or 'us'"),
        ({"limit": 9e4, "trigger": 5e4}, "must be below trigger"),
        ({"limit": 20}, "limit: 20 is far from this stock's SSB"),
        ({"recruitment_years": [2000, 2010]}, "applies to an assessment's file"),
        ({"f_target": 0.2}, "needs a framework"),
        ({"framework": "us", "trigger": 5e5}, "from 10% to 100% of unfished SSB"),
    ],
)
def test_mistakes_are_found_before_any_simulation(settings, message):
    with pytest.raises(fm.InputError, match=message):
        your_stock.Settings(**settings).check()
