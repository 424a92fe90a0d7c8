"""A run's results, as messages, as a DataFrame and as JSON. pandas is imported on use: the CLI does without."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from gridwright._client._sweep import point_values, sweep_dict
from gridwright.v1.candidate_pb2 import Building, BusOption, Candidate, Size
from gridwright.v1.candidate_service_pb2 import CompareResponse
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
        """A row per candidate, by index. A size's column is named like `battery.size_kwh`; undefined is NaN.

        A bus's type is under `buses.NAME`. A sweep's table begins with a column for each swept field.
        """
        import pandas as pd

        rows = [self._point_row(own) if own.HasField("point") else flat_row(own) for own in self.candidates]
        numbers = ["objective", "bound", "gap", "score", *(metric.name for metric in self.run.metrics)]
        table = pd.DataFrame(rows, columns=None if rows else ["candidate"]).set_index("candidate")
        return table.astype({name: float for name in numbers if name in table})

    def _point_row(self, candidate: Candidate) -> dict[str, Any]:
        point = candidate.point
        row = {"candidate": candidate.index} | point_values(self.run, candidate)
        row |= flat_row(candidate) | row  # The swept value wins where it names a column, as `buses.main` may.
        return row | {"searched": point.searched, "run": point.run_id or None, "error": point.error.message or None}

    def to_dict(self) -> dict[str, Any]:
        """The document that the command line prints with `--json`."""
        units = {metric.name: metric.unit for metric in self.run.metrics}
        candidates = [_candidate_dict(own) | self._point_dict(own) for own in self.candidates]
        return run_dict(self.run) | {"units": units, "candidates": candidates}

    def _point_dict(self, candidate: Candidate) -> dict[str, Any]:
        point = {
            "values": point_values(self.run, candidate),
            "run": candidate.point.run_id or None,
            "candidate": candidate.point.candidate_index,
            "searched": candidate.point.searched,
            "error": candidate.point.error.message or None,
            "warnings": list(map(notice_text, candidate.point.warnings)),
        }
        return {"point": point} if candidate.HasField("point") else {}


def is_placed(size: Size) -> bool:
    """Whether it is of a converter between an asset and its bus. Those are too many for a column each."""
    return "." in size.asset


def distinct_designs(candidates: Sequence[Candidate]) -> list[Candidate]:
    """By rank. Of the days that find the same design, the first stands for all."""
    designs: dict[tuple[str, ...], Candidate] = {}
    for own in sorted(candidates, key=lambda own: own.rank):
        sizes = [*own.design.sizes, *(size for stage in own.design.stages for size in stage.sizes)]
        designs.setdefault((*(bus.type for bus in own.design.buses), *(f"{size.value:.9g}" for size in sizes)), own)
    return list(designs.values())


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
        **({"sweep": sweep_dict(run)} if run.HasField("sweep") else {}),
        **({"point_of": run.sweep_id} if run.sweep_id else {}),
    }


def _optional(message: Any, name: str) -> Any:
    unset = message.DESCRIPTOR.fields_by_name[name].has_presence and not message.HasField(name)
    return None if unset else getattr(message, name)


def metrics_dict(candidate: Candidate | Building | CompareResponse) -> dict[str, float | None]:
    return {metric.name: _optional(metric, "value") for metric in candidate.metrics}


def _sizes_dict(sizes: Sequence[Size]) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {}
    for size in sizes:
        found.setdefault(size.asset, {})[size.name] = {"value": size.value, "unit": size.unit}
    return found


def fields_dict(message: Any) -> dict[str, Any]:
    return {name: _optional(message, name) for name in message.DESCRIPTOR.fields_by_name}


def _option_dict(option: BusOption) -> dict[str, Any]:
    parts = {
        name: getattr(option, name) for name in ("objective", "converters", "equipment", "running", "loss_kwh_per_year")
    }
    parts = parts if option.HasField("objective") else dict.fromkeys(parts)
    return parts | {"sizes": _sizes_dict(option.sizes), "fault": option.fault or None}


def _building_dict(building: Building) -> dict[str, Any]:
    return {
        "buses": list(building.buses),
        "assets": list(building.assets),
        "costs": fields_dict(building.costs),
        "metrics": metrics_dict(building),
        "bought_kwh_per_year": building.bought_kwh_per_year,
        "sold_kwh_per_year": building.sold_kwh_per_year,
    }


def _candidate_dict(candidate: Candidate) -> dict[str, Any]:
    main_sizes: dict[str, float] = {}
    for size in candidate.design.sizes:
        main_sizes.setdefault(size.asset, size.value)
    design: dict[str, Any] = {"sizes": _sizes_dict(candidate.design.sizes)}
    if candidate.design.buses:
        design["buses"] = {own.bus: own.type for own in candidate.design.buses}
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
    if choices := candidate.bus_choices:
        document["bus_choices"] = {own.bus: {"ac": _option_dict(own.ac), "dc": _option_dict(own.dc)} for own in choices}
    if candidate.buildings:
        document["buildings"] = {own.name: _building_dict(own) for own in candidate.buildings}
    if candidate.shortfalls:
        document["shortfalls"] = list(map(notice_text, candidate.shortfalls))
    if candidate.HasField("estimate"):
        document["estimate"] = candidate.estimate
    if candidate.HasField("frontier"):
        document["frontier"] = {"field": candidate.frontier.field, "value": candidate.frontier.value}
    if candidate.HasField("operation"):
        names = "lp_windows", "branched_windows", "milp_windows", "largest_gap", "relaxed"
        document["operation"] = {name: getattr(candidate.operation, name) for name in names}
    if candidate.HasField("costs"):
        document["costs"] = fields_dict(candidate.costs)
        if candidate.yearly_costs:
            document["yearly_costs"] = list(map(fields_dict, candidate.yearly_costs))
        document["metrics"] = metrics_dict(candidate)
        document["broken_limits"] = [notice_text(limit) for limit in candidate.broken_limits]
    if candidate.HasField("rank"):
        document |= {"rank": candidate.rank, "score": candidate.score, "pareto": candidate.pareto}
    return document


def flat_row(candidate: Candidate) -> dict[str, Any]:
    row: dict[str, Any] = {"candidate": candidate.index, "method": candidate.method, "day": candidate.day or None}
    row |= {f"buses.{own.bus}": own.type for own in candidate.design.buses}
    row |= {f"{size.asset}.{size.name}": size.value for size in candidate.design.sizes}
    row |= {name: _optional(candidate, name) for name in ("objective", "bound", "gap")}
    if candidate.HasField("operation"):
        row["relaxed"] = candidate.operation.relaxed
    if candidate.HasField("costs"):
        row |= {"investment": candidate.costs.investment, **metrics_dict(candidate)}
        row["breaks_limit"] = bool(candidate.broken_limits)
        for own in candidate.buildings:
            row |= {f"buildings.{own.name}.{name}": value for name, value in metrics_dict(own).items()}
    if candidate.HasField("rank"):
        row |= {"rank": candidate.rank, "score": candidate.score, "pareto": candidate.pareto}
    return row
