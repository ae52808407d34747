"""A procedure as the settings of a YAML file and back, and as code."""

import functools
import sys
from collections.abc import Mapping
from typing import Any

from fishmse.assessment.monitoring import Monitoring
from fishmse.assessment.own_estimator import OwnEstimator
from fishmse.common.errors import InputError, within
from fishmse.common.parameters import Parameters, function_name
from fishmse.io import files
from fishmse.io.formats.yaml_files import read_yaml, yaml_text
from fishmse.management.procedure import Procedure

Settings = dict[str, Any]

CHOICES = ("data", "estimator", "rule")


def merged(*layers: Settings) -> Settings:
    """Later layers win, value by value. A dotted path and a nested mapping say the same thing;
    a part of another `kind` starts afresh."""
    result: Settings = {}
    for layer in layers:
        for path, value in sorted(layer.items(), key=lambda item: item[0].count(".")):
            name, _, rest = path.partition(".")
            if rest:
                value = {rest: value}
            elif name in CHOICES and isinstance(value, str):
                value = {"kind": value}
            if name == "data" and isinstance(value, dict) and value.keys() & {"indices", "lengths"}:
                value = {"kind": Monitoring.kind} | value
            if isinstance(value, dict):
                before = result[name] if isinstance(result.get(name), dict) else {}
                kinds = {str(part["kind"]) for part in (before, value) if "kind" in part}
                value = merged({} if len(kinds) > 1 else before, value)
            result[name] = value
    return result


def procedure_from(*layers: Settings) -> Procedure:
    usual = {name: Procedure.model_fields[name].default.kind for name in CHOICES[:2]}
    return Procedure(**merged(usual, *layers))


def save_procedure(procedure: Procedure, path: files.FilePath) -> None:
    """Write a procedure as YAML, for `advise` or a study.

    Args:
        procedure: The `Procedure`. One with a function of your own cannot be saved.
        path: The file to write.
    """
    if not isinstance(procedure, Procedure):
        raise InputError(f"procedure: should be a Procedure, got {type(procedure).__name__}")
    files.write(path, as_yaml(procedure))


def as_yaml(procedure: Procedure) -> str:
    return yaml_text({"procedure": as_settings(procedure)})


def as_code(procedure: Procedure) -> str | None:
    """Python that makes it, with functions by their names. None if some part has no name."""
    try:
        return "fm.Procedure(\n" + "".join(f"    {x},\n" for x in _arguments(procedure)) + ")"
    except LookupError:
        return None


def _arguments(value: Parameters) -> list[str]:
    given = [name for name in type(value).model_fields if name in value.model_fields_set]
    return [f"{name}={_code(getattr(value, name))}" for name in given]


def _code(value: Any) -> str:
    if isinstance(value, OwnEstimator):
        return _code(value.function)
    if isinstance(value, Parameters):
        home = "fm." * type(value).__module__.startswith("fishmse.")
        return f"{home}{type(value).__name__}({', '.join(_arguments(value))})"
    if isinstance(value, functools.partial):
        named = (f"{name}={_code(x)}" for name, x in value.keywords.items())
        return f"functools.partial({', '.join([*map(_code, (value.func, *value.args)), *named])})"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_code, value))}]"
    if value is None or type(value) in (str, bool, int, float):
        return repr(value)
    # Only a function that goes by its own name in the notebook can be written so.
    name = getattr(value, "__name__", "")
    if vars(sys.modules["__main__"]).get(name) is value:
        return name
    raise LookupError(name)


def read_procedure(path: files.FilePath) -> Procedure:
    content = read_yaml(path)
    with within(path):
        settings = content.get("procedure", content)
        if not isinstance(settings, dict):
            raise InputError("procedure: should hold a procedure's settings")
        return procedure_from(settings)


def as_settings(value: Any) -> Any:
    """What was given, without the defaults."""
    if isinstance(value, Parameters):
        given = [name for name in type(value).model_fields if name in value.model_fields_set]
        settings = {name: as_settings(getattr(value, name)) for name in given}
        nested = settings.get("replaced_by")
        if isinstance(nested, dict):
            del nested["kind"]  # there is no choice of kind there
        return ({"kind": value.kind} if value.kind else {}) | settings
    if isinstance(value, Mapping):
        return {key: as_settings(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [as_settings(item) for item in value]
    if callable(value):
        raise InputError(
            f"the function {function_name(value)} cannot be saved as YAML; give the procedure "
            "itself to fm.advise"
        )
    return value
