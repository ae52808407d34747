import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from fishmse.io.assessments.assessment import Assessment
from fishmse.io.assessments.checks import validate
from fishmse.io.assessments.merging import annual, merging_caution


def assessment(arrays, **reported):
    table = pd.DataFrame(reported, index=[2001])
    return Assessment(source="", format="", arrays=arrays, years=(2001, 2001), reported=table)


def half_years():
    """Recruits arrive in the second half, of whose first the source says nothing."""
    by = ("year", "season", "age")
    return xr.Dataset(
        {
            "numbers": (by, [[[0, 100], [500, 100 * np.exp(-0.7)]]]),
            "m": (by, [[[np.nan, 0.2], [0.6, 0.2]]]),
            "f": (by, [[[np.nan, 0.5], [0.1, 0]]]),
            "weight": (by, [[[np.nan, 2], [0.5, 3]]]),
            "maturity": (by, [[[0, 0], [0, 1]]]),
        },
        {"year": [2001], "season": [1, 2], "age": [0, 1]},
    )


def test_half_years_merge_to_the_closed_form():
    merged = annual(half_years()).squeeze("year")
    expected = {"numbers": [500, 100], "m": [0.6, 0.4], "f": [0.1, 0.5], "fecundity": [0, 3]}
    for name, values in expected.items():
        np.testing.assert_allclose(merged[name], values, err_msg=name)
    assert merged["m_before_spawning"][1] == 0.5 and merged["f_before_spawning"][1] == 1
    early, all_year = (0.5 / z * (1 - np.exp(-z)) for z in (0.7, 0.9))
    np.testing.assert_allclose(merged["catch_weight"], [0.5, 2 * early / all_year])


def test_the_caution_measures_against_the_source():
    caution = merging_caution(assessment(half_years(), ssb=300 * np.exp(-0.7) / 1.04))
    assert "2 seasons" in caution and "SSB is within 4.00% of the source's" in caution
    assert "catch is within 0.01% of the unmerged" in caution
    plain = annual(half_years())
    assert annual(plain) is plain and merging_caution(assessment(plain)) is None


@pytest.mark.slow
@settings(max_examples=10)
@given(st.integers(0, 999), st.sets(st.sampled_from(["season", "area", "sex", "fleet", "draw"])))
def test_merging_keeps_the_totals_of_any_arrays(seed, extra):
    random = np.random.default_rng(seed)
    coords = {"year": [2001], "age": [1, 2, 3], "season": [1, 2, 3]}
    coords |= {name: [1, 2] for name in sorted(extra - {"season"})}

    def drawn(*without, zeros=0.2):
        dims = [name for name in coords if name not in without]
        values = random.uniform(size=[len(coords[name]) for name in dims])
        return dims, values * (random.uniform(size=values.shape) > zeros)

    fish = {name: drawn("fleet") for name in ("m", "weight", "maturity", "m_before_spawning")}
    fishing = {name: drawn() for name in ("f", "catch_weight", "landed_share", "landings_weight")}
    timing = {"f_before_spawning": drawn("fleet"), "numbers": drawn("fleet", zeros=0)}
    arrays = xr.Dataset(fish | fishing | timing, coords)
    merged = annual(arrays)
    validate(merged)
    assert not {"season", "area"} & set(merged.dims)
    ours, theirs = (assessment(a).history().drop(columns="fbar") for a in (merged, arrays))
    np.testing.assert_allclose(ours, theirs, rtol=1e-9)
