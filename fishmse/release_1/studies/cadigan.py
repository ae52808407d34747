"""Cadigan (2012): how process error moves the MSY reference points.

The paper shows its schedules at age only in a figure, so the stock here is a reconstruction.
"""

import functools
import itertools
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from fishmse.common.noise import Noise
from fishmse.common.progress import progress
from fishmse.evaluation.points.stochastic_msy import Projection, StochasticMsy, solve
from fishmse.papers import cadigan as paper
from fishmse.simulation.streams import Streams
from fishmse.stock.recruitment import CURVES, CurveName
from fishmse.stock.reference_points import reference_points
from fishmse.studies.settings import Agreement

CASE, stock, shape_table = paper.CASE, paper.stock, paper.shape_table
beside_published, caption = paper.beside_published, paper.caption

Where = Literal["recruitment", "M", "survival"]


class Case(NamedTuple):
    error_in: Where
    mean_standardised: bool
    sigma: float
    phi: float


class Settings(paper.Settings):
    def projection(self, case: Case) -> Projection:
        # In the paper, mean-standardising leaves independent errors as they are.
        noise = Noise(
            sigma=case.sigma, phi=case.phi, standardised=case.mean_standardised and case.phi != 0
        )
        size = {"years": self.years, "replicates": self.replicates, "seed": self.seed}
        where = "mortality" if case.error_in == "M" else case.error_in
        return Projection(stock=stock(self.curve), **size).replace({where: noise})  # type: ignore[arg-type]

    def solve(self, case: Case, advice: bool = True) -> StochasticMsy:
        return _solved(self.projection(case), advice)


_solved = functools.lru_cache(maxsize=128)(solve)


def deterministic(curve: CurveName = "beverton_holt") -> pd.DataFrame:
    return paper.deterministic(stock(curve))


def tables(settings: Settings) -> pd.DataFrame:
    def cell(quantity: str, *case: Any) -> dict[str, Any]:
        found = settings.solve(Case(*case), advice=False)
        return paper.cell(found, quantity)

    cells = paper.cases()
    ours = [cell(*row) for row in progress(cells[["quantity", *CASE]].to_numpy(), "Cases")]
    return cells.join(pd.DataFrame(ours)).assign(stock=paper.LABEL)


def scorecard(ours: pd.DataFrame) -> list[Agreement]:
    return paper.scorecard(stock(), ours)


def side_cases(settings: Settings, cases: list[tuple[CurveName, Case]]) -> pd.DataFrame:
    """Stochastic points as shares of the deterministic ones."""
    rows = []
    for curve, case in cases:
        points = settings.replace(curve=curve).solve(case, advice=False).points
        for name in ("f_msy", "msy", "ssb_msy"):
            base = getattr(reference_points(stock(curve)), name)
            rows.append((curve, *case, name, base, *(points.loc[name, ["value", "se"]] / base)))
    return pd.DataFrame(rows, columns=["curve", *CASE, "quantity", "deterministic", "ratio", "se"])


def by_curve(settings: Settings) -> pd.DataFrame:
    cases = [Case("recruitment", False, sigma, 0.9) for sigma in (0.3, 0.5, 0.75, 1.0)]
    return side_cases(settings, list(itertools.product(CURVES, cases)))


def by_process(settings: Settings) -> pd.DataFrame:
    """Errors in M and in survival of one size: a 0.5 error in M = 0.2 is about 0.1 in survival."""
    cases = [Case(where, False, sigma, 0.9) for where, sigma in (("M", 0.5), ("survival", 0.1))]  # type: ignore[arg-type]
    return side_cases(settings, [(settings.curve, case) for case in cases])


def error_path(settings: Settings) -> pd.DataFrame:
    """Figure 3: one run of errors."""
    normals = Streams(settings.seed, range(1)).normals("recruitment", settings.years)
    error = Noise(sigma=0.3, phi=0.95).multipliers(normals)[:, 0]
    return pd.DataFrame({"year": np.arange(1, settings.years + 1), "error": error})
