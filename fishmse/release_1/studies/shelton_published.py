"""Our Shelton results beside the published tables."""

from functools import partial

import pandas as pd

from fishmse.papers import shelton as paper
from fishmse.studies.settings import Agreement

tables_2_to_4, table_5, table_6 = paper.tables_2_to_4, paper.table_5, paper.table_6
with_table_numbers = partial(tables_2_to_4, compared=False)
ranges = partial(table_5, compared=False)


def table_1() -> pd.DataFrame:
    inputs = pd.DataFrame(paper.POPULATIONS, index=paper.Population._fields)
    return paper.table_1(inputs, {name: paper.stock(name) for name in inputs})


def scorecard(performance: pd.DataFrame, effects: pd.DataFrame) -> list[Agreement]:
    return paper.scorecard(table_1(), performance, effects)
