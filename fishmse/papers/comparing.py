"""Published tables, and the count of how many of our results agree with them."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fishmse.studies.settings import Agreement


def agreement(compared: str, criterion: str, agrees: Any, names: Iterable[Any]) -> Agreement:
    agrees = np.asarray(agrees, dtype=bool)
    misses = [str(name) for name, fine in zip(names, agrees, strict=True) if not fine]
    listed = "; ".join(misses[:12]) + (f"; and {len(misses) - 12} more" if misses[12:] else "")
    return Agreement(compared, criterion, int(agrees.sum()), len(agrees), listed)


def published(name: str, **options: Any) -> pd.DataFrame:
    path = Path(__file__).parent / "published" / f"{name}.csv"
    return pd.read_csv(path, encoding="utf-8", **options)


def half_last_digit(printed: str) -> float:
    return float(0.5 * 10.0 ** -len(printed.partition(".")[2]))
