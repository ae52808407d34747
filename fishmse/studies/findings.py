"""What a stock's report finds, in sentences: its state, the advice, the risk, and what matters."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.evaluation import monte_carlo
from fishmse.evaluation.catch_options import RULE, catch_options
from fishmse.evaluation.quantities import array, rows_of, zone_ssb
from fishmse.evaluation.tuning import Tuning
from fishmse.evaluation.verdicts import MET
from fishmse.io.assessments.assessment import UNKNOWN
from fishmse.io.assessments.model.making import NO_LIMIT
from fishmse.io.assessments.model.starting import AS_KNOWN
from fishmse.io.stocks.stock_files import StockData
from fishmse.management.agency_rules import FortyTen, Ices
from fishmse.management.procedure import Procedure
from fishmse.management.simple_rules import ConstantF
from fishmse.management.status_rules import HockeyStick
from fishmse.simulation.loop import simulate
from fishmse.simulation.scenario import Scenario
from fishmse.stock.reference_points import msy_of
from fishmse.stock.stock import Stock
from fishmse.studies.frameworks import Framework
from fishmse.studies.proxies import without_msy_cautions
from fishmse.studies.words import amount, chance
from fishmse.studies.your_stock import Settings, starting_state

SMALLER = 0.8  # the assessment error whose effect on the advice is shown
NEAREST_MISS = "nearest miss"
OPTION_COLUMNS = {
    "option": "Option",
    "catch": "Catch",
    "landings": "Landings",
    "discards": "Dead discards",
    "fbar": "F",
    "next_ssb": "SSB a year later",
    "tac_change": "Change in TAC",
    "risk": "Chance that it is then below the limit",
}


def _f_name(stock: Stock) -> str:
    return "Fbar" if stock.fbar_ages else "F"


def _ssb(value: float, stock: Stock) -> str:
    return amount(value, stock.ssb_unit or stock.unit)


def _in(year: int) -> str:
    return str(year) if year > 1000 else f"year {year}"


def source(data: StockData) -> str:
    if not (found := data.assessment):
        return ""
    unknown = " The file states no units, so all amounts are in its own." * (
        UNKNOWN in data.stock.unit
    )
    if not unknown and data.stock.ssb_unit == UNKNOWN:
        unknown = " Its SSB is spawning output, such as eggs, and not a weight."
    return f"From {found.source} ({found.format}), fitted to {found.years[1]}.{unknown}"


def status(framework: Framework, result: xr.Dataset, options: pd.DataFrame) -> str:
    """`result` is of the advising rule in the base scenario."""
    stock, (limit_name, upper_name) = framework.scenario.stock, framework.bounds
    ssb, year = array(result, "ssb")[0], int(result["year"][0])
    limit, upper = zone_ssb(result)
    bounds = [np.median(x) for x in (limit, upper)]

    def placed(value: float, low: str, high: str) -> str:
        zones = f"below {low}", f"between {low} and {high}", f"above {high}"
        return f"{_ssb(value, stock)}, {zones[np.searchsorted(bounds, value, side='right')]}"

    # The assessed numbers themselves: the median of a few hundred futures is only near them.
    drawn = framework.scenario.start_error and framework.scenario.start_error.draws
    scenario = framework.scenario if drawn else framework.scenario.replace(start_error=None)
    unchanged = Procedure(rule=ConstantF(f=scenario.last_f))
    exact = simulate(scenario, unchanged, years=1, replicates=10_000 if drawn else 1)
    start = float(np.median(array(exact, "ssb")[0]))
    named = (f"{name} ({_ssb(x, stock)})" for name, x in zip(framework.bounds, bounds, strict=True))
    advised = options.set_index("option").loc[RULE]
    said = f"SSB in {_in(year)} is {placed(start, *named)}."
    if 0.01 < (below := np.mean(ssb < limit)) < 0.99:
        said += f" The chance that it is below {limit_name} is {below:.0%}."
    if advised["year"] > year:
        forecast = placed(advised["ssb"], limit_name, upper_name)
        said += f" The forecast for {_in(int(advised['year']))} is {forecast}."
    return said


def _ofl_and_abc(options: pd.DataFrame, procedure: Procedure) -> dict[str, float]:
    if not isinstance(procedure.rule, FortyTen):
        return {}
    ofl = options.set_index("option").at["OFL", "catch"]
    return {"ofl": ofl, "abc": ofl * procedure.rule.buffer}


def advice(stock: Stock, options: pd.DataFrame, procedure: Procedure, name: str) -> str:
    row = options.set_index("option").loc[RULE]
    said = (
        f"The {name} rule gives a catch of {amount(row['catch'], stock.unit)} for "
        f"{_in(int(row['year']))}, at {_f_name(stock)} = {row['fbar']:.3g}."
    )
    if row["discards"] > 0:
        said += f" Of that, {amount(row['landings'], stock.unit)} would be landed."
    if np.isfinite(change := row["tac_change"]):
        side = f"{abs(change):.0%} {'more' if change > 0 else 'less'}"
        said += f" That is {side} than the catch taken or forecast for the year before."
    if us := _ofl_and_abc(options, procedure):
        said += " The OFL is {} and the ABC {}.".format(
            *(amount(x, stock.unit) for x in us.values())
        )
    if name == NEAREST_MISS:
        said += " It is no recommendation, since no rule that was tried meets every objective."
    return said


def advice_table(
    options: pd.DataFrame, procedure: Procedure, verdicts: pd.DataFrame
) -> pd.DataFrame:
    """`verdicts` are those of the advising rule."""
    row = options.set_index("option").loc[RULE]
    row = pd.Series(dict(row) | _ofl_and_abc(options, procedure))
    reached = verdicts["value"] >= verdicts["required"]
    row["meets_objectives"] = float(reached[verdicts["scenario"] == "base"].all())
    row["meets_them_in_every_scenario"] = float(reached.all())
    return row.rename_axis("name").rename("value").reset_index()


def options_for_reading(options: pd.DataFrame) -> pd.DataFrame:
    reached = options["catch"].notna()
    shown = options.assign(
        **{
            name: options[name].map(amount)
            for name in ("catch", "landings", "discards", "next_ssb")
        },
        fbar=options["fbar"].map("{:.3f}".format),
        tac_change=options["tac_change"].map(lambda x: f"{x:+.0%}" if np.isfinite(x) else ""),
        risk=[
            f"{p:.1%} ± {se:.1%}" for p, se in zip(options["risk"], options["risk_se"], strict=True)
        ],
    )[list(OPTION_COLUMNS)]
    shown.loc[~reached, shown.columns[1:]] = ""
    shown.loc[~reached, "catch"] = "out of reach"
    unused = [] if options["discards"].any() else ["landings", "discards"]
    return shown.drop(columns=unused).rename(columns=OPTION_COLUMNS)


def _worst_year(result: xr.Dataset, years: tuple[int, int]) -> monte_carlo.Estimated:
    return monte_carlo.worst_year(
        array(result, "ssb")[rows_of(result, years)] < zone_ssb(result)[0]
    )


def risk(framework: Framework, result: xr.Dataset, verdicts: pd.DataFrame) -> str:
    """`verdicts` are the advising rule's."""
    first, last = int(result.attrs["first_year"]), int(result["year"][-1])
    soon, late = (first, min(first + 4, last)), (first + (last - first + 1) // 2, last)
    base = verdicts[verdicts["scenario"] == "base"]
    each = "; ".join(f"“{x.objective}” is {x.verdict}" for x in base.itertuples())
    return (
        f"The highest yearly chance of SSB below {framework.bounds[0]} is "
        f"{chance(*_worst_year(result, soon))} in the first five years, and "
        f"{chance(*_worst_year(result, late))} in the second half of the run. In the base "
        f"scenario, {each}."
    )


def what_matters(
    framework: Framework, scenario: Scenario, procedure: Procedure, verdicts: pd.DataFrame
) -> str:
    """`verdicts` are the advising rule's."""
    stock, said = scenario.stock, []
    smaller = scenario.replace(
        numbers=np.multiply(scenario.numbers or 0, SMALLER), start_error=None
    )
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
    if framework.ices and (others := framework.ices.sensitivity) is not None:
        others = others.dropna(subset="Fmsy").sort_values("Fmsy")
        if len(others) > 1:
            low, high = (
                f"{x['Fmsy']:.2f} ({_lowered(x['choice'])})"
                for _, x in others.iloc[[0, -1]].iterrows()
            )
            said.append(f"Other curves and years move F_MSY from {low} to {high}.")
    return " ".join([*said, robustness(verdicts)])


def robustness(verdicts: pd.DataFrame) -> str:
    """Which scenarios change whether one rule reaches its objectives."""
    short = verdicts[verdicts["value"] < verdicts["required"]]
    failing = list(short["scenario"].unique())
    idle = verdicts["caution"].str.contains("no further test")
    idle = idle.groupby(verdicts["scenario"], sort=False).all()
    if not failing:
        said = "The rule reaches its objectives in every robustness scenario."
    elif "base" not in failing:
        said = f"The rule falls short of an objective under: {', '.join(failing)}."
    else:
        others = ", ".join(x for x in failing if x != "base" and not idle[x])
        said = "The rule falls short of an objective even in the base scenario"
        said += f", and also under: {others}." if others else "."
    if idle.any():
        said += f" These scenarios do not bear on the objectives: {', '.join(idle.index[idle])}."
    return said


def _lowered(text: str) -> str:
    return text[0].lower() + text[1:]


def rule(procedure: Procedure, stock: Stock) -> str:
    """A framework's rule, or a tuned one, in words."""
    rule, points, f_name = procedure.rule, msy_of(stock), _f_name(stock)
    if isinstance(rule, Ices):
        said = (
            f"Fish at {f_name} = {rule.f:.3g} when the forecast SSB is above "
            f"{_ssb(rule.trigger, stock)}, and lower F in proportion to SSB below that. Below "
            f"{_ssb(rule.limit or 0, stock)}, take no more than brings SSB back to it in a year."
        )
    elif isinstance(rule, FortyTen):
        upper, lower = (_ssb(x * points.ssb0.item(), stock) for x in (rule.upper, rule.lower))
        said = (
            f"The OFL is the catch at {f_name} = {rule.f:.3g}. The ABC is {rule.buffer:.1%} of it "
            f"(P* = {rule.p_star:.2g}, σ = {rule.sigma:g}). Below an SSB of {upper} the catch is "
            f"lowered further, to none at {lower}."
        )
    else:
        assert isinstance(rule, HockeyStick)
        unit = 1 if rule.relative_to == "absolute" else getattr(points, rule.relative_to).item()
        said = (
            f"Fish at {f_name} = {rule.f_at(np.inf, points.f_msy).item():.3g} when the estimated "  # type: ignore[arg-type]
            f"SSB is above {_ssb(rule.upper * unit, stock)}. Below that, lower F in a straight "
            f"line, to no fishing at {_ssb(rule.lower * unit, stock)}."
        )
    if change := procedure.max_change:
        bound = "trigger" if procedure.waive_below == "trigger" else "limit"
        but = f"above the {bound}" if procedure.waive_below else "even if F should be zero"
        said += f" Change the TAC by at most {100 * change:g}% a year, {but}."
    return said


def tuned(tuning: Tuning, stock: Stock) -> str:
    if tuning.procedure is None:
        return f"No rule that was tried meets every objective. What binds is: {tuning.binding}."
    clearly = "meets" if (tuning.confirmation["verdict"] == MET).all() else "just reaches"
    words = _lowered(rule(tuning.procedure, stock))
    return f"Tuned for the most catch that {clearly} the objectives in every scenario: {words}"


def cautions(
    framework: Framework,
    data: StockData,
    tuning: Tuning,
    result: xr.Dataset,
    verdicts: pd.DataFrame,
) -> list[str]:
    """`result` and `verdicts` are the advising rule's."""
    said = [*(without_msy_cautions(data) if framework.ices else data.cautions), *framework.cautions]
    if not (framework.has_own_rule or tuning.procedure):
        said.append("No rule can be recommended: the one shown is only the nearest miss.")
    if len(
        resting := verdicts.loc[verdicts["caution"].str.contains("rests on"), "scenario"].unique()
    ):
        said.append(f"A verdict rests on the simulation's cap on F under: {', '.join(resting)}.")
    if (capped := array(result, "capped")[rows_of(result, None)].mean()) >= 0.01:
        said.append(f"In {capped:.0%} of years the TAC is more than the cap on F can take.")
    scenario = framework.scenario
    agreed = scenario.agreed and scenario.agreed[-1].f is None
    if framework.to_tune.max_change and scenario.real_last_catch is None and not agreed:
        said.append(
            "The limit on change starts from a forecast catch. Give the real one as last_catch."
        )
    return said


def is_critical(result: xr.Dataset) -> bool:
    """As management begins, more likely than not."""
    return bool(np.mean(array(result, "ssb")[rows_of(result, None)][0] < zone_ssb(result)[0]) > 0.5)


def plan_for_reading(plan: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "After": [f"{x.multiple} × T_min ({x.years} years)" for x in plan.itertuples()],
            "Year": plan["year"],
            "Above the limit, with no fishing": list(
                map(chance, plan["no_fishing"], plan["no_fishing_se"])
            ),
            "Under the rule": list(map(chance, plan["probability"], plan["se"])),
        }
    )


