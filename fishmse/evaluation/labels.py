"""Words and symbols for the names that programs and CSV tables use."""

import re
from typing import Any

from fishmse.evaluation.performance import STATISTICS

_POINTS = {
    "f_msy": "F at MSY",
    "Fmsy": "F at MSY (per year)",
    "SSBmsy": "SSB at MSY",
    "F01": "F0.1 (per year)",
    "F40": "F at 40% SPR (per year)",
    "Fmax": "Fmax (per year)",
    "Fcrash": "Fcrash (per year)",
    "SPR_F0": "SSB per recruit, unfished",
    "SPR_Fmsy": "SSB per recruit at F at MSY",
    "SPR_ratio": "SPR at F at MSY",
    "RPS_max": "Most recruits per unit of SSB",
    "F_20pct_SSBmsy": "F that gives 20% of SSB at MSY (per year)",
    "f_crash": "Fcrash (per year)",
    "msy": "MSY",
    "ssb_msy": "SSB at MSY",
    "ssb0": "Unfished SSB",
    "ssb": "SSB",
    "f": "F (per year)",
    "spr": "SPR",
    "fm": "F/M",
    "SSB_gap_at_deterministic_Fmsy": "Gap in SSB at the deterministic F at MSY",
}
_PARAMETERS = {
    "lam": "F multiplier λ",
    "lower": "Lower breakpoint",
    "upper": "Upper breakpoint",
    "lag": "Lag (years)",
    "max_change": "Largest change in TAC",
    "sigma": "σ",
    "phi": "φ",
    "phi1": "φ₁",
    "phi2": "φ₂",
    "sigma_r": "σ of recruitment",
    "phi_r": "φ of recruitment",
    "sigma_p": "σ of recruitment error",
    "phi_p": "φ of recruitment error",
    "sigma_m": "σ of measurement error",
    "phi_m": "φ of measurement error",
    "natural_mortality": "M (per year)",
    "cv": "CV",
    "linf": "L∞",
    "Linf": "L∞",
    "k": "k (per year)",
    "tau50": "τ50",
    "nu": "ν",
    "beverton_holt": "Beverton–Holt",
    "cv_linf": "CV of L∞",
    "mk": "M/k",
    "l50": "Length at 50% maturity",
    "l95": "Length at 95% maturity",
    "sl50": "Length at 50% selectivity",
    "sl95": "Length at 95% selectivity",
}
_COLUMNS = {
    "se": "Standard error",
    "q05": "5th percentile",
    "q95": "95th percentile",
    "low": "Lower end of interval",
    "high": "Upper end of interval",
    "misses": "Do not agree",
    "n": "Number",
    "spr_low": "SPR, lower end of interval",
    "spr_high": "SPR, upper end of interval",
    "spr_smooth": "SPR, smoothed",
    "r_hat": "R-hat",
    "depAtYearProb": "Depletion reached in the goal's year",
    "probAtDepYear": "Chance of the goal's depletion in its year",
    "yearAtDepProb": "First year that meets the goal",
}
LABELS = STATISTICS | _POINTS | _PARAMETERS | _COLUMNS
_WORDS = {"f": "F", "m": "M", "sigma": "σ", "phi": "φ", "laplace": "Laplace"} | {
    word: word.upper() for word in ("ssb", "msy", "spr", "tac", "cv", "sd", "aic", "mcmc", "ofl")
}


def label(name: Any) -> Any:
    """From the list, or else word by word. Only a name such as `f_msy` or `rule.lam` is changed."""
    if not isinstance(name, str):
        return name
    if name in LABELS:
        return LABELS[name]
    parts = name.split(".")
    if not all(part.isidentifier() and part.islower() for part in parts):
        return name
    if parts[1:]:
        return f"{label(parts[-2])}: {label(parts[-1])}" if parts[0] != "rule" else label(parts[-1])
    first, *rest = name.split("_")
    return " ".join([_WORDS.get(first, first.capitalize()), *(_WORDS.get(x, x) for x in rest)])


def with_labels(sentence: str) -> str:
    """A sentence with words in place of the path in each setting such as `rule.lam = 0.8`."""
    return re.sub(r"\brule\.\w+(?= = )", lambda path: label(path[0]), sentence)
