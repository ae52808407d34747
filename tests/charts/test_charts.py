import json

import altair as alt
import numpy as np
import pandas as pd
import pytest

import fishmse as fm
from fishmse.charts import mser as mser_charts
from fishmse.charts import output, tables
from fishmse.io.par import MserParameters
from fishmse.studies import mser, mser_statistics
from tests.support import EXAMPLES

NASTY = "</script><b>$x$ & 'y'"


@pytest.fixture(scope="module")
def charts():
    data = fm.read_stock(EXAMPLES / "stock.yaml")
    scenario = fm.Scenario(
        stock=data.stock, depletion=0.3, history=5, recruitment=fm.Noise(sigma=0.5)
    )
    runs = fm.evaluate(
        scenario,
        {NASTY: fm.Procedure(rule="froese"), "other": fm.Procedure(rule="no_fishing")},
        replicates=20,
    )
    results = runs.in_scenario("scenario")
    lengths = fm.fit_lbspr(
        fm.read_lengths(EXAMPLES / "simulated_lengths.csv"),
        fm.LengthBiology(linf=50, mk=1, l50=37, l95=40),
    )
    run, goal = mser.simulate(MserParameters(nReps=5)), mser_statistics.Reporting.for_years(50, 100)
    return {
        "Spawning biomass (t)": fm.charts.envelope(results[NASTY], "ssb", traces=2, history=True),
        "Catch (t)": fm.charts.envelope(results["other"], "catch"),
        "Survey index (kt)": fm.charts.envelope(run, "index"),
        "F (per year)": fm.charts.rule(
            {NASTY: fm.HockeyStick(), "b": fm.Provisional(lam=0.5)}, data.stock
        ),
        "Yield (t a year)": fm.charts.equilibrium(data.stock),
        "Age (years)": fm.charts.schedules(data.stock),
        "Hockey stick": fm.charts.recruitment(data.fits),
        "Pareto": fm.charts.trade_off(runs.performance()),
        "&lt;/script&gt;&lt;b&gt;": fm.charts.kobe(results),
        "Share of the catch": fm.charts.length_fits(lengths),
        "Target": fm.charts.spr_series(lengths),
        "Deterministic": fm.charts.yield_curve(fm.stochastic_msy(data.stock, replicates=8)),
        "Replicate 2": mser_charts.replicate(run, 1, 30),
        "first 5 replicates": mser_charts.f_against_ssb({"a": run}, (50, 59)),
        "Average depletion": mser_charts.depletion_boxes({"a": run, "b": run}, goal),
    }


def test_charts_are_valid_and_draw_their_words(charts):
    for words, chart in charts.items():
        spec = chart.to_dict(validate=True)
        assert '"tooltip"' in json.dumps(spec), words
        assert words in output.svg(spec)


def test_charts_display_and_save_with_no_network(charts, tmp_path):
    chart = charts["Pareto"]
    assert set(chart._repr_mimebundle_()) == {output.VEGA_LITE, "image/svg+xml"}
    fm.charts.save(chart, tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert alt.data_transformers.options.get("max_rows", 5000) == 5000


@pytest.mark.parametrize(
    ("value", "se", "text"),
    [
        (0.12345, 0.004, "0.123 ± 0.004"),
        (12345.6, 27, "12,350 ± 30"),
        (6.0, 0.0, "6"),
        (1e-14, 1e-30, "0"),
        (np.nan, np.nan, ""),
        (0.5, np.nan, "0.5"),
    ],
)
def test_estimates_are_rounded_to_their_errors(value, se, text):
    assert tables.plus_minus(value, se) == text


def test_text_stays_text_in_tables():
    page = tables.table_html(pd.DataFrame({NASTY: [NASTY]})) + tables.text_html(NASTY)
    assert "<b>" not in page and page.count("&lt;b&gt;") == 3


def test_a_script_is_joined_to_vega_once_and_again_when_it_changes(tmp_path, monkeypatch):
    joined = []
    monkeypatch.setattr("vl_convert.javascript_bundle", lambda s: joined.append(s) or f"µ\r\n{s}")
    monkeypatch.setenv("FISHMSE_CACHE", str(tmp_path))
    assert list(map(output.with_vega, "aab")) == ["µ\r\na", "µ\r\na", "µ\r\nb"]
    assert joined == ["a", "b"]

    (tmp_path / "file").write_text("")
    monkeypatch.setenv("FISHMSE_CACHE", str(tmp_path / "file" / "below"))
    assert output.with_vega("a") == "µ\r\na"


def test_charts_name_fbar_and_do_not_overstate_the_worst_years_bars():
    stock = fm.examples.groundfish().replace(fbar_ages=(5, 9))
    found = fm.stochastic_msy(stock, replicates=8, years=20, averaged=4)
    assert "Fbar, ages 5 to 9" in json.dumps(fm.charts.yield_curve(found).to_dict(validate=False))
    names = ["risk_worst_year", "p_critical", "catch_ratio"]
    table = pd.DataFrame({"procedure": "a", "statistic": names, "value": 0.5, "se": 0.1})
    for x in names[:2]:
        spec = json.dumps(fm.charts.trade_off(table, x=x).to_dict(validate=False))
        assert ("95%" in spec) == (x == "p_critical")
