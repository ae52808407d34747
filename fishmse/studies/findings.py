"""What a stock's report finds, in sentences: its state, the advice, the risk, and what matters."""

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.evaluation import monte_carlo
from fishmse.evaluation.catch_options import RULE, catch_options
from fishmse.evaluation.performance import performance
from fishmse.evaluation.quantities import array, rows_of, yearly, zone_ssb
from fishmse.evaluation.tuning import Tuning
from fishmse.evaluation.verdicts import FAILED, MET
from fishmse.io.assessments.assessment import UNKNOWN
from fishmse.io.assessments.model.making import NO_LIMIT
from fishmse.io.assessments.model.starting import AS_KNOWN
from fishmse.io.stocks.stock_files import StockData
from fishmse.management.agency_rules import FortyTen
from fishmse.management.procedure import Procedure
from fishmse.management.simple_rules import ConstantF
from fishmse.simulation.loop import simulate
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.stock.stock import Stock
from fishmse.studies import design_in_words
from fishmse.studies.frameworks import FrameworkPoints
from fishmse.studies.proxies import without_msy_cautions
from fishmse.studies.words import amount, chance, f_name, lowered, ssb_amount
from fishmse.studies.your_stock import starting_state

SMALLER = 0.8  # the assessment error whose effect on the advice is shown
NEAREST_MISS = "nearest miss"
SIMULATED = "This is the simulated example stock."


def in_year(year: int) -> str:
    return str(year) if year > 1000 else f"year {year}"


def source(data: StockData) -> str:
    if not (found := data.assessment):
        return SIMULATED * (SIMULATED in data.notes)
    unknown = " The file states no units, so all amounts are in its own." * (
        UNKNOWN in data.stock.unit
    )
    if not unknown and data.stock.ssb_unit == UNKNOWN:
        unknown = " Its SSB is spawning output, such as eggs, and not a weight."
    return f"From {found.source} ({found.format}), fitted to {found.years[1]}.{unknown}"


def status(
    points: FrameworkPoints, base: Scenario, result: xr.Dataset, options: pd.DataFrame
) -> str:
    """`result` is of the advising rule in the base scenario."""
    stock, (limit_name, upper_name) = base.stock, points.bounds
    ssb, year = array(result, "ssb")[0], int(result["year"][0])
    limit, upper = zone_ssb(result)
    bounds = [np.median(x) for x in (limit, upper)]

    def placed(value: float, low: str, high: str) -> str:
        zones = f"below {low}", f"between {low} and {high}", f"above {high}"
        return f"{ssb_amount(value, stock)}, {zones[np.searchsorted(bounds, value, side='right')]}"

    # The assessed numbers themselves: the median of a few hundred futures is only near them.
    drawn = base.start_error and base.start_error.draws
    scenario = base if drawn else base.replace(start_error=None)
    unchanged = Procedure(rule=ConstantF(f=scenario.last_f))
    exact = simulate(scenario, unchanged, years=1, replicates=10_000 if drawn else 1)
    start = float(np.median(array(exact, "ssb")[0]))
    named = (
        f"{name} ({ssb_amount(x, stock)})" for name, x in zip(points.bounds, bounds, strict=True)
    )
    advised = options.set_index("option").loc[RULE]
    said = f"SSB in {in_year(year)} is {placed(start, *named)}."
    if 0.01 < (below := np.mean(ssb < limit)) < 0.99:
        said += f" The chance that it is below {limit_name} is {below:.0%}."
    if advised["year"] > year:
        forecast = placed(advised["ssb"], limit_name, upper_name)
        said += f" The forecast for {in_year(int(advised['year']))} is {forecast}."
    return said


def ofl_and_abc(scenario: Scenario, procedure: Procedure) -> dict[str, float]:
    """Those of the procedure's own rule, if it has them."""
    if not isinstance(procedure.rule, FortyTen):
        return {}
    f = {"OFL": design_in_words.top_f(procedure, scenario.assumed_stock or scenario.stock)}
    ofl = catch_options(scenario, procedure, f=f, replicates=2)["catch"].iloc[-1]
    return {"ofl": ofl, "abc": ofl * procedure.rule.buffer}


