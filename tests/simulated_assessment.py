"""python -m tests.simulated_assessment writes the tutorial's example, an invented stock."""

import numpy as np
import pandas as pd

from tests.support import EXAMPLES

FOLDER = EXAMPLES / "simulated_assessment"
YEARS, AGES = pd.Index(range(1980, 2026), name="Year"), np.arange(1, 11)
LABEL = "# Simulated data: an invented cod-like stock.\n"


def files():
    """Each table's text, as an ICES TAF folder holds them. Thousands × kg gives tonnes."""
    random, shape = np.random.default_rng(1), (len(YEARS), len(AGES))
    m = np.full(shape, 0.2)
    maturity = np.broadcast_to(1 / (1 + np.exp(-1.5 * (AGES - 4))), shape).round(3)
    weight = 10 * (1 - np.exp(-0.2 * AGES)) ** 3 * random.lognormal(0, 0.05, (len(YEARS), 1))
    effort = np.interp(YEARS, [1980, 1998, 2006, 2014], [0.15, 0.6, 0.6, 0.3])
    effort *= random.lognormal(0, 0.08, len(YEARS))
    weight, f = weight.round(3), np.outer(effort, 1 / (1 + np.exp(-1.5 * (AGES - 3)))).round(4)

    numbers = np.zeros(shape)
    numbers[0] = 18_000 * np.exp(-0.32 * (AGES - 1))
    for t in range(1, len(YEARS)):
        survivors = numbers[t - 1] * np.exp(-m[t - 1] - f[t - 1])
        ssb = numbers[t - 1] @ (weight[t - 1] * maturity[t - 1])
        recruits = 22_000 * ssb / (25_000 + ssb) * random.lognormal(-(0.4**2) / 2, 0.4)
        numbers[t] = [recruits, *survivors[:-2], survivors[-2:].sum()]
    numbers = numbers.round(1)

    caught = numbers * f / (f + m) * (1 - np.exp(-f - m))
    summary = {
        "Rec (thousands)": numbers[:, 0],
        "SSB (t)": (numbers * weight * maturity).sum(axis=1).round(),
        "Catch (t)": (caught * weight).sum(axis=1).round(),
        "Fbar": f[:, 3:7].mean(axis=1).round(4),
    }
    at_age = {"output/natage": numbers, "output/fatage": f, "data/natmort": m}
    at_age |= {"data/maturity": maturity, "data/wstock": weight, "data/wcatch": weight}
    tables = {name: pd.DataFrame(x, YEARS, [*AGES[:-1], "10+"]) for name, x in at_age.items()}
    tables["output/summary"] = pd.DataFrame(summary, YEARS)
    return {f"{name}.csv": LABEL + x.to_csv(lineterminator="\n") for name, x in tables.items()}


if __name__ == "__main__":
    for name, text in files().items():
        (FOLDER / name).parent.mkdir(parents=True, exist_ok=True)
        (FOLDER / name).write_text(text, encoding="utf-8", newline="")
