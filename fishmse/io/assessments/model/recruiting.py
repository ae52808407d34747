"""An operating model's recruitment: the source's curve, a fit, a bootstrap or a mean."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fishmse.assessment.recruitment_bootstrap import bootstrap_curves
from fishmse.assessment.recruitment_fit import FEWEST_PAIRS, RecruitmentFit, fit_recruitment
from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError, within
from fishmse.common.noise import Noise
from fishmse.io.assessments.assessment import SourceCurve
from fishmse.io.assessments.from_r.parts import CONSTANT, CURVE_NAMES
from fishmse.io.assessments.model.choices import Choices
from fishmse.stock.recruitment import CURVES, Curve, StockRecruit
from fishmse.stock.reference_points import msy_points
from fishmse.stock.stock import Stock, curve_of

BOOTSTRAPS = 500
USUAL_PROXY = 0.4
RECENT_YEARS, FAR_ABOVE = 10, 2


class Recruiting(NamedTuple):
    stock: Stock
    noise: Noise
    draws: tuple[Any, ...]
    fits: dict[str, RecruitmentFit]
    said: str
    errors: str  # in words
    cautions: list[str]
    residuals: pd.Series  # log(recruits / mean curve), by the year in which they entered


def recruiting(
    biology: Stock, history: pd.DataFrame, source: SourceCurve | None, choices: Choices
) -> Recruiting:
    """`history` has ssb and recruits by year, its index."""
    lag, years = biology.first_age, choices.recruitment_years or (-np.inf, np.inf)
    series = history[["ssb", "recruits"]].where(lambda x: x > 0)
    parents = series["ssb"].shift(lag)
    chosen = series["recruits"].loc[years[0] : years[1]].dropna()
    if len(chosen) < 2:
        raise InputError(
            f"recruitment_years: should take in at least two of the years with recruits, "
            f"{history.index[0]} to {history.index[-1]}"
        )
    span = f"the recruits of {chosen.index[0]} to {chosen.index[-1]}"
    way, cautions = _way(source, choices, pairs=parents[chosen.index].count())
    fits: dict[str, RecruitmentFit] = {}
    noise, fit = None, None
    if isinstance(way, StockRecruit):
        curve, said = way, "the curve given, as the mean"
    elif way == "source":
        assert source is not None
        curve, noise, said = _own_curve(source)
    elif way == "mean":
        curve, said = StockRecruit(mean=chosen.mean()), f"the mean of {span}, at any SSB"
    else:
        table = series.assign(recruits=chosen).reset_index()
        names = choices.curves if way in ("best", "bootstrap") else [way]
        with within("recruitment"):
            fits = {name: fit_recruitment(table, first_age=lag, curve=name) for name in CURVES}
        usable = [fits[name] for name in names if not fits[name].at_bound]
        fit = min(usable or [fits[name] for name in names], key=lambda each: each.aic)
        curve, noise = fit.recruitment, fit.noise
        why = " (the lowest AIC)" * (len(names) > 1)
        said = f"{CURVE_NAMES[curve.curve]}{why}, fitted to {span}; the curve is the mean"
        cautions += [f"In the assessment's series, {fit.note}."] if fit.note else []

    with within(f"recruitment ({said})"):
        stock = _with_a_target(biology.replace(recruitment=curve), cautions)
    expected = curve_of(stock).recruits(floats(parents.fillna(series["ssb"])))
    residuals = np.log(series["recruits"] / expected)
    scatter = residuals[chosen.index].dropna()
    noise = noise or _noise_of(scatter)
    if choices.residuals:
        noise = Noise(residuals=scatter.to_numpy(), phi=noise.phi)
    elif noise.sigma < (seen := scatter.std()) / 2 and seen > 0.1:
        cautions.append(
            f"The source's σ for recruitment is {noise.sigma:.2g}, but its own recruits scatter "
            f"about the curve with an SD of {seen:.2g}, so risks come out low. Set `residuals`, "
            "or fit a curve."
        )
    draws: tuple[Any, ...] = ()
    if fit and way == "bootstrap":
        draws = bootstrap_curves(
            fit.pairs, curves=choices.curves, count=BOOTSTRAPS, seed=choices.seed
        )
        draws = with_msy(stock, draws)
        shares = Counter(CURVE_NAMES[draw[0]].removeprefix("a ") for draw in draws).most_common()
        said += f"; each future draws one of {len(draws)} bootstrapped curves ("
        said += ", ".join(f"{count / len(draws):.0%} {name}" for name, count in shares) + ")"
    elif fit:
        draws = fit.draws(stock, seed=choices.seed)
    errors = f"lognormal, with σ = {noise.sigma:.3g} and φ = {noise.phi:.2g}"
    if way == "bootstrap":
        errors = "lognormal, with the σ and φ of each drawn curve"
    elif noise.residuals:
        errors = f"the residuals of {span}, resampled with φ = {noise.phi:.2g}"
        if abs((level := np.exp(scatter).mean()) - 1) > 0.1:
            cautions.append(
                f"On average {span} were {level:.2g} times the curve. Their residuals are scaled "
                "to a mean of 1, so that level does not go on; to keep it, fit a curve to them."
            )
    errors = f"Errors in recruitment are {errors}."
    if not choices.recruitment_years:
        cautions += _above_recent(stock, chosen.iloc[-RECENT_YEARS:])
    return Recruiting(stock, noise, draws, fits, said, errors, cautions, residuals)


def _above_recent(stock: Stock, recent: pd.Series) -> list[str]:
    """Low recruitment may come from few spawners or from a changed sea, and only the first ends."""
    curve = curve_of(stock)
    times = curve.recruits(msy_points(stock, curve).ssb_msy).item() / recent.mean()
    said = (
        f"At MSY the futures get {times:.2g} times the mean recruits of {recent.index[0]} to "
        f"{recent.index[-1]}. If recent years stand for the future, set `recruitment_years`."
    )
    return [said] * bool(times > FAR_ABOVE)


def with_msy(stock: Stock, draws: tuple[Any, ...]) -> tuple[Any, ...]:
    """The drawn curves under which the stock has an MSY."""
    names, slope, scale, *_ = zip(*draws, strict=True)
    shapes: Array = np.array([CURVES.index(name) for name in names])
    points = msy_points(stock, Curve(shapes, floats(slope), floats(scale)))
    usable = np.isfinite(points.f_msy) & (points.msy > 0)
    if usable.mean() < 0.25:
        raise InputError("recruitment: under most bootstrapped curves the stock has no MSY")
    return tuple(draw for draw, kept in zip(draws, usable, strict=True) if kept)


def _way(source: SourceCurve | None, choices: Choices, pairs: int) -> tuple[Any, list[str]]:
    """How recruitment is to be modelled, and a caution if that is not the source's way."""
    way, own = choices.recruitment, source and source.recruitment
    if way == "source" and not own:
        has = f"is {source.name}, which fishmse lacks" if source else "has no curve"
        raise InputError(f"recruitment: the source's {has}; choose a curve, bootstrap or mean")
    if way is not None:
        return way, []
    if own and not choices.recruitment_years:
        return "source", []
    if source and source.name.startswith(CONSTANT):
        return "mean", []
    if pairs < FEWEST_PAIRS:
        return "mean", [f"{pairs} pairs of SSB and recruits are too few to fit a curve to."]
    if own:
        return "mean" if own.mean else own.curve, []
    swapped = source and (
        f"The source's model of recruitment ({source.name}) is not a curve that fishmse has, so "
        "one was fitted to its SSB and recruits. Choose with `recruitment`."
    )
    return "best", [swapped] if swapped else []


