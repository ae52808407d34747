"""Our Shelton results beside the published tables."""

import numpy as np
import pandas as pd

from fishmse.papers.comparing import agreement, half_last_digit, published
from fishmse.release_1.studies import shelton
from fishmse.release_1.studies.shelton import ERRORS, RUN
from fishmse.studies.settings import Agreement

PAPER_REPLICATES = 1000


def table_1() -> pd.DataFrame:
    printed = published("shelton2017_table1", dtype=str, index_col="property")
    rows = []
    for name in shelton.POPULATIONS:
        for quantity, ours in shelton.life_history(name).items():
            theirs = printed.at[quantity, name]
            allowed = max(0.006 * float(theirs), half_last_digit(theirs))
            rows.append(
                (name, quantity, ours, float(theirs), theirs, abs(ours - float(theirs)) <= allowed)
            )
    return pd.DataFrame(
        rows, columns=["population", "property", "value", "published", "printed", "agrees"]
    )


def _beside(ours: pd.DataFrame, printed: pd.DataFrame, on: list[str]) -> pd.DataFrame:
    """Adds z: the gap beyond rounding, over the error of the difference (ours and the paper's)."""
    printed = printed.melt(on, var_name="statistic", value_name="printed")
    table = ours.merge(printed, how="left", on=[*on, "statistic"])
    theirs = table["printed"].replace("<0.001", "0.0005").astype(float)
    se = table["se"].fillna(0)
    # A rare event's sample SD can be zero, hence the floor.
    error = np.maximum(se * np.sqrt(1 + table["replicates"] / PAPER_REPLICATES), 0.001)
    z = np.maximum((table["value"] - theirs).abs() - 0.0005, 0) / error
    return table.assign(published=theirs, z=z, agrees=(z <= 3).where(theirs.notna()))


def tables_2_to_4(performance: pd.DataFrame) -> pd.DataFrame:
    printed = published("shelton2017_tables2-4", dtype=str).drop(columns="table")
    return _beside(
        with_table_numbers(performance), printed.astype(dict.fromkeys(ERRORS, float)), RUN
    )


def with_table_numbers(performance: pd.DataFrame) -> pd.DataFrame:
    number = np.where(performance["sigma_m"] == 0, 2, np.where(performance["sigma_p"] == 0, 3, 4))
    return performance.assign(table=number, replicates=performance["n"].max())


def ranges(performance: pd.DataFrame) -> pd.DataFrame:
    """Table 5: each statistic's extremes under the rule, with the error of the run that gave it."""
    runs = with_table_numbers(performance).query("rule == 'phcr'").dropna(subset="value")
    groups = runs.groupby(["population", "statistic"], sort=False)["value"]
    ends = [
        runs.loc[groups.idxmin()].assign(bound="min"),
        runs.loc[groups.idxmax()].assign(bound="max"),
    ]
    return pd.concat(ends).sort_values("population", kind="stable")


def table_5(performance: pd.DataFrame) -> pd.DataFrame:
    printed = published("shelton2017_table5", dtype=str)
    return _beside(ranges(performance), printed, ["population", "bound"])


def table_6(effects: pd.DataFrame) -> pd.DataFrame:
    printed = published("shelton2017_table6").melt(
        "statistic", var_name="effect", value_name="printed"
    )
    table = effects.merge(printed, on=["statistic", "effect"])
    return table.assign(agrees=(table["p_value"] < 0.05) == (table["printed"] != "NS"))


def scorecard(performance: pd.DataFrame, effects: pd.DataFrame) -> list[Agreement]:
    one, five, six = table_1(), table_5(performance), table_6(effects)
    cells = tables_2_to_4(performance).dropna(subset="published")
    cells["name"] = [
        "{} {} ({:g}, {:g}, {:g}, {:g})".format(*row)
        for row in cells[["population", "statistic", *ERRORS]].to_numpy()
    ]
    exact = cells[cells["sigma_p"] + cells["sigma_m"] == 0]
    ruled = cells[cells["rule"] == "phcr"]
    close = (exact["value"] - exact["published"]).abs() <= 0.001
    within_error = "within 3 standard errors of the difference"
    return [
        agreement(
            "Table 1",
            "within 0.6% or the printed rounding",
            one["agrees"],
            one["population"] + " " + one["property"],
        ),
        agreement("Deterministic rows of Table 2", "within 0.001", close, exact["name"]),
        *(
            agreement(f"Table {number}, under the rule", within_error, part["agrees"], part["name"])
            for number, part in ruled.groupby("table")
        ),
        agreement(
            "Table 5",
            within_error,
            five["agrees"],
            five["population"] + " " + five["statistic"] + " " + five["bound"],
        ),
        agreement(
            "Table 6",
            "significant at 5% in both, or in neither",
            six["agrees"],
            six["statistic"] + " " + six["effect"],
        ),
    ]
