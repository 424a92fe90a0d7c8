"""From a scenario and its files to a problem."""

import math
from collections.abc import Iterator, Mapping
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from gridwright._errors import join_path, plugin_code
from gridwright._text import days_text
from gridwright.scenario._inputs import ScenarioInputs
from gridwright.scenario._problem import Notice, Problem, described, size_field
from gridwright.scenario._schema import Scenario
from gridwright.scenario._wiring import CURRENTS, asset_field, bus_types, check_wiring
from gridwright.sdk import InputError, Parameters, Series, TimeAxis, Values, WeatherFile
from gridwright.series._axis import choose_axis
from gridwright.series._reader import SeriesReader, WeatherSamples, about
from gridwright.series._samples import Samples
from gridwright.series._stamps import parse_stamp
from gridwright.series._units import Dimension
from gridwright.series._zones import year_at

_MOST_ASSET_STEPS = 200_000_000
_DIMENSIONS = {dimension.value: dimension for dimension in Dimension if dimension is not Dimension.OTHER}


def prepare(scenario: Scenario, files: Mapping[str, bytes]) -> tuple[Problem, list[Notice]]:
    zone, time = ZoneInfo(scenario.site.timezone), scenario.time
    reader = SeriesReader(files, zone, scenario.site.currency)
    models = {asset_field(name): asset for name, asset in described(scenario).items()}
    leading = [join_path(path, asset.axis_field) for path, asset in models.items()]
    year = None if time.start is None else parse_stamp(time.start, "time.start").year
    samples = read_all(reader, models, leading, year)
    timed = {field: own.main if isinstance(own, WeatherSamples) else own for field, own in samples.items()}
    guides = {field: timed[field] for field in leading if field in timed} or timed
    axis = choose_axis(guides, scenario.site.timezone, time.start, time.days, time.step_minutes)

    if axis.steps * len(models) > _MOST_ASSET_STEPS:
        cause = f"{axis.steps:,} steps for each of {len(models):,} assets are more than {_MOST_ASSET_STEPS:,} in all"
        raise InputError("time", cause, "Take fewer days or a longer step.")
    if (scenario.plan.step_minutes or 60) < axis.step_minutes:
        cause = f"{scenario.plan.step_minutes} is shorter than the study's step of {axis.step_minutes} minutes"
        raise InputError("plan.step_minutes", cause, "Shorten time.step_minutes, or leave this out.")

    notices = [Notice(*own) for own in check_wiring(scenario)]
    series = {}
    for name, asset in described(scenario).items():
        with plugin_code(asset_field(name), asset.kind):
            inputs = ScenarioInputs(asset, asset_field(name), axis, samples, notices, _seed=scenario.seed)
            prepared = asset.prepare(inputs)
            series[name] = {key: checked(key, values, axis) for key, values in prepared.items()}
    problem = Problem(scenario, axis, series)
    for wired in extreme_wirings(problem):
        _check_sizes(wired)
        notices += [own for own in dict.fromkeys(_size_notices(wired)) if own not in notices]
    return problem, [*_time_notices(problem, list(timed.values())), *notices]


def for_planning(problem: Problem, files: Mapping[str, bytes]) -> Problem:
    """As a planner sees it: in its own steps, for which the files are read again, and without surprises."""
    scenario, step_minutes = problem.scenario, problem.scenario.plan.step_minutes
    if step_minutes not in (None, problem.axis.step_minutes):
        time = scenario.time.model_copy(update={"step_minutes": step_minutes})
        problem, _ = prepare(scenario.model_copy(update={"time": time}), files)
    return problem.foreseen()


def extreme_wirings(problem: Problem) -> list[Problem]:
    """With all open buses AC, and all DC. Between them they hold every converter that any choice would."""
    return list(dict.fromkeys(problem.wired(bus_types(problem.scenario, current)) for current in CURRENTS))


