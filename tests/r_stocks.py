"""One simulated stock, laid out as SAM, CCAM, FLR, ASAP and WHAM each save it."""

import gzip

import numpy as np

import fishmse as fm
from tests.r_writer import Call, Code, Text, With, binary

YEARS, AGES = np.arange(2001, 2013), np.arange(1, 6)
_noise = np.random.default_rng(1).uniform

# All are year × age.
F = _noise(0.2, 0.6, (12, 1)) * [0.2, 0.6, 1, 1, 1] * _noise(0.9, 1.1, (12, 5))
M = _noise(0.2, 0.3, (12, 5))
WEIGHT = 0.3 * AGES * _noise(0.9, 1.1, (12, 5))
CATCH_WEIGHT = WEIGHT * _noise(1.1, 1.3, (12, 5))
MATURITY = [0.1, 0.5, 0.8, 0.9, 0.9] * _noise(0.9, 1.1, (12, 5))
LANDED = np.tile([0.2, 0.7, 1, 1, 1], (12, 1))
SURVEY = _noise(1, 9, (12, 2))
SPAWNING = 0.25


def survivors(numbers, z, plus_group=True):
    left = numbers * np.exp(-z)
    return np.r_[left[:-2], left[-2] + left[-1] * plus_group]


def cohorts(plus_group=True):
    numbers = np.random.default_rng(2).uniform(500, 1500, (12, 5))
    for year in range(11):
        numbers[year + 1, 1:] = survivors(numbers[year], F[year] + M[year], plus_group)
    return numbers


N = cohorts()
CAUGHT = N * F / (F + M) * (1 - np.exp(-F - M))
SSB = (N * np.exp(-SPAWNING * (F + M)) * WEIGHT * MATURITY).sum(axis=1)
CATCH = (CAUGHT * CATCH_WEIGHT).sum(axis=1)
FBAR = F[:, 1:4].mean(axis=1)


def read(folder, value, object=None, **options):
    path = folder / "saved"
    path.write_bytes(gzip.compress(binary(value, **options), 1))
    return fm.read_assessment(path, object=object)


def sam(shares=(1.0,), intermediate=False):
    """The fleets take these shares of F, and a survey follows them."""
    fleets, rows = len(shares), 12 - intermediate
    by_fleet = lambda x: np.dstack([x] * fleets) if fleets > 1 else x  # noqa: E731
    aux = [(year, 1, age) for year in YEARS[:rows] for age in AGES]
    aux += [(year, fleets + 1, age) for year in YEARS for age in (1, 2)]
    answers = {"logssb": SSB, "logR": N[:, 0], "logCatch": CATCH[:rows], "logfbar": FBAR}
    labels = Text([name for name, values in answers.items() for _ in values])
    states = 5 + 5 * fleets
    fit = {
        "obj": {"fn": Code("closure", Code("byte code")), "env": Code("environment")},
        "data": {
            "years": YEARS,
            "fleetTypes": np.array([0] * fleets + [2]),
            "sampleTimes": np.array([0] * fleets + [0.6]),
            "aux": np.array(aux),
            "logobs": np.log(np.r_[CAUGHT[:rows].ravel(), SURVEY.ravel()]),
            "stockMeanWeight": WEIGHT,
            "propMat": MATURITY,
            "natMor": M,
            "propM": np.full((12, 5), SPAWNING),
            "propF": by_fleet(np.full((12, 5), SPAWNING)),
            "catchMeanWeight": by_fleet(CATCH_WEIGHT[:rows]),
            "landMeanWeight": by_fleet(1.1 * CATCH_WEIGHT[:rows]),
            "landFrac": by_fleet(LANDED[:rows]),
        },
        "conf": {
            "minAge": 1,
            "maxAge": 5,
            "maxAgePlusGroup": 1,
            "fbarRange": np.array([2, 4]),
            "keyLogFsta": np.r_[np.arange(5 * fleets), [-1] * 5].reshape(-1, 5),
            "keyVarLogN": np.array([1, 0, 0, 0, 0]),
            "stockRecruitmentModelCode": 2,
        },
        "pl": {
            "logN": np.log(N.T),
            "logF": np.log(np.vstack([share * F.T for share in shares])),
            "logSdLogN": np.log([0.1, 0.5]),
            "rec_pars": np.log([4, 0.002]),
        },
        "sdrep": {
            "value": With(np.log(np.concatenate(list(answers.values()))), {"names": labels}),
            "estY": np.r_[np.log(N[-1]), np.zeros(states - 5)],
            "covY": np.diag(np.arange(1.0, states + 1)) / 100,
            "estYm1": np.r_[np.log(N[-2]), np.zeros(states - 5)],
            "covYm1": np.eye(states) / 200,
        },
    }
    return With(fit, {"class": "sam"})


