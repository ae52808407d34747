"""A sweep over two parameters."""

import numpy as np
import pandas as pd

from fishmse.charts.theme import INK, Chart, finish, grid, layers, mark, tooltips
from fishmse.common.errors import InputError, unknown
from fishmse.evaluation.performance import STATISTICS

SIZE = 360, 270


def heat_map(
    table: pd.DataFrame,
    *,
    x: str,
    y: str,
    risk: str = "risk_worst_year",
    benefit: str = "mean_catch",
    limit: float = 0.05,
    titles: dict[str, str] | None = None,
) -> Chart:
    """Risk and yield over two paths of a sweep's grid.

    Args:
        table: What `sweep` gave, for one scenario, procedure and period.
        x: The path to draw across, such as "rule.f".
        y: The path to draw upwards.
        risk: The statistic of the first frame.
        benefit: The statistic of the second.
        limit: A line parts the cells whose risk is at most this from the rest.
        titles: Labels for any of the two paths and two statistics, by name.
    """
    for what, asked, known in (
        ("path", (x, y), table),
        ("statistic", (risk, benefit), table["statistic"]),
    ):
        for name in asked:
            if name not in set(known):
                raise InputError(unknown(what, name, dict.fromkeys(known)))
    if table.duplicated([x, y, "statistic"]).any():
        raise InputError("table: has several rows a cell; keep one scenario, procedure and period")
    names = {x: x, y: y} | STATISTICS | (titles or {})
    across, up = (np.unique(table[name]) for name in (x, y))
    cells = pd.DataFrame(
        {"i": across.searchsorted(table[x]), "j": up.searchsorted(table[y])}
        | {"x": table[x].to_numpy(), "y": table[y].to_numpy()}
        | {name: table[name].to_numpy() for name in ("statistic", "value", "se")}
    )
    safe = cells[cells["statistic"] == risk].pivot(index="i", columns="j", values="value") <= limit
    h, v = _axis("left", names[x], across), _axis("bottom", names[y], up)
    ends = {"x2": {"field": "right"}, "y2": {"field": "top"}}
    edge = mark("rule", _edge(safe.to_numpy()), {"color": INK, "strokeWidth": 3}, x=h, y=v, **ends)
    panels = []
    for name, scheme in (risk, "oranges"), (benefit, "blues"):
        own = cells[cells["statistic"] == name].drop(columns="statistic")
        tips = tooltips(own[["x", "y", "value", "se"]], {"x": names[x], "y": names[y]})
        own = own.assign(left=own["i"] - 0.5, right=own["i"] + 0.5)
        own = own.assign(bottom=own["j"] - 0.5, top=own["j"] + 0.5)
        value = {"field": "value", "type": "quantitative"}
        digits = ".2~p" if name == risk else ".3~s" if own["value"].max() > 1000 else ".3~r"
        scale = {"scheme": {"name": scheme, "extent": [0, 0.6]}}  # pale, so that text shows
        labelled = len(across) <= 10 and len(up) <= 14
        legend = None if labelled else {"format": digits, "title": None}
        fill = value | {"scale": scale, "legend": legend}
        parts = [mark("rect", own, x=h, y=v, **ends, fill=fill, tooltip=tips), edge]
        if labelled:
            at = {"x": h | {"field": "i"}, "y": v | {"field": "j"}}
            parts.append(mark("text", own, {"fontSize": 10}, **at, text=value | {"format": digits}))
        note = f"The line is where risk passes {limit:.0%}" if safe.to_numpy().std() else (
            f"Risk is {'at most' if safe.all(axis=None) else 'above'} {limit:.0%} in every cell"
        )  # fmt: skip
        panels.append(finish(layers(parts, *SIZE), names.get(name, name), note))
    return grid(panels)


def _axis(field: str, title: str, values: np.ndarray) -> dict[str, object]:
    """Cells stand at 0, 1, 2…, and are labelled with their values."""
    labels = [f"{float(f'{value:.3g}'):,.10g}" for value in values]
    return {
        "field": field,
        "type": "quantitative",
        "title": title,
        "scale": {"domain": [-0.5, len(values) - 0.5], "nice": False, "zero": False},
        "axis": {"values": list(range(len(values))), "labelExpr": f"{labels}[datum.value]"},
    }


def _edge(safe: np.ndarray) -> pd.DataFrame:
    """The sides that a safe cell shares with one that is not."""
    upright = [(i + 0.5, i + 0.5, j - 0.5, j + 0.5) for i, j in np.argwhere(np.diff(safe, axis=0))]
    flat = [(i - 0.5, i + 0.5, j + 0.5, j + 0.5) for i, j in np.argwhere(np.diff(safe, axis=1))]
    return pd.DataFrame(upright + flat, columns=["left", "right", "bottom", "top"], dtype=float)
