"""A candidate's money, from its sizes and the exact bills of its dispatch."""

import math
from collections.abc import Collection

import numpy as np

from gridwright._errors import plugin_code
from gridwright.scenario._money import capital_per_unit_year, capital_recovery_factor
from gridwright.scenario._problem import Design, Problem
from gridwright.sdk import Costs, Dispatch, Expenses, Flow, Role, Values


def costs_of(problem: Problem, design: Design, dispatch: Dispatch) -> Costs:
    finance, per_year = problem.scenario.finance, problem.axis.per_year
    built = [(size, design[key]) for key, size in problem.sizes.items()]
    running = []
    for name, asset in problem.scenario.assets.items():
        with plugin_code(f"assets.{name}", asset.kind):
            running.append(_finite(asset.expenses(problem.prepared(name), dispatch.of(name))))

    capital = sum(capital_per_unit_year(size, finance) * amount for size, amount in built)
    om = sum(size.om_per_unit_year * amount for size, amount in built) + per_year * sum(part.om for part in running)
    bill = per_year * sum(part.bill for part in running)
    fuel = per_year * sum(part.fuel for part in running)
    total = capital + om + bill + fuel
    baseline = _baseline(problem, dispatch)
    return Costs(
        investment=sum(size.capex_per_unit * amount for size, amount in built),
        capital_per_year=capital,
        om_per_year=om,
        bill_per_year=bill,
        fuel_per_year=fuel,
        total_per_year=total,
        net_present=total / capital_recovery_factor(finance),
        baseline_per_year=None if baseline is None else baseline * per_year,
    )


def baseline_assets(problem: Problem, flows: Collection[Flow]) -> dict[str, list[str]]:
    """For each bus with a load, the assets there that offer a baseline: those that import, if any do."""
    importers = {flow.asset for flow in flows if flow.role is Role.IMPORT}
    nothing_kw = np.zeros(problem.axis.steps)
    found = {}
    for bus in dict.fromkeys(flow.bus for flow in flows if flow.role is Role.DEMAND):
        on_bus = [name for name, asset in problem.scenario.assets.items() if asset.bus == bus]
        offering = [name for name in on_bus if _offer(problem, name, nothing_kw) is not None]
        found[bus] = [name for name in offering if name in importers] or offering
    return found


def _offer(problem: Problem, name: str, demand_kw: Values) -> float | None:
    asset = problem.scenario.assets[name]
    with plugin_code(f"assets.{name}", asset.kind):
        offer = asset.baseline(problem.prepared(name), demand_kw)
        return None if offer is None else _finite(offer).bill + offer.fuel


def _baseline(problem: Problem, dispatch: Dispatch) -> float | None:
    """Each bus's load on its first baseline asset. Only load that was served counts, so shedding is no saving."""
    total = 0.0
    for bus, assets in baseline_assets(problem, dispatch.flows).items():
        served_kw = dispatch.total(Role.DEMAND, bus=bus) - dispatch.total(Role.UNSERVED, bus=bus)
        if not assets or (offer := _offer(problem, assets[0], served_kw)) is None:
            return None
        total += offer
    return total


def _finite(expenses: Expenses) -> Expenses:
    if not math.isfinite(expenses.bill + expenses.fuel + expenses.om):
        raise ValueError(f"{expenses} is not finite")
    return expenses
