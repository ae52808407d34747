"""Expected results, a file for each use in expected/.

After correcting a wrong result, `python -m tests.promises.record NAME` rewrites the values of
that use which have changed, and no others. Commit that alone, and say why.
"""

import json
import sys
import zlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from tests.promises.uses import QUICK, SLOW

EXPECTED = Path(__file__).parent / "expected"
SAME = 1e-6  # processors round differently, and searches carry that a little further


def summarised(value, path=""):
    """Flat: text as it is, and each array as its shape and three sums."""
    if isinstance(value, xr.Dataset):
        value = {name: x.values for name, x in value.variables.items()}
    elif isinstance(value, pd.DataFrame):
        value = {name: value[name].to_numpy() for name in value}
    elif isinstance(value, list):
        value = dict(enumerate(value))
    if isinstance(value, Mapping):
        parts = (summarised(item, f"{path}/{key}") for key, item in value.items())
        return {key: item for part in parts for key, item in part.items()}
    if value is None or isinstance(value, str):
        return {path: value}
    values = np.asarray(value)
    if values.dtype.kind not in "biuf":
        text = "|".join(map(str, values.ravel()))
        return {path: text if len(text) < 100 else f"CRC {zlib.crc32(text.encode())}"}
    finite = np.isfinite(values).ravel()
    flat = np.where(finite, values.ravel(), 0).astype(float)
    by_place = np.abs(flat) @ (2 + np.sin(np.arange(flat.size)))  # so that order counts
    sums = [finite.sum(), flat.sum(), by_place][: 3 if values.ndim else 2]
    return {path: [*values.shape, *(float(f"{x:.10g}") for x in sums)]}


def expected(name):
    return json.loads((EXPECTED / f"{name}.json").read_text(encoding="utf-8"))


def differences(then, now):
    """What release 1 gave and this one does not. Additions are no break."""

    def same(old, new):
        if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
            return np.allclose(new, old, rtol=SAME, atol=1e-9)
        return old == new

    return {key: now.get(key, "gone") for key in then if not same(then[key], now.get(key, "gone"))}


if __name__ == "__main__":
    for name in sys.argv[1:]:
        values, path = summarised((QUICK | SLOW)[name]()), EXPECTED / f"{name}.json"
        if path.exists():
            changed = differences(expected(name), values)
            print(name, "changed:", *changed, sep="\n  ")
            values = expected(name) | changed
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in values.items())
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
