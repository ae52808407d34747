"""The choice of Blim, and the curves on which ICES's reference points lie."""

import numpy as np
import pandas as pd

from fishmse.assessment.blim import BlimEvidence
from fishmse.charts.stock import f_title, marked_above
from fishmse.charts.theme import (
    BLUE,
    GREY,
    INK,
    RED,
    Chart,
    axis,
    finish,
    grid,
    layers,
    lines,
    mark,
    reference,
    tooltips,
    with_interval,
)
from fishmse.evaluation.points.ices_points import IcesPoints

SIZE = (400, 260)
LABELLED = 5  # the latest year classes


def blim(evidence: BlimEvidence, *, blim: float | None = None) -> Chart:
    """Recruits against SSB, with Bloss and the best hockey stick.

    Args:
        evidence: The `BlimEvidence` that `blim_evidence` gave.
        blim: An SSB to mark, for comparison.
    """
    pairs, knee = evidence.pairs, evidence.breakpoint
    ssb = np.array([0, knee, 1.05 * max(pairs["ssb"].max(), blim or 0)])
    stick = pd.DataFrame({"ssb": ssb, "recruits": evidence.plateau * np.minimum(ssb / knee, 1)})
    x = axis("ssb", f"SSB ({evidence.unit})", (0, ssb[-1]))
    y = axis("recruits", "Recruits", (0, 1.2 * pairs["recruits"].max()))
    latest = pairs.tail(LABELLED)
    parts = [
        _band(*evidence.interval),
        mark("line", stick, {"color": BLUE}, x=x, y=y),
        mark("circle", pairs, {"color": GREY, "size": 35}, x=x, y=y, tooltip=tooltips(pairs)),
        mark("circle", latest, {"color": RED, "size": 45, "opacity": 1}, x=x, y=y),
        *marked_above({"Bloss": evidence.bloss, "Breakpoint": knee, "Blim": blim or np.nan}),
    ]
    key = (
        "Shaded: the breakpoint's 95% interval. Red: the year classes of "
        f"{latest['year'].min()} to {latest['year'].max()}."
    )
    chart = finish(layers(parts, 560, 320), "Where is recruitment impaired?")
    chart.title["subtitle"] = [evidence.reading, key]
    return chart


def yield_and_risk(points: IcesPoints, *, title: str | None = None) -> Chart:
    """Median landings at a constant F, and the risk to Blim with and without the advice rule.

    Args:
        points: The `IcesPoints` that `ices_points` gave.
    """
    table, stock = points.curve, points.stock
    x = "f", f_title(stock)
    in_range = [_band(points.f_lower, points.f_upper)] if points.f_upper > points.f_lower else []
    landings = lines(
        table[table["fishing"] == "Constant F"],
        x,
        ("yield", f"Landings a year ({stock.unit})"),
        band=("yield_q05", "yield_q95"),
        extra=[*in_range, *marked_above({"Fmsy": points.f_msy})],
        size=SIZE,
        title="Long-run landings at a constant F",
        note="The median, and 90% of years. Grey: the range of Fmsy",
    )
    risks = with_interval(table, "risk", "risk_se")
    named = {"Fmsy": points.f_msy, "Fp05": points.f_p05, "Flim": points.f_lim}
    risk = lines(
        risks.assign(low=risks["low"].clip(0), high=risks["high"].clip(upper=1)),
        x,
        ("risk", "Share of years with SSB below Blim"),
        by="fishing",
        band=("low", "high"),
        extra=[*reference("y", 0.05, "5%"), *marked_above(named)],
        size=SIZE,
        title="Long-run risk",
        note="Flim is from another run, with no error in F",
    )
    return grid([landings, risk], 2, title)


def _band(low: float, high: float) -> Chart:
    ends = pd.DataFrame({"low": [low], "high": [high]})
    span = {"x": {"field": "low", "type": "quantitative"}, "x2": {"field": "high"}}
    return mark("rect", ends, {"color": INK, "opacity": 0.08}, **span)
