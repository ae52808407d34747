"""Public charts at the limits in docs/files.md, where tables pass altair's 5,000 rows."""

import numpy as np
import pandas as pd
import pytest

import fishmse as fm
from fishmse.charts import output

STOCK = fm.examples.pelagic()


def rows_drawn(chart):
    spec = output.specification(chart)
    return max(map(len, spec["datasets"].values()))


@pytest.fixture(scope="module")
def longest():
    """1,000 years of history and 2,000 managed, by repeating a short run."""
    scenario = fm.Scenario(stock=STOCK, recruitment=fm.Noise(sigma=0.3))
    short = fm.simulate(scenario, fm.Procedure(rule="froese"), years=20, replicates=3)
    return short.isel(year=np.arange(3000) % 20).assign_coords(year=np.arange(-999, 2001))


def test_a_kobe_plot_keeps_every_year(longest):
    chart = fm.charts.kobe(dict.fromkeys("abcdef", longest.sel(year=slice(1, 1000))))
    assert rows_drawn(chart) == 6000


@pytest.mark.slow
def test_charts_of_results(longest):
    kobe = fm.charts.kobe(dict.fromkeys("abcdefghij", longest))
    assert rows_drawn(kobe) == 20_000 and "Kobe plot" in output.svg(output.specification(kobe))
    assert rows_drawn(fm.charts.envelope(longest, history=True, traces=3)) >= 3000
    one = fm.performance(longest).query("statistic in ['p_critical', 'catch_ratio']")
    table = one.merge(pd.DataFrame({"procedure": np.arange(5001).astype(str)}), how="cross")
    assert rows_drawn(fm.charts.trade_off(table)) == 5001


@pytest.mark.slow
def test_charts_of_stocks_and_rules():
    names = ("weight", "maturity", "selectivity")
    oldest = STOCK.replace({x: np.pad(getattr(STOCK, x), (0, 1000), "edge")[:1000] for x in names})
    assert rows_drawn(fm.charts.schedules(oldest)) == 2000
    assert rows_drawn(fm.charts.equilibrium(oldest)) == 80
    rules = {str(n): fm.HockeyStick(lam=n / 200) for n in range(200)}
    assert rows_drawn(fm.charts.rule(rules, STOCK)) > 5000
    found = fm.stochastic_msy(STOCK, years=5000, replicates=8)
    assert rows_drawn(fm.charts.yield_curve(found)) == 2 * len(found.curve)


@pytest.mark.slow
@pytest.mark.parametrize(("samples", "bins"), [(5000, 30), (13, 2000)])
def test_charts_of_lengths(samples, bins, tmp_path):
    lengths = (np.arange(bins) + 0.5) * 75 / bins
    counts = np.round(50 * np.exp(-(((lengths - 38) / 7) ** 2)))
    table = pd.DataFrame({"length": lengths} | {str(1000 + n): counts for n in range(samples)})
    table.to_csv(tmp_path / "a.csv", index=False)
    data = fm.read_lengths(tmp_path / "a.csv")
    fit = fm.fit_lbspr(data, fm.LengthBiology(linf=50, mk=1, l50=37, l95=40))
    assert rows_drawn(fm.charts.spr_series(fit)) == samples
    assert rows_drawn(fm.charts.length_fits(fit)) > 10
