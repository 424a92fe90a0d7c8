"""What the load would cost with nothing built and nothing planned: no converters, no shifting, no trade."""

import math
from collections.abc import Collection, Mapping
from weakref import WeakKeyDictionary

import numpy as np

from gridwright._errors import plugin_code
from gridwright.scenario._problem import Problem
from gridwright.scenario._topology import Buses, among, linked_to
from gridwright.scenario._wiring import asset_field
from gridwright.sdk import Dispatch, Expenses, Flow, Role, Values

# Asking costs a whole bill, and the answer is the same for every design.
_OFFERING: WeakKeyDictionary[Problem, list[str]] = WeakKeyDictionary()


def baseline_assets(problem: Problem, flows: Collection[Flow]) -> dict[str, list[str]]:
    """For each bus with a load, the assets that offer a baseline on the nearest bus that has any, importers first."""
    importers = {flow.asset for flow in flows if flow.role is Role.IMPORT}
    if (offering := _OFFERING.get(problem)) is None:
        nothing_kw = np.zeros(problem.axis.steps)
        offering = _OFFERING[problem] = [name for name in problem.assets if _offer(problem, name, nothing_kw)]
    found = {}
    for bus in dict.fromkeys(flow.bus for flow in flows if flow.role is Role.DEMAND):
        near = [name for own in linked_to(flows, bus) for name in offering if problem.assets[name].bus == own]
        near = [name for name in near if name in importers] or near
        found[bus] = [name for name in near if problem.assets[name].bus == problem.assets[near[0]].bus]
    return found


def baseline_loads(problem: Problem, dispatch: Dispatch, buses: Buses = None) -> dict[str, Values] | None:
    """Each bus's load, by its first baseline asset. Only load that was served counts, so shedding is no saving."""
    loads_kw: dict[str, Values] = {}
    for bus, assets in baseline_assets(problem, dispatch.flows).items():
        if among(bus, buses):
            if not assets:
                return None
            loads_kw[assets[0]] = loads_kw.get(assets[0], 0) + _demand_kw(problem, dispatch, bus)
    return loads_kw


def baseline_expenses(problem: Problem, loads_kw: Mapping[str, Values] | None) -> list[Expenses] | None:
    """Of which the bill and the fuel count."""
    offers = [_offer(problem, name, load_kw) for name, load_kw in (loads_kw or {}).items()]
    return None if loads_kw is None or None in offers else list(filter(None, offers))


def _demand_kw(problem: Problem, dispatch: Dispatch, bus: str) -> Values:
    total_kw = np.zeros(problem.axis.steps)
    for name in dict.fromkeys(flow.asset for flow in dispatch.flows if flow.bus == bus):
        asset = problem.assets[name]
        with plugin_code(asset_field(name), asset.kind):
            own_kw = asset.baseline_demand_kw(problem.prepared(name), dispatch.of(name))
            if own_kw is not None:
                total_kw += own_kw * (asset.bus == bus)
                continue
        for flow, values in dispatch.flows.items():
            if (flow.asset, flow.bus) == (name, bus) and flow.role in (Role.DEMAND, Role.UNSERVED):
                total_kw -= flow.role.sign * values
    return total_kw


def _offer(problem: Problem, name: str, demand_kw: Values) -> Expenses | None:
    asset = problem.assets[name]
    with plugin_code(asset_field(name), asset.kind):
        offer = asset.baseline(problem.prepared(name), demand_kw)
        return offer and finite(offer)


def finite(expenses: Expenses) -> Expenses:
    if not math.isfinite(expenses.bill + expenses.fuel + expenses.om):
        raise ValueError(f"{expenses} is not finite")
    return expenses
