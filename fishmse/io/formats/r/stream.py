"""The bytes of R's serialisation: integers, strings, and stepping over what is not data.

An item is a word of flags, whose last byte is its type, and then its parts. No item says how many
bytes it takes, so code has to be walked through to find what follows it.
"""

import re
import struct

import numpy as np

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError
from fishmse.io.formats.r.objects import MOST_OBJECTS, OTHER, RObject

MOST_STEPS = 40_000_000  # items of code
_DEEPEST_CODE = 1_000_000

SYMBOL, PAIRLIST, CLOSURE, ENVIRONMENT, PROMISE, CALL, SPECIAL, BUILTIN, STRING, LOGICAL = range(
    1, 11
)
INTEGER, REAL, COMPLEX, STRINGS, DOTS = range(13, 18)
LIST, EXPRESSIONS, BYTE_CODE, POINTER, WEAK_REFERENCE, RAW, S4 = range(19, 26)
ALTREP, PAIRLIST_WITH_ATTRIBUTES, CALL_WITH_ATTRIBUTES = range(238, 241)
REPEAT, FIRST_OF_REPEATS = 243, 244
PERSISTENT, PACKAGE, NAMESPACE = range(247, 250)
NIL, REFERENCE = 254, 255
HAS_ATTRIBUTES, HAS_TAG = 1 << 9, 1 << 10

_PAIRS = {PAIRLIST, CLOSURE, PROMISE, CALL, DOTS}
_WITHOUT_PARTS = {241, 242, 250, 251, 252, 253}  # R's own environments, and two markers
_WIDTHS = {LOGICAL: 4, INTEGER: 4, REAL: 8, COMPLEX: 16, RAW: 1}
_LATIN_1, _UTF_8 = 1 << 14, 1 << 15
_ENCODINGS = re.compile(r"cp\d+|iso-?8859-\d+|euc-?(jp|kr)|gbk|gb18030|big5|koi8-[ru]|sjis", re.I)

# What comes next in code: an item; the count of a byte code's constants; or one such constant.
_ITEM, _COUNT, _CONSTANT = range(3)

_word = struct.Struct(">i").unpack_from


