"""Public files of SAM, CCAM, FLR, ASAP and WHAM, against the answers that R gave for them."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import fishmse as fm
from fishmse.io.assessments.assessment import UNKNOWN
from fishmse.io.assessments.history import totals
from tests.support import SHARED, needs_shared

pytestmark = [needs_shared, pytest.mark.slow]

CASES = SHARED / "assessments"
ICES = ["codCS", "codEB", "codIS", "codNS", "codWB", "codWS", "saiFO", "saiIC", "saiNS", "solKA"]

# Units that contradict totals; a catch that is not the sum of its parts; two projected years; and
# a fit that did not converge.
DOUBTFUL = ["saiIC", "solKA", "flr/ple4sex", "flr/anchovy_iters", "sam/ns_herring_multifleet"]


@cache
def read(case, object=None):
    return fm.read_assessment(CASES / case, object=object)


def cases():
    for answers in sorted(CASES.glob("*/*/expected.csv")):
        case = answers.parent.relative_to(CASES).as_posix()
        if case == "flr/ices_stocks":
            yield from ((case, name) for name in ICES)
        elif case.split("/")[0] in ("sam", "ccam", "flr", "asap", "wham"):
            yield case, None


@pytest.mark.parametrize(("case", "name"), list(cases()))
def test_the_history_is_the_one_that_r_gave(case, name):
    expected = pd.read_csv(CASES / case / "expected.csv").rename(columns={"iter": "draw"})
    if name:
        expected = expected[expected["stock"] == name]
    if "fbar_male" in expected:
        expected["fbar"] = (expected["fbar_female"] + expected["fbar_male"]) / 2
    keys = [key for key in ("year", "draw") if key in expected]
    expected = expected.set_index(keys).sort_index()
    found = totals(read(case, name)).to_dataframe(keys)
    assert list(found.index) == list(expected.index)
    for column in ["ssb", "recruits", "fbar"] + ["catch"] * (not case.startswith("flr")):
        np.testing.assert_allclose(found[column], expected[column], rtol=2e-6, err_msg=column)
    assert read(case, name).intermediate_year == expected["catch"].isna().iloc[-1]
    assert bool(read(case, name).cautions) == ((name or case) in DOUBTFUL)


@pytest.mark.parametrize("case", ["asap/gom_cod", "wham/snema_yellowtail"])
def test_reference_points_are_the_files_own(case):
    expected = pd.read_csv(CASES / case / "points.csv", index_col="name")["value"]
    assert {name: read(case).points[name] for name in expected.index} == pytest.approx(
        expected.to_dict()
    )


@pytest.mark.parametrize("case", ["sam/ns_cod_2015", "sam/ns_cod_2021", "ccam/nwa_mackerel_2022"])
def test_the_covariances_give_the_sd_of_recruits(case):
    expected = pd.read_csv(CASES / case / "expected.csv", index_col="year")["sd_log_recruits"]
    found = {year: np.sqrt(matrix[0, 0]) for year, matrix in read(case).covariances}
    assert found == pytest.approx(expected.iloc[-2:].to_dict())


@pytest.mark.parametrize("case", ["sam/wbss_herring_2026", "ccam/nwa_mackerel_2022"])
def test_a_curve_runs_through_the_fits_own_recruits(case):
    found = read(case)
    history, lag = found.history(), int(found.arrays["age"][0])
    ssb, recruits = history["ssb"].values[: len(history) - lag], history["recruits"].values[lag:]
    residuals = np.log(recruits / found.curve.recruitment.in_numbers(1).recruits(ssb.copy()))
    assert found.curve.is_median and abs(residuals.mean()) < 0.15
    # Estimates are shrunk towards the curve, by about their own variance.
    errors = pd.read_csv(CASES / case / "expected.csv")["sd_log_recruits"]
    spread = np.sqrt(residuals.var() + (errors**2).mean())
    assert spread == pytest.approx(found.curve.sigma, rel=0.25)


def test_sam_and_flr_hold_the_same_surveys_of_cod():
    sam, flr = read("sam/ns_cod_2021").indices, read("flr/ns_cod_2021").indices
    assert len(sam) == 3
    for ours, theirs in zip(sam.values(), flr.values(), strict=True):
        np.testing.assert_allclose(ours.values, theirs.values)
        assert ours.timing == pytest.approx(theirs.timing)


def test_landings_of_a_fitted_catch_are_the_files_own():
    expected = pd.read_csv(CASES / "flr/ple4/expected.csv")
    np.testing.assert_allclose(read("flr/ple4").history()["landings"], expected["landings"], 1e-4)
    sam = read("sam/ns_cod_2021")
    np.testing.assert_allclose(sam.history()["landings"], sam.reported["landings"], 1e-6)


@pytest.mark.parametrize(
    ("name", "unit"),
    [("codNS", "t"), ("codCS", UNKNOWN), ("solKA", UNKNOWN), ("saiIC", UNKNOWN)],
)
def test_units_that_are_missing_or_contradicted_are_unknown(name, unit):
    assert read("flr/ices_stocks", name).units.biomass == unit


def test_inputs_without_estimates_say_so():
    with pytest.raises(fm.InputError, match="inputs, but no estimates"):
        read("flr/ns_haddock_inputs_only/had4_stk.RData")
