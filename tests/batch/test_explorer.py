import json
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import fishmse as fm
from fishmse.batch.pages import explorer
from fishmse.charts.tables import plus_minus
from tests import browser
from tests.support import needs_chromium

HOSTILE = "</script><img src=x onerror=alert(1)>{{script}}<!--"
SCENARIO = fm.Scenario(stock=fm.examples.pelagic(), depletion=0.2, recruitment=fm.Noise(sigma=0.6))
PROCEDURE = fm.Procedure(data=fm.Survey(cv=0.3), rule=fm.HockeyStick())
GOALS = [
    fm.Objective(above=0.2, probability=0.5, name=HOSTILE),
    fm.Objective(above=0.8, probability=0.95, measure="worst_year", period=(5, 12)),
]
SCENARIOS = {"base": SCENARIO, HOSTILE: SCENARIO.replace(survey_bias=1.5)}
PROCEDURES = {"full": PROCEDURE, HOSTILE: PROCEDURE.replace({"rule.lam": 0.5})}
SIZE = {"years": 12, "replicates": 100}
PERIODS = {"early": (1, 4), HOSTILE: (9, 12)}


def data_in(folder):
    page = (folder / "explorer.html").read_text(encoding="utf-8")
    return json.loads(re.search(r'id="data">(.*?)</script>', page)[1])


def swept(folder, **options):
    options = SIZE | {"objectives": GOALS, "periods": PERIODS, "workers": 1} | options
    return fm.sweep(SCENARIOS, PROCEDURES, out=folder, **options)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    swept(folder)
    return folder


@pytest.fixture(scope="module")
def runs():
    return fm.evaluate(SCENARIOS, PROCEDURES, **SIZE)


def test_the_page_holds_the_numbers_of_a_plain_run(out, runs):
    data, result = data_in(out), runs.results[HOSTILE, "full"]
    cell = data["cells"]["1,0"]
    expected = fm.performance(result, period=(9, 12))
    assert [x["key"] for x in data["statistics"]] == list(expected["statistic"])
    np.testing.assert_allclose(cell["statistics"][1], expected[["value", "se"]], rtol=1e-5)
    ssb, drawn = result["ssb"].values, cell["futures"]["series"]["ssb"]
    np.testing.assert_allclose(
        np.array(drawn["lines"]) * drawn["top"] / data["steps"],
        [*np.quantile(ssb, [0.05, 0.25, 0.5, 0.75, 0.95], axis=1), *ssb.T[:5]],
        atol=drawn["top"] / data["steps"],
    )
    assert data["scenarios"][1]["quantities"]["status"]["bounds"] == [0.4, 0.8]


def test_verdicts_count_every_block_of_replicates_and_survive_a_rerun(tmp_path):
    size = {"years": 12, "replicates": 4200}  # two blocks
    expected = fm.evaluate(SCENARIO, PROCEDURE, **size).satisficing(GOALS)
    assert set(expected["verdict"]) == {"met", "not met"}
    options = size | {"out": tmp_path, "trajectories": 0, "workers": 1}
    for reused in (0, 1):
        table = fm.sweep(SCENARIO, PROCEDURE, objectives=GOALS, **options)
        assert table.attrs["reused"] == reused
        found = pd.read_csv(tmp_path / "satisficing.csv").drop(columns="caution")
        pd.testing.assert_frame_equal(found, expected.drop(columns="caution"), check_dtype=False)
    fm.sweep(SCENARIO, PROCEDURE, **options | {"replicates": 10})
    assert pd.read_csv(tmp_path / "satisficing.csv").empty
    data = data_in(tmp_path)
    assert data["objectives"] == [] and all(data["cells"]["0,0"]["statistics"][0])


def test_a_verdict_that_the_cap_on_f_could_turn_says_so(tmp_path):
    greedy = fm.Procedure(rule=fm.ConstantCatch(catch=1e12))
    goal = fm.Objective(above=0.001, probability=0.5)
    fm.sweep(SCENARIO, greedy, objectives=goal, out=tmp_path, workers=1, title="Cod <1>", **SIZE)
    assert pd.read_csv(tmp_path / "satisficing.csv")["caution"][0] == "may rest on the cap on F"
    assert "<title>Cod &lt;1&gt;" in (tmp_path / "explorer.html").read_text(encoding="utf-8")


def test_the_procedure_of_a_failed_tuning_is_refused_with_its_cause():
    with pytest.raises(fm.InputError, match=r"'Tuned'.*no setting qualified"):
        fm.sweep(SCENARIO, {"Tuned": None}, workers=1, **SIZE)


