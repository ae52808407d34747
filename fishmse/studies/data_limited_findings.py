"""What the data-limited report finds, as tables and sentences."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.advice import tables
from fishmse.advice.advise import Advice
from fishmse.assessment.monitoring import Monitoring
from fishmse.assessment.series import span
from fishmse.common.arrays import Array
from fishmse.evaluation import monte_carlo
from fishmse.evaluation.objective import Objective
from fishmse.evaluation.performance import performance
from fishmse.evaluation.quantities import rows_of, yearly
from fishmse.evaluation.tuning import Tuning
from fishmse.management.evidence import Evidence
from fishmse.management.procedure import Procedure
from fishmse.simulation.indices import LENGTH_YEARS
from fishmse.simulation.loop import closed_loop
from fishmse.simulation.scenarios.ranges import UNKNOWNS, Drawn, LifeHistoryRanges
from fishmse.simulation.scenarios.scenario import Scenario
from fishmse.simulation.streams import Streams
from fishmse.studies import design_in_words
from fishmse.studies.data_limited import Data
from fishmse.studies.words import amount, chance, plainly

LEVELS = {"low": 0.05, "median": 0.5, "high": 0.95}
DERIVED = {"ssb0": "Unfished SSB", "msy": "MSY", "f_msy": "F at MSY (per year)"}


def unknowns(ranges: LifeHistoryRanges, drawn: Drawn) -> pd.DataFrame:
    """What was given for each unknown, beside what the kept stocks have."""
    rows = []
    for name, label in ({name: x[0] for name, x in UNKNOWNS.items()} | DERIVED).items():
        low, middle, high = map(amount, drawn.table[name].quantile(list(LEVELS.values())))
        given = " to ".join(dict.fromkeys(f"{x:g}" for x in getattr(ranges, name, ())))
        unit = f" ({ranges.unit})" if name in ("ssb0", "msy") and ranges.unit else ""
        rows.append((label + unit, given, middle, f"{low} to {high}" if low != high else ""))
    return pd.DataFrame(rows, columns=["Quantity", "Given", "Median kept", "90% of those kept"])


def past(data: Data, scenario: Scenario, monitoring: Monitoring, lc: float) -> pd.DataFrame:
    """Each real series, beside the range that the drawn stocks would give before any error in an
    index. Mean length is of the fish from `lc` up."""
    found: dict[str, pd.DataFrame] = {}

    def note_lengths(evidence: Evidence) -> float:
        if monitoring.lengths:
            means = evidence.mean_length(min(LENGTH_YEARS, scenario.history), above=lc)
            found["mean_length"] = pd.DataFrame(means.values, means.years)
        return 0.0

    exact = [{"name": x.name} for x in monitoring.indices]
    procedure = Procedure(data=monitoring.replace(indices=exact), rule=note_lengths, advice="tac")
    streams = Streams(0, range(5 * len(scenario.alternatives)))
    result = closed_loop(scenario, procedure, 1, streams, trial=True)
    real = data.table.copy()
    for place, name in enumerate(data.indices, 1):
        seen = result["index" if place == 1 else f"index_{place}"].to_pandas()
        gaps = seen.rdiv(real[name], axis=0).apply(np.log)
        found[name] = (seen * np.exp(gaps.mean())).loc[: scenario.first_year]
    if data.lengths and monitoring.lengths:
        samples = tables.length_samples(data.lengths, monitoring.lengths.bin_width, None)
        means = samples.mean_length(lc)
        real = real.join(
            pd.Series(means.values[:, 0], means.years, name="mean_length"), how="outer"
        )
    parts = {
        name: pd.DataFrame(
            {key: x.quantile(level, axis=1) for key, level in LEVELS.items()}
        ).assign(real=real[name])
        for name, x in sorted(found.items(), key=lambda item: item[0] == "mean_length")
    }
    empty = pd.DataFrame(columns=["series", "year", *LEVELS, "real"])
    return pd.concat(parts, names=["series", "year"]).reset_index() if parts else empty


def scores(
    results: Mapping[str, xr.Dataset], safe: Objective, advice: Mapping[str, Advice]
) -> pd.DataFrame:
    """A row a procedure, the safest first."""
    rows = []
    for name, result in results.items():
        held, whole = safe.achieved(result), performance(result).set_index("statistic")
        row = {"procedure": name, "advice": advice[name].advice if name in advice else np.nan}
        row |= {"risk": 1 - held.value, "risk_se": held.se}
        for statistic in ("catch_ratio", "aav", "final_status", "p_failed"):
            row[statistic], row[f"{statistic}_se"] = whole.loc[statistic, ["value", "se"]]
        rows.append(row)
    return pd.DataFrame(rows).sort_values(["risk", "catch_ratio"], ignore_index=True)


def best(table: pd.DataFrame, tuned: Iterable[str], safe: Objective) -> str | None:
    """The tuned procedure that catches most, among those that are safe on these futures too."""
    fit = table[table["procedure"].isin(list(tuned)) & (table["risk"] <= 1 - safe.probability)]
    return str(fit.set_index("procedure")["catch_ratio"].idxmax()) if len(fit) else None


def scores_for_reading(table: pd.DataFrame, unit: str) -> pd.DataFrame:
    def with_error(name: str, form: str) -> list[str]:
        pairs = zip(table[name], table[f"{name}_se"], strict=True)
        return [f"{x:{form}} ± {se:{form}}" if se else f"{x:{form}}" for x, se in pairs]

    return pd.DataFrame(
        {
            "Procedure": table["procedure"],
            "Risk": [
                chance(x, se) if se else f"{x:.0%}"
                for x, se in table[["risk", "risk_se"]].to_numpy()
            ],
            "Mean catch / MSY": with_error("catch_ratio", ".2f"),
            "Final SSB / SSB at MSY": table["final_status"].map("{:.1f}".format),
            "Yearly change in catch": table["aav"].map("{:.0%}".format),
            "Decisions that failed": table["p_failed"].map("{:.0%}".format),
            "Its advice": [amount(x, unit) if np.isfinite(x) else "" for x in table["advice"]],
        }
    )


def across_unknowns(result: xr.Dataset, safe: Objective, drawn: Drawn) -> pd.DataFrame:
    """Risk and catch in the lowest, middle and highest third of the stocks, by each unknown."""
    own = drawn.table.loc[result["alternative"].values]
    each: dict[str, Array] = {
        "Risk": 1 - safe.holds(result).mean(axis=0),
        "Mean catch / MSY": yearly(result, "catch_ratio", rows_of(result, None)).mean(axis=0),
    }
    rows = []
    for name, (label, *_) in UNKNOWNS.items():
        if own[name].nunique() < 3:
            continue
        third = (own[name].rank(method="dense") - 1) * 3 // own[name].nunique()
        for place, part in enumerate(("Lowest third", "Middle third", "Highest third")):
            for statistic, values in each.items():
                rows.append((label, part, statistic, *monte_carlo.mean(values[third == place])))
    return pd.DataFrame(rows, columns=["unknown", "third", "statistic", "value", "se"])


def tuned_in_words(tuning: Tuning, procedure: Procedure) -> str:
    values = design_in_words.settings(procedure, tuning.values)
    return values if tuning.procedure else f"No setting was shown to be safe. Nearest: {values}"


def answers(
    drawn: Drawn,
    table: pd.DataFrame,
    tuned: Iterable[str],
    lacking: Mapping[str, str],
    chosen: str | None,
    advice: Advice | None,
    across: pd.DataFrame,
    safe: Objective,
    last: float,
) -> dict[str, str]:
    """`table` is of `scores`, and `last` the advice or catch that this advice follows."""
    risk = f"missing “{safe.title}”"
    if (safe.quantity, safe.measure) == ("status", "average") and safe.above and safe.period:
        risk = f"SSB below {safe.above:g} × SSB at MSY in {safe.period[0]}–{safe.period[1]}"
    unit, accepted = drawn.scenario.stock.unit, f"{100 * (1 - safe.probability):.3g}%"
    table, said = table.set_index("procedure"), {}
    is_safe, is_tuned = table["risk"] <= 1 - safe.probability, table.index.isin(list(tuned))
    if chosen and advice:
        row: Any = table.loc[chosen]
        years = span(advice.year, advice.year + advice.procedure.interval - 1)
        change = f", {advice.advice / last - 1:+.0%} on the last advice or catch" if last else ""
        said["Advice"] = f"{amount(advice.advice, unit)} a year for {years}{change}, from {chosen}."
        if len(others := table["advice"][is_safe & is_tuned].drop(chosen)):
            listed = ", ".join(amount(x, unit) for x in sorted(others))
            said["Advice"] += f" The other safe, tuned procedures give {listed}."
        said["Risk and yield"] = (
            f"Of those tuned and safe, it catches most: {row['catch_ratio']:.0%} of MSY on "
            f"average. Its chance of {risk} is {chance(row['risk'], row['risk_se'])}, where "
            f"{accepted} is accepted."
        )
    else:
        said["Advice"] = (
            f"None. No procedure that was tuned keeps the chance of {risk} clearly within "
            f"{accepted}. Tune more of them, run more replicates, or accept more risk."
        )
    usual = is_safe[~is_tuned & table["advice"].notna()]
    but = f", and not {', '.join(lacking)}" * bool(lacking)
    said["Procedures"] = (
        f"These data allow {len(usual)}{but}. With their usual settings, the risk is within "
        f"{accepted} for {', '.join(usual.index[usual]) or 'none'}."
    )
    catches = table["catch_ratio"][usual.index[usual]]
    if chosen and len(catches) and catches.max() > 1.05 * table["catch_ratio"][chosen]:
        said["Procedures"] += (
            f" Of those, {catches.idxmax()} catches more ({catches.max():.0%} of MSY) than the one "
            "that advises, but its safety has not been confirmed as a tuned one's is."
        )
    low, middle, high = drawn.table["depletion"].quantile(list(LEVELS.values()))
    msy = [amount(x, unit) for x in drawn.table["msy"].quantile(list(LEVELS.values()))]
    said["The stock"] = (
        f"In the stocks that fit the ranges and data, SSB in {drawn.scenario.first_year} is "
        f"{middle:.0%} of unfished (nine in ten are from {low:.0%} to {high:.0%}), and MSY is "
        f"{msy[1]} ({msy[0]} to {msy[2]}). This reflects the ranges, and is no assessment."
    )
    return said | ({"What matters": _what_matters(across)} if chosen and len(across) else {})


def _what_matters(across: pd.DataFrame) -> str:
    wide: Any = across[across["statistic"] == "Risk"].pivot(index="unknown", columns="third")
    low, high = (wide["value"][part] for part in ("Lowest third", "Highest third"))
    error = np.hypot(wide["se"]["Lowest third"], wide["se"]["Highest third"])
    clear = (high - low).abs()[(high - low).abs() > 2.5 * error]
    if clear.empty:
        return "No one unknown clearly moves that risk."
    name = clear.idxmax()
    return (
        f"The risk turns most on “{name}”: it is {low[name]:.0%} in the lowest third of the "
        f"stocks, and {high[name]:.0%} in the highest."
    )


def cautions(
    ranges: LifeHistoryRanges,
    drawn: Drawn,
    fit: pd.DataFrame,
    table: pd.DataFrame,
    chosen: str | None,
    advice: Advice | None,
) -> list[str]:
    """`fit` is of `past`, and `table` of `scores`."""
    said = ["Every risk rests on the ranges given. A stock outside them was not tested."]
    low, high = ranges.depletion
    place = (drawn.table["depletion"].median() - low) / max(high - low, 1e-9)
    if high > low and not 0.15 < place < 0.85:
        end = "low" if place < 0.5 else "high"
        said.append(f"The stocks kept crowd the {end} end of the range of depletion. Widen it.")
    lengths = fit[fit["series"] == "mean_length"].dropna()
    for side, outside in (
        ("above", lengths["real"] > lengths["high"]),
        ("below", lengths["real"] < lengths["low"]),
    ):
        if outside.sum() > len(lengths) / 2:
            said.append(
                f"The real mean length is mostly {side} that of the simulated stocks, so rules "
                "that read lengths were not fairly tested. Check growth, selectivity and M."
            )
    if chosen and (failed := table.set_index("procedure")["p_failed"][chosen]) > 0.05:
        said.append(f"{failed:.0%} of its simulated decisions failed, and kept the last advice.")
    return said + [plainly(x) for x in (advice.cautions if advice else ())]
