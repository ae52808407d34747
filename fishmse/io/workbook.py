"""Excel workbooks in which text stays text."""

import math
import re
from collections.abc import Mapping

import pandas as pd

from fishmse.io import files


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: files.FilePath) -> None:
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row, values in enumerate([table.columns, *table.itertuples(index=False)], 1):
            for column, value in enumerate(values, 1):
                if isinstance(value, str):
                    cell = sheet.cell(row, column, re.sub("[\x00-\x08\x0b-\x1f]", " ", value))
                    cell.data_type, cell.quotePrefix = "s", True  # never a formula
                    sheet.column_dimensions[cell.column_letter].width = 18
                elif not (isinstance(value, float) and not math.isfinite(value)):
                    sheet.cell(row, column, value)
    with files.replacing(path) as partial:
        book.save(partial)
