"""mseR (Kronlund, Cox and Cleary 2012) on the shared engine: fields as scenario and procedure."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from fishmse.assessment.data import Survey
from fishmse.assessment.index_filters import KalmanFilter, MovingAverage
from fishmse.common.arrays import logistic
from fishmse.common.noise import Noise
from fishmse.io.par import MserParameters
from fishmse.management.procedure import Procedure
from fishmse.management.status_rules import HockeyStick
from fishmse.simulation import loop
from fishmse.simulation.scenarios.scenario import Scenario, Zones
from fishmse.stock.recruitment import StockRecruit
from fishmse.stock.reference_points import reference_points
from fishmse.stock.stock import Stock

POINTS = {
    "Bmsy": "ssb_msy",
    "MSY": "msy",
    "Fmsy": "f_msy",
    "F01": "f01",
    "F40": "f40",
    "Fmax": "f_max",
    "Fcrash": "f_crash",
}
TRAJECTORIES = {  # Table 13
    "Bt": "ssb",
    "Nt": "spawners",
    "Btot": "biomass",
    "Ntot": "numbers",
    "Rt": "recruits",
    "It": "index",
    "Dt": "catch",
    "Ft": "f",
    "assessBt": "ssb_estimate",
}


def stock(p: MserParameters) -> Stock:
    ages = np.arange(1, p.nAges + 1)
    length = p.Linf + (p.L1 - p.Linf) * np.exp(-p.vonK * (ages - 1))
    return Stock(
        weight=tuple(p.c1 * length**p.c2 * (1 + 0.5 * p.c2 * (p.c2 - 1) * p.sigmaL**2)),
        maturity=tuple(logistic(ages, p.aMat50, p.aMat95)),
        selectivity=tuple(logistic(ages, p.aSel50, p.aSel95)),
        natural_mortality=(p.M,),
        recruitment=StockRecruit(steepness=p.rSteepness, ssb0=p.B0),
        approximate_yield=True,
        unit="kt",
    )


def scenario(p: MserParameters) -> Scenario:
    return Scenario(
        stock=stock(p),
        depletion=p.initDepTarg,
        fish_down=True,
        history=p.tMP - 1,
        first_year=p.tMP,
        # mseR's σ is that of the innovations; the toolkit's is the stationary SD.
        recruitment=Noise(sigma=p.sigmaR / math.sqrt(1 - p.gammaR**2), phi=p.gammaR),
        survey_bias=p.qSurvey,
        zones=Zones(limit=p.limitBoundMult, upper=p.upperBoundMult),
    )


def survey(p: MserParameters) -> Survey:
    new = Survey(sigma=p.tau / math.sqrt(p.nStations2), start=p.t2Survey, every=p.k2Survey)
    return Survey(
        sigma=p.tau / math.sqrt(p.nStations1), start=p.t1Survey, every=p.k1Survey, replaced_by=new
    )


def rule(p: MserParameters) -> HockeyStick:
    return HockeyStick(lower=p.limitRefMult, upper=p.upperRefMult, f_reference=p.remRate)


def procedure(p: MserParameters) -> Procedure:
    kalman = p.assessMethod == "kalman"
    estimator = KalmanFilter(gain=p.kfGain) if kalman else MovingAverage(points=p.avgPoints)
    return Procedure(
        data=survey(p), estimator=estimator, rule=rule(p), tac_from="ssb", smoothing=p.lam1
    )


def years(p: MserParameters) -> int:
    return p.nT - p.tMP + 1


def simulate(p: MserParameters) -> xr.Dataset:
    result = loop.simulate(
        scenario(p), procedure(p), years=years(p), replicates=p.nReps, seed=p.rseed
    )
    return result.assign_attrs(mser=p.model_dump_json())


def parameters_of(result: xr.Dataset) -> MserParameters:
    return MserParameters.model_validate_json(result.attrs["mser"])


def points(biology: Stock) -> dict[str, float]:
    """Reference points under mseR's names."""
    found = reference_points(biology)
    return {name: getattr(found, key) for name, key in POINTS.items()}


def trajectories(result: xr.Dataset) -> pd.DataFrame:
    """A row a replicate and year, under mseR's names. Replicates count from 1, as in R."""
    sd = survey(parameters_of(result)).log_sd(result["year"].values)
    table = result[list(TRAJECTORIES.values())].assign(surveyCV=("year", np.sqrt(np.expm1(sd**2))))
    frame = table.to_dataframe(["replicate", "year"]).reset_index()
    names = {ours: theirs for theirs, ours in TRAJECTORIES.items()} | {
        "replicate": "iRep",
        "year": "t",
    }
    return frame.assign(replicate=frame["replicate"] + 1).rename(columns=names)
