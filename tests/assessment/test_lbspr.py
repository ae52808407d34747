from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import fishmse as fm
from fishmse.assessment.lbspr import as_r
from fishmse.assessment.lbspr.assess import smoothed
from fishmse.assessment.lbspr.kernels import predict
from fishmse.assessment.lbspr.models import length_model
from tests.support import SHARED, needs_shared

EDGES = np.arange(0, 152, 2.0)
MIDS = EDGES[1:] - 1
both_models = pytest.mark.parametrize("model", ["age", "gtg"])


def biology(mk=1.5, scale=1):
    return fm.LengthBiology(linf=100 * scale, mk=mk, l50=60 * scale, l95=68 * scale)


def ogive(x, x50, x95):
    return 1 / (1 + np.exp(-np.log(19) * (x - x50) / (x95 - x50)))


def equilibrium(model, mk, fm_ratio, sl50=45):
    """Catch shares and SPR from fine steps in time, sharing no code with the estimator."""
    end = -np.log(0.01) if model == "age" else 25
    time = np.linspace(0, end, 6000)[1:]  # in units of 1/M
    step, grown = time[1] - time[0], 100 * (1 - np.exp(-time / mk))
    if model == "age":
        key = np.diff(norm.cdf(EDGES, grown[:, None], 0.1 * grown[:, None]))
        alive = np.exp(-time - fm_ratio * step * np.cumsum(key @ ogive(MIDS, sl50, sl50 + 10)))
        catch, eggs = (
            alive @ key * ogive(MIDS, sl50, sl50 + 10),
            key @ ogive(MIDS, 60, 68) * grown**3,
        )
        return catch / catch.sum(), alive @ eggs / (np.exp(-time) @ eggs)
    z = np.linspace(-2, 2, 13)[:, None]
    length, weight = grown * (1 + 0.1 * z), np.exp(-(z**2) / 2)
    selected = ogive(length, sl50, sl50 + 10)
    alive = weight * np.exp(-time - fm_ratio * step * np.cumsum(selected, axis=1))
    catch, eggs = (
        np.histogram(length, EDGES, weights=alive * selected)[0],
        ogive(grown, 60, 68) * length**3,
    )
    return catch / catch.sum(), (alive * eggs).sum() / (weight * np.exp(-time) * eggs).sum()


@both_models
@pytest.mark.parametrize("mk", [0.5, 1.5, 2.5])
@pytest.mark.parametrize("fm_ratio", [0.1, 1, 3])
def test_equilibrium_samples_give_back_their_spr(model, mk, fm_ratio):
    shares, spr = equilibrium(model, mk, fm_ratio)
    row = fm.fit_lbspr(
        fm.LengthData.from_counts(MIDS, {"a": shares}), biology(mk), model=model
    ).estimates.iloc[0]
    assert row["spr"] == pytest.approx(spr, abs=0.01)
    assert (row["fm"], row["sl50"], row["sl95"]) == pytest.approx(
        (fm_ratio, 45, 55), rel=0.03, abs=0.01
    )


@both_models
@pytest.mark.parametrize(("fm_ratio", "fish"), [(0.3, 1000), (1, 300), (1, 3000), (2.5, 1000)])
def test_95_percent_intervals_cover(model, fm_ratio, fish):
    shares, spr = equilibrium(model, 1.5, fm_ratio)
    counts = np.random.default_rng(1).multinomial(fish, shares, 1500)
    table = fm.fit_lbspr(
        fm.LengthData.from_counts(MIDS, dict(enumerate(counts))), biology(), model=model
    ).estimates
    for name, true in {"spr": spr, "fm": fm_ratio, "sl50": 45, "sl95": 55}.items():
        assert (
            0.92
            <= ((table[f"{name}_low"] <= true) & (true <= table[f"{name}_high"])).mean()
            <= 0.98
        ), name


