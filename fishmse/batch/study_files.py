"""`fishmse run`: a study's YAML, or an mseR .par file, to stored results and tables."""

from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field

from fishmse.batch.sweep import Size, sweep
from fishmse.common.errors import InputError, within
from fishmse.evaluation.anova import anova
from fishmse.io import files
from fishmse.io.par import read_par
from fishmse.io.stock_files import StockData, read_stock
from fishmse.io.tracker import Tracker
from fishmse.io.yaml_files import read_yaml
from fishmse.management.procedure import Procedure
from fishmse.simulation.scenario import STARTS, Scenario
from fishmse.stock.stock import Stock
from fishmse.studies import mser
from fishmse.studies.mser_statistics import Reporting, labelled_statistics
from fishmse.studies.your_stock import starting_state

Settings = dict[str, Any]


class Study(Size):
    stock: str | Settings
    scenario: Settings = Field(default={}, title="What all scenarios share")
    scenarios: dict[str, Settings | None] = Field(default={"base": None}, min_length=1)
    procedure: Settings = Field(default={}, title="What all procedures share")
    procedures: dict[str, Settings] = Field(min_length=1)
    grid: dict[str, list[Any]] = Field(default={})


def run_study(path: Path, out: Path, workers: int | None, client: Any) -> pd.DataFrame:
    content = read_yaml(path)
    with within(path):
        study = Study(**content)
        with within("stock"):
            data = read_stock(study.stock, folder=path.parent)
        scenarios, procedures = {}, {}
        for name, own in study.scenarios.items():
            with within(f"scenarios: {name}"):
                scenarios[name] = _scenario(data, study.scenario, own or {}, study.grid, study.seed)
        for name, own in study.procedures.items():
            with within(f"procedures: {name}"):
                given = study.procedure | own
                plain = {key: value for key, value in given.items() if "." not in key}
                procedures[name] = Procedure(**plain).replace(
                    {k: v for k, v in given.items() if k not in plain}
                )
        size = {name: getattr(study, name) for name in Size.model_fields}
        table = sweep(
            scenarios, procedures, grid=study.grid, out=out, workers=workers, client=client, **size
        )
    factors = [name for name in ("scenario", "procedure", *study.grid) if table[name].nunique() > 1]
    effects = {
        period: anova(rows, factors=factors) for period, rows in table.groupby("period", sort=False)
    }
    files.write(
        out / "anova.csv",
        files.csv_text(pd.concat(effects, names=["period"]).reset_index("period")),
    )
    return table


def _scenario(
    data: StockData, shared: Settings, own: Settings, grid: Settings, seed: int
) -> Scenario:
    """What the stock's files give, then the shared settings, then the scenario's own."""
    if own.keys() & set(STARTS):
        shared = {key: value for key, value in shared.items() if key not in STARTS}
    changes = shared | own
    named = changes.keys() | grid.keys()
    base = Scenario(stock=data.stock, assumed_stock=data.stock)
    if not named & set(STARTS) and (data.numbers or data.last_ssb):
        base = base.replace(starting_state(data, None)[0])
    if data.fit:
        base = base.replace(recruitment=data.fit.noise)
        # Drawn curves would override a curve that the study sets itself.
        if not any(key == "stock" or key.startswith("stock.") for key in named):
            base = base.replace(curve_draws=data.fit.draws(data.stock, seed=seed))
    if isinstance(changes.get("stock"), dict) and not changes["stock"].keys() >= {
        "weight",
        "maturity",
    }:
        raise InputError("stock: change it by paths, as in `stock.natural_mortality: 0.3`")
    return base.replace(changes)


def run_par(path: Path, out: Path) -> pd.DataFrame:
    """One mseR simulation, stored so that the workbench lists it."""
    p = read_par(path)
    with within(path):
        result, label = mser.simulate(p), (p.scenarioLabel, p.mpLabel)
    tracker = Tracker(out)
    earlier = tracker.read()[0].get(label)
    if earlier is not None and earlier.attrs.get("mser") != result.attrs["mser"]:
        raise InputError(
            f"{path}: {out} has other results labelled {' '.join(label)}; change the labels or "
            "--out"
        )
    tracker.save(label, result, overwrite=True)
    files.write(out / "trajectories.csv", files.csv_text(mser.trajectories(result)))
    results = {key: each for key, each in tracker.read()[0].items() if "mser" in each.attrs}
    goals = {
        key: Reporting.for_years(int(x.attrs["first_year"]), int(x["year"][-1]))
        for key, x in results.items()
    }
    table = pd.concat(labelled_statistics({key: each}, goals[key]) for key, each in results.items())
    files.write(out / "performance.csv", files.csv_text(table))
    return table


def stock_in(path: Path) -> Stock:
    return mser.stock(read_par(path)) if is_par(path) else read_stock(path).stock


def is_par(path: Path) -> bool:
    return path.suffix.lower() == ".par"
