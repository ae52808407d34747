"""The report on a user's stock, under each framework."""

import nbformat
import numpy as np
import pandas as pd
import pytest

import fishmse as fm
from fishmse.batch.notebook import Report
from fishmse.studies import frameworks, your_stock
from tests.support import ROOT, SHARED, needs_shared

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
def report(tmp_path, monkeypatch):
    """Runs the notebook's cells here. Charts are checked, but drawn only by the reports' tests."""
    monkeypatch.setattr(
        Report, "figure", lambda self, name, chart, caption="": chart.to_dict(validate=False)
    )
    monkeypatch.setattr(Report, "summary", lambda *_, **__: None)

    monkeypatch.setattr(frameworks, "OTHER_CHOICES_DRAWS", 20)

    def run(**parameters):
        variables = {}
        for cell in nbformat.read(ROOT / "notebooks" / "your_stock.ipynb", as_version=4).cells:
            tags = cell.metadata.get("tags", ())
            if cell.cell_type == "code" and "panel" not in tags:
                exec(cell.source, variables)
            if "parameters" in tags:
                variables |= SMALL | parameters | {"out": str(tmp_path)}
        return pd.read_csv(tmp_path / "tables" / "advice.csv", index_col="name")["value"], variables

    return run


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("framework", ["ices", "dfo", "us"])
@pytest.mark.parametrize("path", FORMATS)
def test_every_format_reaches_advice_under_every_framework(report, path, framework):
    advice, found = report(stock=str(SHARED / path), framework=framework)
    assert advice["year"] == found["base"].first_managed and advice["catch"] >= 0
    assert 0 <= advice["fbar"] <= max(found["agency"].f_options.values()) * (1 + 1e-6)
    assert any("by default" in caution for caution in found["cautions"])  # no limit was given
    assert "nan" not in " ".join(found["answers"].values()).split()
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
    assert "do not bear on" not in found["answers"]["What would change the answer"]


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("stock", [HERRING["stock"], str(SHARED / "faults/engine/herring.yaml")])
def test_with_no_framework_no_rule_rests_on_an_f_msy_near_fcrash(report, stock):
    advice, found = report(stock=stock, years=30)
    points = fm.reference_points(found["biology"])
    assert any("no rule here rests on it" in caution for caution in found["cautions"])
    assert advice["fbar"] <= points.f_msy * 1.001 <= points.f_crash / 1.39
    assert not found["its_verdicts"]["caution"].str.contains("rests on").any()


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


def test_a_period_counted_from_1_follows_the_calendar():
    goal = {"above": 0.4, "probability": 0.9, "period": [16, 30]}
    settings = your_stock.Settings(framework="dfo", objectives=[goal])
    assert settings.set_up(settings.read()).objectives[0].period == (2040, 2054)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"framework": "nafo"}, "framework: should be 'ices', 'dfo' or 'us'"),
        ({"limit": 9e4, "trigger": 5e4}, "must be below trigger"),
        ({"limit": 20}, "limit: 20 is far from this stock's SSB"),
        ({"recruitment_years": [2000, 2010]}, "applies to an assessment's file"),
        ({"f_target": 0.2}, "needs a framework"),
    ],
)
def test_mistakes_are_found_before_any_simulation(settings, message):
    with pytest.raises(fm.InputError, match=message):
        your_stock.Settings(**settings).check()
