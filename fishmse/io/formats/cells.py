"""Rows gathered into arrays, a batch at a time, so that a large table fits in memory."""

import math
from array import array
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError
from fishmse.io.formats.numbers import decimal_mark, number, tidy

MAX_CELLS = 20_000_000
MAX_COLUMNS = 20_000
_BATCH = 500_000

Rows = Iterable[tuple[int, Sequence[Any]]]  # each with its row number; cells are text or numbers


class Cells(NamedTuple):
    """Each spelling is kept and parsed once in a batch, and `codes` says where it stands."""

    codes: Array  # rows × columns
    text: Array
    values: Array  # NaN where a spelling is blank or text
    is_text: Array
    row_numbers: Array
    widths: Array  # of the rows as written
    decimal: str


def check_size(cells: float, limit: int = MAX_CELLS) -> None:
    if cells > limit:
        raise InputError(f"has more than {limit:,} cells, counting blanks between them")


def gather(rows: Rows, decimal: str | None, usual: str | None) -> Cells:
    """`usual` is the decimal mark to assume if the cells show none."""
    spellings: list[Any] = [""]
    batch: list[Any] = []
    batches, numbers, widths, width = [], array("i"), array("i"), 0

    def store() -> None:
        check_size(width * len(widths))
        if width > MAX_COLUMNS:
            raise InputError(f"row {numbers[-1]}: has more than {MAX_COLUMNS:,} columns")
        codes, distinct = pd.factorize(np.fromiter(batch, "O"), use_na_sentinel=False)
        batches.append((codes + len(spellings)).astype(np.int32))
        spellings.extend(tidy(x) if isinstance(x, str) else x for x in distinct)
        batch.clear()

    for n, row in rows:
        batch += row
        numbers.append(n)
        widths.append(len(row))
        if len(row) > width or len(batch) > _BATCH:
            width = max(width, len(row))
            store()
    store()
    codes = np.zeros((len(widths), width), dtype=np.int32)
    codes[np.arange(width) < np.array(widths)[:, None]] = np.concatenate(batches)

    mark = decimal or decimal_mark((x for x in spellings if isinstance(x, str)), usual)
    text = np.fromiter((_spelt(x, mark) for x in spellings), object, len(spellings))
    parsed = (number(x, mark) for x in text)
    values = np.fromiter((math.inf if x is None else x for x in parsed), float, len(text))
    is_text = np.isinf(values)
    values[is_text] = np.nan
    return Cells(codes, text, values, is_text, np.array(numbers), np.array(widths), mark)


def _spelt(value: str | float, mark: str) -> str:
    return value if isinstance(value, str) else repr(value).removesuffix(".0").replace(".", mark)