def ccam():
    fit = sam().value
    fit["data"] |= {"fleetTypes": np.array([3, 2])}
    fit["conf"] |= {
        "keySel": np.tile([-1, 0, 1, 2, 2], (12, 1)),
        "keyBiomassTreat": np.array([3, -1]),
    }
    fit["pl"] |= {"logFy": np.log(F[:, 4]), "logitSel": np.log([1, 3])}
    del fit["sdrep"], fit["pl"]["logF"]
    return With(fit, {"class": "ccam"})


def quant(values, unit="NA", units=None, first_year=2001):
    """From year × age × unit × season × area × iteration, or the first few of those."""
    values = np.asarray(values, float)
    values = values.reshape(values.shape + (1,) * (6 - values.ndim)).swapaxes(0, 1)
    labels = [[str(i + 1) for i in range(size)] for size in values.shape]
    labels[0] = labels[0] if len(values) > 1 else ["all"]
    labels[1] = [str(first_year + i) for i in range(values.shape[1])]
    labels[2] = units if units and values.shape[2] > 1 else labels[2]
    dimnames = dict(
        zip(["age", "year", "unit", "season", "area", "iter"], map(Text, labels), strict=True)
    )
    return With(values, {"dimnames": dimnames, "units": unit, "class": "FLQuant"})


def flr_slots():
    return {
        "stock.n": N,
        "harvest": F,
        "m": M,
        "mat": MATURITY,
        "stock.wt": WEIGHT,
        "m.spwn": np.full((12, 5), SPAWNING),
        "harvest.spwn": np.full((12, 5), SPAWNING),
        "catch": CATCH[:, None],
        "catch.n": CAUGHT,
        "catch.wt": CATCH_WEIGHT,
        "landings.n": CAUGHT * LANDED,
        "landings.wt": CATCH_WEIGHT,
        "discards.n": CAUGHT * (1 - LANDED),
        "discards.wt": CATCH_WEIGHT,
    }


def named(**values):
    return With(np.array(list(values.values()), float), {"names": Text(list(values))})


def flr(slots=None, labels=None, units=None, plus_group=5):
    slots = flr_slots() | (slots or {})
    usual = {
        name: "1000" if name.endswith(".n") else "kg" for name in slots if name[-2:] in (".n", "wt")
    }
    labels = usual | {"harvest": "f", "catch": "t"} | (labels or {})
    quants = {name: quant(x, labels.get(name, "NA"), units) for name, x in slots.items()}
    ranges = named(min=1, max=5, plusgroup=plus_group, minfbar=2, maxfbar=4)
    return With(None, {**quants, "range": ranges, "name": "Simulated", "class": "FLStock"})


def flr_indices():
    slots = {"index": quant(SURVEY), "index.q": quant(SURVEY), "range": named(startf=0.5, endf=0.7)}
    return With({"Autumn": With(None, slots | {"class": "FLIndex"})}, {"class": "FLIndices"})


def flr_par(**values):
    table = np.array([np.atleast_1d(x) for x in values.values()], float)
    return With(table, {"dimnames": [Text(list(values)), None], "class": "FLPar"})


def formula(parts):
    return Call([formula(x) if isinstance(x, tuple) else x for x in parts])


BEVERTON_HOLT = ("/", ("*", "a", "ssb"), ("(", ("+", "b", "ssb")))


def flom(model=BEVERTON_HOLT, residuals=None, **parameters):
    sr = {
        "model": formula(("~", "rec", model)),
        "params": flr_par(**(parameters or {"a": 2000, "b": 500})),
        "residuals": quant(np.log(N[:, 0] / 1000) if residuals is None else residuals),
        "logl": Code("closure"),
    }
    points = flr_par(FMSY=[0.2, 0.3, 0.7], SBMSY=[900] * 3, Blim=[400] * 3)
    return With(None, {"stock": flr(), "sr": With(None, sr), "refpts": points, "class": "FLom"})


