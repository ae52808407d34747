"""R's binary serialisation, versions 2 and 3, as `save` and `saveRDS` write it."""

import re

import numpy as np

from fishmse.common.errors import InputError
from fishmse.io.formats.r import stream as r
from fishmse.io.formats.r.objects import DEEPEST, MOST_NUMBERS, NULL, OTHER, RObject, named_list

_START = re.compile(rb"RD[XAB][1-9]\r?\n|X\n\0\0\0|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n")
_NULL_SLOT = "\x01NULL\x01"


def is_r_binary(head: bytes) -> bool:
    """Whether unpacked bytes begin as R's saved objects do."""
    return bool(_START.match(head))


def parse_binary(whole: bytes) -> RObject:
    """The object in these unpacked bytes. A workspace gives a list of its objects, by name."""
    if not is_r_binary(whole):
        raise InputError("is not a file that R saved")
    start = 5 if whole.startswith(b"RD") else 0
    if whole[start : start + 2] != b"X\n":
        raise InputError(
            "is in a form that is not read; save it again in R without ascii = TRUE or xdr = FALSE"
        )
    parser = _Parser(whole, start + 2)
    version, _, _ = parser.integer(), parser.integer(), parser.integer()
    if version not in (2, 3):
        raise InputError(f"is in version {version} of R's format; only 2 and 3 are read")
    if version == 3:
        parser.name_encoding()
    return parser.item(0)


class _Parser(r.Stream):
    _expanded = 0  # values of compact sequences

    def item(self, depth: int) -> RObject:
        if depth > DEEPEST:
            raise InputError(f"has objects nested deeper than the limit of {DEEPEST}")
        self.keep(1)
        flags = self.integer()
        kind = flags & 0xFF
        if kind == r.NIL:
            return NULL
        if kind == r.SYMBOL:
            return self.symbol()
        if kind == r.REFERENCE:
            number = flags >> 8 or self.integer()
            if not 0 < number <= len(self.references):
                raise self.damage("a reference to nothing")
            return self.references[number - 1]
        # A formula is kept, as its shape names a curve of recruitment. A long one is of no use.
        if kind == r.PAIRLIST or (kind == r.CALL and depth < DEEPEST / 2):
            return self._pairs(flags, depth)
        if kind == r.ALTREP:
            found = self._compact(self.item(depth + 1), self.item(depth + 1))
            return found._replace(attributes=self._attributes(depth))
        if kind in (r.LOGICAL, r.INTEGER, r.REAL):
            found = RObject("numbers", self.numbers(kind))
        elif kind == r.STRINGS:
            self.keep(count := self.length(8))
            found = RObject("text", [self.string() for _ in range(count)])
        elif kind == r.LIST:
            found = RObject("list", [self.item(depth + 1) for _ in range(self.length(4))])
        elif kind == r.S4:
            found = RObject("s4")
        else:
            self.at -= 4
            self.step_over()
            return OTHER
        if flags & r.HAS_ATTRIBUTES:
            return found._replace(attributes=self._attributes(depth))
        return found

    def _attributes(self, depth: int) -> dict[str, RObject]:
        pairs = self.item(depth + 1)
        if pairs.kind not in ("list", "null"):
            raise self.damage("attributes that are not a list")
        return {
            name: value
            for name, value in zip(pairs.names, pairs.value or (), strict=False)
            if value.kind != "symbol" or value.value != _NULL_SLOT
        }

    def _pairs(self, flags: int, depth: int) -> RObject:
        """A chain of cells, each with perhaps a name, a value, and then the rest."""
        is_call = flags & 0xFF == r.CALL
        items, names = [], []
        while True:
            if flags & r.HAS_ATTRIBUTES:
                self.step_over()
            tag = self.item(depth + 1) if flags & r.HAS_TAG else NULL
            names.append(tag.value if tag.kind == "symbol" else "")
            items.append(self.item(depth + 1))
            flags = self.integer()
            if flags & 0xFF not in (r.PAIRLIST, r.CALL):
                break
        if flags & 0xFF != r.NIL:  # the last cell holds two values
            self.at -= 4
            names.append("")
            items.append(self.item(depth + 1))
        return RObject("call", items) if is_call else named_list(items, names)

    def _compact(self, form: RObject, state: RObject) -> RObject:
        """Version 3's sequences, wrapped vectors, and numbers that stand for text."""
        if form.kind != "list" or not form.value or form.value[0].kind != "symbol":
            raise self.damage("a compact vector without a name")
        name: str = form.value[0].value
        if name in ("compact_intseq", "compact_realseq"):
            if state.kind != "numbers" or len(state.value) != 3:
                raise self.damage("a sequence without a length, start and step")
            count, first, step = map(float, state.vector())
            if not (count >= 0 and abs(first) < 2**53 and abs(step) == 1):
                raise self.damage("an impossible sequence")
            if self._expanded + count > MOST_NUMBERS:
                raise InputError(f"has sequences that pass the limit of {MOST_NUMBERS:,} values")
            self._expanded += int(count)
            return RObject("numbers", np.arange(first, first + step * int(count), step))
        inner: RObject = state.value[0] if state.kind == "list" and state.value else OTHER
        if name.startswith("wrap_"):
            return inner
        if name == "deferred_string" and inner.kind == "numbers":
            self.keep(len(inner.value))
            return RObject("text", [None if np.isnan(x) else f"{x:.15g}" for x in inner.vector()])
        return OTHER
