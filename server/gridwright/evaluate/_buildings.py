"""Shows each building of a site as if it were a site of its own."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from gridwright.scenario._problem import Problem
from gridwright.sdk import Dispatch, Flow, Role, Values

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


def seen_from(dispatch: Dispatch, buses: Collection[str], all_buses: Collection[Collection[str]]) -> Dispatch:
    """Without the power that only passes through, and with the emissions of the power that stays."""
    flows = _own_flows(dispatch, buses)
    passing_kw = _passing_kw(dispatch, buses)
    whole = Dispatch(axis=dispatch.axis, flows=flows)
    for role in (Role.IMPORT, Role.EXPORT):
        kept = 1 - _share(passing_kw, whole.total(role))
        flows = flows | {flow: values * kept for flow, values in flows.items() if flow.role is role}
    if _emissions_known(dispatch):
        sent = _emissions_sent(dispatch, buses)
        pooled = sum(own for other in all_buses for own in _emissions_sent(dispatch, other).values())
        bought_kw = sum((_sold_kw(dispatch, other).clip(max=0) for other in all_buses), np.zeros(dispatch.axis.steps))
        received = pooled * _share(-_sold_kw(dispatch, buses).clip(max=0), -bought_kw)
        flows |= {flow: flows[flow] - own for flow, own in sent.items()}
        links = [flow for flow in trade(dispatch, buses).flows if flow.role is Role.IMPORT]
        flows |= {replace(own, name="co2_kg_per_hour", role=Role.EMISSION): received / len(links) for own in links}
    return Dispatch(axis=dispatch.axis, flows=flows)


def _own_flows(dispatch: Dispatch, buses: Collection[str]) -> dict[Flow, Values]:
    traded = trade(dispatch, buses).flows
    names = {(flow.asset, flow.name) for flow in traded}
    own = {flow: values for flow, values in dispatch.flows.items() if flow.bus in buses}
    return {flow: values for flow, values in own.items() if (flow.asset, flow.name) not in names} | traded


def _passing_kw(dispatch: Dispatch, buses: Collection[str]) -> Values:
    own = Dispatch(axis=dispatch.axis, flows=_own_flows(dispatch, buses))
    return np.minimum(own.total(Role.IMPORT), own.total(Role.EXPORT))


def _sold_kw(dispatch: Dispatch, buses: Collection[str]) -> Values:
    traded = trade(dispatch, buses)
    return traded.total(Role.EXPORT) - traded.total(Role.IMPORT)


def _emissions_known(dispatch: Dispatch) -> bool:
    sources = {flow.asset for flow in dispatch.flows if flow.role in (Role.IMPORT, Role.GENERATION)}
    return sources <= {flow.asset for flow in dispatch.flows if flow.role is Role.EMISSION}


def _emissions_sent(dispatch: Dispatch, buses: Collection[str]) -> dict[Flow, Values]:
    """What a building sells is first what it imports, and then a mix of what it makes."""
    own = Dispatch(axis=dispatch.axis, flows={flow: own for flow, own in dispatch.flows.items() if flow.bus in buses})
    sold_kw, import_kw = _sold_kw(dispatch, buses).clip(min=0), own.total(Role.IMPORT)
    of_import = _share(sold_kw, import_kw)
    of_made = _share((sold_kw - import_kw).clip(min=0), own.total(Role.GENERATION, Role.RENEWABLE, Role.DISCHARGE))
    importers = {flow.asset for flow in own.flows if flow.role is Role.IMPORT}
    emitted = {flow: values for flow, values in own.flows.items() if flow.role is Role.EMISSION}
    return {flow: values * (of_import if flow.asset in importers else of_made) for flow, values in emitted.items()}


def _share(part: Values, whole: Values) -> Values:
    return np.asarray(np.divide(part, whole, out=np.zeros_like(whole), where=whole > 0).clip(max=1))
