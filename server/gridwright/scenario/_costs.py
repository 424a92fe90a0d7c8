"""A candidate's money, from its sizes and the exact bills of its dispatch."""

import math
from collections.abc import Collection, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from gridwright._errors import plugin_code
from gridwright.scenario._money import capital_per_year, capital_recovery_factor, year_weights
from gridwright.scenario._problem import Design, Problem
from gridwright.sdk import Costs, Dispatch, Expenses, Flow, Role, Values


def costs_of(problem: Problem, stages: Sequence[Design], dispatches: Sequence[Dispatch]) -> tuple[Costs, list[Costs]]:
    """Those of the project, with yearly amounts levelised, and those of each stage's own year."""
    recovery = capital_recovery_factor(problem.scenario.finance)
    weights = year_weights(problem.scenario) if problem.stages[0].year else [1 / recovery]
    standing = [{key: size.bounds.existing for key, size in problem.sizes.items()}, *stages]
    years = [_year(*own) for own in zip(problem.stages, standing, stages, dispatches, weights, strict=False)]
    if not problem.stages[0].year:
        return years[0], years

    def levelised(name: str) -> Any:
        amounts = [getattr(year, name) for year in years]
        return None if None in amounts else recovery * float(np.dot(weights, amounts))

    yearly = {own.name: levelised(own.name) for own in fields(Costs) if own.name.endswith("_per_year")}
    return Costs(investment=years[0].investment, net_present=sum(own.net_present for own in years), **yearly), years


def _year(problem: Problem, before: Design, design: Design, dispatch: Dispatch, present_worth: float) -> Costs:
    finance, per_year = problem.scenario.finance, problem.axis.per_year
    built = [(size, design[key]) for key, size in problem.sizes.items()]
    running = []
    for name, asset in problem.scenario.assets.items():
        with plugin_code(f"assets.{name}", asset.kind):
            running.append(_finite(asset.expenses(problem.prepared(name), dispatch.of(name))))

    capital = sum(capital_per_year(size, amount, finance, problem.year) for size, amount in built)
    om = sum(size.om_per_unit_year * amount for size, amount in built) + per_year * sum(part.om for part in running)
    bill = per_year * sum(part.bill for part in running)
    fuel = per_year * sum(part.fuel for part in running)
    total = capital + om + bill + fuel
    baseline = _baseline(problem, dispatch)
    return Costs(
        investment=sum(size.capex_per_unit * (design[key] - before[key]) for key, size in problem.sizes.items()),
        capital_per_year=capital,
        om_per_year=om,
        bill_per_year=bill,
        fuel_per_year=fuel,
        total_per_year=total,
        net_present=total * present_worth,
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
