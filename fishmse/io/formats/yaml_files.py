"""YAML that is read as a scientist means it: 1e-5 is a number, 010 is ten, and `no` is a word."""

import re
from typing import Any, ClassVar

import yaml

from fishmse.common.errors import InputError, within
from fishmse.io.files import FilePath, read_text

MAX_MEGABYTES = 2
MAX_VALUES = 500_000  # once aliases are expanded
MAX_DEPTH = 100

# libyaml, which PyYAML's builds include, is quick, and takes a tab after a colon as YAML says.
_SafeLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_SafeLoader):  # type: ignore[misc]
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
    text = _tidied(text)
    try:
        _check_size(text)
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is None:
            return None
        _check_nodes(root, text)
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        lines = text.split("\n")[: error.problem_mark.line + 1 if error.problem_mark else 1]
        cause = "indent with spaces, not tabs" if re.match(r" *\t", lines[-1]) else error.problem
        raise InputError(f"line {len(lines)}: is not valid YAML: {cause}") from None
    except InputError:
        raise
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise InputError(f"is not valid YAML: {error!s:.100}") from None


def _tidied(text: str) -> str:
    """Without what YAML forbids although it means nothing."""
    text = text.replace("\u00a0", " ").lstrip("\ufeff")
    text = re.sub(r"(?m)^ *\t[ \t]*(?=#|$)|^```\w*$", "", text)  # idle tabs, and a pasted fence
    # A comment in another code page decodes to control characters.
    return re.sub(r"(?m)(?:^| )#.*", lambda x: re.sub("[\x80-\x9f]", "?", x[0]), text)


def _check_size(text: str) -> None:
    """Before anything is built, since libyaml builds by recursion, with no limit of its own."""
    values = depth = 0
    for event in yaml.parse(text, _SafeLoader):
        values += isinstance(event, yaml.NodeEvent)
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if values > MAX_VALUES:
            raise InputError(f"holds more than {MAX_VALUES:,} values")
        if depth > MAX_DEPTH:
            raise InputError(f"is not valid YAML: it is nested more than {MAX_DEPTH} deep")


def _check_nodes(root: Any, text: str) -> None:
    waiting, checked = [root], set()
    for _ in range(MAX_VALUES):
        if not waiting:
            return
        node = waiting.pop()
        if isinstance(node, yaml.MappingNode):
            waiting += [part for pair in node.value for part in pair]
        elif isinstance(node, yaml.SequenceNode):
            waiting += node.value
            if node.flow_style and id(node) not in checked:
                checked.add(id(node))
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
