"""Which code is a library's, and so is known by its name, and which is the user's own."""

import functools
import hashlib
import importlib.util
import sys
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
_DECIDE_RESULTS = ("common", "stock", "assessment", "management", "simulation", "evaluation")


def _engine_digest() -> str:
    digest = hashlib.sha256()
    paths = [path for name in _DECIDE_RESULTS for path in (_PACKAGE / name).rglob("[!.]*.py")]
    paths += [Path(__file__).with_name(f"{name}.py") for name in ("design", "blocks", "sweep")]
    for path in sorted(paths, key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


# A checkout changes between releases. Read on import, so that it names the code in memory.
ENGINE = _engine_digest()


def package_of(module: str | None) -> str:
    return (module or "").partition(".")[0]


def is_library(package: str) -> bool:
    """Python's own, fishmse, or copied in by an installer. An editable install is none of them."""
    if package == "fishmse" or package in sys.builtin_module_names:
        return True
    if package in ("", "__main__"):
        return False
    if (module := sys.modules.get(package)) is not None:
        file, folders = vars(module).get("__file__"), vars(module).get("__path__")
    elif (spec := importlib.util.find_spec(package)) is not None:
        file, folders = spec.origin if spec.has_location else None, spec.submodule_search_locations
    else:
        return False
    place = next(iter(folders or ()), file)
    return _was_installed(package, place) if place else package in sys.stdlib_module_names


@functools.cache
def _was_installed(package: str, place: str) -> bool:
    folder = Path(place).resolve().parent
    if package in sys.stdlib_module_names:  # unless a file of the user's has taken the name
        return folder.is_relative_to(Path(functools.__file__).resolve().parents[1])
    shared = folder.name in ("site-packages", "dist-packages")
    return any(folder.glob("*-info" if shared else f"{package}-*.dist-info"))
