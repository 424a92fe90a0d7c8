"""Shows each building of a site as if it were a site of its own."""

from collections.abc import Collection
from dataclasses import replace

from gridwright.scenario._problem import Problem
from gridwright.sdk import Dispatch, Flow, Role

_AS_TRADE = {Role.SUPPLY: Role.IMPORT, Role.DRAW: Role.EXPORT}


def buildings_of(problem: Problem, flows: Collection[Flow]) -> dict[str, list[str]]:
    """The buses of each. There are none unless two or more have a load."""
    buildings: dict[str, list[str]] = {}
    for bus in dict.fromkeys(flow.bus for flow in flows):
        described = problem.scenario.buses.get(bus)
        buildings.setdefault((described and described.building) or bus, []).append(bus)
    loaded = {flow.bus for flow in flows if flow.role is Role.DEMAND}
    return buildings if sum(bool(loaded.intersection(buses)) for buses in buildings.values()) > 1 else {}


def trade(dispatch: Dispatch, buses: Collection[str]) -> Dispatch:
    """What other buildings supply to these buses and draw from them, as import and export."""
    crossing = {flow.asset for flow in dispatch.flows if flow.bus not in buses}
    flows = {
        replace(flow, role=_AS_TRADE[flow.role]): values
        for flow, values in dispatch.flows.items()
        if flow.bus in buses and flow.asset in crossing and flow.role in _AS_TRADE
    }
    return Dispatch(axis=dispatch.axis, flows=flows)


def seen_from(dispatch: Dispatch, buses: Collection[str]) -> Dispatch:
    traded = trade(dispatch, buses).flows
    names = {(flow.asset, flow.name) for flow in traded}
    own = {flow: values for flow, values in dispatch.flows.items() if flow.bus in buses}
    own = {flow: values for flow, values in own.items() if (flow.asset, flow.name) not in names}
    return Dispatch(axis=dispatch.axis, flows=own | traded)
