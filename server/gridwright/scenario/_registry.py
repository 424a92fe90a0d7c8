"""Finds the installed plugins."""

import hashlib
import inspect
import logging
from dataclasses import dataclass, field
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

import pluggy

from gridwright._errors import Failure
from gridwright.sdk import Asset, Metric, Tariff, _hooks

_log = logging.getLogger(__name__)
_BUILT_IN = "gridwright"


@dataclass
class Registry:
    assets: dict[str, type[Asset]] = field(default_factory=dict)
    tariffs: dict[str, type[Tariff]] = field(default_factory=dict)
    metrics: dict[str, type[Metric]] = field(default_factory=dict)
    distributions: dict[type, str] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    """By distribution."""
    faults: list[str] = field(default_factory=list)
    """Why an entry point or class was left out."""
    _sources: dict[Path, bytes | None] = field(default_factory=dict)

    @classmethod
    def load(cls) -> "Registry":
        registry = cls()
        # Built-ins go first, so that no other distribution can take their names.
        for entry in sorted(entry_points(group=_hooks.PROJECT), key=lambda e: (_owner(e) != _BUILT_IN, _owner(e))):
            try:
                registry._add(entry)
            except Exception as error:
                _log.exception("The plugin %s cannot be loaded", entry.value)
                registry.faults.append(f"{_owner(entry)} cannot be loaded: {type(error).__name__}: {error}")
        modules = {inspect.getmodule(base) for plugin in registry.distributions for base in plugin.__mro__}
        files = (Path(name) for module in modules if (name := getattr(module, "__file__", None)))
        registry._sources = {path: _digest(path) for path in files}
        return registry

    def refuse_changes(self) -> None:
        """If a plugin's source is no longer as it was loaded, a new worker would load other code."""
        if changed := sorted(path for path, digest in self._sources.items() if _digest(path) != digest):
            message = (
                f"The plugin file {changed[0].name} has changed since the server started. Restart the server; "
                "one that a command started stops by itself a few seconds after its last client."
            )
            raise Failure("FAILED_PRECONDITION", "PLUGINS_CHANGED", message)

    def _add(self, entry: EntryPoint) -> None:
        manager = pluggy.PluginManager(_hooks.PROJECT)
        manager.add_hookspecs(_hooks)
        manager.register(entry.load())
        manager.check_pending()
        self.versions[_owner(entry)] = entry.dist.version if entry.dist else ""
        families: list[tuple[Any, type, tuple[str, ...], dict[str, Any]]] = [
            (manager.hook.gridwright_assets, Asset, ("kind",), self.assets),
            (manager.hook.gridwright_tariffs, Tariff, ("kind",), self.tariffs),
            (manager.hook.gridwright_metrics, Metric, ("name", "title", "unit", "category", "better"), self.metrics),
        ]
        for hook, base, attributes, known in families:
            for plugin in (plugin for offered in hook() for plugin in offered):
                if fault := _unfit(plugin, base, attributes, known):
                    self.faults.append(f"{_owner(entry)} offers {plugin!r}, which {fault}")
                else:
                    known[getattr(plugin, attributes[0])] = plugin
                    self.distributions[plugin] = _owner(entry)


def _digest(path: Path) -> bytes | None:
    try:
        return hashlib.sha256(path.read_bytes()).digest()
    except OSError:
        return None


def _owner(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.name


def _unfit(plugin: Any, base: type, attributes: tuple[str, ...], known: dict[str, Any]) -> str | None:
    if not (inspect.isclass(plugin) and issubclass(plugin, base)):
        return f"is not a subclass of {base.__name__}"
    if inspect.isabstract(plugin):
        return f"does not define {', '.join(sorted(vars(plugin)['__abstractmethods__']))}"
    if missing := [name for name in attributes if not isinstance(getattr(plugin, name, None), str)]:
        return f"does not set {', '.join(missing)}"
    if base is Metric and getattr(plugin, "better", None) not in ("more", "less"):
        return "does not set better to 'more' or 'less'"
    name = getattr(plugin, attributes[0])
    return f"takes the name '{name}' that another plugin has" if name in known else None
