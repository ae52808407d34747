"""Reading text in whatever encoding it was saved, and writing files whole or not at all."""

import codecs
import hashlib
import itertools
import os
import re
import time
import unicodedata
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import pandas as pd

from fishmse.common.errors import InputError

FilePath = str | os.PathLike[str]

RETRY_SECONDS = (0.05, 0.2, 0.75)

_MARKS = (  # UTF-32's come first, because one begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Inputs:
    """The files that this process reads, with their SHA-256. Only a report's kernel asks."""

    def __init__(self) -> None:
        self.wanted = False
        self.checksums: dict[str, str] = {}

    def add(self, path: FilePath) -> None:
        # Not a pipe, which can be read only once.
        if self.wanted and (file := Path(path).resolve()).is_file():
            self.checksums[str(file)] = self.checksums.get(str(file)) or _sha256(file)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


INPUTS = Inputs()


@contextmanager
def opened(path: FilePath, megabytes: float) -> Iterator[BinaryIO]:
    """For reading. A file that is too large is refused before any of it is read."""
    try:
        with Path(path).open("rb") as file:
            if os.fstat(file.fileno()).st_size > megabytes * 1e6:
                raise _too_large(path, megabytes)
            INPUTS.add(path)
            yield file
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None


def read_bytes(path: FilePath, megabytes: float) -> bytes:
    with opened(path, megabytes) as file:
        content = file.read(int(megabytes * 1e6) + 1)
    if len(content) > megabytes * 1e6:  # a pipe has no size to ask for
        raise _too_large(path, megabytes)
    return content


def _too_large(path: FilePath, megabytes: float) -> InputError:
    return InputError(f"{path}: is larger than the limit of {megabytes:g} MB")


def decode(content: bytes) -> tuple[str, str]:
    """The text, with plain newlines, and the name of its encoding."""
    encodings = [name for mark, name in _MARKS if content.startswith(mark)][:1]
    if not encodings and content[:2000].count(0) > min(len(content), 2000) / 4:
        odd = content[1:2000:2].count(0) > content[:2000:2].count(0)
        encodings = ["utf-16-le" if odd else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252", "latin-1"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        text = text.replace("\ufeff", "").rstrip("\x1a\x00")
        if not re.search("[\x00-\x08]", text):
            return text.replace("\r\n", "\n").replace("\r", "\n"), encoding
    raise InputError("is not a text file, or is damaged")


def read_text(path: FilePath, megabytes: float) -> str:
    content = read_bytes(path, megabytes)
    try:
        return decode(content)[0]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """A hidden file beside `path` to write to, which takes its place only when complete."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{uuid.uuid4().hex[:12]}.partial")
    try:
        yield partial
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        rename(partial, target)
    finally:
        partial.unlink(missing_ok=True)


def rename(path: Path, target: Path) -> None:
    """Windows refuses while a file is open: briefly for a virus scanner, for good for Excel."""
    for pause in (*RETRY_SECONDS, None):
        try:
            path.rename(target) if path.is_dir() else path.replace(target)
            return
        except PermissionError as error:
            if pause is None:
                cause = "is open in another program, such as Excel, or may not be changed"
                in_use = target if target.exists() or path.name.startswith(".") else path
                raise PermissionError(error.errno, cause, str(in_use)) from None
            time.sleep(pause)


def write(path: FilePath, content: str | bytes) -> None:
    """Text as UTF-8. Excel reads a CSV as that only after a byte-order mark, which some scripts
    take for part of the first name; so only a CSV that needs the mark gets it."""
    if isinstance(content, str):
        marked = Path(path).suffix.lower() == ".csv" and not content.isascii()
        content = content.removeprefix("\ufeff").encode("utf-8-sig") if marked else content.encode()
    with replacing(path) as partial:
        partial.write_bytes(content)


def csv_text(table: pd.DataFrame) -> str:
    """CSV in which text that a spreadsheet would run as a formula starts with an apostrophe."""

    def inert(cell: object) -> object:
        risky = isinstance(cell, str) and re.match(r"\s*[=+\-@]", cell)
        return f"'{cell}" if risky and not re.fullmatch(r"[+-][\d.]+", str(cell)) else cell

    safe = table.rename(columns=inert)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(inert)
    return str(safe.to_csv(index=False, lineterminator="\n", float_format="%.10g"))


def safe_name(label: str, also: str = "") -> str:
    """A short file name that is valid everywhere and cannot leave its folder. It keeps the letters
    and digits of any script, and the signs in `also`."""
    kept = "".join(
        each if unicodedata.category(each)[0] in "LMN" or each in f".=-{also}" else "\0"
        for each in unicodedata.normalize("NFC", label)
    )
    short = re.sub("\0+", "_", kept)[:60].encode()[:120].decode(errors="ignore")
    name = short.strip("._=- ") or "unnamed"
    reserved = re.match(r"(con|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$)", name, re.IGNORECASE)
    return f"x_{name}" if reserved else name


def unused(path: Path) -> Path:
    """`path`, or if that is taken, the first of name-2, name-3… that is not."""
    candidates = (path.with_stem(f"{path.stem}-{n}") if n > 1 else path for n in itertools.count(1))
    return next(each for each in candidates if not each.exists())
