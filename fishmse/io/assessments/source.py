"""A file or folder that may hold an assessment. Packed files are unpacked, up to a limit."""

import bz2
import gzip
import lzma
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from fishmse.common.errors import InputError
from fishmse.io.files import INPUTS

MAX_MEGABYTES = 400  # unpacked
_PACKINGS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_ENDINGS = ("", ".gz", ".bz2", ".xz")
_HEAD, _CHUNK = 2**16, 2**20


@dataclass(frozen=True)
class Source:
    """What a reader is given. Its errors leave the path out, since the door adds it."""

    path: Path

    @property
    def is_folder(self) -> bool:
        return self.path.is_dir()

    @cached_property
    def head(self) -> bytes:
        """The first 64 kB, unpacked, by which a format is told. A folder has none."""
        return b"" if self.is_folder else self._read(_HEAD)[:_HEAD]

    def content(self) -> bytes:
        """The whole file, unpacked."""
        content = self._read(MAX_MEGABYTES * 10**6)
        if len(content) > MAX_MEGABYTES * 10**6:
            raise InputError(f"is larger, unpacked, than the limit of {MAX_MEGABYTES} MB")
        INPUTS.add(self.path)
        return content

    def find(self, name: str) -> "Source | None":
        """That file, in any letter case, plain or packed: in this folder, or beside this file."""
        folder = self.path if self.is_folder else self.path.parent
        try:
            paths = {path.name.lower(): path for path in sorted(folder.iterdir())}
        except OSError:
            return None
        found = (paths.get(name.lower() + ending) for ending in _ENDINGS)
        return next((Source(path) for path in found if path and path.is_file()), None)

    def _read(self, enough: int) -> bytes:
        """Stops soon after `enough` bytes, so that a small file cannot fill the memory."""
        try:
            with self.path.open("rb") as file:
                start = file.peek(8)
                unpack = next((f for mark, f in _PACKINGS.items() if start.startswith(mark)), None)
                stream, chunks, size = unpack(file) if unpack else file, [], 0
                while size <= enough and (chunk := stream.read(min(_CHUNK, enough + 1))):
                    chunks.append(chunk)
                    size += len(chunk)
                return b"".join(chunks)
        except EOFError:
            raise InputError("is cut short: its packed data stop before their end") from None
        except (OSError, zlib.error, lzma.LZMAError, MemoryError) as error:
            if reason := getattr(error, "strerror", None):
                raise InputError(f"cannot be read ({reason})") from None
            raise InputError("is damaged: its packed data cannot be unpacked") from None
