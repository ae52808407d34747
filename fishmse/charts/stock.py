"""A stock's biology."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fishmse.assessment.recruitment_fit import RecruitmentFit
from fishmse.charts.theme import GREY, Chart, axis, grid, lines, mark, reference, tooltips
from fishmse.evaluation.points.stochastic_msy import StochasticMsy
from fishmse.stock.equilibrium import equilibrium as equilibrium_table
from fishmse.stock.reference_points import reference_points, without_proxy
from fishmse.stock.stock import Stock, schedule_table
from fishmse.studies.words import point_name

SMALL = (250, 180)
F = ("f", "F (per year)")
AGE = ("age", "Age (years)")
CURVE_NAMES = {"beverton_holt": "Beverton-Holt", "ricker": "Ricker", "hockey_stick": "Hockey stick"}


def f_title(stock: Stock | StochasticMsy) -> str:
    return "Fbar, ages {} to {} (per year)".format(*stock.fbar_ages) if stock.fbar_ages else F[1]


def ssb_title(stock: Stock) -> str:
    return f"SSB ({stock.ssb_unit or stock.unit})"


def marked_above(values: Mapping[str, float]) -> list[Chart]:
    """Upright lines, named in steps above the frame, where no curve crosses their names."""
    known = sorted(((x, name) for name, x in values.items() if not np.isnan(x)), reverse=True)
    parts = []
    for place, (value, name) in enumerate(known):
        line, label = reference("x", value, name)
        line.mark["y"], line.mark["y2"], line.mark["clip"] = -12 * (place + 1), "height", False
        label.mark["y"] = -6 - 12 * place
        parts += [line, label]
    return parts


def schedules(stock: Stock, *, title: str | None = None) -> Chart:
    """Weight, maturity, selectivity and M at age, for each sex. Fleets are taken together."""
    table = schedule_table(stock)
    table["weight"] /= table["weight"].max()
    by = "sex" if "sex" in table else None
    ogives = table.melt([*filter(None, [by]), "age"], ["maturity", "selectivity"])
    ogives["variable"] = ogives["variable"].str.title() + (", " + ogives[by] if by else "")
    small: dict[str, Any] = {"points": True, "size": SMALL}
    parts = [
        lines(table, AGE, ("weight", "Weight / heaviest age's"), by=by, **small),
        lines(ogives, AGE, ("value", "Share"), by="variable", **small),
        lines(table, AGE, ("natural_mortality", "Natural mortality (per year)"), by=by, **small),
    ]
    return grid(parts, 3, title)


def equilibrium(stock: Stock, *, title: str | None = None) -> Chart:
    """Equilibrium yield, SSB and spawning potential ratio against F."""
    marked = {point_name("F", x): reference_points(x).f_msy for x in (without_proxy(stock), stock)}
    highest = min(1.05 * reference_points(stock).f_crash, 5 * max(marked.values()))
    table = equilibrium_table(stock, f=np.linspace(0, highest, 80))
    titles = {
        "catch": f"Yield ({stock.unit} a year)",
        "ssb": ssb_title(stock),
        "spr": "SSB per recruit / unfished",
    }
    at_msy = marked_above(marked)
    x = "f", f_title(stock)
    return grid([lines(table, x, y, extra=at_msy, size=SMALL) for y in titles.items()], 3, title)


def recruitment(fits: Mapping[str, RecruitmentFit], *, unit: str = "") -> Chart:
    """Fitted mean curves, by name, over the data.

    Args:
        fits: Each a `RecruitmentFit` of the same series, by name.
        unit: The unit of SSB, for the axis.
    """
    pairs = next(iter(fits.values())).pairs
    ssb = np.linspace(0, 1.1 * pairs["ssb"].max(), 100)
    curves = pd.concat(
        pd.DataFrame(
            {"ssb": ssb, "recruits": fit.predict(ssb), "curve": CURVE_NAMES.get(name, name)}
        )
        for name, fit in fits.items()
    )
    x, y = (
        ("ssb", f"SSB ({unit})" if unit else "SSB"),
        ("recruits", "Recruits (in the series' unit)"),
    )
    data = mark(
        "circle",
        pairs,
        {"color": GREY, "size": 35},
        x=axis(*x),
        y=axis(*y),
        tooltip=tooltips(pairs),
    )
    return lines(
        curves, x, y, by="curve", extra=[data], size=(480, 280), title="Stock and recruitment"
    )