def read_all(
    reader: SeriesReader, models: Mapping[str, Parameters], leading: list[str], year: int | None
) -> dict[str, Samples | WeatherSamples]:
    """By field. Loads and prices that name no year are put in this one, else in that of a leading series."""
    found: dict[str, Samples | WeatherSamples] = {}
    for path, model in models.items():
        for field, given, unit in _files_in(model, path, ""):
            with about(field, given.file):
                if isinstance(given, WeatherFile):
                    found[field] = reader.weather(given)
                elif given.constant is None:
                    found[field] = reader.series(given, _DIMENSIONS.get(unit))
    series = {field: own for field, own in found.items() if isinstance(own, Samples)}
    dated = (series[field] for field in leading if field in series and not series[field].undated)
    year = year or next((year_at(own.start_minute, reader.zone) for own in dated), None)
    undated = {field: own for field, own in series.items() if own.undated and own.by_weekday}
    return found | {field: own.dated(year, reader.zone, assumed=True) for field, own in undated.items()}


def _files_in(node: Any, path: str, unit: str) -> Iterator[tuple[str, Series | WeatherFile, str]]:
    """Each with its field, and the unit that its plugin declares."""
    if isinstance(node, Series | WeatherFile):
        yield path, node, unit
    elif isinstance(node, Parameters):
        for key, field in type(node).model_fields.items():
            declared = field.json_schema_extra.get("x-unit") if isinstance(field.json_schema_extra, dict) else None
            yield from _files_in(getattr(node, key), join_path(path, key), str(declared or ""))
    elif isinstance(node, dict | list):
        for place, item in enumerate(node) if isinstance(node, list) else node.items():
            yield from _files_in(item, join_path(path, place), unit)


def checked(name: str, values: Values, axis: TimeAxis) -> Values:
    values = np.asarray(values, dtype=np.float64)
    if values.shape != (axis.steps,) or not np.isfinite(values).all():
        raise ValueError(f"its series '{name}' is not {axis.steps} finite numbers")
    return values


def _check_sizes(problem: Problem) -> None:
    for key, size in problem.sizes.items():
        bounds = size.bounds
        if bounds.max is None and not (size.capex_per_unit or size.om_per_unit_year):
            cause = "this size is free to choose but costs nothing, so no size is best"
            raise InputError(size_field(key), cause, "Give the asset a price, a fixed size or a max.")
        if size.step and bounds.max is not None:
            fewest = math.ceil(round((max(bounds.min, bounds.existing) - bounds.existing) / size.step, 9))
            if bounds.max < (nearest := bounds.existing + fewest * size.step) * (1 - 1e-9):
                cause = f"no whole number of units of {size.step:g} {size.unit} fits it"
                raise InputError(size_field(key), cause, f"The next size that does is {nearest:.9g}.")
    if problem.scenario.limits.area_m2 is not None and not any(own.area_m2_per_unit for own in problem.sizes.values()):
        raise InputError("limits.area_m2", "no asset takes any area", "Give one an area, such as unit.area_m2.")


def _size_notices(problem: Problem) -> Iterator[Notice]:
    for key, size in problem.sizes.items():
        if size.bounds.existing:
            said = "savings are measured against a site without it, so they include what it already saves."
            yield Notice(f"{size_field(key)}.existing", said)
    if problem.scenario.plan.stages == "single":
        for asset, later in problem.grown(2).series.items():
            if any(not np.array_equal(values, problem.series[asset][name]) for name, values in later.items()):
                said = "it changes from year to year, but every year is taken as the first. Set plan.stages to yearly."
                yield Notice(asset_field(asset), said)


def _time_notices(problem: Problem, samples: list[Samples]) -> Iterator[Notice]:
    axis, scenario = problem.axis, problem.scenario
    if axis.per_year != 1:
        yield Notice(
            "time",
            f"the study covers {days_text(axis.hours / 24)}, not one year. "
            f"Yearly figures are its totals times {axis.per_year:.4g}, whatever the season, "
            "and so is the gain from a store's first charge.",
        )
    if "timezone" not in scenario.site.model_fields_set and any(series.has_offsets for series in samples):
        yield Notice(
            "site.timezone", "none is given, so days and tariff hours are in UTC, whatever the stamps' offset."
        )
    rolling = scenario.operate.strategy == "rolling"
    if not rolling and scenario.operate.forecast != "perfect":
        yield Notice("operate.forecast", f"{scenario.operate.strategy} uses none. Only the strategy rolling does.")
    for field in ("window_hours", "commit_hours") if rolling else ():
        hours = getattr(scenario.operate, field)
        if not math.isclose(rounded := problem.steps_in(hours) * axis.step_hours, hours):
            yield Notice(f"operate.{field}", f"{hours:g} h is not a whole number of steps; {rounded:.4g} h is used.")
