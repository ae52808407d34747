"""The model of recruitment in a SAM or CCAM fit."""

import numpy as np
from scipy.special import expit

from fishmse.common.arrays import Array
from fishmse.io.assessments.assessment import SourceCurve
from fishmse.io.assessments.from_r.parts import CONSTANT, RANDOM_WALK, Remarks, curve_of
from fishmse.io.formats.r.objects import RObject

_WALK, _RICKER, _BEVERTON_HOLT, _LEVELS, _HOCKEY_STICK, _AR1 = 0, 1, 2, 3, 61, 62
_MEAN, _MODE = 1, 2  # what the curve predicts; otherwise it is the median
_OTHERS = {
    _AR1: "an AR(1) process about a constant level",
    60: "a logistic hockey stick",
    63: "a smooth hockey stick",
    64: "a power curve",
    65: "a power curve",
    66: "Shepherd",
    67: "Deriso",
    68: "Saila-Lorda",
    69: "sigmoidal Beverton-Holt",
    **dict.fromkeys(range(90, 94), "a spline"),
}


def sam_curve(fit: RObject, is_ccam: bool, remarks: Remarks) -> SourceCurve | None:
    conf, estimates = fit.field("conf"), fit.field("pl")
    if not conf.has("stockRecruitmentModelCode"):
        return None
    code = conf.field("stockRecruitmentModelCode").integer()
    if code == _WALK:  # whose SD is that of a step, and not of residuals about a level
        return SourceCurve(RANDOM_WALK, is_median=True)
    pars = _joined(estimates, "rec_pars", "rec_loga", "rec_logb")
    sigma = _sigma(fit)
    predicts = conf.field("logNMeanAssumption").number(conf.field("logNMeanCorrection").number(0))
    level = np.exp(pars[:1].sum() + (np.square(sigma or 0) if predicts == _MODE else 0))
    if code in (_RICKER, _BEVERTON_HOLT) and len(pars) >= 2:
        curve = curve_of("ricker" if code == _RICKER else "beverton_holt", level, np.exp(-pars[1]))
    elif code == _HOCKEY_STICK and len(pars) >= 2:
        curve = curve_of("hockey_stick", level / np.exp(pars[1]), np.exp(pars[1]))
    elif code == _LEVELS:
        in_periods = conf.has("constRecBreaks")
        curve = SourceCurve(
            "a constant level in each of several periods" if in_periods else CONSTANT
        )
    else:
        curve = SourceCurve(_OTHERS.get(code, f"SAM's curve number {code}"))
    curve = curve._replace(is_median=predicts != _MEAN, sigma=sigma)

    if code == _AR1 and sigma and len(pars) >= 2 and abs(phi := 2 * expit(pars[1]) - 1) < 1:
        curve = curve._replace(sigma=float(sigma / np.sqrt(1 - phi**2)), phi=float(phi))
    if estimates.has("rec_transphi"):
        curve = curve._replace(sigma=None)
        remarks.notes.append("The SD and autocorrelation of the fit's recruitment are not used.")
    if estimates.field("logFecundityScaling").number(0):
        curve = curve._replace(name=f"{curve.name}, of egg output and not SSB", recruitment=None)
    covariates = _joined(fit.field("data"), "env" if is_ccam else "RecruitClimate")
    if np.nan_to_num(covariates).any():
        remarks.cautions.append("The fit's recruitment has covariates, which its curve here lacks.")
    return curve


def _joined(parent: RObject, *names: str) -> Array:
    return np.concatenate([[], *(parent.field(n).vector() for n in names if parent.has(n))])


def _sigma(fit: RObject) -> float | None:
    sds = np.exp(_joined(fit.field("pl"), "logSdLogN"))
    key = fit.field("conf", "keyVarLogN").integer(0)
    return float(sds[key]) if 0 <= key < len(sds) and np.isfinite(sds[key]) else None