class Stream:
    def __init__(self, content: bytes, start: int) -> None:
        self.content, self.at = content, start
        self.references: list[RObject] = []  # symbols, environments and pointers, as they come
        self.encoding = "utf-8"
        self._objects = self._steps = 0

    def damage(self, what: str) -> InputError:
        return InputError(f"is damaged: {what}, at byte {self.at:,} of its unpacked data")

    def keep(self, count: int) -> None:
        """Called before so many objects are made."""
        self._objects += count
        if self._objects > MOST_OBJECTS:
            raise InputError(
                f"holds more than the limit of {MOST_OBJECTS:,} objects and strings; "
                "save the assessment alone, with saveRDS"
            )

    def take(self, size: int) -> int:
        """Moves on by so many bytes, and returns where they began."""
        if size < 0:
            raise self.damage("a negative length")
        if size > len(self.content) - self.at:
            raise _cut_short()
        self.at += size
        return self.at - size

    def integer(self) -> int:
        value: int = _word(self.content, self.take(4))[0]
        return value

    def length(self, width: int) -> int:
        """A vector's length, if what is left of the file can hold it at `width` bytes each."""
        count = self.integer()
        if count == -1:
            count = (self.integer() << 32) + (self.integer() & 0xFFFFFFFF)
        self.at = self.take(count * width)
        return count

    def numbers(self, kind: int) -> Array:
        """A view of the file's own bytes."""
        count = self.length(_WIDTHS[kind])
        start = self.take(count * _WIDTHS[kind])
        return np.frombuffer(self.content, ">f8" if kind == REAL else ">i4", count, start)

    def name_encoding(self) -> None:
        """Version 3 names the encoding of strings that carry no mark of their own."""
        name = self.content[self.take(self.integer()) : self.at].decode("latin-1")
        self.encoding = name if _ENCODINGS.fullmatch(name) else "utf-8"

    def string(self) -> str | None:
        flags, size = self.integer(), self.integer()
        if flags & 0xFF != STRING:
            raise self.damage("something else where a string should be")
        if size == -1:
            return None
        start = self.take(size)
        self.keep(size // 100)  # a long string costs as much as many objects
        content = self.content[start : self.at]
        marked = "cp1252" if flags & _LATIN_1 else "utf-8" if flags & _UTF_8 else self.encoding
        try:
            return content.decode(marked)
        except (UnicodeDecodeError, LookupError):
            return content.decode("cp1252", "replace")

    def symbol(self) -> RObject:
        self.keep(1)
        self.references.append(RObject("symbol", self.string() or ""))
        return self.references[-1]

    def step_over(self) -> None:
        """Moves past one item of any type and depth, keeping only its references."""
        try:
            self._walk()
        except struct.error:
            raise _cut_short() from None

    def _walk(self) -> None:
        # Millions of items pass through here: the commonest come first, and call no method.
        content, at, steps = self.content, self.at, self._steps
        task, count = _ITEM, 1
        later: list[int] = []  # counts and tasks, by turns
        while count or later:
            if not count:
                task, count = later.pop(), later.pop()
                continue
            count -= 1
            steps += 1
            if steps > MOST_STEPS:
                raise InputError(f"holds more than the limit of {MOST_STEPS:,} items of code")
            (flags,) = _word(content, at)
            at += 4
            kind = flags & 0xFF
            if task == _CONSTANT:
                if len(later) > _DEEPEST_CODE:
                    raise self.damage("byte code nested deeper than R can write")
                if flags == REPEAT:
                    at += 4
                    continue
                if flags == FIRST_OF_REPEATS:
                    (flags,) = _word(content, at + 4)
                    at += 8
                if flags in (CALL, PAIRLIST):  # a tag, then two more constants
                    later += (count + 2, task)
                    task, count = _ITEM, 1
                elif flags in (CALL_WITH_ATTRIBUTES, PAIRLIST_WITH_ATTRIBUTES):
                    later += (count + 2, task)
                    task, count = _ITEM, 2
                else:
                    later += (count, task, 1, _COUNT) if flags == BYTE_CODE else (count, task)
                    task, count = _ITEM, 1
            elif task == _COUNT:
                if flags < 0:
                    raise self.damage("a negative length")
                task, count = _CONSTANT, flags
            elif kind == NIL:
                pass
            elif kind == REFERENCE:
                at += 0 if flags >> 8 else 4
            elif kind in _PAIRS:
                count += 2 + (flags >> 9 & 1) + (flags >> 10 & 1)
            elif kind == STRING:
                (size,) = _word(content, at)
                at += 4 + size if size > 0 else 4
            elif kind == BYTE_CODE:
                if len(later) > _DEEPEST_CODE:
                    raise self.damage("byte code nested deeper than R can write")
                at += 4
                later += (count + (flags >> 9 & 1), task, 1, _COUNT)
                count = 1
            else:
                self.at = at
                count += self._parts_left(flags)
                at = self.at
        self._steps = steps
        self.take(at - self.at)

    def _parts_left(self, flags: int) -> int:
        """Moves past an item's own bytes, and returns how many items inside it follow."""
        kind, attributes = flags & 0xFF, flags >> 9 & 1
        if kind in _WIDTHS:
            self.take(self.length(_WIDTHS[kind]) * _WIDTHS[kind])
            return attributes
        if kind in (STRINGS, LIST, EXPRESSIONS):
            return self.length(4) + attributes
        if kind in _WITHOUT_PARTS:
            return 0
        if kind == SYMBOL:
            self.symbol()
            return 0
        if kind in (SPECIAL, BUILTIN):
            self.take(self.integer())
            return attributes
        if kind in (S4, ALTREP):
            return attributes if kind == S4 else 3
        if kind not in (ENVIRONMENT, POINTER, WEAK_REFERENCE, PERSISTENT, PACKAGE, NAMESPACE):
            raise self.damage(f"an object of unknown type {kind}")
        self.keep(1)
        self.references.append(OTHER)
        if kind in (POINTER, WEAK_REFERENCE):
            return attributes + 2 * (kind == POINTER)
        self.take(4)
        # An environment has a parent, two tables and attributes; the others have names.
        return 4 if kind == ENVIRONMENT else self.length(4)


def _cut_short() -> InputError:
    return InputError("is cut short or damaged: it ends before the data that it claims")