def scenarios(settings: Settings, each: Mapping[str, Scenario]) -> str:
    spell, base = each["poor recruitment"].recruitment_spell, each["base"]
    assert spell is not None
    first = base.first_managed + spell.start - 1
    lost = 1 - (len(each["lower steepness"].curve_draws) or 1) / (len(base.curve_draws) or 1)
    milder = f", leaving out the {lost:.0%} of curves that then have no MSY" * (lost > 0.02)
    return (
        f"Lower steepness: the curve's gain above replacement is {settings.lower_compensation:g} "
        f"times the base's{milder}. Higher M: {settings.higher_m:g} times. "
        "Biased survey: the estimate is "
        f"{settings.survey_bias:g} times the truth. Poor recruitment: {spell.factor:g} times its "
        f"mean in years {first} to {first + spell.years - 1}. In all, the estimate of SSB has a CV "
        f"of {settings.survey_cv:g} and is {settings.lag} year(s) old."
    )


def notes(data: StockData, depletion: float | None) -> list[str]:
    if data.scenario:
        error = "with the estimate's CV (survey_cv), since the file has no uncertainty"
        return [note.replace(AS_KNOWN, error) for note in data.notes if note != NO_LIMIT]
    curve = "Each future draws its own curve from the fit." if data.fit else (
        "The recruitment curve is as given, and unless sigma_r is set, σ is assumed to be 0.6."
    )  # fmt: skip
    return [*data.notes, f"The runs start from {starting_state(data, depletion)[1]}.", curve]
