"""Series simulated from the production model, and its likelihood written out plainly."""

import math

import numpy as np
import pandas as pd

# Harvest rates, as multiples of F_MSY.
DOWN_AND_UP = np.interp(np.arange(30), [0, 12, 18, 29], [0.2, 2.2, 0.5, 0.7])
ONE_WAY = np.linspace(0.2, 1.8, 30)


def history(rates=DOWN_AND_UP, r=0.4, k=1000.0, n=2.0, first=1.0):
    """Catches, and biomass to the year after."""
    biomass, catch = [first * k], []
    for rate in rates:
        b = biomass[-1]
        catch.append(rate * r / n * b)
        growth = -math.log(b / k) if n == 1 else (1 - (b / k) ** (n - 1)) / (n - 1)
        biomass.append(b + r * b * growth - catch[-1])
    return np.array(catch), np.array(biomass)


def table(sigma=0.0, seed=1, **model):
    catch, biomass = history(**model)
    error = np.exp(sigma * np.random.default_rng(seed).standard_normal(len(catch)))
    years = 1991 + np.arange(len(catch))
    return pd.DataFrame({"year": years, "catch": catch, "index": 0.01 * biomass[:-1] * error})


def log_indices(biomass, sigma, count, seed=1):
    """Series × one index × years."""
    errors = np.random.default_rng(seed).standard_normal((count, 1, biomass.size))
    return np.log(0.01 * biomass) + sigma * errors


def schaefer_objective(theta, catch, log_index):
    """At log r and log K, with q and σ at their best. `catch` is a list, which is quickest."""
    r, k = math.exp(theta[0]), math.exp(theta[1])
    biomass = [b := k]
    for taken in catch:
        b += r * b * (1 - b / k) - taken
        if b <= 0:
            return 1e6 - len(biomass)
        biomass.append(b)
    gaps = log_index - np.log(biomass)
    gaps -= gaps.sum() / gaps.size
    return gaps.size / 2 * (math.log(gaps @ gaps / gaps.size) + 1)