def test_objectives_are_checked_before_anything_runs(tmp_path):
    with pytest.raises(fm.InputError, match="give that too"):
        swept(None)
    with pytest.raises(fm.InputError, match="period: 5 to 12"):
        swept(tmp_path, years=8, periods=None)
    assert not list(tmp_path.iterdir())


def test_a_grids_values_join_the_names_that_they_change(tmp_path):
    grid = {"recruitment.sigma": [0.2], "rule.lam": [0.6, 0.8]}
    fm.sweep(SCENARIO, {"ramp": PROCEDURE}, grid=grid, out=tmp_path, workers=1, **SIZE)
    data = data_in(tmp_path)
    assert [x["name"] for x in data["scenarios"]] == ["Recruitment: σ = 0.2"]
    assert data["procedures"] == ["ramp, F multiplier λ = 0.6", "ramp, F multiplier λ = 0.8"]


def test_a_huge_sweep_of_long_runs_gives_a_small_page_that_says_what_it_lacks(tmp_path):
    result, opened = fm.simulate(SCENARIO, PROCEDURE, years=400, replicates=6), []
    rows = fm.performance(result).assign(period="all").to_dict("records")
    pairing = explorer.Pairing(rows, [], lambda: opened.append(1) or result)
    pairings = {(f"s{i}", f"p{j}"): pairing for i in range(6) for j in range(2000)}
    explorer.write(tmp_path, pairings, {"all": None}, "")
    data = data_in(tmp_path)
    assert (tmp_path / "explorer.html").stat().st_size < 10e6 and len(opened) == 100
    assert all("futures" in data["cells"][f"{i},{j}"] for i in range(6) for j in range(12))
    assert "the first 500 of 2,000 procedures" in data["cautions"][0]


@needs_chromium
@pytest.mark.slow
def test_each_control_works_by_keyboard_offline_and_names_stay_text(out, runs, tmp_path):
    past = {"past_year": [2021, 2022], "past_ssb": ("past_year", [900.0, 700.0])}
    dated = runs.results["base", "full"].assign_coords(past).assign_attrs(first_year=2023)
    results = {key: explorer.after_past(x, dated) for key, x in runs.results.items()}
    explorer.write_results(tmp_path, results, None, HOSTILE, [HOSTILE])
    views = {"objectives", "statistics", "trade-offs", "kobe", "trajectories"}

    def changed_by(control, key):
        before = {name: page.inner_html(f"#{name}") for name in views}
        page.locator(control).first.focus()
        page.keyboard.press(key)
        return {name for name in views if page.inner_html(f"#{name}") != before[name]}

    with browser.browser() as opened:
        page, problems = browser.watched_page(opened, (out / "explorer.html").as_uri())
        page.goto((out / "explorer.html").as_uri())
        verdicts = runs.satisficing(GOALS).query("scenario == 'base' and procedure == 'full'")
        for table, row in zip(
            page.locator("#objectives table").all(), verdicts.itertuples(), strict=True
        ):
            text = table.locator("tbody td").first.inner_text()
            assert f"{row.verdict}\n{plus_minus(row.value, row.se)}" in text
        for name in views:
            assert HOSTILE in page.inner_text(f"#{name}")
        assert page.locator("img").count() == 0 and "NaN" not in page.inner_html("main")
        assert changed_by("#period", "ArrowDown") == views - {"objectives"}
        assert changed_by("#across", "ArrowDown") == {"trade-offs"}
        assert changed_by("#up", "ArrowDown") == {"trade-offs"}
        assert changed_by("#quantity", "ArrowDown") == {"trajectories"}
        assert changed_by("#traces", "ArrowDown") == {"trajectories"}
        assert page.locator(".future").count() == 4 * 3
        assert changed_by("#scenarios input", "Space") == views
        assert changed_by("#procedures input", "Space") == views
        assert changed_by("[aria-label='No procedures']", "Enter") == views
        expect(page.locator("#kobe")).to_have_text("Choose a scenario and a procedure.")
        assert changed_by("[aria-label='All procedures']", "Enter") == views
        assert problems == []

        page, problems = browser.watched_page(opened, (tmp_path / "explorer.html").as_uri())
        page.goto((tmp_path / "explorer.html").as_uri())
        assert page.inner_text("h1") == page.inner_text("#cautions") == HOSTILE
        assert "No objectives were given" in page.inner_text("#objectives")
        assert "Long term (2031–2034)" in page.inner_text("#period")
        assert page.locator(".past").count() == 4
        assert changed_by("#past", "Space") == {"trajectories"}
        assert page.locator(".past").count() == 0 and problems == []
