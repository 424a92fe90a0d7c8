"""Sorts a design's flows into what feeds the site and what takes from it. It goes by role, as the server does."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import UTC, date, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridwright.v1.candidate_service_pb2 import GetTracesResponse, Trace
from gridwright.v1.common_pb2 import Envelope, TimeAxis
from gridwright_dashboard._views.study import Study
from gridwright_dashboard._views.style import ALARM, NEUTRAL
from gridwright_dashboard._views.words import key_label

Values = NDArray[np.float64]
# In the order of stacking, each with what follows the asset's name.
_FEEDING = {
    "renewable": "",
    "generation": "",
    "discharge": "discharge",
    "supply": "supply",
    "shifted_out": "put off",
    "import": "import",
    "unserved": "unserved",
}
_TAKING = {"charge": "charge", "shifted_in": "made up", "draw": "draw", "export": "export", "dumped": "dumped"}
_LEAST_KW = 1e-6


@dataclass(frozen=True)
class Stream:
    """One flow, or the sum of those of one technology and role."""

    label: str
    role: str
    kind: str
    colour: str
    mean: Values
    high: Values | None
    """Known for one flow that was thinned."""


@dataclass(frozen=True)
class Balance:
    """In each point, what feeds equals demand and what takes."""

    feeding: list[Stream]
    demand: list[Stream]
    taking: list[Stream]
    curtailed: list[Stream]


def balance_of(study: Study, response: GetTracesResponse, buses: Collection[str] = ()) -> Balance:
    """Of the whole site, or of some buses. A link within them shows as its loss alone."""
    traces = [own for own in response.traces if not buses or own.bus in buses]
    crossing = {own.asset for own in response.traces if buses and own.bus not in buses}
    roles = {(own.asset, own.role) for own in traces}
    links = {asset for asset, role in roles if role == "draw" and (asset, "supply") in roles} - crossing
    through = [own for own in traces if own.asset in links and own.role in ("draw", "supply")]
    others = [own for own in traces if not (own.asset in links and own.role in ("draw", "supply"))]

    others = _less_own_supply(others)

    def streams(words: dict[str, str]) -> list[Stream]:
        found = [own for role in words for own in _streams(study, others, role, words[role])]
        return [own for own in found if own.mean.max() > _LEAST_KW]

    feeding, taking = streams(_FEEDING), streams(_TAKING)
    if through:
        lost = np.sum([np.multiply(own.envelope.mean, 1 if own.role == "draw" else -1) for own in through], axis=0)
        taking += [Stream("losses", "loss", "", NEUTRAL, lost, None)] * bool(np.abs(lost).max() > _LEAST_KW)
    return Balance(feeding, streams({"demand": ""}), taking, streams({"curtailed": "curtailed"}))


def _less_own_supply(traces: Sequence[Trace]) -> list[Trace]:
    """What an asset supplies to its own demand, as cars do from their batteries, never passes through the site."""
    supplies = {own.asset: own for own in traces if own.role == "supply"}
    left = []
    for own in traces:
        if own.role == "demand" and (supply := supplies.pop(own.asset, None)):
            mean = np.subtract(own.envelope.mean, supply.envelope.mean).tolist()
            own = Trace(asset=own.asset, role=own.role, envelope=Envelope(mean=mean))
        left.append(own)
    return [own for own in left if own.role != "supply" or own.asset in supplies]


def _streams(study: Study, traces: Sequence[Trace], role: str, word: str) -> list[Stream]:
    by_kind: dict[str, list[Trace]] = {}
    for own in traces:
        if own.role == role and max(own.envelope.mean) > _LEAST_KW:
            by_kind.setdefault(study.kind(own.asset), []).append(own)
    streams = []
    for kind, group in by_kind.items():
        first, assets = group[0], {own.asset for own in group}
        name = first.asset if len(assets) == 1 else f"all {kind}"
        high = np.array(first.envelope.high) if len(group) == 1 and first.envelope.high else None
        colour = ALARM if role == "unserved" else study.colour(first.asset)
        mean = np.sum([own.envelope.mean for own in group], axis=0)
        streams.append(Stream(f"{name} {word}".strip(), role, kind, colour, mean, high))
    return streams


def trace_label(trace: Trace) -> str:
    words = key_label(trace.name, trace.unit)
    return f"{trace.asset} {words if words[:2].isupper() else words[:1].lower() + words[1:]}"


def days_of(axis: TimeAxis) -> tuple[date, date]:
    """The first and the last."""
    start = axis.start_time.ToDatetime(UTC)
    last = start + timedelta(minutes=axis.step_minutes * (axis.steps - 1))
    return start.astimezone(ZoneInfo(axis.timezone)).date(), last.astimezone(ZoneInfo(axis.timezone)).date()


def edges_of(response: GetTracesResponse) -> pd.DatetimeIndex:
    """On the site's clock: the start of each point, and the end of the last."""
    axis = response.axis
    steps = np.append(np.arange(0, axis.steps, response.steps_per_point), axis.steps)
    start = pd.Timestamp(axis.start_time.ToDatetime(UTC)).tz_convert(axis.timezone)
    return (start + pd.to_timedelta(steps * axis.step_minutes, "min")).tz_localize(None)
