"""YAML that is read as a scientist means it: 1e-5 is a number, 010 is ten, and `no` is a word."""

import re
from typing import Any, ClassVar

import yaml

from fishmse.common.errors import InputError, within
from fishmse.io.files import FilePath, read_text

MAX_MEGABYTES = 2
MAX_VALUES = 500_000  # once aliases are expanded


class _Loader(yaml.SafeLoader):  # type: ignore[misc]
    yaml_implicit_resolvers: ClassVar[dict[str, Any]] = {}

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[str, Any]:
        seen = set()
        for key, _ in node.value:
            line = f"line {key.start_mark.line + 1}"
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"{line}: a name should be plain text")
            if key.value in seen:
                raise InputError(f"{line}: {key.value!r} is given twice")
            seen.add(key.value)
            if not key.tag.endswith(":merge"):
                key.tag = "tag:yaml.org,2002:str"
        return dict(super().construct_mapping(node, deep))


for _tag, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]{1,30}",
    "float": r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?",
    "merge": "<<",
}.items():
    _Loader.add_implicit_resolver(
        f"tag:yaml.org,2002:{_tag}", re.compile(f"^(?:{_pattern})$"), None
    )
_Loader.add_constructor("tag:yaml.org,2002:int", lambda loader, node: int(node.value))


def parse_yaml(text: str) -> Any:
    try:
        loader = _Loader(text.replace("\u00a0", " "))
        root = loader.get_single_node()
        if root is None:
            return None
        _check_nodes(root, text)
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{line}is not valid YAML: {error.problem}") from None
    except InputError:
        raise
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise InputError(f"is not valid YAML: {error!s:.100}") from None


def _check_nodes(root: Any, text: str) -> None:
    waiting = [root]
    for _ in range(MAX_VALUES):
        if not waiting:
            return
        node = waiting.pop()
        if isinstance(node, yaml.MappingNode):
            waiting += [part for pair in node.value for part in pair]
        elif isinstance(node, yaml.SequenceNode):
            waiting += node.value
            if node.flow_style:
                _refuse_decimal_commas(text[node.start_mark.index : node.end_mark.index], node)
    raise InputError(f"holds more than {MAX_VALUES:,} values")


def _refuse_decimal_commas(written: str, node: Any) -> None:
    """[0,5, 0,8] would silently be four numbers."""
    tight = re.search(r"(?<![\d.])\d+,\d+(?![\d.])", written)
    if tight and (re.search(r"\d[,;]\s", written) or tight[0].startswith("0,")):
        raise InputError(
            f"line {node.start_mark.line + 1}: is {tight[0]} one number or two? "
            "Write decimals with a point, and put a space after each comma"
        )


def read_yaml(path: FilePath) -> dict[str, Any]:
    text = read_text(path, MAX_MEGABYTES)
    with within(path):
        content = parse_yaml(text)
        if not isinstance(content, dict):
            raise InputError("should hold lines of the form `name: value`")
    return content


def yaml_text(content: dict[str, Any]) -> str:
    return str(
        yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=False)
    )
