"""Profile-likelihood intervals for one series.

The 95% interval of any quantity is its range over the θ whose likelihood is near enough the best.
That region is a long, bent ridge, on which standard errors give too narrow an interval. So it is
cut at many values of each parameter but K, and each cut's edge is found along rays from its best
point.
"""

import itertools
import math

import numpy as np

from fishmse.assessment.production.fits import Fits
from fishmse.assessment.production.likelihood import K, Model, objective, work_for
from fishmse.assessment.production.search import HIGHEST, LOWEST, find_modes
from fishmse.common.arrays import Array, floats
from fishmse.common.compiled import compiled

CUTS = 25
HALVINGS = 10
PINNED = 1e8  # the precision of a prior that holds a parameter still
FURTHEST = 30.0  # standard errors along a ray


def edge(fits: Fits) -> Array:
    """Values of θ, as rows: the best, and those on the edge of the 95% region."""
    edges = [_edge_along(j, fits) for j in fits.free if j != K]
    return floats(np.vstack([fits.modes.theta[0], *edges]))


def _edge_along(j: int, fits: Fits) -> Array:
    model, catch, logs, best = fits.model, fits.catch, fits.log_index, fits.modes.theta[0]
    # With σ estimated, this is exact for a linear model, where χ² would be too small.
    top = fits.modes.value[0] + fits.values[0] / 2 * np.log1p(fits.reach[0] ** 2 / fits.spare[0])

    def cut(value: float) -> tuple[Array, Array] | None:
        """The best θ with θ[j] at this value, and its covariance's root, if it is in the region."""
        pinned = model._replace(
            centre=(*model.centre[:j], float(value), *model.centre[j + 1 :]),
            precision=(*model.precision[:j], PINNED, *model.precision[j + 1 :]),
        )
        found = find_modes(pinned, catch, logs)
        inside = _objectives(model, found.theta, catch[0], logs[0])[0] <= top
        return (found.theta[0], found.root[0]) if inside else None

    def end(side: int) -> float:
        """The furthest value in the region, even beyond a gap."""
        ladder = np.linspace((LOWEST[j], HIGHEST[j])[side], best[j], CUTS)
        place = next((i for i, r in enumerate(ladder) if cut(r)), CUTS - 1)
        inner, outer = ladder[place], ladder[max(place - 1, 0)]
        for _ in range(HALVINGS * bool(place)):
            middle = (inner + outer) / 2
            inner, outer = (middle, outer) if cut(middle) else (inner, middle)
        return float(inner)

    low, high = end(0), end(1)
    places = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, CUTS))) / 2
    cuts = [found for r in (*places, best[j]) if (found := cut(r))]
    if not cuts:
        return floats([best])
    rays = [_rays(root, j) for _, root in cuts]
    origin, ray = np.repeat([theta for theta, _ in cuts], len(rays[0]), axis=0), np.vstack(rays)
    unit = np.log(catch.max()) * (np.arange(4) == K)

    def along(distance: Array) -> Array:
        return floats(np.clip(origin + distance[:, None] * ray, LOWEST + unit, HIGHEST + unit))

    inner, outer = np.zeros(len(ray)), np.full(len(ray), FURTHEST)
    for _ in range(HALVINGS + 4):
        middle = (inner + outer) / 2
        inside = _objectives(model, along(middle), catch[0], logs[0]) <= top
        inner, outer = np.where(inside, middle, inner), np.where(inside, outer, middle)
    return along(inner)


def _rays(root: Array, pinned: int) -> Array:
    """Directions in θ, each of at most one standard error, all round the parameters not pinned."""
    axes, sizes, _ = np.linalg.svd(root * (np.arange(4) != pinned)[:, None], full_matrices=False)
    axes, sizes = axes[:, :-1], sizes[:-1]
    grid = itertools.product(range(-2, 3), repeat=len(sizes))
    steps = floats([x for x in grid if math.gcd(*x) == 1])
    return floats(steps * sizes.clip(0, 1) @ axes.T / np.linalg.norm(steps, axis=1, keepdims=True))


@compiled
def _objectives(model: Model, thetas: Array, catch: Array, log_index: Array) -> Array:
    work, values = work_for(len(log_index), log_index.shape[1]), np.empty(len(thetas))
    for i in range(len(thetas)):
        values[i] = objective(model, thetas[i], catch, log_index, work)
    return values
