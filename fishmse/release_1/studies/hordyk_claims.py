"""Hordyk et al. give figures, not tables, so their text's claims are tested on the median SPR."""

import pandas as pd

from fishmse.papers import hordyk as paper
from fishmse.release_1.studies import hordyk

claims, scorecard = paper.claims, paper.scorecard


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
                (reading, scenario, species, int(paper.years_to_cross(spr - paper.TARGET)), spr[-1])
            )
    return pd.DataFrame(
        rows, columns=["reading", "scenario", "species", "years_to_target", "final_spr"]
    )
