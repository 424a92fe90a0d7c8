"""A sweep's request, and its results as plain data."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from google.protobuf.json_format import MessageToDict
from google.protobuf.struct_pb2 import ListValue, Value

from gridwright._document import DocumentError, named_files, plain
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.run_pb2 import Run
from gridwright.v1.sweep_pb2 import Sweep, SweepRange


@dataclass(frozen=True)
class Range:
    """Evenly spaced values for a sweep, `stop` included. Without a `step` there are eleven."""

    start: float
    stop: float
    step: float | None = None


def sweep_message(
    vary: Mapping[str, Iterable[Any] | Range], find: Sequence[str], tolerance: float | None, plan_only: bool
) -> tuple[Sweep, list[tuple[str, str]]]:
    """With the field and the name of each file among the values."""
    sweep = Sweep(find=[find] if isinstance(find, str) else find, tolerance=tolerance, plan_only=plan_only)
    files: list[tuple[str, str]] = []
    for field, values in vary.items():
        if isinstance(values, Range):
            sweep.fields.add(field=field, range=SweepRange(start=values.start, stop=values.stop, step=values.step))
            continue
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise DocumentError(field, f"{values!r:.40} is not a list of values", "Give a list, or a Range.")
        listed, message = plain(list(values), field), ListValue()
        try:
            message.extend(listed)
        except OverflowError:
            raise DocumentError(field, "one of its values is too large", "Check its digits.") from None
        sweep.fields.add(field=field, values=message.values)
        files += [(field, name) for own in listed for _, name in named_files({field.rpartition(".")[2]: own})]
    return sweep, files


def value_of(value: Value) -> Any:
    return plain(MessageToDict(value), "value")


def point_values(run: Run, candidate: Candidate) -> dict[str, Any]:
    """By field; empty outside a sweep."""
    return {own.field: value_of(value) for own, value in zip(run.sweep.fields, candidate.point.values, strict=True)}


def sweep_dict(run: Run) -> dict[str, Any]:
    return {
        "fields": {own.field: list(map(value_of, own.values)) for own in run.sweep.fields},
        "plan_only": run.sweep.plan_only,
        "find": list(run.sweep.find),
        "thresholds": [
            {name: getattr(own, name) for name in ("decision", "low", "high", "below", "above")}
            | ({"at": value_of(own.at)} if own.HasField("at") else {})
            for own in run.thresholds
        ],
    }


def value_text(value: Any) -> str:
    """In full, since charts tell values apart by it. The order of a message's keys is not fixed, so they are sorted."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, sort_keys=True)


def threshold_sentences(run: Run, titles: Sequence[str] = ()) -> Iterator[str]:
    """`titles` stand for the swept fields."""
    fields = titles or [own.field for own in run.sweep.fields]
    for own in run.thresholds:
        at = f"At {fields[1]} = {value_text(value_of(own.at))}, " if own.HasField("at") else ""
        below, above = (word.upper() if own.decision.startswith("buses.") else word for word in (own.below, own.above))
        where = f"as {fields[0]} rises from {own.low:.6g} to {own.high:.6g}"
        yield f"{at}{own.decision} turns from {below} to {above} {where}."
