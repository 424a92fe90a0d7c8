"""The site on which plugins are checked."""

import pickle
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from gridwright._document import plain
from gridwright._errors import Failure
from gridwright.evaluate._score import Score, score
from gridwright.jobs._scenarios import check
from gridwright.operate._operator import operator_for
from gridwright.plan._optimal import ExactPlanner
from gridwright.plan._optimum import Optimum
from gridwright.scenario._problem import Design, Problem
from gridwright.scenario._registry import Registry
from gridwright.sdk import Asset, Dispatch, InputError, Metric, Tariff

START, DAYS = "2025-01-06 00:00", 3
_HOUR = np.arange(24 * DAYS) % 24
_LOAD_KW = 0.5 + 1.5 * np.exp(-((_HOUR - 19) ** 2) / 8)
_SUN = np.clip(np.sin((_HOUR - 5.5) * np.pi / 12), 0, None) * np.repeat([0.9, 0.3, 0.7], 24)


def household() -> dict[str, Any]:
    """Surplus at noon and a dear evening, so that whatever can shift energy has a reason to."""

    def series(values: Any) -> dict[str, Any]:
        return {"values": values.round(3), "start": START, "step_minutes": 60}

    periods = [{"hours": "17:00-22:00", "price_per_kwh": 0.6}]
    tariff = {"kind": "time_of_use", "price_per_kwh": 0.15, "export_price_per_kwh": 0.02, "periods": periods}
    return {
        "home": {"kind": "load", "power_kw": series(_LOAD_KW)},
        "roof": {"kind": "pv", "size_kw": 4, "output_per_kw": series(_SUN)},
        "grid": {"kind": "grid", "tariff": tariff},
    }


@cache
def _installed() -> Registry:
    return Registry.load()


@contextmanager
def failing_as(what: str) -> Iterator[None]:
    try:
        yield
    except (Failure, InputError) as error:
        raise AssertionError(f"{what}: {error}") from error


@dataclass(frozen=True)
class Site:
    plugin: type
    assets: Mapping[str, Any]
    files: Mapping[str, bytes]

    def problem(self, step_minutes: int = 60, **sections: Any) -> Problem:
        """As a worker gets it."""
        registry, kind = _installed(), getattr(self.plugin, "kind", "")
        if issubclass(self.plugin, Asset):
            registry = replace(registry, assets=registry.assets | {kind: self.plugin})
        elif issubclass(self.plugin, Tariff):
            registry = replace(registry, tariffs=registry.tariffs | {kind: self.plugin})
        time = {"start": START, "days": DAYS, "step_minutes": step_minutes}
        document = {"time": time, "assets": self.assets, "plan": {"method": "optimal"}, **sections}
        with failing_as("The scenario is refused"):
            problem, _ = check(plain(document, "scenario"), registry, self.files)
        copied: Problem = pickle.loads(pickle.dumps(problem))
        return copied


def optimum(problem: Problem) -> Optimum:
    with failing_as("It cannot be planned"):
        return next(own for own in ExactPlanner(problem.foreseen()).plan() if isinstance(own, Optimum))


def operated(problem: Problem, design: Design, *metrics: type[Metric]) -> tuple[Dispatch, Score]:
    """The dispatch is that of the first year."""
    with failing_as(f"It cannot be operated by {problem.scenario.operate.strategy}"):
        years = [next(iter(operator_for(stage).operate([design])))[0] for stage in problem.stages]
        return years[0], score(problem, [design] * len(years), years, metrics)