@both_models
@given(st.floats(0.2, 0.7), st.floats(0.03, 0.3), st.floats(0.1, 5), st.booleans())
def test_derivatives_are_exact(model, sl50, width, fm_ratio, like_r):
    built = (
        as_r.models(model, biology(), EDGES)[0] if like_r else length_model(model, biology(), EDGES)
    )
    theta = np.log([sl50, width, fm_ratio])
    for which, values in enumerate(predict(built, theta)):
        for k, step in enumerate(1e-4 * np.eye(3), 1):
            slope = (
                predict(built, theta + step)[which][0] - predict(built, theta - step)[which][0]
            ) / 2e-4
            np.testing.assert_allclose(values[k], slope, atol=1e-4 * np.abs(values[0]).max())


@both_models
@pytest.mark.parametrize("scale", [10, 0.01, 1 / 2.54])
def test_the_unit_of_length_does_not_matter(model, scale):
    random = np.random.default_rng(2)
    counts = random.multinomial(800, equilibrium(model, 1.5, 1)[0])
    exact = MIDS.repeat(counts) + random.uniform(-1, 1, 800)
    for make in (
        lambda k: fm.LengthData.from_counts(MIDS * k, {"a": counts}),
        lambda k: fm.LengthData.from_lengths({"exact": exact * k}),
        lambda k: fm.LengthData.from_lengths({"rounded": exact.round() * k}),
    ):
        one, other = (
            fm.fit_lbspr(make(k), biology(scale=k), model=model).estimates["spr"][0]
            for k in (1, scale)
        )
        assert one == pytest.approx(other, abs=1e-5)


def warnings_for(samples, **options):
    return fm.fit_lbspr(
        fm.LengthData.from_counts(MIDS, samples), biology(), **options
    ).estimates.set_index("sample")


def test_what_should_not_be_trusted_is_flagged():
    shares = equilibrium("gtg", 1.5, 1)[0]
    table = warnings_for(
        {
            "fine": (2000 * shares).round(),
            "no fish": 0 * shares,
            "few fish": (60 * shares).round(),
            "F/M above 5": (2000 * equilibrium("gtg", 1.5, 9)[0]).round(),
            "knife-edge": (2000 * shares).round() * (MIDS > 60),
            "many fish above Linf": (2000 * shares).round() + 60 * ((MIDS > 100) & (MIDS < 112)),
            "no interval": shares,
            "raised numbers": (1e7 * shares).round(),
        }
    )
    assert table.at["fine", "warning"] == ""
    for name in table.index[1:]:
        assert name in table.at[name, "warning"]
    assert table["spr"].isna().tolist() == [False, True, *[False] * 6]
    assert np.isnan(table.at["no interval", "spr_low"])


def test_a_sample_size_sets_the_interval():
    shares = equilibrium("gtg", 1.5, 1)[0]
    small, large = (
        warnings_for({"a": shares, "b": 1e6 * shares}, sample_size=n) for n in (200, 800)
    )
    np.testing.assert_allclose(
        np.log(small["spr"] / small["spr_low"]),
        2 * np.log(large["spr"] / large["spr_low"]).iloc[0],
        rtol=1e-3,
    )


def test_sensitivity_has_the_known_directions():
    fit = fm.fit_lbspr(
        fm.LengthData.from_counts(MIDS, {"a": equilibrium("gtg", 1.5, 1)[0]}), biology()
    )
    spr = fit.sensitivity().pivot(index="change", columns="parameter", values="spr")
    assert (spr["linf"].diff()[1:] < 0).all() and (spr["mk"].diff()[1:] > 0).all()
    assert spr.at[0, "mk"] == fit.estimates["spr"][0]


def test_the_smoother_is_the_penalised_least_squares_line():
    years, values = np.array([2001, 2002, 2005, 2006]), np.array([0.2, 0.5, 0.3, 0.6])
    steps = np.diff(np.eye(4), axis=0)
    expected = np.linalg.solve(
        np.eye(4) + steps.T @ (steps / (0.1 * np.diff(years))[:, None]), values
    )
    shuffled = smoothed(
        np.array([0.6, np.nan, 0.2, 0.5, 0.3]), ["2006", "2003", "2001", "2002", "2005"]
    )
    np.testing.assert_allclose(shuffled[[2, 3, 4, 0]], expected)
    assert np.isnan(shuffled[1])


