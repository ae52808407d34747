"""Reasons to doubt a stock's deterministic MSY."""

import numpy as np

from fishmse.stock.equilibrium import equilibrium_at
from fishmse.stock.reference_points import msy_points
from fishmse.stock.stock import Stock, curve_of


def is_near_crash(stock: Stock, margin: float = 0.02) -> bool:
    """Whether a little more than F_MSY would be the end of the stock."""
    f_msy = msy_points(stock, curve_of(stock)).f_msy
    return bool(
        np.isfinite(f_msy).all() and not equilibrium_at(stock, (1 + margin) * f_msy).ssb.all()
    )


def about_msy(stock: Stock, highest_ssb: float = np.inf) -> list[str]:
    points, said = msy_points(stock, curve_of(stock)), []
    if (beyond := points.ssb_msy.item() / highest_ssb) > 1:
        said.append(
            f"SSB at MSY is {beyond:.2g} times the highest SSB in the series, so it rests on the "
            "shape of the recruitment curve, not on data."
        )
    if is_near_crash(stock):
        said.append(
            f"F_MSY ({points.f_msy.item():.3g}) is the F at which the stock just fails to replace "
            "itself, so it is a limit and no target. Rely on the stochastic F_MSY, or try another "
            "recruitment curve."
        )
    return said
