"""The statistical catch-at-age assessment as an estimator in the closed loop."""

import functools
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from fishmse.assessment.data import Observations, Survey
from fishmse.assessment.estimator import Estimate, Estimator, Posterior
from fishmse.assessment.monitoring import Monitored
from fishmse.assessment.sca.fitting import Mode, find_mode
from fishmse.assessment.sca.model import LOG_EARLIER_F, NO_FISHING, Data, Model, recruits_at
from fishmse.common.arrays import Array, floats
from fishmse.common.errors import InputError
from fishmse.common.threads import in_threads
from fishmse.stock.equilibrium import equilibrium_at
from fishmse.stock.recruitment import Curve
from fishmse.stock.reference_points import MsyPoints, msy_of, msy_points
from fishmse.stock.schedules import rows_of
from fishmse.stock.stock import Stock, curve_of, schedules_of

RECENT_YEARS = 10  # of SSB in the posterior, and the least data accepted
SMALLEST_SD = 0.001  # exact data would make the likelihood infinitely sharp
SCALE_SD = 1.5  # of the prior on the curve's log scale
VAGUE_SD, USELESS_SD = 0.5, 1.0  # of a logarithm: 95% intervals that span factors of 7 and 50


class CatchAtAge(Estimator):
    """An assessment, fitted each year to the catch, the index and the ages of the catch.

    It needs a `Survey` with `fish_aged`, and a scenario with a `history` of ten years or more. It
    estimates numbers at age, F, catchability, logistic selectivity and the recruitment curve's
    scale. M, weights and maturity are taken as known. The curve's slope, and so F_MSY, stays near
    the assumed stock's unless the data say otherwise, and they seldom do: a result's
    `slope_from_data` is the share that they supply. A fit that cannot tell the stock's size fails.
    """

    kind: ClassVar[str] = "catch_at_age"

    recruitment_sd: float = Field(default=0.6, gt=0, le=3, title="Assumed SD of log recruitment")
    estimate_selectivity: bool = Field(
        default=True,
        title="Otherwise it is taken as known",
        description="Whether to fit a logistic selectivity; otherwise it is taken as known",
    )
    estimate_points: bool = Field(
        default=True,
        title="Otherwise they are the assumed stock's",
        description="Whether reference points come from the fit; otherwise from the assumed stock",
    )
    catchability_sd: float = Field(default=1.0, gt=0, le=10, title="Prior SD of log q, about 0")
    slope_sd: float = Field(default=0.3, gt=0, le=10, title="Prior SD of the curve's log slope")

    def check(self, data: Monitored, stock: Stock, years_of_data: int) -> None:
        if not (isinstance(data, Survey) and data.fish_aged):
            raise InputError("data: catch_at_age needs a Survey with fish_aged above 0")
        if stock.seasons or len(stock.ages) > 100:
            raise InputError("estimator: catch_at_age needs an annual stock of at most 100 ages")
        if stock.sexes > 1 or stock.fleets or stock.fbar_ages:
            raise InputError("estimator: catch_at_age needs one sex, no fleets and no fbar_ages")
        if not RECENT_YEARS <= years_of_data <= 200:
            raise InputError(
                f"history: catch_at_age needs {RECENT_YEARS} to 200 years of data after the lag; "
                f"there are {years_of_data}"
            )

    def estimate(self, seen: Observations, stock: Stock, memory: dict[str, Any]) -> Estimate:
        count = seen.index.shape[1]
        starts = memory.get("theta", [None] * count)
        model = model_of(self, stock)
        modes = in_threads(lambda r: _fit(model, data_of(seen, r), stock, starts[r]), range(count))
        memory["theta"] = [mode.theta if mode.converged else None for mode in modes]
        return self._estimate_from(modes, stock, seen)

    def fit(self, data: Data, stock: Stock, earlier: Array | None = None) -> Mode:
        """From an earlier year's estimates if there are any; failing that, from a plain guess."""
        return _fit(model_of(self, stock), data, stock, earlier)

    def _estimate_from(self, modes: list[Mode], stock: Stock, seen: Observations) -> Estimate:
        ages = len(stock.ages)
        failed = np.array([not (mode.converged and identified(mode)) for mode in modes])
        # A failed fit's values only hold its place: the last advice stands.
        mean = floats(
            [mode.mean if mode.converged else np.zeros(mode.mean.shape) for mode in modes]
        )
        root = floats(
            [mode.root if mode.converged else np.zeros(mode.root.shape) for mode in modes]
        )
        selectivity = floats(
            np.transpose(
                [mode.selectivity if mode.converged else stock.selectivity for mode in modes]
            )
        )
        residuals = floats([np.where(mode.converged, mode.residuals, 0) for mode in modes])
        # The fitted curve runs through median recruitment, and reference points need the mean.
        to_mean = np.log(np.exp(residuals).mean(axis=1))
        mean[:, -2] += to_mean
        # The slope's prior is already a mean's, so its pull on slope and scale is taken back.
        with_slope = (root[:, -2:] * root[:, -2, None]).sum(axis=2)  # covariances
        mean[:, -2:] -= with_slope / self.slope_sd**2 * to_mean[:, None]
        # How far the slope follows the priors, as a steeper stock raises it and lowers the scale.
        from_prior = with_slope[:, 0] / self.slope_sd**2 - with_slope[:, 1] / SCALE_SD**2

        ssb, log_sd = np.exp(mean[:, -3]), np.sqrt((root[:, -3] ** 2).sum(axis=1))
        # A rule with a memory, such as New Zealand's, still needs a fair value to remember.
        latest = seen.surveyed[-1]
        ssb[failed], log_sd[failed] = seen.index[latest, failed], seen.index_sd[latest]

        points, log = None, {"ssb_log_sd": log_sd}
        if self.estimate_points:
            curve = Curve(curve_of(stock).shape, np.exp(mean[:, -2]), np.exp(mean[:, -1]))
            points = msy_points(stock, curve, selectivity)
            failed |= ~(np.isfinite(points.f_msy) & (points.msy > 0))
            pairs = zip(msy_of(stock), points, strict=True)
            points = MsyPoints(*(np.where(failed, given, own) for given, own in pairs))
            log |= {
                "ssb_msy_estimate": points.ssb_msy,
                "f_msy_estimate": points.f_msy,
                "slope_from_data": np.clip(1 - from_prior, 0, 1),
            }
        return Estimate(
            ssb=ssb,
            log_sd=log_sd,
            numbers=floats(np.exp(mean[:, :ages]).T),
            selectivity=selectivity,
            points=points,
            posterior=Posterior(mean, root, residuals.std(axis=1)),
            failed=failed,
            log=log,
        )


