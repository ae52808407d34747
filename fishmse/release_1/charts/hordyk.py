"""The figures of Hordyk et al. (2015)."""

import pandas as pd

from fishmse.charts.theme import (
    Chart,
    axis,
    boxes,
    category,
    faceted,
    finish,
    grid,
    layers,
    lines,
    reference,
)
from fishmse.release_1.studies.hordyk import SCENARIOS

CHANGE = ("change", "Change in effort (share)")
ESTIMATED = ("spr", "Estimated SPR")
YEAR, SPR = ("year", "Year"), ("median", "SPR")
NAMED = {number: f"{number}. {row[0].split()[0]}" for number, row in SCENARIOS.items()} | {
    1: "1. Rebuild",
    2: "2. Fish down",
    5: "5. Creep",
}


def rules(curves: pd.DataFrame, target: float) -> Chart:
    marks = [*reference("x", target, "Target"), *reference("y", 0, dash=(1, 0))]
    parts = [
        lines(
            rows,
            ESTIMATED,
            CHANGE,
            by="rule",
            extra=marks,
            size=(250, 190),
            title=family.capitalize(),
        )
        for family, rows in curves.groupby("family", sort=False)
    ]
    for part in parts:
        for layer in part.layer[-2:]:
            layer.encoding["color"]["legend"]["columns"] = 2
    return grid(parts, 3)


def by_rule(paths: pd.DataFrame, species: int, target: float) -> Chart:
    rows = paths[(paths["species"] == species) & (paths["scenario"] <= 2)].round(3)
    rows["panel"] = "φ1 " + rows["phi1"].astype(str) + ", φ2 " + rows["phi2"].astype(str)
    return lines(
        rows.assign(start=rows["scenario"].map({1: "Rebuilding", 2: "Fishing down"})),
        YEAR,
        ("spr_median", "SPR"),
        by="start",
        panel="panel",
        columns=5,
        band=("spr_q05", "spr_q95"),
        dashed="estimate_median",
        y_marks={target: ""},
        size=(150, 110),
        title=f"Species {species}",
        note="Solid and shaded: true median and 90% of replicates. Dashed: median estimate",
    )


def true_and_estimated(paths: pd.DataFrame) -> pd.DataFrame:
    parts = [
        paths.assign(
            series=title,
            median=paths[f"{key}_median"],
            low=paths[f"{key}_q05"],
            high=paths[f"{key}_q95"],
        )
        for title, key in (("True (transitional)", "spr"), ("Estimated", "estimate"))
    ]
    return pd.concat(parts).round(3)


def by_scenario(paths: pd.DataFrame, target: float) -> Chart:
    """Figure 6, from the chosen rule's rows."""
    rows = true_and_estimated(paths)
    rows["panel"] = "Sp. " + rows["species"].astype(str) + ", " + rows["scenario"].map(NAMED)
    marks = reference("y", target, dash=(1, 2))
    return lines(
        rows,
        YEAR,
        SPR,
        by="series",
        panel="panel",
        columns=5,
        band=("low", "high"),
        extra=marks,
        size=(150, 110),
    )


def estimation_errors(errors: pd.DataFrame) -> Chart:
    """Figure 7, from the chosen rule's rows."""
    rows = errors.assign(
        panel="Species " + errors["species"].astype(str) + ": " + errors["estimate"]
    )
    rows = rows[["panel", "scenario", "q05", "q25", "q50", "q75", "q95"]]
    x, y = (
        category("scenario", rows, "Scenario", axis={"labelAngle": 0}),
        axis("q50", "Relative error"),
    )
    parts = [*reference("y", 0), *boxes(rows, x, y, ("q05", "q25", "q75", "q95"), 16)]
    return finish(faceted(layers(parts, 160, 110), rows, "panel", 4, free="y"))
