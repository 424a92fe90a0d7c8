"""Tries other people's plugins in a process that can be killed, before the server calls them itself."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from gridwright._errors import plugin_code
from gridwright._watch import watched
from gridwright.jobs._executor import Executor
from gridwright.jobs._scenarios import check
from gridwright.scenario._registry import Registry
from gridwright.scenario._validate import validate
from gridwright.scenario._wiring import asset_field


@dataclass(frozen=True)
class Trials:
    registry: Registry
    executor: Executor

    def run(self, document: dict[str, Any], files: Mapping[str, bytes], cancel: threading.Event) -> None:
        """Raises what checking would. Built-in plugins are not tried, which spares most scenarios a process."""
        if foreign := sorted(set(_kinds(document)) & self.registry.foreign_kinds):
            self.registry.refuse_changes()
            with closing(self.executor.map(_Try(self.registry, foreign), [(document, dict(files))], 1, cancel)) as done:
                next(done)


@dataclass
class _Try:
    registry: Registry
    foreign: list[str]

    def __call__(self, scenario: tuple[dict[str, Any], dict[str, bytes]]) -> None:
        document, files = scenario
        with watched("assets", "' or '".join(self.foreign)):
            validate(document, self.registry, files)
        problem, _ = check(document, self.registry, files)
        for name, asset in problem.foreseen().stages[0].scenario.assets.items():
            with plugin_code(asset_field(name), asset.kind):
                asset.prices_by_step(problem.prepared(name))


def _kinds(node: Any) -> Iterator[str]:
    """A converter's name may stand for its kind."""
    for key, item in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        if key == "kind" and isinstance(item, str):
            yield item
        elif isinstance(item, dict | list):
            yield from item if key == "converters" and isinstance(item, dict) else ()
            yield from _kinds(item)
