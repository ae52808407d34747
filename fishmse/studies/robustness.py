"""Scenarios in which the truth is not what procedures assume."""

from typing import Any

import numpy as np

from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.simulation.start import drawn_curves
from fishmse.stock.at_age import mapped
from fishmse.stock.recruitment import CURVES, Curve, StockRecruit
from fishmse.stock.reference_points import msy_of, msy_points
from fishmse.stock.stock import Stock, curve_of, unfished_ssb_per_recruit


def varied(
    base: Scenario,
    *,
    compensation: float | None = None,
    m_factor: float | None = None,
    sigma: float | None = None,
    phi: float | None = None,
    setting: str = "scenario",
) -> Scenario:
    """Changed in the stock and each drawn curve alike. A refusal names the `setting`."""
    if m_factor is not None and base.resampled_biology:
        raise InputError("m_factor: this scenario resamples M by year, so give it an fm.Change")
    if (compensation, m_factor) != (None, None):
        m = mapped(base.stock.natural_mortality, lambda m: m * (m_factor or 1))
        base = changed(
            base, setting, compensation or 1, {"natural_mortality": m} if m_factor else {}
        )
    given = {name: x for name, x in (("sigma", sigma), ("phi", phi)) if x is not None}
    if (noise := base.recruitment.replace(given)) == base.recruitment:
        return base
    draws = [(*x[:3], noise.sigma, noise.phi) if len(x) > 2 else x for x in base.curve_draws]
    return base.replace(recruitment=noise, curve_draws=draws)


def changed(base: Scenario, setting: str, compensation: float, biology: dict[str, Any]) -> Scenario:
    """The curve's gain above replacement is scaled, at the same unfished SSB; then the biology
    changes under that curve. Drawn curves under which there is then no MSY are left out. A stock
    that would then fail at its SPR proxy is judged by its own MSY."""
    per_recruit = floats(unfished_ssb_per_recruit(base.stock))

    def scaled(curve: Curve) -> Curve:
        slope = (1 + compensation * (curve.slope * per_recruit - 1)) / per_recruit
        unit = Curve(curve.shape, slope, np.ones(slope.size))
        scale = curve.equilibrium_ssb(per_recruit) / unit.equilibrium_ssb(per_recruit)
        return Curve(curve.shape, slope, scale)

    shape, slope, scale = scaled(curve_of(base.stock))
    own = StockRecruit(curve=CURVES[shape], slope=slope[0], scale=scale[0])
    try:
        curve = base.stock.recruitment if base.stock.recruitment.mean else own
        stock = base.stock.replace(biology, recruitment=curve)
        if not msy_of(stock).msy.all():  # at an SSB_MSY of 0, any stock would meet its objectives
            stock = stock.replace(proxy_spr=None)
            msy_of(stock)
    except InputError as error:
        raise InputError(f"{setting}: in this scenario, {error}") from None
    if not base.curve_draws:
        return base.replace(stock=stock)
    curves = scaled(drawn_curves(base))
    draws = [
        (draw[0], *pair, *draw[3:]) if len(draw) > 2 else pair
        for draw, *pair in zip(base.curve_draws, curves.slope, curves.scale, strict=True)
    ]
    points = msy_points(stock, curves)
    usable = np.isfinite(points.f_msy) & (points.msy > 0)
    if not usable.any():
        raise InputError(f"{setting}: in this scenario, the stock has no MSY under any drawn curve")
    return base.replace(stock=stock, curve_draws=[draws[i] for i in np.flatnonzero(usable)])


def steepness(stock: Stock) -> float:
    """Recruitment at a fifth of unfished SSB, as a share of unfished recruitment."""
    recruits: Array = curve_of(stock).recruits(msy_of(stock).ssb0 * floats([0.2, 1]))
    return float(recruits[0] / recruits[1])