def advice(stock: Stock, options: pd.DataFrame, us: dict[str, float], name: str) -> str:
    """`us` is of `ofl_and_abc`."""
    row = options.set_index("option").loc[RULE]
    said = (
        f"The {name} rule gives a catch of {amount(row['catch'], stock.unit)} for "
        f"{in_year(int(row['year']))}, at {f_name(stock)} = {row['fbar']:.3g}."
    )
    if row["discards"] > 0:
        said += f" Of that, {amount(row['landings'], stock.unit)} would be landed."
    if np.isfinite(change := row["tac_change"]):
        side = f"{abs(change):.0%} {'more' if change > 0 else 'less'}"
        said += f" That is {side} than the catch taken or forecast for the year before."
    if us:
        said += " The OFL is {} and the ABC {}.".format(
            *(amount(x, stock.unit) for x in us.values())
        )
    if name == NEAREST_MISS:
        said += " It is no recommendation, since no rule that was tried meets every objective."
    return said


def advice_table(
    options: pd.DataFrame, us: dict[str, float], verdicts: pd.DataFrame
) -> pd.DataFrame:
    """`verdicts` are those of the advising rule."""
    row = options.set_index("option").loc[RULE]
    row = pd.Series(dict(row) | us)
    reached = verdicts["value"] >= verdicts["required"]
    row["meets_objectives"] = float(reached[verdicts["scenario"] == "base"].all())
    row["meets_them_in_every_scenario"] = float(reached.all())
    return row.rename_axis("name").rename("value").reset_index()


def _worst_year(result: xr.Dataset, years: tuple[int, int]) -> monte_carlo.Estimated:
    return monte_carlo.worst_year(
        array(result, "ssb")[rows_of(result, years)] < zone_ssb(result)[0]
    )


