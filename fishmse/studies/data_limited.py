"""A stock with only catches, and perhaps an index and lengths: its report's settings and data."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from fishmse.advice import tables
from fishmse.advice.advise import Advice, advise
from fishmse.assessment.lbspr.length_data import LengthData
from fishmse.common.errors import InputError, within
from fishmse.common.noise import Noise
from fishmse.common.paths import settings_of
from fishmse.io.bundled import PARAMS
from fishmse.management.procedure import Procedure
from fishmse.simulation.scenarios.alternative import MAX_ALTERNATIVES
from fishmse.simulation.scenarios.ranges import UNKNOWNS, LifeHistoryRanges, Range, checked_series
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.studies.settings import ReportSettings

EXAMPLE = "example"
EXAMPLE_FILES = {"data": "simulated_catch_index.csv", "lengths": "simulated_catch_lengths.csv"}
EXAMPLE_RANGES = {
    "natural_mortality": (0.18, 0.32),
    "linf": (58, 66),
    "k": (0.15, 0.2),
    "l50": (31, 36),
    "sl50": (26, 30),
}
MAX_REPLICATES = 10_000


@dataclass(frozen=True)
class Data:
    table: pd.DataFrame  # by year: catch, the indices, and any advice and mean length
    indices: list[str]
    lengths: LengthData | None
    unit: str
    notes: list[str]

    @property
    def catch(self) -> "pd.Series[float]":
        return self.table["catch"].dropna()

    @property
    def has_lengths(self) -> bool:
        return self.lengths is not None or "mean_length" in self.table

    def bin_width(self, linf: float) -> float:
        """Of the real classes, or else a round fiftieth of L∞."""
        if self.lengths and self.lengths.binned:
            return float(np.diff(np.unique(np.hstack(self.lengths.lengths))).min(initial=linf / 10))
        return float(f"{linf / 50:.1g}")

    def last_advice(self, before: int) -> float:
        """Or else the last catch."""
        advised = self.table.get("advice", pd.Series()).loc[: before - 1].dropna()
        return float((advised if len(advised) else self.catch).iloc[-1])

    def allowed(
        self, candidates: Mapping[str, Procedure], scenario: Scenario
    ) -> tuple[dict[str, Procedure], dict[str, str]]:
        return allowed(candidates, self, scenario)


class Settings(ReportSettings):
    QUICK: ClassVar = {"replicates": 100, "draws": 20, "years": 20, "rounds": 1, "tunings": 1}
    PATHS: ClassVar = ("data", "index", "lengths")

    data: str = Field(default=EXAMPLE, title="A table of year, catch, and any index and advice")
    index: str | None = Field(default=None, title="A table of the indices, if they are apart")
    indices: tuple[str, ...] = Field(default=(), title="Their columns (default: index or cpue)")
    lengths: str | None = Field(default=None, title="A file of lengths of the catch, by year")
    decimal: Literal[".", ","] | None = Field(default=None, title="Decimal mark")
    name: str = Field(default="", max_length=200, title="The stock's name")

    natural_mortality: Range | None = None
    linf: Range | None = None
    k: Range | None = None
    l50: Range | None = None
    sl50: Range | None = None
    steepness: Range = (0.5, 0.9)
    depletion: Range = (0.1, 0.6)
    initial_depletion: Range = (1, 1)
    sigma_r: float = Field(default=0.5, ge=0, le=2, title="SD of log recruitment")
    phi_r: float = Field(default=0.4, gt=-1, lt=1, title="Its autocorrelation")

    lag: int = Field(default=1, ge=0, le=5, title="Years between the last catch and the advice")
    fish_measured: int = Field(default=300, ge=10, le=10**7, title="Effective sample a year")
    limit: float = Field(default=0.5, gt=0, lt=1, title="Limit (× SSB_MSY)")
    risk: float = Field(default=0.05, gt=0, lt=1, title="Accepted chance of being below it")
    years: int = Field(default=30, ge=4, le=100, title="Managed years")
    draws: int = Field(default=200, ge=10, le=MAX_ALTERNATIVES, title="Stocks drawn")
    replicates: int = Field(default=500, ge=20, le=MAX_REPLICATES, title="Replicates")
    tunings: int = Field(default=4, ge=1, le=20, title="Procedures tuned")
    rounds: int = Field(default=3, ge=1, le=100, title="Rounds of tuning")

    def check(self) -> None:
        data = self.read()
        ranges = LifeHistoryRanges(**self.unknowns(), recruitment=Noise(sigma=self.sigma_r))
        with within("data"):
            checked_series(data.catch, data.table[data.indices])
        if data.lengths:
            mean = np.average(
                np.hstack(data.lengths.lengths), weights=np.hstack(data.lengths.counts)
            )
            if not 0.15 * ranges.linf[0] < mean < 1.2 * ranges.linf[1]:
                raise InputError(
                    f"linf: is {ranges.linf[0]:g} to {ranges.linf[1]:g}, and the fish measured "
                    f"average {mean:.3g}. Are they in the same unit?"
                )

    def unknowns(self) -> dict[str, Any]:
        """The example's life history stands in only for the example's data."""
        given = {name: x for name in UNKNOWNS if (x := getattr(self, name)) is not None}
        return (EXAMPLE_RANGES if self.data == EXAMPLE else {}) | given

    def read(self) -> Data:
        files: dict[str, Any] = {name: getattr(self, name) for name in self.PATHS}
        if self.data == EXAMPLE:
            if self.index or self.lengths:
                raise InputError("data: is the simulated example; name your own table of catches")
            files |= {name: PARAMS / "examples" / x for name, x in EXAMPLE_FILES.items()}
        files = {name: {"file": x, "decimal": self.decimal} for name, x in files.items() if x}
        names = list(self.indices) or ["index", "cpue"]
        with within("data"):
            table, unit, notes = tables.yearly(files["data"], Path(), names)
        if "index" in files:
            with within("index"):
                apart = tables.yearly(files["index"], Path(), names)
                if twice := [name for name in apart.table if name in table]:
                    raise InputError(f"has a column for {twice[0]}, and so has data")
                if not set(names) & set(apart.table):
                    raise InputError("has no column named index or cpue; name it in `indices`")
            table, notes = table.join(apart.table, how="outer"), notes + apart.notes
        table = table.dropna(axis=1, how="all").rename_axis("year")
        for name in (x for x in ("catch", *self.indices) if x not in table):
            raise InputError(" ".join([f"data: has no values of {name!r}.", *notes]))
        names, lengths = [name for name in names if name in table], None
        used = [x for x in table if x in ("catch", "advice", "mean_length", *names)]
        if idle := [name for name in table if name not in used]:
            notes.append(f"Not used: {', '.join(idle)}.")
        if "lengths" in files:
            with within("lengths"):
                if "mean_length" in table:
                    raise InputError("give these or a column of mean lengths, not both")
                lengths = tables.length_data(files["lengths"], Path())
                tables.length_samples(lengths, None if lengths.binned else 1, None)
            notes.append(f"Lengths: {lengths.description}")
        return Data(table[used], names, lengths, unit, notes)


def advice_from(procedure: Procedure, data: Data, scenario: Scenario, name: str = "") -> Advice:
    """For the scenario's first managed year, with its central stock as the biology assumed."""
    return advise(
        procedure,
        data=data.table,
        lengths=data.lengths,
        stock=scenario.stock,
        year=scenario.first_managed,
        name=name,
    )


