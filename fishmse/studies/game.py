"""The TAC game: a player meets one future, and then so does the provisional rule."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.assessment.data import Survey
from fishmse.common.errors import InputError
from fishmse.common.noise import Noise
from fishmse.evaluation.performance import STATISTICS, performance
from fishmse.management.procedure import Procedure
from fishmse.management.status_rules import Provisional
from fishmse.simulation.loop import simulate
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.stock import examples

YEARS = 20
SURVEY = Survey(cv=0.3)


class Game:
    """The whole run is replayed each turn: the keyed random streams keep its future the same."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.tacs: list[float] = []
        noise = Noise(sigma=0.6, phi=0.4)
        self.scenario = Scenario(
            stock=examples.groundfish(), depletion=0.2, history=8, recruitment=noise
        )

    @property
    def over(self) -> bool:
        return len(self.tacs) == YEARS

    def play(self, tac: float) -> None:
        if self.over:
            raise InputError("the game is over; start a new one")
        if not (math.isfinite(tac) and tac >= 0):
            raise InputError(f"TAC: should be zero or more, got {tac}")
        self.tacs.append(tac)

    def seen(self) -> pd.DataFrame:
        """The surveys up to the year being decided, and the catches before it."""
        run = self._player().sel(year=slice(None, len(self.tacs) + 1)).isel(replicate=0)
        catch = np.where(run["year"] <= len(self.tacs), run["catch"], np.nan)
        return pd.DataFrame({"year": run["year"], "index": run["index"], "catch": catch})

    def revealed(self) -> dict[str, xr.Dataset]:
        return {
            "You": self._player(),
            "Provisional rule": self._run(Procedure(data=SURVEY, rule=Provisional())),
        }

    def scores(self) -> pd.DataFrame:
        shown = ["mean_catch", "aav", "final_status", "p_critical", "p_healthy", "p_capped"]
        columns = {
            name: performance(run).set_index("statistic")["value"]
            for name, run in self.revealed().items()
        }
        return pd.DataFrame(columns).loc[shown].rename(STATISTICS).reset_index()

    def _player(self) -> xr.Dataset:
        tacs = self.tacs + [0.0] * YEARS
        return self._run(
            Procedure(data=SURVEY, rule=lambda seen: tacs[seen.year - 1], advice="tac")
        )

    def _run(self, procedure: Procedure) -> xr.Dataset:
        return simulate(self.scenario, procedure, years=YEARS, replicates=1, seed=self.seed)