def risk(points: FrameworkPoints, result: xr.Dataset, verdicts: pd.DataFrame) -> str:
    """`verdicts` are the advising rule's."""
    first, last = int(result.attrs["first_year"]), int(result["year"][-1])
    soon, late = (first, min(first + 4, last)), (first + (last - first + 1) // 2, last)
    base = verdicts[verdicts["scenario"] == "base"]
    each = "; ".join(
        f"“{x.objective}” is {'not known' if x.verdict == FAILED else x.verdict}"
        for x in base.itertuples()
    )
    return (
        f"The highest yearly chance of SSB below {points.bounds[0]} is "
        f"{chance(*_worst_year(result, soon))} in the first five years, and "
        f"{chance(*_worst_year(result, late))} in the second half of the run. In the base "
        f"scenario, {each}."
    )


def what_matters(
    points: FrameworkPoints, scenario: Scenario, procedure: Procedure, verdicts: pd.DataFrame
) -> str:
    """`verdicts` are the advising rule's."""
    stock, said = scenario.stock, []
    if scenario.numbers:
        smaller = scenario.replace(numbers=np.multiply(scenario.numbers, SMALLER), start_error=None)
        catch = catch_options(smaller, procedure, f={}, replicates=2)["catch"][0]
        said.append(
            f"Were the stock {1 - SMALLER:.0%} smaller than assessed, the catch would be "
            f"{amount(catch, stock.unit)}."
        )
    if procedure.max_change:
        free = procedure.replace(max_change=None, max_increase=None, waive_below=None)
        held, asked = (
            catch_options(scenario, x, f={}, replicates=2)["catch"][0] for x in (procedure, free)
        )
        if not np.isclose(held, asked):
            said.append(
                f"With no limit on change, the rule would give {amount(asked, stock.unit)}."
            )
    if points.ices and (others := points.ices.sensitivity) is not None:
        others = others.dropna(subset="Fmsy").sort_values("Fmsy")
        if len(others) > 1:
            low, high = (
                f"{x['Fmsy']:.2f} ({lowered(x['choice'])})"
                for _, x in others.iloc[[0, -1]].iterrows()
            )
            said.append(f"Other curves and years move F_MSY from {low} to {high}.")
    return " ".join([*said, robustness(verdicts)])


def robustness(verdicts: pd.DataFrame) -> str:
    """Which scenarios change whether one rule reaches its objectives."""
    short = verdicts[verdicts["value"] < verdicts["required"]]
    broken = ", ".join(verdicts.loc[verdicts["value"].isna(), "scenario"].unique())
    failing = list(short["scenario"].unique())
    idle = verdicts["caution"].str.contains("no further test")
    idle = idle.groupby(verdicts["scenario"], sort=False).all()
    if verdicts["scenario"].nunique() == 1:
        said = "No robustness scenario was run."
    elif not failing:
        ran = " that ran" if broken else ""
        said = f"The rule reaches its objectives in every robustness scenario{ran}."
    elif "base" not in failing:
        said = f"The rule falls short of an objective under: {', '.join(failing)}."
    else:
        others = ", ".join(x for x in failing if x != "base" and not idle[x])
        said = "The rule falls short of an objective even in the base scenario"
        said += f", and also under: {others}." if others else "."
    if broken:
        said += f" It could not be run under: {broken}."
    if idle.any():
        said += f" These scenarios do not bear on the objectives: {', '.join(idle.index[idle])}."
    return said


def tuned(tuning: Tuning, stock: Stock) -> str:
    if tuning.procedure is None:
        return f"No rule that was tried meets every objective. What binds is: {tuning.binding}."
    clearly = "meets" if (tuning.confirmation["verdict"] == MET).all() else "just reaches"
    words = lowered(design_in_words.rule(tuning.procedure, stock))
    return f"Tuned for the most catch that {clearly} the objectives in every scenario: {words}"


def catches(result: xr.Dataset, name: str) -> str:
    found = performance(result).set_index("statistic")["value"]
    closed = yearly(result, "tac", rows_of(result, None)) == 0
    closures = (
        f"The fishery is closed in {closed.mean():.1%} of years, and the chance that it is closed "
        f"in the first is {closed[0].mean():.0%}."
    )
    capped = (
        f" In {found['p_capped']:.0%} of years the TAC is more than the highest F allowed in the "
        "simulation can take, so the rule is not safe as it stands."
    )
    return (
        f"Under the {name} rule in the base scenario, the catch averages "
        f"{amount(found['mean_catch'], result['catch'].attrs['units'])}"
        f", and changes by {found['aav']:.0%} of that from year to "
        f"year. {closures if closed.any() else 'The fishery is never closed.'}"
        + (capped if found["p_capped"] >= 0.01 else "")
    )


def cautions(
    points: FrameworkPoints,
    data: StockData,
    scenario: Scenario,
    procedure: Procedure,
    result: xr.Dataset,
    verdicts: pd.DataFrame,
) -> list[str]:
    """`procedure` advises, and `result` and `verdicts` are its own."""
    said = [*(without_msy_cautions(data) if points.ices else data.cautions), *points.cautions]
    if (verdicts["procedure"] == NEAREST_MISS).any():
        said.append("No rule can be recommended: the one shown is only the nearest miss.")
    if len(
        resting := verdicts.loc[verdicts["caution"].str.contains("rests on"), "scenario"].unique()
    ):
        said.append(f"A verdict rests on the simulation's cap on F under: {', '.join(resting)}.")
    if (capped := array(result, "capped")[rows_of(result, None)].mean()) >= 0.01:
        said.append(f"In {capped:.0%} of years the TAC is more than the cap on F can take.")
    agreed = scenario.agreed and scenario.agreed[-1].f is None
    if procedure.max_change and scenario.real_last_catch is None and not agreed:
        said.append(
            "The limit on change starts from a forecast catch. Give the real one as `last_catch`."
        )
    return said


def assumed_start(data: StockData, scenario: Scenario, depletion: float | None) -> list[str]:
    """A caution, if nothing says where the stock is."""
    known = data.numbers or data.scenario or data.last_ssb or depletion
    if known or scenario.numbers != starting_state(data, None)[0]["numbers"]:
        return []
    return [
        "The files do not say where the stock is. Its SSB is only assumed, at 0.3 of the "
        "unfished level, and the catch rests on that. Set `depletion`."
    ]


def is_critical(result: xr.Dataset) -> bool:
    """As management begins, more likely than not."""
    return bool(np.mean(array(result, "ssb")[rows_of(result, None)][0] < zone_ssb(result)[0]) > 0.5)


def notes(data: StockData, scenario: Scenario, depletion: float | None) -> list[str]:
    """How the files were read, and where the runs start."""
    if data.scenario:
        error = "with an assumed error (`survey_cv`), since the file has no uncertainty"
        return [note.replace(AS_KNOWN, error) for note in data.notes if note != NO_LIMIT]
    state, origin = starting_state(data, depletion)
    if scenario.numbers != state["numbers"]:
        origin = "the state that the base scenario sets"
    curve = "Each future draws its own curve from the fit." if scenario.curve_draws else (
        f"Every future has the one recruitment curve, with σ = {scenario.recruitment.sigma:g}."
    )  # fmt: skip
    return [*data.notes, f"The runs start from {origin}.", curve]
