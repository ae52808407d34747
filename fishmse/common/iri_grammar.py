"""One saving at start-up: two thirds of the time that importing altair takes.

JupyterLab installs rfc3987_syntax, a checker of web addresses that builds its grammar as it is
imported. jsonschema imports it, though neither charts nor notebooks have such an address to check.
"""

import importlib
import importlib.util
import sys
import types
from typing import Any

NAME = "rfc3987_syntax"


def defer_iri_grammar() -> None:
    """Import jsonschema so that it loads the checker on first use. It checks as it always does."""
    if NAME in sys.modules or "jsonschema" in sys.modules or not importlib.util.find_spec(NAME):
        return
    stand_in = types.ModuleType(NAME)

    def withdraw() -> None:
        if sys.modules.get(NAME) is stand_in:
            del sys.modules[NAME]

    def real(name: str) -> Any:
        if name.startswith("__"):  # the import system's own questions
            raise AttributeError(name)
        withdraw()
        return getattr(importlib.import_module(NAME), name)

    def is_valid_syntax(*arguments: Any, **options: Any) -> Any:
        return real("is_valid_syntax")(*arguments, **options)

    vars(stand_in).update(is_valid_syntax=is_valid_syntax, __getattr__=real)
    sys.modules[NAME] = stand_in
    try:
        importlib.import_module("jsonschema")
    finally:
        withdraw()
