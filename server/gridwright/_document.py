"""A scenario as plain data: parsing, overrides and the files that it names. Clients use this too."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime
from fnmatch import fnmatchcase
from os import PathLike, fspath
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.composer import Composer
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import YAMLError
from ruamel.yaml.events import AliasEvent

_MOST_NODES = 2_000_000
_DEEPEST = 32
_CHARACTERS_A_NODE = 64


class DocumentError(ValueError):
    """Has a field, a cause and a fix, like the SDK's InputError, which a client need not pay for importing."""


def parse_document(text: str, field: str) -> dict[str, Any]:
    document = parse_value(text, field)
    if not isinstance(document, dict):
        raise DocumentError(field, "this is not a scenario", "A scenario is a YAML or JSON mapping with `assets`.")
    return document


def parse_value(text: str, field: str) -> Any:
    """YAML 1.2, in which `1e3` is a number, `no` and `22:00` are text, and a repeated key is an error."""
    if max(text.count(","), text.count("\n")) > _MOST_NODES:
        raise _too_large(field)
    try:
        if text.lstrip().startswith("{"):
            with suppress(json.JSONDecodeError):  # many times faster, for long inline series
                return plain(json.loads(text, object_pairs_hook=_unique), field)
        yaml = YAML(typ="safe", pure=True)
        yaml.Composer, yaml.Constructor = _BoundedComposer, _Constructor
        return plain(yaml.load(text), field)
    except DocumentError:
        raise
    except (YAMLError, ValueError, TypeError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f" at line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        cause = f"the YAML cannot be read{place}: {getattr(error, 'problem', None) or error!s:.200}"
        raise DocumentError(field, cause, "Check the indentation, brackets and quotes there.") from None
    except RecursionError:
        raise _too_large(field) from None


class _BoundedComposer(Composer):
    """Counts what aliases stand for before they are expanded. Merge keys would otherwise take for ever."""

    def __init__(self, loader: Any = None) -> None:
        super().__init__(loader)
        self._level = self._nodes = 0
        self._sizes: dict[int, int] = {}

    def compose_node(self, parent: Any, index: Any) -> Any:
        before, is_alias = self._nodes, self.parser.check_event(AliasEvent)
        if self._level > _DEEPEST or before > _MOST_NODES:
            raise RecursionError
        self._level += 1
        node = super().compose_node(parent, index)
        self._level -= 1
        if is_alias:
            self._nodes += self._sizes.get(id(node), 1)
        else:
            self._nodes += 1 + len(node.value) // _CHARACTERS_A_NODE
            self._sizes[id(node)] = self._nodes - before
        return node


class _Constructor(SafeConstructor):
    def stamp(self, node: Any) -> Any:
        """Older releases of ruamel.yaml move a stamp to UTC and drop its offset, which puts it on the site's clock."""
        if ":" in node.value:
            with suppress(ValueError):
                return datetime.fromisoformat(node.value)
        return self.construct_yaml_timestamp(node)


_Constructor.add_constructor("tag:yaml.org,2002:timestamp", _Constructor.stamp)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise DocumentError(key, "this key is given twice", "Remove one.")
        mapping[key] = value
    return mapping


def _too_large(field: str) -> DocumentError:
    cause = f"it holds more than {_MOST_NODES:,} values or {_DEEPEST} levels"
    return DocumentError(field, cause, "Move long series to files, and check for aliases that contain themselves.")


def plain(value: Any, field: str) -> Any:
    """A copy in JSON's types. A key set to null is left out, and a whole number is an int however it was sent."""
    nodes = 0

    def copy(node: Any, depth: int) -> Any:
        nonlocal nodes
        nodes += 1
        if nodes > _MOST_NODES or depth > _DEEPEST:
            raise _too_large(field)
        if hasattr(node, "tolist"):
            node = node.tolist()
        if isinstance(node, Mapping):
            return {str(key): copy(item, depth + 1) for key, item in node.items() if item is not None}
        if isinstance(node, list | tuple):
            return [copy(item, depth + 1) for item in node]
        if isinstance(node, float):
            return int(node) if node.is_integer() and abs(node) < 2**53 else float(node)
        if isinstance(node, date):
            return node.isoformat()
        if isinstance(node, PathLike):
            return fspath(node)
        if node is None or isinstance(node, str | int):
            return node
        raise DocumentError(field, f"{node!r:.40} has no place in a scenario", "Use numbers, text, lists and mappings.")

    return copy(value, 0)


def override(document: dict[str, Any], path: str, value: Any) -> None:
    """Sets `a.b.0.c` in place, making mappings on the way. `None` removes the key. `a*` is each key that begins so."""
    keys = path.split(".")
    if not all(keys):
        raise DocumentError(path, "this is not a field's path", "Write it like assets.pv.size_kw.")
    _set(document, keys, 0, value)


def _set(node: Any, keys: list[str], depth: int, value: Any) -> None:
    path, parent, name = ".".join(keys), ".".join(keys[:depth]), keys[depth]
    chosen: list[Any] = [name]
    if isinstance(node, list):
        if name != "*" and not (name.isdecimal() and int(name) < len(node)):
            raise DocumentError(path, f"{parent} has no item '{name}'", f"Its {len(node)} items count from 0.")
        chosen = list(reversed(range(len(node)))) if name == "*" else [int(name)]
    elif not isinstance(node, dict):
        raise DocumentError(path, f"{parent} is {node!r:.40} and has no keys", f"Set {parent} as a whole.")
    elif name not in node:
        pattern = re.sub(r"([?\[])", r"[\1]", name)
        if not (chosen := [key for key in node if fnmatchcase(key, pattern)]):
            if value is None:
                raise DocumentError(path, "there is no such key to remove", "Check its spelling.")
            if "*" in name and not (isinstance(value, Mapping) and depth == len(keys) - 1):
                raise DocumentError(path, f"no key matches '{name}'", f"There are: {', '.join(node):.200}.")
            node[name], chosen = {}, [name]
    for key in chosen:
        if depth < len(keys) - 1:
            _set(node[key], keys, depth + 1, value)
        elif value is None:
            del node[key]
        else:
            node[key] = plain(value, path)


def value_at(node: Any, keys: Iterable[str | int]) -> Any:
    """`None` if there is none."""
    for key in keys:
        if isinstance(node, list):
            node = node[int(key)] if str(key).isdecimal() and int(key) < len(node) else None
        else:
            node = node.get(key) if isinstance(node, dict) else None
    return node


def stand_ins_left(document: Mapping[str, Any]) -> list[str]:
    """The fields that still have the value that `stand_ins` lists for them."""
    listed = document.get("stand_ins")
    pairs = listed.items() if isinstance(listed, dict) else ()
    return [field for field, value in pairs if value_at(document, field.split(".")) == value]


def named_files(node: Any, path: str = "") -> Iterator[tuple[str, str]]:
    """The field and the name of every file that a document refers to."""
    items = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    for key, item in items:
        if key == "file" and isinstance(item, str):
            yield f"{path}file", item
        elif isinstance(item, dict | list):
            yield from named_files(item, f"{path}{key}.")
