"""A run's results, as messages, as a DataFrame and as JSON. pandas is imported on use: the CLI does without."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from gridwright.v1.candidate_pb2 import Candidate, Costs, Size
from gridwright.v1.common_pb2 import Notice, Stage
from gridwright.v1.run_pb2 import Run, RunState

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Results:
    """A run with its candidates, as far as its stages have come."""

    run: Run
    candidates: Sequence[Candidate] = field(repr=False)
    """By index."""

    @property
    def best(self) -> Candidate | None:
        """The candidate of rank 1, once the run is ranked. Check its `broken_limits`."""
        return next((candidate for candidate in self.candidates if candidate.rank == 1), None)

    @property
    def warnings(self) -> list[str]:
        return [notice_text(warning) for warning in self.run.warnings]

    def table(self) -> "pd.DataFrame":
        """A row per candidate, by index. A size's column is named like `battery.size_kwh`; undefined is NaN."""
        import pandas as pd

        rows = [flat_row(candidate) for candidate in self.candidates]
        numbers = ["objective", "bound", "gap", "score", *(metric.name for metric in self.run.metrics)]
        table = pd.DataFrame(rows, columns=None if rows else ["candidate"]).set_index("candidate")
        return table.astype({name: float for name in numbers if name in table})

    def to_dict(self) -> dict[str, Any]:
        """The document that the command line prints with `--json`."""
        units = {metric.name: metric.unit for metric in self.run.metrics}
        return run_dict(self.run) | {"units": units, "candidates": list(map(_candidate_dict, self.candidates))}


def notice_text(notice: Notice) -> str:
    return f"{notice.field}: {notice.message}" if notice.field else notice.message


def state_name(run: Run) -> str:
    return RunState.Name(run.state).removeprefix("RUN_STATE_").lower()


def stage_name(stage: Stage.ValueType) -> str:
    return Stage.Name(stage).removeprefix("STAGE_").lower()


def run_dict(run: Run) -> dict[str, Any]:
    return {
        "run": run.id,
        "scenario": run.scenario_name,
        "revision": run.revision_id,
        "created": run.create_time.ToJsonString(),
        "state": state_name(run),
        "completed_stage": stage_name(run.completed_stage) if run.completed_stage else None,
        "error": run.error.message or None,
        "seconds": {"plan": run.plan_seconds, "operate": run.operate_seconds, "evaluate": run.evaluate_seconds},
        "warnings": [notice_text(warning) for warning in run.warnings],
        "currency": run.currency,
        "weights": dict(sorted(run.weights.items())),
        "versions": dict(sorted(run.versions.items())),
        "seed": run.seed,
        "candidate_count": run.candidate_count,
    }


def _optional(message: Any, name: str) -> Any:
    unset = message.DESCRIPTOR.fields_by_name[name].has_presence and not message.HasField(name)
    return None if unset else getattr(message, name)


def _metrics(candidate: Candidate) -> dict[str, float | None]:
    return {metric.name: _optional(metric, "value") for metric in candidate.metrics}


def _sizes_dict(sizes: Sequence[Size]) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {}
    for size in sizes:
        found.setdefault(size.asset, {})[size.name] = {"value": size.value, "unit": size.unit}
    return found


def _costs_dict(costs: Costs) -> dict[str, float | None]:
    return {name: _optional(costs, name) for name in costs.DESCRIPTOR.fields_by_name}


def _candidate_dict(candidate: Candidate) -> dict[str, Any]:
    main_sizes: dict[str, float] = {}
    for size in candidate.design.sizes:
        main_sizes.setdefault(size.asset, size.value)
    design: dict[str, Any] = {"sizes": _sizes_dict(candidate.design.sizes)}
    if candidate.design.stages:
        design["stages"] = [
            {
                "year": own.year,
                "sizes": _sizes_dict(own.sizes),
                "built": _sizes_dict(own.built),
                "investment": own.investment,
            }
            for own in candidate.design.stages
        ]
    document = {
        "index": candidate.index,
        "method": candidate.method,
        "day": candidate.day or None,
        "sizes": main_sizes,
        "design": design,
        "objective": _optional(candidate, "objective"),
        "bound": _optional(candidate, "bound"),
        "gap": _optional(candidate, "gap"),
        "binding_limits": list(candidate.binding_limits),
        "limit_worth": dict(sorted(candidate.limit_worth.items())),
    }
    if candidate.HasField("estimate"):
        document["estimate"] = candidate.estimate
    if candidate.HasField("frontier"):
        document["frontier"] = {"field": candidate.frontier.field, "value": candidate.frontier.value}
    if candidate.HasField("operation"):
        names = "lp_windows", "branched_windows", "milp_windows", "largest_gap", "relaxed"
        document["operation"] = {name: getattr(candidate.operation, name) for name in names}
    if candidate.HasField("costs"):
        document["costs"] = _costs_dict(candidate.costs)
        if candidate.yearly_costs:
            document["yearly_costs"] = list(map(_costs_dict, candidate.yearly_costs))
        document["metrics"] = _metrics(candidate)
        document["broken_limits"] = [notice_text(limit) for limit in candidate.broken_limits]
    if candidate.HasField("rank"):
        document |= {"rank": candidate.rank, "score": candidate.score, "pareto": candidate.pareto}
    return document


def flat_row(candidate: Candidate) -> dict[str, Any]:
    row: dict[str, Any] = {"candidate": candidate.index, "method": candidate.method, "day": candidate.day or None}
    row |= {f"{size.asset}.{size.name}": size.value for size in candidate.design.sizes}
    row |= {name: _optional(candidate, name) for name in ("objective", "bound", "gap")}
    if candidate.HasField("operation"):
        row["relaxed"] = candidate.operation.relaxed
    if candidate.HasField("costs"):
        row |= {"investment": candidate.costs.investment, **_metrics(candidate)}
        row["breaks_limit"] = bool(candidate.broken_limits)
    if candidate.HasField("rank"):
        row |= {"rank": candidate.rank, "score": candidate.score, "pareto": candidate.pareto}
    return row
