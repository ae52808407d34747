"""R's text form of data, as `dput` and ADMB2R write it: nested structure, list and c."""

import re

import numpy as np

from fishmse.common.errors import InputError
from fishmse.io.formats.r.objects import (
    DEEPEST,
    MOST_NUMBERS,
    MOST_OBJECTS,
    NULL,
    RObject,
    named_list,
)

_SPACE = re.compile(r"(?:\s+|#[^\n]*)*+")
_TOKEN = re.compile(
    r"""(?P<undefined>[+-]?1\.\#(?:INF|IND|QNAN|SNAN)\d*(?:e[+-]\d+)?|-?nan\(ind\))
    |(?P<number>[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?L?|(?i:inf(?:inity)?|nan)(?![\w.])))
    |(?P<string>"(?:[^"\\]++|\\.)*+"|'(?:[^'\\]++|\\.)*+'|`(?:[^`\\]++|\\.)*+`)
    |(?P<name>[\w.]++)
    |(?P<sign>.|\Z)""",
    re.VERBOSE | re.DOTALL,
)
_PLAIN_NUMBERS = re.compile(r"[-+.,0-9eE \t\n]{1,100000},")
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|.)", re.DOTALL)
_CONSTANTS = {"TRUE": 1.0, "T": 1.0, "FALSE": 0.0, "F": 0.0}
_CONSTANTS |= dict.fromkeys(["NA", "NA_real_", "NA_integer_"], np.nan)
_EMPTY = ("numeric", "double", "integer", "logical", "character")
_OLD_NAMES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames", ".Label": "levels"}


def is_r_text(text: str) -> bool:
    """Whether it begins, after any comments, as a list does."""
    start = _SPACE.match(text)
    return bool(start and re.match(r"(structure\s*\(\s*)?list\s*\(", text[start.end() :][:200]))


