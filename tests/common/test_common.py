import subprocess
import sys

import numba
import numpy as np
import pytest

import fishmse as fm
from fishmse.common import cholesky, products, vector_math
from fishmse.common.progress import progress
from fishmse.simulation.streams import Streams


@numba.njit
def each(function, values):
    return np.array([function(x) for x in values])


def test_exp_is_within_1e13_over_its_whole_range():
    seams = (np.arange(-1021, 1022) + 0.5) * np.log(2)
    x = np.concatenate(
        [
            np.linspace(vector_math.LOWEST, vector_math.HIGHEST, 3_000_001),
            seams - 1e-9,
            seams + 1e-9,
            [0, -1e-300],
        ]
    )
    assert np.abs(each(vector_math.exp, x) / np.exp(x) - 1).max() < 1e-13


def test_exp_is_constant_beyond_its_range_and_keeps_nan():
    low, high, nan = each(vector_math.exp, np.array([-np.inf, np.inf, np.nan]))
    assert (low, high) == pytest.approx((np.exp(-708), np.exp(709)), rel=1e-13, abs=0)
    assert np.isnan(nan)


def test_log_is_within_1e13_over_its_whole_range():
    x = np.concatenate([np.geomspace(1e-307, 1e308, 1_000_000), np.linspace(0.5, 2, 1_000_000)])
    np.testing.assert_allclose(each(vector_math.log, x), np.log(x), rtol=1e-13)


def test_cholesky_solves_and_knows_a_bad_matrix():
    root = np.random.default_rng(1).normal(size=(30, 30))
    matrix, vector = root @ root.T + np.eye(30), np.arange(30.0)
    lower = matrix.copy()
    assert cholesky.factorise(lower)
    np.testing.assert_allclose(cholesky.solve(lower, vector), np.linalg.solve(matrix, vector))
    rows = root[:7].copy()
    cholesky.solve_rows(lower, rows)
    np.testing.assert_allclose(rows @ np.tril(lower).T, root[:7])
    assert not cholesky.factorise(np.array([[1.0, 2], [2, 1]]))


@pytest.mark.parametrize("size", [1, 2, 3, 8, 13, 30])
def test_blocked_products_are_numpys_at_any_size(size):
    random = np.random.default_rng(size)
    banded = np.triu(np.tril(random.normal(size=(size + 9, size)), 1), -3)
    left, found = random.normal(size=(4, size)), np.empty((4, len(banded)))
    products.dot_products(found, left, banded, products.band_of(banded), len(banded))
    np.testing.assert_allclose(found, left @ banded.T, atol=1e-12)

    lengths, weights = np.sort(random.integers(0, size + 1, 7)), random.normal(size=(3, 7))
    rows = random.normal(size=(3, 7, size)) * (np.arange(size) < lengths[:, None])
    lower = np.ones((size, size))
    products.add_outer_products(lower, rows, weights, lengths)
    expected = 1 + np.tril(np.einsum("ks,ksi,ksj->ij", weights, rows, rows))
    np.testing.assert_allclose(lower, expected, atol=1e-12)


def test_noise_has_mean_one_and_is_stationary_from_its_first_year():
    errors = fm.Noise(sigma=0.5, phi=0.8).multipliers(Streams(1, range(200_000)).normals("x", 6))
    logs = np.log(errors)
    np.testing.assert_allclose(errors.mean(axis=1), 1, atol=0.005)
    np.testing.assert_allclose(logs.std(axis=1), 0.5, atol=0.005)
    assert np.corrcoef(logs[0], logs[2])[0, 1] == pytest.approx(0.64, abs=0.01)


def test_standardised_noise_has_the_same_mean_log_in_every_replicate():
    errors = fm.Noise(sigma=0.5, phi=0.9, standardised=True).multipliers(
        Streams(1, range(5)).normals("x", 40)
    )
    np.testing.assert_allclose(np.log(errors).mean(axis=0), -0.125)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fm.HockeyStick(lamb=1), "unknown parameter 'lamb'; did you mean 'lam'"),
        (lambda: fm.HockeyStick(lower=0.9), r"lower \(0.9\) must be below upper"),
        (lambda: fm.HockeyStick(lam=True), "lam: should be a number"),
        (lambda: fm.HockeyStick(lam="1,5"), "lam: should be a valid number.*'1,5'"),
        (lambda: fm.HockeyStick(lam=float("nan")), "lam: should be a finite number"),
        (lambda: fm.Noise(sigma=0.3, phi=1), "phi: should be less than 1"),
        (lambda: fm.Procedure(rule={"kind": "hocky_stick"}), "rule: .*did you mean 'hockey_stick'"),
        (lambda: fm.Procedure(rule=fm.HockeyStick), "add brackets"),
        (lambda: fm.Procedure(rule="froese", data={"cvv": 1}), "data: unknown parameter 'cvv'"),
        (lambda: fm.Procedure(rule="froese").replace({"rule.lower": 2}), "lower .* below upper"),
        (lambda: fm.Procedure(rule="froese").replace({"lag.x": 2}), "lag: has no parameter 'x'"),
        (lambda: fm.Scenario(), "stock: is required"),
    ],
)
def test_bad_parameters_are_named(make, message):
    with pytest.raises(fm.InputError, match=message):
        make()


def test_only_the_outer_loop_gets_a_progress_bar(monkeypatch):
    labels = []
    monkeypatch.setenv("FISHMSE_PROGRESS", "1")
    monkeypatch.setattr(
        "fishmse.common.progress.tqdm", lambda items, desc, **_: labels.append(desc) or items
    )
    assert [list(progress("ab", "inner")) for _ in progress("xy", "outer")] == [["a", "b"]] * 2
    assert labels == ["outer"]


def test_compilation_is_announced_once_and_then_cached(tmp_path, monkeypatch):
    monkeypatch.setenv("FISHMSE_CACHE", str(tmp_path))
    code = "from fishmse.common.vector_math import exp, log; exp(1.0); log(1.0)"
    first, second = (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert first.stderr.count("compiling") == 1
    assert second.stderr == ""
    assert list(tmp_path.rglob("*.nbc"))


def test_a_cache_folder_that_cannot_be_made_is_no_obstacle(tmp_path, monkeypatch):
    (tmp_path / "file").write_text("")
    monkeypatch.setenv("FISHMSE_CACHE", str(tmp_path / "file" / "below"))
    code = "from fishmse.common.vector_math import exp; print(exp(0.0))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "1.0"
