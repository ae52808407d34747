"""LB-SPR inside the closed loop."""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from fishmse.assessment.data import Observations
from fishmse.assessment.estimator import Estimate, Estimator
from fishmse.assessment.lbspr import as_r
from fishmse.assessment.lbspr.fitting import fit_samples
from fishmse.assessment.lbspr.models import LengthBiology, Structure, length_model, unfished_eggs
from fishmse.assessment.monitoring import Monitored, length_sample_of
from fishmse.common.arrays import Array, ratio, sum_rows
from fishmse.common.errors import InputError
from fishmse.stock.stock import Stock, adult_mortality


class LengthBasedSpr(Estimator):
    """Estimates SPR by an LB-SPR fit to each year's lengths.

    Once there are `window` fits, the estimate is their weighted mean.
    """

    kind: ClassVar[str] = "lbspr"

    model: Structure = Field(
        default="age", description="The model of lengths: by age, or by growth-type groups"
    )
    as_r: bool = Field(default=False, title="Use the forms of R's LBSPR")
    linf_error: float = Field(default=1.0, ge=0.5, le=1.5, title="Assumed L∞ / true L∞")
    mk_error: float = Field(default=1.0, ge=0.2, le=5, title="Assumed M/k / true M/k")
    window: int = Field(default=5, ge=1, le=50, title="Years in the moving average")
    recency: float = Field(default=0.4, ge=0, le=5, title="Weights grow by exp(this) a year")

    def check(self, data: Monitored, stock: Stock, years_of_data: int) -> None:
        if not length_sample_of(data):
            raise InputError("estimator: lbspr needs a LengthSample as its data")
        if years_of_data < 1:
            raise InputError("history: the first length sample needs a history longer than the lag")
        self.biology(stock)

    def biology(self, stock: Stock) -> LengthBiology:
        if (lengths := stock.lengths) is None:
            raise InputError("estimator: lbspr needs a stock with `lengths`")
        return LengthBiology(
            linf=lengths.linf * self.linf_error,
            mk=adult_mortality(stock) / lengths.k * self.mk_error,
            l50=lengths.l50,
            l95=lengths.l95,
            cv_linf=lengths.cv,
        )

    def estimate(self, seen: Observations, stock: Stock, memory: dict[str, Any]) -> Estimate:
        assert seen.lengths is not None and seen.edges is not None
        if not memory:
            biology = self.biology(stock)
            if self.as_r:
                model, reporting, _ = as_r.models(self.model, biology, seen.edges)
            else:
                model = reporting = length_model(self.model, biology, seen.edges)
            memory.update(model=model, reporting=reporting, linf=biology.linf, theta=None, spr=[])
            memory["unfished"] = unfished_eggs(reporting)
        # The last step is taken once under 0.01 of log-likelihood is left to gain.
        tolerance = 0.01 / max(seen.lengths.sum(axis=1).max(), 1000)
        fits = fit_samples(memory["model"], seen.lengths, memory["theta"], tolerance=tolerance)
        memory["theta"] = fits.theta
        eggs = as_r.eggs(memory["reporting"], fits) if self.as_r else fits.eggs
        spr = np.where(fits.converged, eggs[:, 0] / memory["unfished"], np.nan)
        memory["spr"] = [*memory["spr"], spr][-self.window :]
        sl50, width, fm = np.exp(fits.theta.T)
        lengths = {"sl50_fit": sl50 * memory["linf"], "sl95_fit": (sl50 + width) * memory["linf"]}
        return Estimate(
            spr=self.smoothed(memory["spr"]),
            failed=~fits.converged,
            log={"spr_fit": spr, "fm_fit": fm} | lengths,
        )

    def smoothed(self, recent: list[Array]) -> Array:
        """Failed fits carry no weight. With none to go on it is 1, and the last advice stands."""
        fits = np.array(recent if len(recent) == self.window else recent[-1:])
        weights = np.exp(self.recency * np.arange(len(fits)))[:, None] * np.isfinite(fits)
        return ratio(sum_rows(weights * np.nan_to_num(fits)), sum_rows(weights), otherwise=1)