def _own_curve(source: SourceCurve) -> tuple[StockRecruit, Noise | None, str]:
    curve, said = source.recruitment, f"the source's curve ({source.name})"
    assert curve is not None
    noise = None if source.sigma is None else Noise(sigma=source.sigma, phi=source.phi)
    if not (source.is_median and noise):
        return curve, noise, f"{said}, which is the {'median' if source.is_median else 'mean'}"
    factor, size = np.exp(noise.sigma**2 / 2), "mean" if curve.mean else "slope"
    said += f", which is the median, times {factor:.3f} for the mean"
    return curve.replace({size: getattr(curve, size) * factor}), noise, said


def _noise_of(residuals: pd.Series) -> Noise:
    sigma = float(residuals.std())
    phi = residuals.autocorr() if len(residuals) >= FEWEST_PAIRS and sigma > 1e-9 else 0
    return Noise(sigma=min(sigma, 5), phi=float(np.clip(phi, -0.95, 0.95)))


def _with_a_target(stock: Stock, cautions: list[str]) -> Stock:
    """With a proxy for F_MSY, where the curve gives none."""
    if not stock.proxy_spr:
        if stock.recruitment.mean:
            cause = "Recruitment does not depend on SSB, so there is no F_MSY"
        elif np.isinf(msy_points(stock, curve_of(stock)).f_msy).any():
            cause = "Equilibrium yield has no maximum"
        else:
            return stock
        cautions.append(f"{cause}: the F at {USUAL_PROXY:.0%} SPR stands for it. Set proxy_spr.")
        stock = stock.replace(proxy_spr=USUAL_PROXY)
    points = msy_points(stock, curve_of(stock))
    if not (np.isfinite(points.f_msy) & (points.msy > 0)).all():
        raise InputError(f"proxy_spr: no F holds the stock at an SPR of {stock.proxy_spr:g}")
    return stock
