"""A candidate's dispatch and its prices, thinned for a chart."""

from collections.abc import Iterator

import numpy as np

from gridwright._errors import plugin_code
from gridwright.api._lookup import span_of
from gridwright.api._thinning import envelope, steps_per_point
from gridwright.jobs._messages import axis_message
from gridwright.scenario._money import escalated
from gridwright.scenario._prepare import checked
from gridwright.scenario._problem import Problem
from gridwright.scenario._wiring import asset_field
from gridwright.sdk import Dispatch, InputError, Values
from gridwright.sdk._errors import suggest
from gridwright.v1.candidate_service_pb2 import GetTracesRequest, GetTracesResponse, Trace

_USUAL_POINTS = 1000


def traces(stage: Problem, dispatch: Dispatch, request: GetTracesRequest) -> GetTracesResponse:
    steps, axis = span_of(stage.axis, ("first_day", request.first_day), ("last_day", request.last_day))
    found = [
        (Trace(asset=flow.asset, name=flow.name, role=flow.role.value, bus=flow.bus, unit=flow.role.unit), values)
        for flow, values in dispatch.flows.items()
    ]
    named = {f"{trace.asset}.{trace.name}": (trace, values) for trace, values in (*found, *_prices(stage))}
    for name in request.names:
        if name not in named:
            raise InputError("names", f"there is no flow or price '{name:.80}'", suggest(name, named))
    chosen = [own for name, own in named.items() if not request.names or name in request.names]
    most_points = min(request.most_points or _USUAL_POINTS, axis.steps)
    length = steps_per_point(axis.steps, axis.step_minutes, most_points, len(chosen), "most_points")
    for trace, values in chosen:
        trace.envelope.CopyFrom(envelope(values[steps], length))
    return GetTracesResponse(axis=axis_message(axis), steps_per_point=length, traces=[trace for trace, _ in chosen])


def _prices(stage: Problem) -> Iterator[tuple[Trace, Values]]:
    level = escalated(stage.scenario.finance, "bill")[(stage.year or 1) - 1]
    unit = f"{stage.scenario.site.currency}/kWh"
    for name, asset in stage.scenario.assets.items():
        with plugin_code(asset_field(name), asset.kind):
            given = asset.prices_by_step(stage.prepared(name))
            prices = {key: checked(key, own, stage.axis) for key, own in given.items()}
        for key, values in prices.items():
            yield Trace(asset=name, name=key, role="price", bus=asset.bus, unit=unit), np.multiply(values, level)
