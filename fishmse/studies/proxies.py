"""How far a stock's deterministic MSY can be trusted, and proxies for where it cannot."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishmse.common.errors import InputError
from fishmse.io.stocks.stock_files import StockData
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.simulation.start import drawn_curves
from fishmse.stock.equilibrium import equilibrium
from fishmse.stock.reference_points import msy_of, msy_points, reference_points
from fishmse.stock.stock import curve_of
from fishmse.studies.robustness import changed

COLUMNS = ["choice", "Fmsy", "MSY", "Bmsy", "B0"]


def away_from_crash(data: StockData) -> StockData:
    """An F_MSY above Fcrash / 1.4, ICES's old margin for F, gives way to a proxy."""
    points = reference_points(data.stock)
    if data.stock.proxy_spr or points.f_msy <= (safe := points.f_crash / 1.4):
        return data
    spr = max(0.4, round(float(equilibrium(data.stock, f=[safe])["spr"][0]) + 0.005, 2))
    caution = (
        f"The deterministic F_MSY ({points.f_msy:.3g}) is close to the F at which the stock fails "
        f"to replace itself ({points.f_crash:.3g}), so no rule here rests on it. The F at "
        f"{spr:.0%} SPR stands for it, and the SSB at that F for SSB at MSY. The `ices` "
        "framework finds an F_MSY that allows for variable recruitment."
    )
    return with_proxy(data, spr, caution)


def with_proxy(data: StockData, spr: float, *cautions: str) -> StockData:
    stock, scenario = data.stock.replace(proxy_spr=spr), data.scenario
    if not msy_of(stock).msy.all():
        raise InputError(f"spr: at {spr:g} the stock cannot replace itself; choose a higher one")
    if scenario:
        drawn = len(scenario.curve_draws)
        scenario = changed(scenario.replace(stock=stock), "spr", 1, {})
        if (lost := drawn - len(scenario.curve_draws)) > 0.02 * drawn:
            cautions += (
                f"Under {lost / drawn:.0%} of the recruitment curves that fit the data, the stock "
                f"cannot replace itself at {spr:.0%} SPR. They are left out, so risks are too low.",
            )
        stock = scenario.stock
    kept = without_msy_cautions(data)
    return replace(data, stock=stock, scenario=scenario, cautions=(*kept, *cautions))


def without_msy_cautions(data: StockData) -> list[str]:
    """For advice that does not rest on the deterministic MSY."""
    return [x for x in data.cautions if not x.startswith(("F_MSY (", "SSB at MSY is"))]


def sensitivity(data: StockData, base: Scenario) -> pd.DataFrame:
    """How the deterministic points move with the curve and the years. Blank: there is none."""
    stock = base.stock
    rows: dict[str, Any] = {"As chosen": np.ravel(msy_of(stock))}
    if base.curve_draws:
        drawn = np.quantile(msy_points(stock, drawn_curves(base)), [0.05, 0.95], axis=1)
        rows |= {
            f"{q} percentile of the curves drawn": x
            for q, x in zip(("5th", "95th"), drawn, strict=True)
        }
    for name, fit in data.fits.items():
        if fit is not data.fit:
            curve = fit.recruitment.in_numbers(1)
            rows[f"With the {name.replace('_', '-').title()} curve"] = np.ravel(
                msy_points(stock, curve)
            )
    if found := data.assessment:
        last = found.years[1] - found.intermediate_year
        same = {"recruitment": "mean", "fbar_ages": stock.fbar_ages}
        for first in sorted({max(found.years[0], last - count + 1) for count in (3, 10)}):
            with contextlib.suppress(InputError):  # as when nothing was fished in those years
                other = found.scenario(biology_years=(first, last), **same).stock
                points = msy_points(other.replace(proxy_spr=stock.proxy_spr), curve_of(stock))
                rows[f"Schedules of {first} to {last}"] = np.ravel(points)
    table = pd.DataFrame([(name, *x) for name, x in rows.items()], columns=COLUMNS)
    table.loc[~(np.isfinite(table["Fmsy"]) & (table["MSY"] > 0)), COLUMNS[1:4]] = np.nan
    return table