@needs_shared
def test_as_r_gives_rs_spr_from_the_files_as_they_are():
    theirs, gaps = pd.read_csv(SHARED / "lengths" / "r_fits.csv"), []
    for source in pd.read_csv(SHARED / "lengths" / "SOURCES.csv").itertuples():
        data = fm.read_lengths(SHARED / "lengths" / source.file)
        life = fm.LengthBiology(linf=source.Linf, mk=source.MK, l50=source.L50, l95=source.L95)
        for model, name in ("age", "absel"), ("gtg", "GTG"):
            ours = fm.fit_lbspr(data, life, model=model, as_r=True).estimates["spr"].to_numpy()
            rows = theirs[(theirs["file"] == source.file) & (theirs["modtype"] == name)]
            gaps += list(np.minimum(abs(ours - rows["SPR"]), abs(ours - rows["best_SPR"])))
    assert len(gaps) == len(theirs) == 222
    assert np.mean(np.array(gaps) <= 0.002) >= 0.97


def pooled_from(first, counts, marked=True):
    """Samples whose classes from the mid-point `first` on are added together."""
    counts, last = np.atleast_2d(counts), np.searchsorted(MIDS, first)
    table = np.column_stack([counts[:, :last], counts[:, last:].sum(axis=1)])
    data = fm.LengthData.from_counts(MIDS[: last + 1], dict(enumerate(table)))
    return replace(data, plus_groups=(first,) * len(table)) if marked else data


@both_models
def test_a_plus_group_gives_back_the_spr_and_intervals_that_cover(model):
    shares, spr = equilibrium(model, 1.5, 1)
    exact = fm.fit_lbspr(pooled_from(71, shares), biology(), model=model)
    assert exact.estimates["spr"][0] == pytest.approx(spr, abs=0.005)
    np.testing.assert_allclose(*exact.histograms()[["observed", "fitted"]].T.to_numpy(), atol=1e-3)
    counts = np.random.default_rng(1).multinomial(1000, shares, 1500)
    table = fm.fit_lbspr(pooled_from(71, counts), biology(), model=model).estimates
    assert 0.93 <= ((table["spr_low"] <= spr) & (spr <= table["spr_high"])).mean() <= 0.97


def test_each_sample_has_its_own_plus_group():
    shares = [equilibrium("gtg", 1.5, fm_ratio)[0] for fm_ratio in (0.3, 1, 2)]
    alone = [pooled_from(first, x) for first, x in zip((81, 65, 71), shares, strict=True)]
    fields = {
        x: sum((getattr(y, x) for y in alone), ()) for x in ("lengths", "counts", "plus_groups")
    }
    together = replace(alone[0], names=tuple("abc"), **fields)
    assert fm.fit_lbspr(together, biology()).estimates["spr"].tolist() == pytest.approx(
        [fm.fit_lbspr(each, biology()).estimates["spr"][0] for each in alone]
    )
    with pytest.raises(fm.InputError, match="cannot fit a plus group"):
        fm.fit_lbspr(together, biology(), as_r=True)


@pytest.mark.parametrize(("fm_ratio", "first"), [(0.3, 87), (1, 77), (1, 61), (2.5, 67)])
def test_an_unmarked_plus_group_gets_a_warning_and_whole_samples_do_not(fm_ratio, first):
    counts = np.random.default_rng(1).multinomial(600, equilibrium("gtg", 1.5, fm_ratio)[0], 100)

    def warned(data):
        return fm.fit_lbspr(data, biology()).estimates["warning"].str.contains("plus group").mean()

    assert warned(pooled_from(first, counts, marked=False)) > 0.95
    assert warned(pooled_from(first, counts)) == 0
    assert warned(fm.LengthData.from_counts(MIDS, dict(enumerate(counts)))) <= 0.01