def _fit(model: Model, data: Data, stock: Stock, earlier: Array | None) -> Mode:
    recent = max(RECENT_YEARS, stock.first_age + 1)
    if earlier is not None:
        mode = find_mode(model, data, _extended(earlier, data, len(model.m)), recent)
        if mode.converged:
            return mode
    return find_mode(model, data, _guess(model, data, stock), recent)


def identified(mode: Mode) -> bool:
    """Whether the fit tells the stock's size.

    Light fishing leaves too faint a mark to tell a large stock from an efficient survey, and then
    SSB and catchability are both vague. With catchability known, a vague SSB is still of use.
    """
    ssb_sd = np.sqrt((mode.root[-3] ** 2).sum())
    return bool(ssb_sd <= (VAGUE_SD if mode.catchability_sd > VAGUE_SD else USELESS_SD))


def data_of(seen: Observations, replicate: int) -> Data:
    assert seen.ages is not None
    return Data(
        survey=seen.index[:, replicate].copy(),
        survey_sd=np.fmax(seen.index_sd, SMALLEST_SD),
        catch=seen.catch[:, replicate].copy(),
        catch_sd=max(seen.catch_sd, SMALLEST_SD),
        ages=seen.ages[:, :, replicate].copy(),
        survey_phi=float(seen.index_phi),
    )


@functools.lru_cache(maxsize=16)
def model_of(settings: CatchAtAge, stock: Stock) -> Model:
    s, curve = schedules_of(stock), curve_of(stock)
    rising = np.maximum.accumulate(s.selectivity[0]) / s.selectivity.max()
    a50, a95 = np.interp([0.5, 0.95], rising, stock.ages)
    log_curve = np.log([curve.slope[0], curve.scale[0]])
    return Model(
        m=s.m[0],
        m_before=s.m_before,
        f_before=rows_of(stock, stock.f_before_spawning),
        fecundity=s.fecundity,
        catch_weight=s.catch_weight[0],
        known_selectivity=np.empty(0) if settings.estimate_selectivity else s.selectivity[0],
        plus_group=s.plus_group,
        first_age=s.first_age,
        curve=curve.shape,
        recruitment_sd=settings.recruitment_sd,
        prior_mean=floats([0, a50, np.log(max(a95 - a50, 0.5)), *log_curve, np.log(0.01)]),
        prior_sd=floats([settings.catchability_sd, 3, 1, settings.slope_sd, SCALE_SD, 4]),
    )


def _guess(model: Model, data: Data, stock: Stock) -> Array:
    """The equilibrium near F_MSY, scaled to the index, and each F in proportion to catch/index."""
    f = 0.9 * msy_of(stock).f_msy
    state = equilibrium_at(stock, f)
    surveyed = np.flatnonzero(np.isfinite(data.survey))
    index = np.interp(np.arange(len(data.survey)), surveyed, data.survey[surveyed])
    size = np.maximum(index / state.ssb, 1e-9)
    log_f = np.log(np.clip(f * data.catch / (state.catch * size[:-1]), np.exp(NO_FISHING), 1.5))
    log_recruits = np.log(state.recruits * np.sqrt(size * size.mean()))
    by_year = np.append(np.column_stack([log_recruits[:-1], log_f]), log_recruits[-1])
    named = model.prior_mean.copy()
    named[LOG_EARLIER_F] = np.log(f.item())
    return floats(np.concatenate([named, np.log(state.numbers[1:, 0] * size[0]), by_year]))


def _extended(theta: Array, data: Data, ages: int) -> Array:
    """Earlier estimates, with each new year's F in proportion to its catch."""
    values = theta.tolist()
    while len(values) <= recruits_at(ages, len(data.catch)):
        year = (len(values) - recruits_at(ages, 0)) // 2
        fished = np.flatnonzero(data.catch[:year] > 0)
        log_f = NO_FISHING if data.catch[year] <= 0 else np.log(0.1)
        if data.catch[year] > 0 and fished.size:
            change = np.log(data.catch[year] / data.catch[fished[-1]])
            log_f = min(values[recruits_at(ages, int(fished[-1])) + 1] + change, 0.5)
        values += [log_f, values[-1]]
    return floats(values)
