import json
import sys

import numpy as np
import pytest

import fishmse as fm
from fishmse.charts.tables import plus_minus
from fishmse.evaluation.rule_curve import rule_curve
from fishmse.io.procedure_files import read_procedure
from fishmse.panels.sliders import NOT_SET, controls_for, value_of

STOCK = fm.examples.groundfish()
SCENARIO = fm.Scenario(stock=STOCK, status=0.8, history=6, recruitment=fm.Noise(sigma=0.5))
SIZE = {"years": 5, "replicates": 30}
SSB = np.array([1.0, 10, 15, 20, 40])


def share(evidence, rate=0.1, surveys=2, note="text"):
    return rate * evidence.index[-surveys:].mean(axis=0)


MINE = fm.Procedure(data=fm.Survey(cv=0.3), rule=share, advice="tac")
ICES = fm.Procedure(rule=fm.Ices(f=0.3, trigger=17.777), lag=1, max_change=0.25)


def shown(panel):
    assert panel.live.wait() and not panel.live.message.value
    return json.loads(panel.live.view.frame)["html"]


@pytest.mark.parametrize(
    ("procedure", "expected"),
    [
        (MINE, 0.1 * SSB),
        (ICES, 0.3 * np.minimum(SSB / 17.777, 1)),
        (
            fm.Procedure(rule=fm.HockeyStick(), reference_error=0.5),
            fm.HockeyStick().f_at(
                SSB / fm.reference_points(STOCK).ssb_msy, fm.reference_points(STOCK).f_msy
            ),
        ),
        (fm.Procedure(rule=fm.ConstantF(f=0.2)), np.full(5, 0.2)),
        (fm.Procedure(rule=fm.IndexTrend()), np.full(5, np.nan)),
    ],
)
def test_any_rule_is_drawn_by_asking_it(procedure, expected):
    np.testing.assert_allclose(rule_curve(SCENARIO, procedure, SSB)["advice"], expected)


def test_the_panel_gives_the_numbers_of_evaluate_for_now_and_pinned():
    def lowest(result):
        return result.catch.min("year")

    goals = [fm.Objective(above=0.75, probability=0.5, name="<i>safe")]
    panel = fm.panels.explore(SCENARIO, MINE, objectives=goals, statistics=[lowest], **SIZE)
    assert list(panel.controls) == ["rule.rate", "rule.surveys"]
    panel.pin()
    panel.controls["rule.rate"].value = 0.2
    html = shown(panel)
    both = {"now": MINE.replace({"rule.rate": 0.2}), "pinned": MINE}
    runs = fm.evaluate(SCENARIO, both, **SIZE)
    cells = [
        f"{x.verdict}\n{plus_minus(x.value, x.se)}" for x in runs.satisficing(goals).itertuples()
    ]
    assert 0 < html.index(cells[0]) < html.index(cells[1])
    gap = fm.compare(runs.in_scenario("scenario"), baseline="pinned", statistics=lowest).iloc[-1]
    assert plus_minus(gap["difference"], gap["se"]) in html
    assert "rule.rate = 0.1" in html and "&lt;i&gt;safe" in html and "<i>" not in html
    panel.unpin()
    assert "Pinned" not in shown(panel)


def test_the_setting_comes_back_as_an_object_as_code_and_as_yaml(tmp_path):
    sliders = {"rule.f": (0.1, 0.5, 0.05), "max_change": None, "stock.recruitment.steepness": None}
    panel = fm.panels.explore(SCENARIO, ICES, sliders=sliders, **SIZE)
    assert (panel.procedure, panel.scenario) == (ICES, SCENARIO)
    for path, value in zip(sliders, (0.15, NOT_SET, 0.5), strict=True):
        panel.controls[path].value = value
    shown(panel)
    expected, made = (
        ICES.replace({"rule.f": 0.15}, max_change=None),
        {"fm": fm, "scenario": SCENARIO},
    )
    exec(panel.code(), made)
    (tmp_path / "p.yaml").write_text(panel.yaml(), encoding="utf-8")
    assert panel.procedure == made["procedure"] == read_procedure(tmp_path / "p.yaml") == expected
    assert made["scenario"] == panel.scenario and panel.scenario.assumed_stock == STOCK
    assert panel.scenario.stock.recruitment.steepness == 0.5
    panel._reset()
    shown(panel)
    assert (panel.procedure, panel.scenario) == (ICES, SCENARIO)


@pytest.mark.parametrize("in_notebook", [True, False])
def test_code_for_an_own_rule_runs(monkeypatch, in_notebook):
    if in_notebook:
        monkeypatch.setattr(sys.modules["__main__"], "share", share, raising=False)
    panel = fm.panels.explore(SCENARIO, MINE, years=1, replicates=1)
    panel.controls["rule.rate"].value = 0.15
    shown(panel)
    made = {"fm": fm} | ({"share": share} if in_notebook else {"procedure": MINE})
    exec(panel.code(), made)
    assert (made["procedure"].rule.func, made["procedure"].rule.keywords) == (share, {"rate": 0.15})
    with pytest.raises(fm.InputError, match="share cannot be saved as YAML"):
        panel.yaml()


def test_a_refused_setting_is_said_and_cannot_be_pinned():
    panel = fm.panels.explore(SCENARIO, fm.Procedure(rule=fm.HockeyStick()), years=1, replicates=2)
    panel.controls["rule.upper"].value = 0.2
    assert panel.live.wait() and "must be below upper" in panel.live.message.value
    assert panel.live.view.stale
    with pytest.raises(fm.InputError, match="must be below upper"):
        panel.pin()


def test_sliders_start_at_the_exact_value_and_offer_only_what_is_allowed():
    paths = ["rule.trigger", "max_change", "max_tac", "lag", "smoothing", "tac_from"]
    controls = controls_for(SCENARIO, ICES, paths)
    assert [value_of(x) for x in controls.values()] == [17.777, 0.25, None, 1, 0, "ages"]
    for path, control in controls.items():
        for index in range(len(control.options)):
            control.index = index
            ICES.replace({path: value_of(control)})
    own = controls_for(SCENARIO, MINE, {"rule.surveys": (1, 4), "rule.rate": (0, 1, 0.5)})
    assert [[x for _, x in c.options] for c in own.values()] == [[1, 2, 3, 4], [0, 0.1, 0.5, 1]]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"sliders": ["rule.rat"]}, "sliders: rule.rat: .*unknown parameter 'rat'"),
        ({"sliders": ["rate"]}, r"write rule\.rate"),
        ({"sliders": ["rule.note"]}, "not a number or a choice"),
        ({"sliders": {"rule.rate": (1, 0)}}, r"should be \(low, high\)"),
        ({"sliders": {"rule.rate": (0, 1, 1e-9)}}, "at most 2,000 steps"),
        ({"sliders": {"max_change": (5, 50)}}, "5 is beyond"),
        ({"sliders": ["max_increase"]}, "give a range"),
        ({"objectives": ["safe"]}, "list of Objective"),
        ({"objectives": [fm.Objective(above=1, probability=0.5, period=(1, 99))]}, "period"),
    ],
)
def test_bad_input_is_refused_at_once(options, said):
    with pytest.raises(fm.InputError, match=said):
        fm.panels.explore(SCENARIO, MINE, **options)
