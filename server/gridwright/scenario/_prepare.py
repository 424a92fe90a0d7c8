"""From a scenario and its files to a problem."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from gridwright._errors import join_path, plugin_code, refuse
from gridwright.scenario._problem import Notice, Problem
from gridwright.scenario._schema import Scenario
from gridwright.sdk import InputError, Parameters, Series, TimeAxis, Values
from gridwright.series._align import choose_axis, on_axis
from gridwright.series._samples import Samples, SeriesReader


def prepare(scenario: Scenario, files: Mapping[str, bytes]) -> tuple[Problem, list[Notice]]:
    reader = SeriesReader(files, scenario.site.timezone)
    samples = {
        field: reader.read(field, series)
        for name, asset in scenario.assets.items()
        for field, series in _series_in(asset, f"assets.{name}")
        if series.constant is None
    }
    leading = [join_path("assets", name, asset.axis_field) for name, asset in scenario.assets.items()]
    guides = [samples[field] for field in leading if field in samples] or list(samples.values())
    time = scenario.time
    axis = choose_axis(guides, scenario.site.timezone, time.start, time.days, time.step_minutes)

    notices: list[Notice] = []
    series = {}
    for name, asset in scenario.assets.items():
        with plugin_code(f"assets.{name}", asset.kind):
            prepared = asset.prepare(_Inputs(asset, f"assets.{name}", axis, samples, notices))
            series[name] = {key: _checked(key, values, axis) for key, values in prepared.items()}
    problem = Problem(scenario, axis, series)
    _check_sizes(problem)
    return problem, [*_time_notices(problem, list(samples.values())), *notices]


def _series_in(node: Any, path: str) -> Iterator[tuple[str, Series]]:
    if isinstance(node, Series):
        yield path, node
    elif isinstance(node, Parameters | dict | list):
        for key, item in enumerate(node) if isinstance(node, list) else dict(node).items():
            yield from _series_in(item, join_path(path, key))


@dataclass(frozen=True)
class _Inputs:
    _model: Any
    _path: str
    axis: TimeAxis
    _samples: Mapping[str, Samples]
    _notices: list[Notice]

    def read(
        self,
        field: str,
        *,
        minimum: float | None = None,
        maximum: float | None = None,
        convert: Callable[[Values], Values] | None = None,
    ) -> Values:
        constant = self._get(field).constant
        samples = self._samples.get(join_path(self._path, field))
        values = np.array([constant]) if samples is None else samples.values
        low, high = -math.inf if minimum is None else minimum, math.inf if maximum is None else maximum
        if (outside := np.flatnonzero((values < low) | (values > high))).size:
            value = values[outside[0]]
            side = f"below {low:g}" if value < low else f"above {high:g}"
            place = "" if samples is None else f" at {samples.place(outside[0])}"
            fault = InputError(join_path(self._path, field), f"{value:g}{place} is {side}", "Check its unit and sign.")
            raise refuse(fault)
        values = convert(values) if convert else values
        if samples is None:
            return np.full(self.axis.steps, values[0])
        return on_axis(replace(samples, values=values), self.axis)

    def annual_total(self, field: str) -> float:
        samples = self._samples.get(join_path(self._path, field))
        if samples is None or self.axis.per_year == 1:
            return float(self.read(field).sum()) * self.axis.step_hours * self.axis.per_year
        start = datetime.fromtimestamp(samples.start_minute * 60, UTC)
        given = replace(self.axis, start=start, step_minutes=samples.step_minutes, steps=len(samples.values))
        return float(samples.values.sum()) * given.step_hours * given.per_year

    def warn(self, field: str, message: str) -> None:
        self._notices.append(Notice(join_path(self._path, field), message))

    def within(self, field: str) -> "_Inputs":
        return _Inputs(self._get(field), join_path(self._path, field), self.axis, self._samples, self._notices)

    def _get(self, field: str) -> Any:
        node = self._model
        for key in field.split("."):
            node = node[int(key)] if isinstance(node, list) else dict(node)[key]
        return node


def _checked(name: str, values: Values, axis: TimeAxis) -> Values:
    values = np.asarray(values, dtype=np.float64)
    if values.shape != (axis.steps,) or not np.isfinite(values).all():
        raise ValueError(f"its series '{name}' is not {axis.steps} finite numbers")
    return values


def _check_sizes(problem: Problem) -> None:
    for (asset, name), size in problem.sizes.items():
        if size.bounds.max is None and not (size.capex_per_unit or size.om_per_unit_year):
            cause = "this size is free to choose but costs nothing, so no size is best"
            raise InputError(f"assets.{asset}.{name}", cause, "Give the asset a price, a fixed size or a max.")


def _time_notices(problem: Problem, samples: list[Samples]) -> Iterator[Notice]:
    axis, scenario = problem.axis, problem.scenario
    if axis.per_year != 1:
        yield Notice(
            "time",
            f"the study covers {axis.hours / 24:.4g} days, not one year. "
            f"Yearly figures are its totals times {axis.per_year:.4g}, whatever the season, "
            "and so is the gain from a store's first charge.",
        )
    if "timezone" not in scenario.site.model_fields_set and any(series.has_offsets for series in samples):
        yield Notice(
            "site.timezone", "none is given, so days and tariff hours are in UTC, whatever the stamps' offset."
        )
    for field in ("window_hours", "commit_hours"):
        hours = getattr(scenario.operate, field)
        if not math.isclose(rounded := problem.steps_in(hours) * axis.step_hours, hours):
            yield Notice(f"operate.{field}", f"{hours:g} h is not a whole number of steps; {rounded:.4g} h is used.")
