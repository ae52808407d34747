"""Production fits of many series at once: what follows from each, and whether to trust it."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from fishmse.assessment.production.likelihood import EXTINCT, INITIAL, SHAPE, K, Model, R
from fishmse.assessment.production.search import Modes, depletions, find_modes
from fishmse.common.arrays import Array, floats, ratio, sum_rows
from fishmse.common.threads import blocks, in_threads

BLOCK = 256  # series to a thread's turn
RUN = 16
WIDEST = 10.0  # upper / lower end of a 95% interval of status, as ICES accepts
AS_LIKELY = 1.92  # of log-likelihood: the edge of a 95% interval
FINEST = 1e-8  # SD of log r, all else held; its square is then lost beside 1 in a double
NUDGE = 1e-5

FLAGS = {
    "no_convergence": "The search did not converge.",
    "size": "The data do not tell the stock's size: K ran to a bound.",
    "growth": "The data do not tell the stock's productivity: r ran to a bound.",
    "shape": "The data do not tell the curve's shape: B_MSY / K is outside 0.1 to 0.9.",
    "initial": "The data do not tell the initial depletion: it ran to a bound.",
    "status": "The standard error of B / B_MSY or F / F_MSY gives it a range of over tenfold.",
    "unstable": "The stock is so long below B_MSY that rounding spoils the fit. Start it later.",
    "rival": "Another optimum, with a quite different r, fits about as well.",
}


class Logs(NamedTuple):
    """Logarithms, one value a series; `depletion` is years × series. F is catch / biomass."""

    r: Array
    k: Array
    shape: Array
    initial_depletion: Array
    b_msy: Array
    f_msy: Array
    msy: Array
    depletion: Array

    @property
    def biomass(self) -> Array:
        return floats(self.depletion + self.k)


def logs_at(theta: Array, catch: Array) -> Logs:
    """B_MSY = K · n^(1/(1−n)), which is K/e at n = 1, and F_MSY = r/n."""
    r, k, shape, initial = (floats(theta[:, j]) for j in (R, K, SHAPE, INITIAL))
    b_msy, f_msy = k - ratio(np.abs(shape), np.abs(np.expm1(shape)), otherwise=1), r - shape
    depletion = np.log(np.fmax(floats(depletions(theta, catch).T), EXTINCT))
    return Logs(r, k, shape, initial, b_msy, f_msy, b_msy + f_msy, depletion)


class Fits:
    """`catch` is series × years, and `log_index` series × indices × (years + 1). Biomass is
    carried `ahead` more years, at the last harvest rate."""

    def __init__(self, model: Model, catch: Array, log_index: Array, ahead: int = 0) -> None:
        def fit(block: range) -> Modes:
            rows = slice(block.start, block.stop)
            return find_modes(model, catch[rows], padded[rows])

        # Loops over years vectorise only in whole runs.
        padding = np.full((*log_index.shape[:2], -log_index.shape[2] % RUN), np.nan)
        padded = np.concatenate([log_index, padding], axis=2)
        parts = in_threads(fit, blocks(len(catch), BLOCK))
        self.modes = modes = Modes(*map(np.concatenate, zip(*parts, strict=True)))
        self.free, self.years = model.free, catch.shape[1]
        self._carried = np.hstack([catch, np.full((len(catch), ahead), np.nan)])
        self.logs = logs_at(modes.theta, self._carried)
        self.model, self.catch, self.log_index = model, catch, padded
        self.values = np.isfinite(log_index).sum(axis=(1, 2))  # of all the indices
        self.spare = np.maximum(self.values - log_index.shape[1] - len(self.free), 1)
        distinct, each = np.unique(self.spare, return_inverse=True)
        self.reach: Array = stdtrit(distinct, 0.975)[each]  # SDs either side of a 95% interval

    @functools.cached_property
    def _nudged(self) -> list[tuple[Logs, Logs, Array]]:
        """A little either way along each column of the covariance's root, and how far in SDs."""
        theta, found = self.modes.theta, []
        for column in self.modes.root.transpose(2, 0, 1):
            size = NUDGE / np.maximum(np.abs(column).max(axis=1), 1)
            step = size[:, None] * column
            ahead, behind = (logs_at(theta + x, self._carried) for x in (step, -step))
            found.append((ahead, behind, 2 * size))
        return found

    def log_sd(self, quantity: Callable[[Logs], Array]) -> Array:
        """By the delta method."""
        slopes = [(quantity(ahead) - quantity(behind)) / gap for ahead, behind, gap in self._nudged]
        return floats(np.sqrt(sum_rows(np.square(slopes))))

    def flags(self) -> dict[str, Array]:
        """For each of FLAGS, the series that raise it."""
        modes, last = self.modes, self.years
        of_b = self.log_sd(lambda x: x.depletion[last] + x.k - x.b_msy)
        of_f = self.log_sd(lambda x: x.depletion[last - 1] + x.k + x.f_msy)
        peak = np.exp(self.logs.b_msy - self.logs.k)
        other_r = np.abs(modes.rival[:, R] - modes.theta[:, R]) > np.log(2)
        return {
            "no_convergence": ~modes.converged,
            "size": modes.at_bound[:, K],
            "growth": modes.at_bound[:, R],
            "shape": modes.at_bound[:, SHAPE] | (peak < 0.1) | (peak > 0.9),
            "initial": modes.at_bound[:, INITIAL],
            "status": ~(2 * self.reach * np.maximum(of_b, of_f) <= np.log(WIDEST)),
            "unstable": modes.root[:, R, 0] < FINEST,
            "rival": other_r & (modes.rival_value < modes.value + AS_LIKELY),
        }

    def failed(self) -> Array:
        return np.asarray(np.any(list(self.flags().values()), axis=0))