def asap():
    """Two fleets. The first lands all it kills, and the second's discards weigh half as much."""
    weights = {"WAA.ssb": WEIGHT, "WAA.jan1": WEIGHT / 2, "WAA.catch.all": CATCH_WEIGHT}
    for fleet in ("fleet1", "fleet2"):
        weights |= {f"WAA.catch.{fleet}": CATCH_WEIGHT, f"WAA.discard.{fleet}": CATCH_WEIGHT / 2}
    shares = {
        "directed.fleet1": 0.4,
        "discarded.fleet1": 0,
        "directed.fleet2": 0.4,
        "discarded.fleet2": 0.2,
    }
    return {
        "info": {"program": "ASAP3"},
        "parms": {"styr": 2001, "endyr": 2012, "nfleets": 2},
        "options": {"frac.yr.spawn": SPAWNING, "Freport.agemin": 2, "Freport.agemax": 4},
        "control.parms": {"index.month": 4},
        "WAA.mats": weights,
        "N.age": N,
        "M.age": M,
        "F.age": F,
        "maturity": MATURITY,
        "fleet.FAA": {f"FAA.{name}": share * F for name, share in shares.items()},
        "fleet.sel.start.age": np.array([1, 1]),
        "fleet.sel.end.age": np.array([5, 5]),
        "catch.pred": np.outer([0.4, 0.4], CATCH),
        "discard.pred": np.outer([0, 0.1], CATCH),
        "SSB": SSB,
        "F.report": FBAR,
        "SR.parms": {"SR.alpha": 2000.0, "SR.beta": 500.0, "SR.steepness": 0.7},
        "SR.resids": {"logR.dev": np.log(N[:, 0] / 1000)},
        "index.obs": {"ind01": SURVEY[::2, 0]},
        "index.year": {"ind01": YEARS[::2]},
    }


def wham(stocks=0):
    """With two forecast years. Stock k is k times the first, in a region and fleet of its own.

    With no stocks, it has the layout of version 1.
    """
    n, f, m, weight, catch_weight, maturity, ssb, catch, fbar = (
        np.concatenate([x, 9 * x[:2]])
        for x in (N, F, M, WEIGHT, CATCH_WEIGHT, MATURITY, SSB, CATCH, FBAR)
    )
    count = max(stocks, 1)
    sizes, repeated = np.arange(1, count + 1), lambda x: np.stack([x] * count)
    data = {
        "Fbar_ages": np.array([2, 3, 4]),
        "recruit_model": np.full(count, 3),
        "bias_correct_pe": 1,
        "agg_indices": SURVEY,
        "use_indices": np.ones((12, 2)),
        "fracyr_indices": np.full((12, 2), 0.1),
    }
    rep = {"SSB": np.outer(ssb, sizes), "pred_catch": np.outer(catch, sizes), "Fbar": fbar}
    rep |= {
        "log_SR_a": np.full((14, count), np.log(4)),
        "log_SR_b": np.full((14, count), -np.log(500)),
    }
    if stocks:
        rep |= {
            "NAA": np.multiply.outer(np.diag(sizes), n),
            "MAA": repeated(repeated(m)),
            "FAA": repeated(f),
            "waa_ssb": repeated(weight),
            "waa_catch": repeated(catch_weight),
            "mature_all": repeated(maturity),
            "fracyr_SSB_all": np.full((14, count), SPAWNING - 0.2),
            "pred_stock_catch": np.multiply.outer(np.diag(sizes), catch),
        }
        data |= {"fracyr_seasons": np.array([0.2, 0.8]), "spawn_seasons": np.full(count, 2)}
        data |= {"fleet_regions": sizes, "spawn_regions": sizes, "n_regions": count}
        data |= {"fleet_seasons": np.ones((count, 2)), "index_seasons": np.array([1, 2])}
    else:
        rep |= {"NAA": n, "MAA": m, "FAA": f[:, None], "SSB": ssb}
        data |= {"waa": np.stack([catch_weight, weight]), "mature": maturity}
        data |= {"waa_pointer_fleets": 1, "waa_pointer_ssb": 2, "fracyr_SSB": np.full(14, SPAWNING)}
    rep["pred_NAA"] = np.where(rep["NAA"] > 0, 1000.0, 0)
    names = Text(["north", "south"][:stocks])
    inputs = {"data": data, "stock_names": names}
    return {"years": YEARS, "rep": rep, "input": inputs, "opt": {"convergence": 0}}
