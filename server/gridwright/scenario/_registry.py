"""Finds the installed plugins."""

import hashlib
import inspect
import json
import logging
import pickle
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import EntryPoint, entry_points, version
from pathlib import Path
from typing import Any

import pluggy
from packaging.requirements import InvalidRequirement, Requirement

from gridwright._errors import Failure
from gridwright.sdk import Asset, Metric, Parameters, Tariff, _hooks

_log = logging.getLogger(__name__)
_BUILT_IN = "gridwright"
_ATTRIBUTES: dict[type, tuple[str, ...]] = {
    Asset: ("kind",),
    Tariff: ("kind",),
    Metric: ("name", "title", "unit", "category", "better"),
}
"""The texts that a plugin must set, its name first."""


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
            if wanted := _other_version(entry):
                registry.faults.append(f"{_owner(entry)} needs {wanted}, and this is {version(_BUILT_IN)}")
                continue
            try:
                registry._add(entry)
            except (Exception, SystemExit) as error:
                _log.exception("The plugin %s cannot be loaded", entry.value)
                registry.faults.append(f"{_owner(entry)} cannot be loaded: {type(error).__name__}: {error}")
        bases = [base for plugin in registry.distributions for base in plugin.__mro__]
        registry._sources = {path: _digest(path) for path in _files_of(bases)}
        return registry

    @property
    def foreign_kinds(self) -> set[str]:
        """Those of other distributions."""
        plugins: list[tuple[str, type]] = [*self.assets.items(), *self.tariffs.items()]
        return {kind for kind, own in plugins if self.distributions.get(own) != _BUILT_IN}

    def fingerprints(self) -> dict[str, str]:
        """By distribution: its version, and a hash of its plugins' source."""
        sources: dict[str, set[bytes]] = {}
        for plugin, distribution in self.distributions.items():
            sources.setdefault(distribution, set()).update(self._sources[own] or b"" for own in _files_of([plugin]))
        hashes = {name: hashlib.sha256(b"".join(sorted(own))).hexdigest()[:8] for name, own in sources.items()}
        return {name: f"{self.versions[name]} ({own})" for name, own in hashes.items()}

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
        families: list[tuple[Any, type, dict[str, Any]]] = [
            (manager.hook.gridwright_assets, Asset, self.assets),
            (manager.hook.gridwright_tariffs, Tariff, self.tariffs),
            (manager.hook.gridwright_metrics, Metric, self.metrics),
        ]
        for hook, base, known in families:
            for plugin in (plugin for offered in hook() for plugin in offered):
                fault = unfit(plugin, base)
                if not fault and (name := getattr(plugin, _ATTRIBUTES[base][0])) in known:
                    fault = f"takes the name '{name}' that another plugin has"
                # This takes time, so for the built-ins it is left to their contract tests.
                if fault := fault or (_owner(entry) != _BUILT_IN and unusable(plugin, base)) or None:
                    self.faults.append(f"{_owner(entry)} offers {plugin!r}, which {fault}")
                else:
                    known[name] = plugin
                    self.distributions[plugin] = _owner(entry)


def _files_of(classes: Iterable[type]) -> set[Path]:
    modules = set(map(inspect.getmodule, classes))
    return {Path(name) for module in modules if (name := getattr(module, "__file__", None))}


def _other_version(entry: EntryPoint) -> Requirement | None:
    """What its distribution asks for, if that is another Gridwright. Upgrading one need not upgrade the other."""
    for text in (entry.dist and entry.dist.requires) or ():
        with suppress(InvalidRequirement):
            wanted = Requirement(text)
            applies = wanted.name.lower() == _BUILT_IN and (not wanted.marker or wanted.marker.evaluate({"extra": ""}))
            if applies and not wanted.specifier.contains(version(_BUILT_IN), prereleases=True):
                return wanted
    return None


def _digest(path: Path) -> bytes | None:
    try:
        return hashlib.sha256(path.read_bytes()).digest()
    except OSError:
        return None


def _owner(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.name


def unfit(plugin: Any, base: type) -> str | None:
    if not (inspect.isclass(plugin) and issubclass(plugin, base)):
        return f"is not a subclass of {base.__name__}"
    if inspect.isabstract(plugin):
        return f"does not define {', '.join(sorted(vars(plugin)['__abstractmethods__']))}"
    if missing := [name for name in _ATTRIBUTES[base] if not isinstance(getattr(plugin, name, None), str)]:
        return f"does not set {', '.join(missing)}"
    if base is Metric and getattr(plugin, "better", None) not in ("more", "less"):
        return "does not set better to 'more' or 'less'"
    return None


def unusable(plugin: Any, base: type) -> str | None:
    """What would otherwise fail only in mid-run."""
    for method, expected in inspect.getmembers(base, inspect.isfunction):
        own = getattr(plugin, method)
        if expected.__module__.startswith(f"{_BUILT_IN}.") and not method.startswith("_") and inspect.isfunction(own):
            try:
                inspect.signature(own).bind(*inspect.signature(expected).parameters)
            except TypeError:
                return f"has a method {method} that does not take ({', '.join(inspect.signature(expected).parameters)})"
    try:
        pickle.dumps(plugin)
    except (pickle.PicklingError, AttributeError):
        return "is not at the top level of a module, so no worker can import it"
    try:
        json.dumps(plugin.model_json_schema() if issubclass(plugin, Parameters) else {})
    except Exception as error:
        return f"has no JSON Schema: {str(error).splitlines()[0]}"
    return None
