"""Fischer et al. (2021), doi:10.1093/icesjms/fsab018: rfb on 29 stocks, from public names alone."""

import numpy as np
import pandas as pd
import pytest

import fishmse as fm
from tests.support import SHARED, needs_shared

FOLDER = SHARED / "advice" / "fischer2021"
REPLICATES = 2000  # so that our Monte Carlo error is half that of their 500
NOISE = {"sigma": 0.2, "catchability": np.exp(0.2**2 / 2)}  # their errors have a median of 1


def one_way_history(at_age, points):
    stock = fm.Stock(
        weight=at_age["stock_weight"].to_numpy(),
        catch_weight=at_age["catch_weight"].to_numpy(),
        maturity=at_age["maturity"].to_numpy(),
        selectivity=at_age["selectivity"].to_numpy() / at_age["selectivity"].max(),
        natural_mortality=at_age["m"].to_numpy(),
        m_before_spawning=at_age["m_spwn"].to_numpy(),
        f_before_spawning=at_age["harvest_spwn"].to_numpy(),
        fbar_ages=(points.fbar_first_age, points.fbar_last_age),
        recruitment=fm.StockRecruit(steepness=0.75, ssb0=1000),
    )
    low, high = 0.5 * points.f_msy, 0.8 * points.f_crash
    return fm.Scenario(
        stock=stock,
        agreed=[fm.Agreed(f=f) for f in [low] * 74 + np.geomspace(low, high, 26).tolist()],
        recruitment=fm.Noise(sigma=0.6, median=True),
        max_f=5,
    )


def from_the_history(scenario, survey):
    """Each replicate's lowest index of years 50 to 100; and the first age with half the modal
    catch, as its median over years 75 to 100."""

    def first_age(truth):
        return (truth.caught >= truth.caught.max(axis=0) / 2).argmax(axis=0)

    data = fm.Monitoring(indices=[survey, fm.Index(name="age", measure=first_age, start=75)])
    past = fm.simulate(
        scenario, fm.Procedure(data=data, rule="no_fishing"), years=1, replicates=REPLICATES
    )
    past = past.sel(year=slice(100))
    return past["index"].min("year").values, int(past["index_2"].median())


def evaluated(at_age, life, points):
    scenario, ages = one_way_history(at_age, points), at_age["age"].to_numpy()
    survey = fm.Index(selectivity=1 / (1 + np.exp(ages[-1] / 10 - ages)), start=50, **NOISE)
    lowest, first_age = from_the_history(scenario, survey)
    lengths = (at_age["catch_weight"].to_numpy() / life.a) ** (1 / life.b)
    lc = np.floor(10 * lengths[first_age]) / 10
    rfb = fm.Rfb(follows="catch", multiplier=1, max_rise=None, max_fall=None, lc=lc, linf=life.linf)

    def mean_length(truth):
        caught = truth.caught[lengths > lc] + 1e-300
        return lengths[lengths > lc] @ caught / caught.sum(axis=0)

    def rule(evidence):
        """Their trigger counts year 100, which their first advice does not otherwise see."""
        evidence.memory.setdefault("i_trigger", 1.4 * lowest[: evidence.last_advice.size])
        return np.nan_to_num(rfb(evidence))

    indices = [survey, fm.Index(name="mean_length", measure=mean_length, start=95, **NOISE)]
    data = fm.Monitoring(indices=indices)
    procedure = fm.Procedure(data=data, rule=rule, advice="tac", lag=1, interval=2)
    result = fm.simulate(scenario, procedure, years=50, replicates=REPLICATES).sel(
        year=slice(101, None)
    )
    alive = (result["ssb"] >= 1).cumprod("year")
    ssb, catch = result["ssb"] * alive, result["catch"] * alive
    return {
        "risk_Blim": (ssb < points.b_lim).mean().item(),
        "SSB_rel": ssb.median().item() / points.ssb_msy,
        "Catch_rel": catch.median().item() / points.msy,
    }


def gaps():
    """Ours less theirs, by stock."""
    at_age, life, points, theirs = (
        pd.read_csv(FOLDER / f"{name}.csv", index_col="stock")
        for name in ("at_age", "life_history", "reference_points", "results")
    )
    ours = {x: evaluated(at_age.loc[x], life.loc[x], points.loc[x]) for x in life.index}
    ours = pd.DataFrame(ours).T
    return ours - theirs[theirs["fhist"] == "one-way"][ours.columns]


@needs_shared
@pytest.mark.slow
def test_the_risks_are_fischers():
    """Run it with -s to see each stock's gaps."""
    found = gaps()
    print(found.round(3), found.abs().median(), found.abs().max(), sep="\n")
    risk = found["risk_Blim"].abs()
    assert risk.count() == 29 and risk.median() <= 0.015 and risk.max() <= 0.06
