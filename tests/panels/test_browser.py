import re

import openpyxl
import pytest
from playwright.sync_api import expect

from tests import browser
from tests.support import EXAMPLES, SHARED, needs_chromium, needs_shared

pytestmark = [needs_chromium, pytest.mark.slow]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with browser.jupyterlab(tmp_path_factory.mktemp("lab")) as open_notebook:
        yield open_notebook


@pytest.fixture
def notebook(lab, request):
    opened = lab(request.param)
    opened.first = opened.run()
    yield opened
    assert opened.close() == []


def on(name):
    return pytest.mark.parametrize("notebook", [name], indirect=True)


@on("teaching/00_start_here")
def test_moving_lambda_changes_the_chart_and_the_numbers(notebook):
    chart, numbers = notebook.after(lambda: notebook.drag("lam", -30))
    assert chart and chart != notebook.first[0]
    assert "PBHC" in numbers and numbers.splitlines()[-1] != notebook.first[1].splitlines()[-1]

    # After a burst of moves the view must end on the last of them: here, back at the baseline.
    steps = round(
        (1 - float(notebook.page.locator(".fishmse-lam .widget-readout").inner_text())) / 0.05
    )
    for key in ["ArrowLeft"] * 3 + ["ArrowRight"] * (3 + steps):
        notebook.slider("lam").press(key)
    expect(notebook.view).to_contain_text("These settings are the baseline")
    assert notebook.settled() == notebook.first
    notebook.command("apputils:change-theme", theme="JupyterLab Dark")
    notebook.page.wait_for_selector("body[data-jp-theme-light=false]", state="attached")
    expect(notebook.view).to_have_css("color", re.compile(r"^rgba?\(255"))


@pytest.mark.parametrize(
    ("notebook", "slider"),
    [
        ("shelton", "rule-lam"),
        ("cadigan", "rule-f"),
        ("hordyk", "rule-phi2"),
        ("decision_rules", "rule-lam"),
        ("teaching/01_yield", "steepness"),
        ("teaching/02_feedback", "cv"),
        ("teaching/03_uncertainty", "replicates"),
        ("teaching/04_lengths", "spr_target"),
        ("teaching/06_advice", "rule-f"),
    ],
    indirect=["notebook"],
)
def test_a_slider_redraws_its_panel(notebook, slider):
    chart, numbers = notebook.after(lambda: notebook.drag(slider, 25))
    assert len(chart) > 500 and chart != notebook.first[0]
    assert numbers != notebook.first[1]
    assert notebook.view.evaluate("el => el.scrollWidth <= el.clientWidth + 1"), (
        "too wide for 1280 px"
    )


def test_the_tune_button_meets_the_objectives(lab):
    notebook = lab("tuning", "import fishmse as fm\nfm.panels.decision_rules()")
    notebook.run()
    assert "not met" in notebook.view.locator("tr", has_text="your rule").inner_text()
    notebook.click("Tune")
    expect(notebook.page.get_by_text("Tuned: rule.lam")).to_be_visible()
    expect(notebook.view.locator("tr", has_text="your rule")).not_to_contain_text("not met")
    assert notebook.close() == []


@on("teaching/05_game")
def test_the_game_is_played_to_its_end(notebook):
    notebook.fill("tac", "3,5")
    assert "Year 2 of 20" in notebook.after(lambda: notebook.click("Fish this year"))[1]
    for _ in range(4):
        _, text = notebook.after(lambda: notebook.click("Keep it for 5 years"))
    assert "Provisional rule" in text and "3.5" in text


@on("length_assessment")
def test_uploaded_lengths_are_assessed_once_their_biology_is_given(notebook, tmp_path):
    assert "Simulated example data" in notebook.first[1]
    path = tmp_path / "mine.csv"
    path.write_text(
        (EXAMPLES / "simulated_lengths.csv").read_text().replace(",", ";").replace("2024", "1999")
    )
    notebook.upload("Upload lengths", path)
    expect(notebook.page.get_by_text("linf: is required")).to_be_visible()
    for name, value in {"linf": "52", "mk": "1", "l50": "37", "l95": "40"}.items():
        notebook.fill(name, value)
    expect(notebook.view).to_contain_text("mine.csv. Read as utf-8 text, semicolons")
    assert "1999" in notebook.settled()[1]


