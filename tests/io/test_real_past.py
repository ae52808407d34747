"""A run from a stock's files goes on from the years before. All data are simulated."""

import numpy as np
import pandas as pd
import pytest

import fishmse as fm
from fishmse.batch.study_files import _scenario
from fishmse.studies.your_stock import starting_state
from tests.io.test_stock_files import UNITS

AGES, YEARS = np.arange(3, 11), np.arange(1985, 2025)
WEIGHT, MATURITY, SELECTIVITY = 0.4 * AGES, np.clip((AGES - 3) / 2, 0, 1), np.clip(AGES / 5, 0, 1)


def history():
    """Fished down and let go, with recruitment that ends in poor years."""
    alive = np.exp(-0.2 * np.arange(8)) / np.r_[[1] * 7, 1 - np.exp(-0.2)]
    per_recruit, random = alive @ (WEIGHT * MATURITY), np.random.default_rng(1)
    n, ssb, error, rows, at_age = alive * 1e5 / per_recruit, [1e5] * 3, 0, [], []
    for year, f in zip(YEARS, np.r_[np.linspace(0.02, 0.8, 36), 0.4, 0.2, 0.1, 0.05], strict=True):
        error = 0.7 * error + (-0.3 if year > 2021 else 0.2 * random.normal())
        n[0] = 6 / per_recruit * ssb[-3] / (1 + 5 * ssb[-3] / 1e5) * np.exp(error)
        ssb.append(n @ (WEIGHT * MATURITY))
        z = 0.2 + f * SELECTIVITY
        rows.append((year, ssb[-1], n[0], n * WEIGHT @ (f * SELECTIVITY / z * (1 - np.exp(-z)))))
        columns = {"weight": WEIGHT, "maturity": MATURITY, "M": 0.2, "F": f * SELECTIVITY, "N": n}
        at_age.append(pd.DataFrame({"year": year, "age": AGES} | columns))
        left = n * np.exp(-z)
        n = np.r_[0, left[:-2], left[-2:].sum()]
    return pd.DataFrame(rows, columns=["year", "ssb", "recruits", "catch"]), pd.concat(at_age)


SERIES, AT_AGE = history()
TRUE = SERIES.set_index("year")


def read(folder, at_age=AT_AGE, series=SERIES, **more):
    at_age.to_csv(folder / "a.csv", index=False)
    series.to_csv(folder / "s.csv", index=False)
    files = {"schedules": "a.csv", "series": "s.csv", "units": UNITS, "curve": "beverton_holt"}
    return fm.read_stock(files | more, folder=folder)


@pytest.mark.parametrize(
    ("at_age", "more", "start"),
    [
        (AT_AGE, {}, 2024),
        (AT_AGE, {"numbers_year": 2023}, 2023),
        (AT_AGE.query("year == 2023").drop(columns="year"), {}, 2023),  # told by its recruits
    ],
)
def test_the_first_recruits_come_from_their_parents(at_age, more, start, tmp_path):
    data = read(tmp_path, at_age, **more)
    scenario = fm.Scenario(stock=data.stock, numbers=data.numbers, last_f=data.last_f)
    run = fm.simulate(
        scenario, fm.Procedure(rule=fm.NoFishing(), max_change=0.15), years=4, replicates=1
    )
    np.testing.assert_allclose(
        run.recruits[1:, 0], data.fit.predict(TRUE["ssb"].loc[start - 2 : start])
    )
    assert data.last_catch == pytest.approx(TRUE["catch"][start - 1])
    assert run.tac[0, 0] == pytest.approx(0.85 * TRUE["catch"][start - 1])
    assert not [text for text in data.cautions if "numbers at age" in text]


def test_the_last_f_is_last_years_and_not_the_mean(tmp_path):
    assert read(tmp_path).last_f == pytest.approx(0.1)


def test_without_a_series_the_numbers_of_earlier_years_give_the_parents(tmp_path):
    read(tmp_path)
    files = {"schedules": "a.csv", "units": UNITS, "recruitment": {"steepness": 0.6, "ssb0": 1e5}}
    assert fm.read_stock(files, folder=tmp_path).past.ssb == pytest.approx(list(TRUE["ssb"][:-1]))


def test_poor_years_at_the_end_carry_on(tmp_path):
    data = read(tmp_path)
    noise, curve = data.fit.noise, data.fit.predict(TRUE["ssb"].loc[2021:2022])
    residual = np.log(TRUE["recruits"][2024] / curve[0])
    assert data.past.residual == pytest.approx(residual) and residual < -0.4 and noise.phi > 0.5
    scenario = fm.Scenario(stock=data.stock, numbers=data.numbers, recruitment=noise)
    run = fm.simulate(scenario, fm.Procedure(rule=fm.NoFishing()), years=2, replicates=4000)
    variance = noise.sigma**2
    expected = np.exp(noise.phi * (residual + variance / 2) - noise.phi**2 * variance / 2)
    assert run.recruits[1].mean() / curve[1] == pytest.approx(expected, rel=0.015)


def test_an_equilibrium_at_the_last_ssb_keeps_the_past_and_a_stated_depletion_does_not(tmp_path):
    data = read(tmp_path, AT_AGE.drop(columns="N"))
    scenario = fm.Scenario(stock=data.stock, **starting_state(data, None)[0])
    assert scenario.past.ssb[-2:] == pytest.approx(list(TRUE["ssb"].loc[2022:2023]))
    assert scenario.real_last_catch == pytest.approx(TRUE["catch"][2023])
    assert fm.Scenario(stock=data.stock, **starting_state(data, 0.5)[0]).past is None
    assert _scenario(data, {}, {}, {}, seed=1).past == data.past  # as `fishmse run` makes it