def allowed(
    candidates: Mapping[str, Procedure], data: Data, scenario: Scenario
) -> tuple[dict[str, Procedure], dict[str, str]]:
    """Those that give advice from the real data, and what each of the others lacks.

    What a rule finds in the real lengths is written into it, so that it is tested as it is used."""
    usable, lacking = {}, {}
    for name, procedure in candidates.items():
        needs = getattr(procedure.rule, "needs", {})
        fitted = procedure.estimator.kind == "surplus_production"
        absent = ["an index"] * ((fitted or "index" in needs) and not data.indices)
        absent += ["lengths"] * ("mean_length" in needs and not data.has_lengths)
        if absent:
            lacking[name] = f"It needs {' and '.join(absent)}."
            continue
        try:
            terms = advice_from(procedure, data, scenario).terms.set_index("name")["value"]
        except InputError as error:
            cause = str(error).partition(": ")[2] or str(error)
            cause = f"it {cause}" if cause.startswith("needs") else cause
            lacking[name] = cause[0].upper() + cause[1:]
            continue
        found = (
            {"lc", "l_ref", "harvest_rate"} & set(terms.index) & set(settings_of(procedure.rule))
        )
        fixed = {f"rule.{x}": terms[x] for x in found}
        usable[name] = procedure.replace(fixed)
    return usable, lacking