@on("your_stock")
def test_an_uploaded_stock_is_shown_and_saved(notebook):
    notebook.upload(
        "Upload files (0)",
        [EXAMPLES / "simulated_schedules.csv", EXAMPLES / "simulated_series.csv"],
    )
    expect(notebook.view).to_contain_text("fitted to 44 year classes")
    notebook.click("Save this stock")
    expect(notebook.page.get_by_text('stock = "uploads/stock/stock.yaml"')).to_be_visible()
    assert (
        "series: simulated_series.csv"
        in (notebook.path.parent / "uploads/stock/stock.yaml").read_text()
    )


@on("mser")
def test_the_workbench_simulates_views_compares_exports_and_remembers(notebook):
    page = notebook.page
    for label, rate in ("MP1", "0.18"), ("<b>low", "0.1"):
        notebook.fill("mpLabel", label)
        notebook.fill("remRate", rate)
        notebook.click("Run")
        expect(page.get_by_text(f"Ran and stored S1 / {label}.")).to_be_visible()

    page.locator(".jp-OutputArea").get_by_role("tab", name="View").click()
    expect(notebook.view).to_contain_text("Replicate 1")
    first, _ = notebook.settled()
    second, _ = notebook.after(lambda: notebook.click("Next"))
    assert second != first
    assert notebook.view.evaluate("el => el.scrollWidth <= el.clientWidth + 1"), (
        "too wide for 1280 px"
    )
    play = page.locator(".widget-play button").first
    play.click()
    assert notebook.chart_other_than(second)
    play.click()

    page.locator(".jp-OutputArea").get_by_role("tab", name="Compare").click()
    expect(notebook.view.locator("th")).to_have_text(
        ["statistic", "meaning", "S1 / <b>low", "S1 / MP1"]
    )
    notebook.after(
        lambda: page.locator(".fishmse-plot select").select_option(label="Bars by period")
    )
    notebook.click("Export workbook")
    expect(page.get_by_text("mseRStatistics.xlsx")).to_be_visible()
    assert (
        openpyxl.load_workbook(notebook.path.parent / "simulations/mseRStatistics.xlsx")[
            "Tracking"
        ].max_row
        == 3
    )

    notebook.restart_kernel()
    notebook.run()
    expect(page.get_by_text("Stored: S1 / <b>low, S1 / MP1.")).to_be_visible()


HOSTILE = "<img src=x onerror=window.hit=1>$x$"
EXPLORING = f"""
import fishmse as fm

def share(evidence, rate=0.2, trigger=97_777.0):
    return rate * evidence.ssb * (evidence.ssb / trigger).clip(0, 1)

cod = fm.read_assessment({str(SHARED / "assessments/sam/ns_cod_2021/fit.rds")!r})
scenario = cod.scenario(limit=69_841, trigger=97_777)
scenario = scenario.replace({{"stock.unit": {HOSTILE!r}}}, cautions=[{HOSTILE!r}])
safe = fm.Objective(
    quantity="ssb", above=69_841, probability=0.9, period=(2032, 2041), name={HOSTILE!r}
)
fm.panels.explore(
    scenario,
    fm.Procedure(rule=share, advice="tac"),
    sliders={{"rule.rate": (0, 1.2), "rule.trigger": None, "max_change": None}},
    objectives=[safe],
    statistics={{{HOSTILE!r}: lambda result: result.catch.min("year")}},
    years=20,
    replicates=200,
)
"""


@needs_shared
def test_explore_moves_an_imported_stock_under_an_own_rule(lab):
    notebook = lab("explore", EXPLORING)
    chart, numbers = notebook.run()
    assert "met\n" in numbers and "not met" not in numbers
    notebook.after(lambda: notebook.click("Pin to compare"))
    moved, numbers = notebook.after(lambda: notebook.slider("rule-rate").press("End"))
    assert moved != chart and "on the same futures: rule.rate = 0.2." in numbers
    verdicts = notebook.view.locator("table").first.locator("td")
    expect(verdicts).to_have_text([HOSTILE, "0.9", re.compile("^not met"), re.compile("^met")])
    assert numbers.count(HOSTILE) == 3 and HOSTILE in notebook.view.locator("svg").text_content()
    assert notebook.view.evaluate("el => el.scrollWidth <= el.clientWidth + 1")

    notebook.click("As code")
    code = notebook.page.locator(".fishmse-text textarea")
    expect(code).to_have_value(re.compile(r"rule=functools\.partial\(share, rate=1\.2\)"))
    output = notebook.page.locator(".jp-OutputArea")
    assert output.locator("img, mjx-container").count() == 0
    assert notebook.page.evaluate("window.hit") is None
    assert notebook.close() == []
