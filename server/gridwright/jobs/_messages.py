"""Between the stages' types and the `gridwright.v1` messages that are stored and served."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import UTC
from functools import partial

import numpy as np

from gridwright._errors import Failure
from gridwright._text import encodable
from gridwright.evaluate._score import Score
from gridwright.jobs._tasks import Stored
from gridwright.operate._report import Report
from gridwright.plan._buses import Choices
from gridwright.scenario._problem import Design, Notice, Problem
from gridwright.scenario._registry import Registry
from gridwright.scenario._wiring import BusTypes
from gridwright.sdk import Flow, InputError, TimeAxis, Values
from gridwright.store._codec import Blob
from gridwright.v1 import candidate_pb2, common_pb2, plugin_service_pb2
from gridwright.v1.candidate_pb2 import Candidate


def error_message(failure: Failure) -> common_pb2.Error:
    error = common_pb2.Error(code=failure.code, reason=failure.reason, message=encodable(failure.message))
    for fault in failure.faults[:10]:
        error.violations.add(field=encodable(fault.field), cause=encodable(fault.cause), fix=encodable(fault.fix))
    return error


def failure_of(error: common_pb2.Error) -> Failure:
    faults = [InputError(violation.field, violation.cause, violation.fix) for violation in error.violations]
    return Failure(error.code, error.reason, error.message, faults)


def notice_message(
    notice: Notice, stage: common_pb2.Stage.ValueType = common_pb2.STAGE_UNSPECIFIED
) -> common_pb2.Notice:
    return common_pb2.Notice(field=notice.field, message=notice.message, stage=stage)


def axis_message(axis: TimeAxis) -> common_pb2.TimeAxis:
    message = common_pb2.TimeAxis(step_minutes=axis.step_minutes, steps=axis.steps, timezone=axis.timezone)
    message.start_time.FromDatetime(axis.start)
    return message


def axis_of(message: common_pb2.TimeAxis) -> TimeAxis:
    start = message.start_time.ToDatetime(UTC)
    return TimeAxis(start=start, step_minutes=message.step_minutes, steps=message.steps, timezone=message.timezone)


def _size_messages(problem: Problem, design: Design) -> list[candidate_pb2.Size]:
    return [
        candidate_pb2.Size(asset=asset, name=name, value=design[asset, name], unit=size.unit)
        for (asset, name), size in problem.sizes.items()
    ]


def choice_messages(problem: Problem, choices: Choices) -> list[candidate_pb2.BusChoice]:
    messages = []
    for bus, options in choices.items():
        messages.append(candidate_pb2.BusChoice(bus=bus))
        for current, option in options.items():
            message = candidate_pb2.BusOption(
                objective=option.objective,
                sizes=_size_messages(problem.wired(option.buses), option.design) if option.design else (),
                fault=encodable(option.fault),
                **(asdict(option.parts) if option.parts else {}),
            )
            getattr(messages[-1], current).CopyFrom(message)
    return messages


def design_message(problem: Problem, stages: Sequence[Design]) -> candidate_pb2.Design:
    """The problem is wired as the design is."""
    sizes = partial(_size_messages, problem)
    buses = [candidate_pb2.BusType(bus=bus, type=current) for bus, current in problem.bus_types.items()]
    message = candidate_pb2.Design(sizes=sizes(stages[-1]), buses=buses)
    if problem.yearly:
        before: Design = {key: size.bounds.existing for key, size in problem.sizes.items()}
        for year, design in enumerate(stages, 1):
            built = {key: design[key] - before[key] for key in design}
            investment = sum(size.capex_per_unit * built[key] for key, size in problem.sizes.items())
            message.stages.add(year=year, sizes=sizes(design), built=sizes(built), investment=investment)
            before = design
    return message


def design_of(message: candidate_pb2.Design | candidate_pb2.YearlyStage) -> Design:
    return {(size.asset, size.name): size.value for size in message.sizes}


def stages_of(problem: Problem, candidate: Candidate) -> list[Design]:
    return list(map(design_of, candidate.design.stages)) or [design_of(candidate.design)] * len(problem.stages)


def buses_of(candidate: Candidate) -> BusTypes:
    return {own.bus: "dc" if own.type == "dc" else "ac" for own in candidate.design.buses}


def stored_of(problem: Problem, candidate: Candidate, dispatch: dict[Flow, Blob]) -> Stored:
    blocking_limits = list(candidate.operation.blocking_limits)
    return Stored(stages_of(problem, candidate), buses_of(candidate), dispatch, blocking_limits)


def held_by(candidate: Candidate) -> tuple[str, float] | None:
    """The key and value of a limit of its own."""
    point = candidate.frontier
    return (point.field.removeprefix("limits."), point.value) if candidate.HasField("frontier") else None


def set_operation(candidate: Candidate, report: Report, *, relaxed: bool) -> None:
    operation = candidate_pb2.Operation(
        lp_windows=report.windows["lp"],
        branched_windows=report.windows["branched"],
        milp_windows=report.windows["milp"],
        largest_gap=report.largest_gap,
        blocking_limits=report.blocking_limits,
        relaxed=relaxed,
    )
    candidate.operation.CopyFrom(operation)


def set_score(candidate: Candidate, score: Score) -> None:
    candidate.costs.CopyFrom(candidate_pb2.Costs(**asdict(score.costs)))
    del candidate.metrics[:], candidate.broken_limits[:], candidate.yearly_costs[:]
    del candidate.shortfalls[:], candidate.buildings[:]
    for year in score.yearly_costs:
        candidate.yearly_costs.add(**asdict(year))
    candidate.metrics.extend(_metric_values(score.metrics, score.faults))
    for own in score.buildings:
        candidate.buildings.add(
            name=own.name,
            buses=own.buses,
            assets=own.assets,
            costs=candidate_pb2.Costs(**asdict(own.costs)),
            metrics=_metric_values(own.metrics, own.faults),
            bought_kwh_per_year=own.bought_kwh_per_year,
            sold_kwh_per_year=own.sold_kwh_per_year,
        )
    candidate.shortfalls.extend(notice_message(own, common_pb2.STAGE_EVALUATE) for own in score.shortfalls)
    candidate.broken_limits.extend(notice_message(limit, common_pb2.STAGE_EVALUATE) for limit in score.broken_limits)


def _metric_values(values: Mapping[str, float | None], faults: Mapping[str, str]) -> list[candidate_pb2.MetricValue]:
    return [
        candidate_pb2.MetricValue(name=name, value=value, fault=encodable(faults.get(name, "")))
        for name, value in values.items()
    ]


def metric_columns(candidates: Sequence[Candidate]) -> dict[str, Values]:
    """Each metric across scored candidates, with NaN where it is undefined."""
    rows = [[metric.value if metric.HasField("value") else np.nan for metric in own.metrics] for own in candidates]
    return dict(zip((metric.name for metric in candidates[0].metrics), np.array(rows).T, strict=True))


def metric_messages(registry: Registry, currency: str = "{currency}") -> list[plugin_service_pb2.Metric]:
    return [
        plugin_service_pb2.Metric(
            name=metric.name,
            title=metric.title,
            description=inspect.cleandoc(metric.__doc__ or ""),
            unit=metric.unit.replace("{currency}", currency),
            category=metric.category,
            better=plugin_service_pb2.BETTER_MORE if metric.better == "more" else plugin_service_pb2.BETTER_LESS,
            distribution=registry.distributions[metric],
            version=registry.versions[registry.distributions[metric]],
        )
        for metric in registry.metrics.values()
    ]
