"""Hordyk et al. give figures, not tables, so their text's claims are tested on the median SPR."""

import numpy as np
import pandas as pd

from fishmse.common.arrays import Array
from fishmse.papers.comparing import agreement
from fishmse.release_1.studies import hordyk
from fishmse.studies.settings import Agreement

TARGET = 0.4
CHOSEN, STEEPEST = (0.2, 0.05), (0.0, 0.3)


def claims(trajectories: pd.DataFrame) -> pd.DataFrame:
    """A claim is matched if all three species meet its test. "About" is read as within 40%."""

    def medians(scenario: int, rule: tuple[float, float]) -> Array:
        rows = trajectories.query("scenario == @scenario and phi1 == @rule[0] and phi2 == @rule[1]")
        return np.asarray(rows.pivot(index="year", columns="species", values="spr_median"))

    def years(scenario: int, rule: tuple[float, float]) -> Array:
        path = medians(scenario, rule)
        return hordyk.years_to_cross((path - TARGET) * np.sign(TARGET - path[0]))

    peak_steep, peak_chosen = medians(1, STEEPEST).max(axis=0), medians(1, CHOSEN).max(axis=0)
    tests = [
        ("The steepest linear rule rebuilds in about 10 years", "years", years(1, STEEPEST), 6, 14),
        ("It fishes down in about 10 years", "years", years(2, STEEPEST), 6, 14),
        (
            "It overshoots far more than the chosen rule",
            "ratio of overshoots",
            (peak_steep - TARGET) / np.maximum(peak_chosen - TARGET, 1e-3),
            2,
            np.inf,
        ),
        (
            "Cubic φ1 = 0.10 does not reach the target",
            "highest SPR",
            medians(1, (0.1, 0)).max(axis=0),
            0,
            TARGET,
        ),
        (
            "Cubic φ1 = 0.15 does not reach the target",
            "highest SPR",
            medians(1, (0.15, 0)).max(axis=0),
            0,
            TARGET,
        ),
        ("The chosen rule rebuilds in about 20 years", "years", years(1, CHOSEN), 12, 28),
        ("It ends near the target", "final SPR", medians(1, CHOSEN)[-1], 0.37, 0.43),
        ("Scenario 3 rebuilds in 20-25 years", "years", years(3, CHOSEN), 20, 25),
        ("Scenario 4 rebuilds in 20-25 years", "years", years(4, CHOSEN), 20, 25),
        ("Scenario 3 ends at or above the target", "final SPR", medians(3, CHOSEN)[-1], 0.395, 1),
        ("Scenario 4 ends at or above the target", "final SPR", medians(4, CHOSEN)[-1], 0.395, 1),
        ("Effort creep ends below the target", "final SPR", medians(5, CHOSEN)[-1], 0, TARGET),
    ]
    rows = [
        (
            claim,
            f"{what} from {low:g}" + f" to {high:g}" * (high < np.inf),
            *ours,
            bool(((ours >= low) & (ours <= high)).all()),
        )
        for claim, what, ours, low, high in tests
    ]
    return pd.DataFrame(
        rows, columns=["claim", "test", "species 1", "species 2", "species 3", "matched"]
    )


def scorecard(table: pd.DataFrame) -> list[Agreement]:
    criterion = "the median SPR meets the claim for all three species"
    return [agreement("Claims in the text", criterion, table["matched"], table["claim"])]


def other_readings(settings: hordyk.Settings) -> pd.DataFrame:
    """Do heavier smoothing, or R's truncated key, give the slower rebuilding that is claimed?"""
    cases = [case for case in settings.design() if case.scenario in (3, 4)]
    readings = {
        "Equal weights in the smoother": {"recency": 0.0},
        "R's estimator": {"estimator": "r"},
    }
    rows = []
    for reading, change in readings.items():
        paths = hordyk.run(settings.replace(change), cases).trajectories  # type: ignore[arg-type]
        for (scenario, species), path in paths.groupby(["scenario", "species"]):
            spr = path["spr_median"].to_numpy()
            rows.append(
                (reading, scenario, species, int(hordyk.years_to_cross(spr - TARGET)), spr[-1])
            )
    return pd.DataFrame(
        rows, columns=["reading", "scenario", "species", "years_to_target", "final_spr"]
    )
