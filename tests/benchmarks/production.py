"""The batched production fit against SciPy's optimisers, on simulated series of 30 years."""

import numpy as np
from scipy.optimize import minimize

import fishmse as fm
from fishmse.assessment.production.fits import Fits
from fishmse.assessment.production.search import HIGHEST, LOWEST
from tests.assessment import production_data as data
from tests.benchmarks.measure import Row, medians, one_thread, spelt

SERIES, COMPARED = 1000, 40


def production():
    for name, rates in ("down and up", data.DOWN_AND_UP), ("one way", data.ONE_WAY):
        yield from _compared(name, *data.history(rates))


def _compared(name, catch, biomass):
    model, logs = fm.SurplusProduction().as_model([0.0]), data.log_indices(biomass, 0.2, SERIES)
    catches, unit = np.tile(catch, (SERIES, 1)), np.log(catch.max())
    bounds = np.transpose([LOWEST[:2], HIGHEST[:2]]) + np.array([[0], [unit]])
    start, found = [np.log(0.3), unit + np.log(10)], {}

    def by_scipy(method):
        def fit():
            found[method] = [
                minimize(data.schaefer_objective, start, given, method, bounds=bounds).fun
                for given in [(catch.tolist(), each) for each in logs[:COMPARED, 0]]
            ]

        return fit

    methods = "L-BFGS-B", "Nelder-Mead"
    with one_thread():
        ours, *theirs = medians(lambda: Fits(model, catches, logs), *map(by_scipy, methods))
    values = Fits(model, catches, logs).modes.value[:COMPARED]
    for method, seconds in zip(methods, theirs, strict=True):
        short = np.count_nonzero(found[method] > values + 1e-3)
        yield Row(
            f"Schaefer fit, {name}, per fit of {SERIES}, three starts",
            spelt(ours / SERIES),
            f"SciPy's {method}, one start, {spelt(seconds / COMPARED)}; it stops short in {short} "
            f"of {COMPARED}",
            (seconds / COMPARED) / (ours / SERIES),
            "× faster",
            at_least=100,
        )
    worst = max((values - np.min(list(found.values()), axis=0)).max(), 0)
    yield Row("The same: most log-likelihood missed", "", "the better", worst, "", at_most=1e-4)
