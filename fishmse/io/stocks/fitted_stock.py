"""Join a series of SSB and recruitment to schedules at age, and say where they do not fit."""

from typing import NamedTuple

import pandas as pd

from fishmse.assessment.recruitment_fit import RecruitmentFit, fit_recruitment
from fishmse.common.errors import InputError
from fishmse.stock.recruitment import CURVES
from fishmse.stock.stock import Stock, unfished_ssb_per_recruit

CHECK_UNITS = "Check the units of weight, numbers and biomass"


class Fitted(NamedTuple):
    stock: Stock
    fits: dict[str, RecruitmentFit]
    last_ssb: float | None
    notes: list[str]
    cautions: list[str]


def fitted_to(series: pd.DataFrame, biology: Stock, curve: str) -> Fitted:
    """`biology` with the fitted `curve`, or with the best one."""
    lag = biology.first_age
    fits: dict[str, RecruitmentFit] = {
        name: fit_recruitment(series, first_age=lag, curve=name) for name in CURVES
    }
    usable = [fit for fit in fits.values() if not fit.at_bound] or list(fits.values())
    fit = fits.get(curve) or min(usable, key=lambda fit: fit.aic)
    pairs, last_ssb = fit.pairs, float(series["ssb"].dropna().iloc[-1])

    seen, unfished = (pairs["ssb"] / pairs["recruits"]).median(), unfished_ssb_per_recruit(biology)
    if not 0.005 < seen / unfished < 5:
        raise InputError(
            f"units: the series has {seen:.3g} of SSB per recruit, but these weights give "
            f"{unfished:.3g} with no fishing. {CHECK_UNITS}"
        )
    stock = biology.replace(recruitment=fit.recruitment)
    why = "as asked" if curve in fits else "the lowest AIC"
    if fit.aic > min(each.aic for each in fits.values()) and curve not in fits:
        why += " of the fits that did not end at a bound"
    note = (
        f"Recruitment is {fit.recruitment.curve} ({why}), fitted to {len(pairs)} year classes, "
        f"{pairs['year'].min()} to {pairs['year'].max()}, lagged by {lag} year(s)."
    )
    cautions = [f"In the series, {fit.note}."] if fit.note else []
    return Fitted(stock, fits, last_ssb, [note], cautions)
