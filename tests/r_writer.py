"""Writes Python values as R would save them, in its binary and text forms.

A dict is a named list, a str or Text is text, and numbers and arrays are vectors.
"""

import math
import struct
from dataclasses import dataclass, field

import numpy as np

NIL = struct.pack(">i", 254)


@dataclass
class Text:
    strings: list
    encoding: str = "utf-8"
    marked: bool = True


@dataclass
class With:
    """A value with attributes. With no value, it is an S4 object."""

    value: object
    attributes: dict = field(default_factory=dict)


@dataclass
class Call:
    """Its strings are symbols."""

    parts: list


@dataclass
class Compact:
    """One of version 3's compact vectors."""

    form: str
    state: object


@dataclass
class Code:
    """Something that is not data, with any value inside it."""

    kind: str
    inside: object = None


CODE = ["closure", "byte code", "environment", "promise", "pointer", "namespace", "builtin"]
CODE += ["weak reference", "raw", "complex", "expression", "global"]


def words(*values):
    return struct.pack(f">{len(values)}i", *values)


def header(version=3, workspace=False, encoding="UTF-8"):
    start = b"RDX%d\n" % version * workspace + b"X\n" + words(version, 0x40300, 0x20300)
    return start + (words(len(encoding)) + encoding.encode()) * (version == 3)


def binary(value, version=3, workspace=False, encoding="UTF-8"):
    writer = _Writer()
    body = writer.pairs(value.items()) if workspace else writer.item(value)
    return header(version, workspace, encoding) + body


def plain(value):
    """As a bare value and its attributes."""
    attributes = {}
    if isinstance(value, With):
        value, attributes = value.value, value.attributes
    if isinstance(value, dict):
        return list(value.values()), {"names": Text(list(value)), **attributes}
    if isinstance(value, str):
        return Text([value]), attributes
    if isinstance(value, int | float | np.ndarray | np.number):
        value = np.atleast_1d(value)
        dim = {"dim": np.array(value.shape)} if value.ndim > 1 else {}
        return value.ravel(order="F"), dim | attributes
    return value, attributes


class _Writer:
    """Parts are written in the file's order, since that numbers the references."""

    def __init__(self):
        self.symbols, self.references = {}, 0

    def item(self, given):
        if given is None:
            return NIL
        if isinstance(given, Code):
            return self.code(given)
        if isinstance(given, Call):
            parts = [self.symbol(x) if isinstance(x, str) else self.item(x) for x in given.parts]
            return words(6) + words(2).join(parts) + NIL
        value, attributes = plain(given)
        if isinstance(value, Compact):
            form = words(2) + self.symbol(value.form) + words(2) + self.symbol("base") + NIL
            state = self.item(value.state)
            if not value.form.startswith("compact"):  # one cell with two values
                state = words(2) + state + self.item(0)
            return words(238) + form + state + self.pairs(attributes.items())
        if value is None:
            kind, body = 25, b""
        elif isinstance(value, Text):
            strings = [string(x, value.encoding, value.marked) for x in value.strings]
            kind, body = 16, words(len(strings)) + b"".join(strings)
        elif isinstance(value, list):
            kind, body = 19, words(len(value)) + b"".join(map(self.item, value))
        else:
            kind = {"f": 14, "i": 13, "b": 10}[value.dtype.kind]
            body = words(len(value)) + value.astype(">f8" if kind == 14 else ">i4").tobytes()
        if not attributes:
            return words(kind) + body
        return words(kind | 1 << 9) + body + self.pairs(attributes.items())

    def pairs(self, items):
        return b"".join(words(2 | 1 << 10) + self.symbol(n) + self.item(x) for n, x in items) + NIL

    def symbol(self, name):
        if name in self.symbols:
            return words(255 | self.symbols[name] << 8)
        self.references += 1
        self.symbols[name] = self.references
        return words(1) + string(name)

    def code(self, code):
        self.references += code.kind in ("environment", "pointer", "namespace", "weak reference")
        match code.kind:
            case "closure":  # attributes, environment, arguments and body
                start = words(3 | 3 << 9) + self.pairs([("srcref", 1)]) + words(253)
                return (
                    start
                    + words(2 | 1 << 10)
                    + self.symbol("x")
                    + words(251)
                    + NIL
                    + self.item(code.inside)
                )
            case "environment":  # a lock, parent, frame, hash table and attributes
                return words(4, 0, 253) + self.pairs([("dim", code.inside)]) + NIL + NIL
            case "promise":
                return words(5 | 1 << 10, 253, 252) + self.item(code.inside)
            case "pointer":
                return words(22) + NIL + self.item(code.inside)
            case "expression":
                return words(20, 1) + self.item(code.inside)
            case "byte code":  # instructions, then five constants
                start = words(21, 2) + self.item(np.array([12, 1])) + words(5)
                call = words(244, 0, 6) + NIL + words(0) + self.symbol("system")
                call += words(239) + self.pairs([("names", "a")]) + NIL + words(0) + self.item(1.5)
                nested = words(21) + self.item(np.array([12])) + words(1, 243, 0)
                ends = words(0) + NIL + words(243, 0) + nested + words(14) + self.item(2.5)
                return start + call + ends + words(19) + self.item([code.inside])
        return {
            "namespace": words(249, 0, 2) + string("TMB") + string("1.9"),
            "builtin": words(8, 3) + b"sum",
            "weak reference": words(23),
            "raw": words(24, 3) + b"abc",
            "complex": words(15, 1) + bytes(16),
            "global": words(253),
        }[code.kind]


def string(text, encoding="utf-8", marked=True):
    if text is None:
        return words(9, -1)
    mark = {"utf-8": 1 << 15, "latin-1": 1 << 14}[encoding] if marked else 0
    content = text.encode(encoding)
    return words(9 | mark, len(content)) + content


def text(given, old_names=False, space=" "):
    """As dput writes, or with `old_names` as ADMB2R and R 3 do."""
    if given is None:
        return "NULL"
    value, attributes = plain(given)
    comma = f",{space}"
    if isinstance(value, Text):
        body = f"c({comma.join(map(_quoted, value.strings))})" if value.strings else "character(0)"
    elif isinstance(value, list):
        body = f"list({comma.join(text(x, old_names, space) for x in value)})"
    else:
        body = f"c({comma.join(map(_number, value.tolist()))})" if len(value) else "numeric(0)"
    old = {"names": ".Names", "dim": ".Dim", "dimnames": ".Dimnames"} if old_names else {}
    rest = [
        f"{old.get(n, _quoted(n))}{space}= {text(x, old_names, space)}"
        for n, x in attributes.items()
    ]
    return f"structure({comma.join([body, *rest])})" if rest else body


def _quoted(text):
    if text is None:
        return "NA_character_"
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def _number(x):
    if isinstance(x, float):
        return "NA" if math.isnan(x) else repr(x).replace("inf", "Inf")
    return str(x).upper() if isinstance(x, bool) else "NA_integer_" if x == -(2**31) else f"{x}L"
