"""The models as R's LBSPR 0.1.6 has them: one to fit, and a slightly different one for SPR.

docs/lengths.md lists the differences. They are kept only so that users can check against R.
"""

import math

import numpy as np

from fishmse.assessment.lbspr.fitting import Fits
from fishmse.assessment.lbspr.kernels import LengthModel, predict
from fishmse.assessment.lbspr.models import (
    GROUPS,
    SPREAD,
    LengthBiology,
    Structure,
    age_model,
    group_model,
    mean_lengths,
)
from fishmse.common.arrays import Array, floats
from fishmse.stock.lengths import age_length_key, mid_points


def raw_edges(shortest: float, longest: float, linf: float, width: float | None) -> Array:
    """R's default bins for raw lengths."""
    top = 1.1 * max(linf, longest)
    width = width or top / 20
    bottom = 0.9 * shortest
    return floats(bottom + width * np.arange(math.ceil((top - bottom) / width - 1e-10) + 1))


def models(
    structure: Structure, biology: LengthBiology, edges: Array
) -> tuple[LengthModel, LengthModel, int]:
    """The fitted model, the reporting model, and how many empty bins they put in front."""
    width = edges[1] - edges[0]
    added = math.floor(edges[0] / width + 1e-10) if edges[0] > width else 0
    steps = width * np.arange(added)
    fit_edges = np.append(steps, edges) / biology.linf
    fit_mids = np.append(steps + width / 2, mid_points(edges)) / biology.linf
    report_edges = np.append(edges[0] - added * width + steps, edges) / biology.linf
    report_mids = mid_points(report_edges)

    if structure == "gtg":
        fitted = group_model(biology, fit_edges, fit_mids)
        fitted = fitted._replace(fished_at=floats(fit_edges[:-1]), mk=np.append(0, fitted.mk[1:]))
        groups = max(GROUPS, math.ceil((2 * SPREAD * biology.cv_linf * biology.linf + 1) / width))
        reported = group_model(biology, report_edges, report_mids, groups)
        reported = reported._replace(fished_at=report_mids - width / biology.linf)
        return fitted._replace(penalised=True), reported, added

    key, far = _key(biology, fit_edges, fit_mids)
    far[:, -1] = False
    fitted = age_model(biology, np.where(far, 0, key), fit_mids)
    counted = np.append(fitted.counted[:-1], 0)
    key, far = _key(biology, report_edges, report_mids)
    far[mean_lengths(biology) <= 0.25] = False
    reported = age_model(biology, np.where(far, 0, key), report_mids)
    return (
        fitted._replace(running_mean=True, penalised=True, counted=counted, floor=1e-15),
        reported._replace(running_mean=True),
        added,
    )


def _key(biology: LengthBiology, edges: Array, mids: Array) -> tuple[Array, Array]:
    """The age-length key, and where a bin is two SDs or more from the age's mean."""
    mean = mean_lengths(biology)
    far = np.abs(mids - mean[:, None]) >= SPREAD * biology.cv_linf * mean[:, None]
    far[0] = mids != 0
    return age_length_key(mean, biology.cv_linf, edges), far


def eggs(reporting: LengthModel, fits: Fits) -> Array:
    """Eggs per recruit from the reporting model, at each fit's estimates."""
    values = [predict(reporting, theta)[1] for theta in np.nan_to_num(fits.theta)]
    return np.where(np.isnan(fits.eggs), np.nan, values)