def parse_text(text: str) -> RObject:
    parser = _Parser(text)
    found = parser.value(0)
    if parser.token:
        raise parser.refusal("more follows the end of the data")
    return found


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.start, self.end = text, 0, 0
        self.kind = self.token = ""
        self.objects = self.numbers = 0
        self.advance()

    def refusal(self, cause: str) -> InputError:
        if not self.token:
            return InputError("is cut short: it ends before its data do")
        line = self.text.count("\n", 0, self.start) + 1
        return InputError(f"line {line}, at {self.token[:30]!r}: {cause}")

    def advance(self) -> str:
        """Moves to the next token, and returns the one that it leaves."""
        space = _SPACE.match(self.text, self.end)
        found = space and _TOKEN.match(self.text, space.end())
        assert found  # both patterns match anywhere
        before, self.token, self.kind = self.token, found[0], found.lastgroup or ""
        self.start, self.end = found.span()
        return before

    def count(self, numbers: float) -> None:
        if not self.numbers + numbers <= MOST_NUMBERS:
            raise InputError(f"holds more than the limit of {MOST_NUMBERS:,} numbers")
        self.numbers += int(numbers)

    def keep(self, objects: int) -> None:
        self.objects += objects
        if self.objects > MOST_OBJECTS:
            raise InputError(f"holds more than the limit of {MOST_OBJECTS:,} objects and strings")

    def value(self, depth: int) -> RObject:
        self.keep(1)
        if depth > DEEPEST:
            raise self.refusal(f"nested deeper than the limit of {DEEPEST}")
        if self.kind == "string":
            self.keep(len(self.token) // 100)
            return RObject("text", [_unquoted(self.advance())])
        if self.kind == "number":
            return self._number_or_sequence()
        if self.kind == "undefined":  # as C on Windows prints infinity and NaN
            sign = -1 if self.token.startswith("-") else 1
            return _number(sign * np.inf if "INF" in self.advance() else np.nan)
        if self.token in _CONSTANTS:
            return _number(_CONSTANTS[self.advance()])
        if self.token in ("NULL", "NA_character_"):
            return NULL if self.advance() == "NULL" else RObject("text", [None])
        if self.token not in ("structure", "list", "c", *_EMPTY):
            raise self.refusal("this is not data, and code is never run")
        function = self.advance()
        items, names = self._arguments(depth, joined=function == "c")
        if function == "list":
            return named_list(items, names)
        if function == "c":
            return self._joined(items, names)
        if function == "structure" and items:
            given = {_OLD_NAMES.get(n, n): item for n, item in zip(names, items, strict=True) if n}
            return items[0]._replace(attributes={**items[0].attributes, **given})
        if function == "structure" or any(x.kind != "numbers" or x.value.any() for x in items):
            raise self.refusal(f"the {function}() before this is not data")
        return RObject("text", []) if function == "character" else RObject("numbers", np.zeros(0))

    def _number_or_sequence(self) -> RObject:
        first = float(self.advance().removesuffix("L"))
        if self.token != ":":
            return _number(first)
        self.advance()
        if self.kind != "number":
            raise self.refusal("a sequence needs a number here")
        last = float(self.advance().removesuffix("L"))
        self.count(abs(last - first) + 1)
        steps = np.arange(int(abs(last - first)) + 1)
        return RObject("numbers", first + (steps if last >= first else -steps))

    def _arguments(self, depth: int, joined: bool) -> tuple[list[RObject], list[str]]:
        if self.token != "(":
            raise self.refusal("expected a bracket")
        self.advance()
        items: list[RObject] = []
        names: list[str] = []
        while self.token != ")" or items:
            while joined and (run := self._run_of_numbers()):
                items.append(run)
                names.append("")
            space = _SPACE.match(self.text, self.end)
            named = space and self.text.startswith("=", space.end()) and self.kind != "sign"
            name = self.advance() if named else ""
            names.append(_unquoted(name) if name[:1] in ('"', "'", "`") else name)
            if named:
                self.advance()
            items.append(self.value(depth + 1))
            if self.token == ")":
                break
            if self.token != ",":
                raise self.refusal("expected a comma or a closing bracket")
            self.advance()
        self.advance()
        return items, names

    def _run_of_numbers(self) -> RObject | None:
        """Most of a file is long runs of plain numbers, each with its comma."""
        run = _PLAIN_NUMBERS.match(self.text, self.start)
        if not run:
            return None
        try:
            values = np.array([float(each) for each in run[0][:-1].split(",")])
        except ValueError:
            raise self.refusal("one of the numbers from here on cannot be read") from None
        self.count(len(values))
        self.end = run.end()
        self.advance()
        return RObject("numbers", values)

    def _joined(self, items: list[RObject], names: list[str]) -> RObject:
        """As R's c(): with any list it gives a list, and with any text, text."""
        kept = [(name, x) for name, x in zip(names, items, strict=True) if x.kind != "null"]
        kinds = {x.kind for _, x in kept}
        if not kept:
            return NULL
        size = sum(len(x.value) for _, x in kept)
        if kinds != {"numbers"} or any(names):
            self.keep(size)
        if kinds == {"numbers"}:
            found = RObject("numbers", np.concatenate([x.value for _, x in kept]))
        elif "list" in kinds:
            found = RObject("list", [item for _, x in kept for item in _as_items(x)])
        else:
            found = RObject("text", [text for _, x in kept for text in _as_texts(x)])
        if not any(names):
            return found
        each = [name for name, x in kept for _ in x.value]
        return found._replace(attributes={"names": RObject("text", each)})


def _number(value: float) -> RObject:
    return RObject("numbers", np.array([value]))


def _as_texts(x: RObject) -> list[str | None]:
    return x.value if x.kind == "text" else [None if np.isnan(n) else f"{n:.15g}" for n in x.value]


def _as_items(x: RObject) -> list[RObject]:
    if x.kind == "list":
        return list(x.value)
    return [RObject(x.kind, x.value[i : i + 1]) for i in range(len(x.value))]


def _unquoted(token: str) -> str:
    def plain(escape: re.Match[str]) -> str:
        if len(escape[1]) == 1:
            return {"n": "\n", "t": "\t", "r": "\r"}.get(escape[1], escape[1])
        code = int(escape[1][1:], 16)
        return "\ufffd" if 0xD800 <= code < 0xE000 else chr(code)

    return _ESCAPE.sub(plain, token[1:-1])
