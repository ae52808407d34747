"""The options that settle questions about a stock's files, and an account of their reading."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fishmse.common.errors import InputError, unknown
from fishmse.common.parameters import Parameters
from fishmse.io.stocks import labels
from fishmse.io.stocks.labels import KEYS, SCHEDULES, SERIES, Label

UNUSED = "unused"
MOST_YEARS = MOST_AGES = 1000

Year = Annotated[int, Field(ge=0, le=9999)]
Cell = str | float | bool


class Choices(Parameters):
    decimal: Literal[".", ","] | None = None
    read_as: dict[str, str] = Field(default={}, title="What a column, sheet or file holds")
    select: dict[str, Cell | list[Cell]] = Field(default={}, title="The rows to keep, by column")
    ages: tuple[int, int] | None = Field(default=None, title="The stock's first and last age")
    last_year: Year | None = Field(default=None, title="Later years are left out")
    numbers_year: Year | None = Field(default=None, title="The year of the starting numbers")
    plus_group: bool | None = None

    @model_validator(mode="after")
    def _known(self) -> Self:
        known = [*SCHEDULES, "harvest_rate", *SERIES, *KEYS, UNUSED]
        for name in self.read_as.values():
            if name not in known:
                raise InputError(f"read_as: {unknown('quantity', name, known)}")
        if self.ages and not 0 <= self.ages[0] < self.ages[1] < MOST_AGES:
            raise InputError("ages: should be the first age and then the last")
        return self


@dataclass
class Ledger:
    """Filled while the files are read."""

    choices: Choices = field(default_factory=Choices)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)  # columns, rows, sheets and files
    series_seen: list[str] = field(default_factory=list)  # files and sheets among the schedules
    first_forecast: int | None = None
    _met: set[tuple[str, str]] = field(default_factory=set)  # the options' keys that were found

    def told(self, *texts: str) -> str | None:
        """What `read_as` says that a column, sheet or file of any of these names holds."""
        for key, quantity in self.choices.read_as.items():
            if _folded(key) in map(_folded, texts):
                self._met.add(("read_as", key))
                return quantity
        return None

    def selected(self, header: str) -> list[Cell] | None:
        for key, wanted in self.choices.select.items():
            if _folded(key) == _folded(header):
                self._met.add(("select", key))
                return wanted if isinstance(wanted, list) else [wanted]
        return None

    def named(self, text: str, names: Mapping[str, str]) -> str | None:
        told = self.told(text)
        if told is None:
            return labels.named(text, names)
        return told if told in names or (told == "harvest_rate" and "f" in names) else None

    def label(self, header: str, quantity: str) -> Label:
        """The user's word is taken for a column that `read_as` names."""
        label = Label() if self.told(header) else labels.label_of(header, quantity)
        said = f"{header[:80]!r} is taken as plain {labels.spoken(quantity)}"
        if label.unknown and quantity in labels.SHARES:
            self.notes.append(f"{said}.")
        elif label.unknown:
            self.cautions.append(
                f"{said}, although {label.unknown[:40]!r} is not understood. To confirm that, "
                "write "
                f'read_as: {{"{header}": {quantity}}}'
            )
        return label

    @property
    def last_year(self) -> int:
        """Of the history."""
        marked = 9999 if self.first_forecast is None else self.first_forecast - 1
        return marked if self.choices.last_year is None else self.choices.last_year

    def closed(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The notes and cautions. An option that matched nothing is refused."""
        for option in ("read_as", "select"):
            for key in getattr(self.choices, option):
                if (option, key) not in self._met:
                    raise InputError(f"{option}: nothing in the files is named {key!r}")
        unused = [f"Not used: {listed(self.unused, 60)}."] if self.unused else []
        return tuple(dict.fromkeys(self.notes + unused)), tuple(dict.fromkeys(self.cautions))


def listed(items: list[str], most: int = 8) -> str:
    items = [item[:100] for item in dict.fromkeys(items)]
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if items[most:] else "")


def span(first: float, last: float) -> str:
    return f"{first:.0f}" if first == last else f"{first:.0f} to {last:.0f}"


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())
