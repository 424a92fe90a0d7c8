"""Keeps other people's plugins out of the server until they have been tried in a process that can be killed."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

from gridwright._errors import plugin_code
from gridwright._watch import watched
from gridwright.jobs._executor import Executor, Result
from gridwright.jobs._grid import Grid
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
        self._try(partial(_check, self.registry, document, dict(files)), document, cancel)

    def run_grid(self, grid: Grid, cancel: threading.Event) -> None:
        """Raises what `grid.check` would. A swept value may itself be a kind, or hold one."""
        swept = [{field.rpartition(".")[2]: own} for field, values in grid.fields for own in values]
        self._try(partial(_check_grid, grid), [grid.base, swept], cancel)

    def among_tariffs(self, task: Callable[[], Result], cancel: threading.Event) -> Result:
        """For a task that offers files to every tariff. It runs in the server only if all of them are built in."""
        foreign = self.registry.foreign_kinds & set(self.registry.tariffs)
        return self._apart(partial(_as_tariff, task), foreign, cancel) if foreign else task()

    def _try(self, trial: Callable[[str], None], used: Any, cancel: threading.Event) -> None:
        if foreign := set(_kinds(used)) & self.registry.foreign_kinds:
            self._apart(trial, foreign, cancel)

    def _apart(self, task: Callable[[str], Result], suspects: set[str], cancel: threading.Event) -> Result:
        """`task` takes the names to give if a worker overruns and cannot tell in which plugin."""
        self.registry.refuse_changes()
        with closing(self.executor.map(task, ["' or '".join(sorted(suspects))], 1, cancel)) as done:
            return next(done)


def _as_tariff(task: Callable[[], Result], suspects: str) -> Result:
    with watched("tariff", suspects):
        return task()


def _check(registry: Registry, document: dict[str, Any], files: dict[str, bytes], suspects: str) -> None:
    with watched("assets", suspects):
        validate(document, registry, files)
    problem, _ = check(document, registry, files)
    for name, asset in problem.foreseen().stages[0].scenario.assets.items():
        with plugin_code(asset_field(name), asset.kind):
            asset.prices_by_step(problem.prepared(name))


def _check_grid(grid: Grid, suspects: str) -> None:
    with watched("sweep", suspects):
        grid.check()


def _kinds(node: Any) -> Iterator[str]:
    """A converter's name may stand for its kind."""
    for key, item in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        if key == "kind" and isinstance(item, str):
            yield item
        elif isinstance(item, dict | list):
            yield from item if key == "converters" and isinstance(item, dict) else ()
            yield from _kinds(item)
