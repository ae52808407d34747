"""Reasons to doubt a year's advice."""

from pathlib import Path

import pandas as pd
import xarray as xr

from fishmse.advice import exceptional
from fishmse.advice.real_data import RealData, indices_of
from fishmse.advice.request import Request
from fishmse.assessment.index_filters import KalmanFilter, MovingAverage
from fishmse.assessment.monitoring import label_of
from fishmse.assessment.series import span
from fishmse.common.errors import InputError
from fishmse.io.stored import load
from fishmse.management.simple_rules import ConstantCatch, IndexLevel, IndexTrend, NoFishing
from fishmse.stock.stock import schedules_of

FIXED_AT_FIRST_USE = ("i_trigger", "lc", "harvest_rate", "average", "windfall_ratio")
STALE = 2  # years beyond the lag
OTHER_UNIT = 100  # times


def cautions_about(
    real: RealData, year: int, needed: list[str], terms: dict[str, float], request: Request
) -> list[str]:
    procedure, said = real.procedure, []
    for name, lag in real.lags.items():
        last, label = real.last_year(name), "catch" if name == "catch" else label_of(name)
        if last is None or name not in needed:
            continue
        if last > year - lag:
            said.append(
                f"The {label} of {span(year - lag + 1, last)} is not used: the procedure advises "
                f"for {year} from that of {year - lag}. To advise for another year, give `year`."
            )
        if last < year - lag - STALE:
            said.append(f"The {label} ends in {last}, which is old for advice on {year}.")
        if name in real.table:
            recent = real.table[name].loc[: min(last, year - lag)]
            recent = recent.loc[recent.first_valid_index() :].iloc[-10:]
            if gaps := ", ".join(map(str, recent.index[recent.isna()])):
                said.append(f"The {label} has no value for {gaps}; gaps are left out.")
    last_advice, last_catch = real.last_advice(year), real.last_year("catch")
    if last_advice and last_catch and last_advice[2] < min(last_catch, year - procedure.interval):
        said.append(f"The last advice is that of {last_advice[2]}, and catches go on after it.")
    if procedure.gives != "effort" and {"advice", "catch"} <= set(real.table):
        advice, catch = (real.table[x][real.table[x] > 0].median() for x in ("advice", "catch"))
        if advice > OTHER_UNIT * catch or catch > OTHER_UNIT * advice:
            said.append(
                f"The advice is about {advice:.3g} and the catch {catch:.3g}. Are they in one unit?"
            )
    rule = procedure.rule
    found = [x for x in FIXED_AT_FIRST_USE if x in terms and not getattr(rule, x, None)]
    if found and request.since is None and not getattr(rule, "reference_year", None):
        said.append(
            f"This counts as the procedure's first use, which fixes {', '.join(found)}. In later "
            f"years, give `since: {year}`."
        )
    return said + (_about_ssb(real, terms) if real.stock and "ssb_estimate" in terms else [])


def _about_ssb(real: RealData, terms: dict[str, float]) -> list[str]:
    """An index filter was tested on a survey of SSB that also gave numbers at age."""
    procedure, said = real.procedure, []
    if not isinstance(procedure.estimator, MovingAverage | KalmanFilter) or "ssb0" not in terms:
        return []
    forecast = procedure.forecast_in_use
    if not real.numbers and (forecast or ("f_advice" in terms and procedure.tac_from == "ages")):
        said.append(
            "The procedure finds its catch from numbers at age. With no `numbers` given, they are "
            "those of an equilibrium at the estimated SSB, which was not tested."
        )
    if forecast and forecast.recruitment == "recent" and "recruits" not in real.table:
        said.append("With no column of recruits, the forecast repeats the latest year's.")
    if real.numbers and real.stock:
        ssb = float(schedules_of(real.stock).fecundity @ real.numbers)
        if not 1 / 3 < ssb / max(terms["ssb_estimate"], 1e-300) < 3:
            said.append(f"The `numbers` give an SSB of {ssb:.4g}, far from the index. Check units.")
    reads_ssb = not isinstance(procedure.rule, IndexTrend | IndexLevel | ConstantCatch | NoFishing)
    if reads_ssb and not 0.02 < terms["ssb_estimate"] / terms["ssb0"] < 3:
        said.append("The index is read as SSB, but is far from the stock's. Check its unit.")
    return said


def circumstances_of(
    request: Request, real: RealData, folder: Path
) -> tuple[pd.DataFrame, list[str]]:
    given = request.evaluation
    results = []
    for each in given if isinstance(given, list | tuple) else [given]:
        if not isinstance(each, str | Path | xr.Dataset):
            raise InputError("should name a stored result, or a list of them")
        results.append(each if isinstance(each, xr.Dataset) else load(folder / each))
    names = [x.name for x in indices_of(real.procedure)]
    table = exceptional.compared(real.table, names, results, request.coverage)
    outside = [
        f"the {'catch' if x.series == 'catch' else label_of(str(x.series))} of {x.year} is "
        f"{x.real:.4g}, outside {x.low:.4g} to {x.high:.4g}"
        for x in table[~table["inside"]].itertuples()
    ]
    said = [
        f"Exceptional circumstances: {'; '.join(outside)}. Those ranges hold "
        f"{request.coverage:.0%} of what was simulated, so the tests may not cover this advice."
    ] * bool(outside)
    if unlike := {x for each in results for x in exceptional.differences(real.procedure, each)}:
        said.append(f"The evaluation tested another procedure: {', '.join(sorted(unlike))} differ.")
    return table, said
