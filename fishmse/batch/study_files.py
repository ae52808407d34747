"""`fishmse run`: a study's YAML, or an mseR .par file, to stored results and tables."""

import warnings
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field

from fishmse.batch.pages import explorer
from fishmse.batch.sweeping.design import Size
from fishmse.batch.sweeping.sweep import sweep
from fishmse.common.errors import InputError, within
from fishmse.common.parameters import as_data
from fishmse.evaluation.anova import anova
from fishmse.io import files
from fishmse.io.formats.yaml_files import read_yaml
from fishmse.io.par import read_par
from fishmse.io.procedure_files import Settings, merged, procedure_from
from fishmse.io.stocks.stock_files import StockData, read_stock
from fishmse.io.tracker import Tracker
from fishmse.simulation.scenarios.first_years import StartError
from fishmse.simulation.scenarios.scenario import STARTS, Scenario
from fishmse.stock.recruitment import StockRecruit
from fishmse.stock.reference_points import msy_of
from fishmse.stock.stock import Stock
from fishmse.studies import mser
from fishmse.studies.mser_statistics import Reporting, labelled_statistics
from fishmse.studies.robustness import steepness
from fishmse.studies.your_stock import starting_state

OF_THE_START = (
    "numbers",
    "last_f",
    "past",
    "agreed",
    "start_error",
    "recruits_known",
    "assumed_stock",
)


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
        for caution in data.cautions:
            warnings.warn(f"Caution: {caution}", stacklevel=2)
        scenarios, procedures = {}, {}
        for name, own in study.scenarios.items():
            with within(f"scenarios: {name}"):
                scenarios[name] = _scenario(data, study.scenario, own or {}, study.grid, study.seed)
        for name, own in study.procedures.items():
            with within(f"procedures: {name}"):
                procedures[name] = procedure_from(study.procedure, own)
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
    changes = merged(shared, own)
    varied = merged(changes, dict.fromkeys(grid))
    base: Settings = {"stock": as_data(data.stock), "assumed_stock": as_data(data.stock)}
    own_start = varied.keys() & set(STARTS)
    if data.scenario:
        left_out = OF_THE_START if own_start else ("assumed_stock",)
        base = {k: x for k, x in as_data(data.scenario).items() if k not in left_out} | base
        base["first_year"] = data.scenario.first_managed if own_start else base["first_year"]
        giving_way = _from_import(data.scenario, varied), _other_errors(data.scenario, varied)
        return Scenario(**merged(base, *giving_way, changes))
    if not own_start and (data.numbers or data.last_ssb):
        base |= starting_state(data, None)[0]
    if data.fit:
        base = merged(base, _from_fit(data, varied, seed))
        if base.get("past"):
            curve = base["stock"]["recruitment"]["curve"]
            base["past"] = base["past"].replace(residual=data.residuals[curve])
    return Scenario(**merged(base, changes))


def _from_import(imported: Scenario, varied: Settings) -> Settings:
    """What must give way, so that a study's changes to an assessment's scenario take effect."""
    stock = varied.get("stock", {})
    if stock == {}:
        return {}
    curve = stock.get("recruitment") if isinstance(stock, dict) else None
    if imported.resamples and (stock is None or stock.keys() - {"recruitment"}):
        raise InputError("stock: a change has no effect beside resampled years; use `changes`")
    if isinstance(curve, dict) and curve.keys() & {"steepness", "ssb0"}:
        return {"curve_draws": (), "stock": {"recruitment": _by_steepness(imported.stock)}}
    if isinstance(curve, dict) and "curve" in curve and "scale" not in curve:
        raise InputError("stock.recruitment.curve: choose it as `recruitment`, beside `assessment`")
    return {"curve_draws": ()}


def _other_errors(imported: Scenario, varied: Settings) -> Settings:
    """A study's errors take the place of those that the import states in another way."""
    settings: Settings = {}
    if isinstance(start := varied.get("start_error"), dict):
        other = dict.fromkeys(StartError.model_fields.keys() - start.keys())
        settings["start_error"] = other | {"cv": 0} if "cv" in start else other
    if isinstance(noise := varied.get("recruitment"), dict) and "sigma" in noise:
        settings["recruitment"] = {"residuals": ()}
    if "recruitment" in varied and len((*imported.curve_draws, ())[0]) > 2:
        warnings.warn(
            "recruitment: bootstrapped curves have errors of their own, so a scenario that sets "
            "these has the best-fitting curve alone",
            stacklevel=2,
        )
        settings["curve_draws"] = ()
    return settings


def _by_steepness(stock: Stock) -> Settings:
    flat = stock.recruitment.curve != "ricker"  # a hockey stick's, or a mean's, may be 1
    size = {"steepness": min(steepness(stock), 0.999 if flat else 5)}
    return size | {"ssb0": msy_of(stock).ssb0.item(), "slope": None, "scale": None, "mean": None}


def _from_fit(data: StockData, varied: Settings, seed: int) -> Settings:
    """The fitted curve that a scenario names, in the form in which the scenario changes it."""
    stock = dict(varied["stock"]) if isinstance(varied.get("stock"), dict) else {}
    curve = stock.pop("recruitment") if isinstance(stock.get("recruitment"), dict) else {}
    with within("stock.recruitment"):
        name = curve.get("curve") or data.stock.recruitment.curve
        fit = data.fits[StockRecruit(curve=name, slope=1, scale=1).curve]
    fitted = data.stock.replace(recruitment=fit.recruitment)
    settings: Settings = {"stock": as_data(fitted), "recruitment": as_data(fit.noise)}
    if curve.keys() & {"steepness", "ssb0"}:
        settings["stock"]["recruitment"] |= _by_steepness(fitted)
    # Drawn curves would override a curve that the study sets, and belong to the files' biology.
    if not stock and curve in ({}, {"curve": name}) and varied.get("stock", {}) is not None:
        settings["curve_draws"] = fit.draws(fitted, seed=seed)
    return settings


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
    explorer.write_results(out, results)
    return table


def is_par(path: Path) -> bool:
    return path.suffix.lower() == ".par"
