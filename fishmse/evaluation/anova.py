"""Which factors of a design matter: main-effects ANOVA with effect sizes."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from fishmse.common.errors import InputError, unknown

COLUMNS = ["statistic", "effect", "df", "f_value", "p_value", "share_of_variance", "partial_eta2"]


def anova(
    table: pd.DataFrame, *, factors: Sequence[str], sums_of_squares: Literal[1, 2] = 2
) -> pd.DataFrame:
    """Which factors of a design matter: a main-effects ANOVA of each statistic.

    Args:
        table: A long table with `statistic`, `value` and a column for each factor, as `sweep`
            gives. Keep one period.
        factors: The names of those columns.
        sums_of_squares: Type 1 are sequential, in the order of `factors`; type 2 do not depend on
            it.

    Returns:
        By `statistic` and `effect`: `df`, `f_value`, `p_value`, `share_of_variance` (η²) and
        `partial_eta2`. What the design cannot tell is NaN.
    """
    for name in ("statistic", "value", *factors):
        if name not in table:
            raise InputError(unknown("column", name, map(str, table.columns)))
    if sums_of_squares not in (1, 2):
        raise InputError(f"sums_of_squares: should be 1 or 2, got {sums_of_squares}")
    rows = [
        (statistic, *row)
        for statistic, runs in table.dropna(subset="value").groupby("statistic", sort=False)
        for row in _effects(runs, list(factors), sequential=sums_of_squares == 1)
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def _effects(runs: pd.DataFrame, factors: list[str], sequential: bool) -> Iterator[tuple[Any, ...]]:
    from statsmodels.regression.linear_model import OLS

    # Built directly, because a formula would evaluate users' column names as code.
    levels = {name: pd.factorize(runs[name].astype(str))[0] for name in factors}
    dummies = {
        name: codes[:, None] == np.arange(1, codes.max() + 1) for name, codes in levels.items()
    }
    values = runs["value"].to_numpy(float)

    def fit(names: list[str]) -> Any:
        design = np.column_stack([np.ones(len(values)), *(dummies[name] for name in names)])
        basis, sizes, _ = np.linalg.svd(design, full_matrices=False)
        return OLS(values, basis[:, sizes > 1e-9]).fit()  # confounded columns drop out

    full, total = fit(factors), np.sum((values - values.mean()) ** 2)
    varies = np.ptp(values) > 1e-12 * np.abs(values).max()
    for i, name in enumerate(factors):
        others = factors[:i] + ([] if sequential else factors[i + 1 :])
        with_it, without = fit([*others, name]), fit(others)
        df, explained = int(without.df_resid - with_it.df_resid), max(without.ssr - with_it.ssr, 0)
        if not (df and varies):
            yield name, df, np.nan, np.nan, np.nan, np.nan
            continue
        residual = max(full.ssr, 1e-24 * total)
        f = explained / df / (residual / full.df_resid) if full.df_resid else np.nan
        partial = explained / (explained + residual) if full.df_resid else np.nan
        yield name, df, f, fdtrc(df, full.df_resid, f), explained / total, partial
