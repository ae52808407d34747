"""A surplus-production fit: its residuals, its path on a Kobe plot, and its retrospective."""

import pandas as pd

from fishmse.assessment.production.assess import ProductionFit
from fishmse.charts.comparison import quadrants
from fishmse.charts.theme import (
    BLUE,
    INK,
    Chart,
    axis,
    category,
    finish,
    grid,
    layers,
    mark,
    reference,
    tooltips,
)

TITLES = {"status": "B / B at MSY", "f_ratio": "F / F at MSY"}
FLAGGED = "The data do not determine this fit. "


def production_residuals(fit: ProductionFit) -> Chart:
    """For each index: its values over the fitted line, and the log residuals.

    Args:
        fit: The `ProductionFit` that `fit_production` gave.
    """
    parts, x = [], axis("year", "Year")
    x["scale"] |= {"domain": [int(fit.series.index[0]) - 1, int(fit.series.index[-1])]}
    for name, rows in fit.residuals.groupby("index", sort=False):
        dots = {"color": INK, "size": 30, "opacity": 1, "clip": False}
        fitted = [
            mark("line", rows, {"color": BLUE}, x=x, y=axis("fitted", "Index")),
            mark("circle", rows, dots, x=x, y=axis("observed", "Index"), tooltip=tooltips(rows)),
        ]
        y = axis("residual", "log(observed / fitted)")
        stems = [
            *reference("y", 0),
            mark("rule", rows, {"color": BLUE}, x=x, y=y, y2={"datum": 0}),
            mark("circle", rows, dots, x=x, y=y, tooltip=tooltips(rows)),
        ]
        sigma, phi = (fit.indices[column][name] for column in ("sigma", "autocorrelation"))
        note = FLAGGED * bool(fit.flags) + "Dots: observed. Line: fitted"
        parts += [
            finish(layers(fitted, 340, 180), str(name), note),
            finish(
                layers(stems, 340, 180), "Residuals", f"σ {sigma:.2f}, autocorrelation {phi:.2f}"
            ),
        ]
    return grid(parts)


def production_kobe(fit: ProductionFit) -> Chart:
    """Each year's biomass as it starts, and its F. The last year has its 95% intervals.

    Args:
        fit: The `ProductionFit` that `fit_production` gave.
    """
    table = fit.series.dropna().reset_index()
    last, ends = table.tail(1), table.iloc[[0, -1]]
    right, top = (
        1.1 * max(1.4, table[name].max(), min(last[f"{name}_high"].max(), 2 * last[name].max()))
        for name in TITLES
    )
    x, y = (
        axis(name, TITLES[name], (0, end)) for name, end in (("status", right), ("f_ratio", top))
    )
    bar, order = {"color": BLUE, "strokeWidth": 2}, {"field": "year", "type": "quantitative"}
    shown = tooltips(table[["year", "catch", "biomass", "status", "f_ratio"]], TITLES)
    label = {"dx": 7, "dy": -9, "align": "left", "fontWeight": "bold"}
    parts = [
        *quadrants(x, y, right, top),
        mark("line", table, {"color": INK, "strokeWidth": 1}, x=x, y=y, order=order),
        mark("circle", table, {"color": INK, "size": 22, "opacity": 1}, x=x, y=y, tooltip=shown),
        mark("rule", last, bar, x=x | {"field": "status_low"}, x2={"field": "status_high"}, y=y),
        mark("rule", last, bar, x=x, y=y | {"field": "f_ratio_low"}, y2={"field": "f_ratio_high"}),
        mark("circle", last, {"color": BLUE, "size": 110, "opacity": 1}, x=x, y=y),
        mark("text", ends, label, x=x, y=y, text={"field": "year", "type": "nominal"}),
    ]
    note = FLAGGED * bool(fit.flags) + "Bars: 95% intervals in the last year"
    return finish(layers(parts, 440, 300), "Kobe plot of the production fit", note)


def production_retrospective(fit: ProductionFit, *, peels: int = 5) -> Chart:
    """Status as it would have been estimated in each of the last years, with Mohn's ρ.

    Args:
        fit: The `ProductionFit` that `fit_production` gave.
        peels: The most years to leave out.
    """
    table, rho = fit.retrospective(peels), fit.mohn_rho(peels)
    last = fit.series.index[-2] - table["peel"]
    table["data"] = "To " + last.astype(str) + table["failed"].map({True: ", flagged", False: ""})
    colour = category("data", table, legend={"orient": "bottom", "columns": 6})
    parts = []
    for name, title in TITLES.items():
        rows = table.dropna(subset=name)[["data", "year", name]]
        whole = fit.series.dropna(subset=name).reset_index()
        top = 1.1 * max(
            1, rows[name].max(), min(whole[f"{name}_high"].max(), 2 * whole[name].max())
        )
        x, y = axis("year", "Year"), axis(name, title, (0, top))
        band = {"y": y | {"field": f"{name}_low"}, "y2": {"field": f"{name}_high"}}
        ends, dots = rows.groupby("data").tail(1), {"size": 45, "opacity": 1, "clip": False}
        marks = [
            mark("area", whole, {"color": BLUE, "opacity": 0.15}, x=x, **band),
            *reference("y", 1),
            mark("line", rows, {"strokeWidth": 1.3}, x=x, y=y, color=colour),
            mark("circle", ends, dots, x=x, y=y, color=colour, tooltip=tooltips(rows, TITLES)),
        ]
        note = "No peel is sound" if pd.isna(rho[name]) else f"Mohn's ρ {rho[name]:.2f}"
        parts.append(finish(layers(marks, 340, 220), title, f"{note}. Band: 95%, from all years"))
    return grid(parts, title=FLAGGED * bool(fit.flags) + "Retrospective", shared=True)
