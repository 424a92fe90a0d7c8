"""A candidate's money, from its sizes and the exact bills of its dispatch."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from gridwright._errors import plugin_code
from gridwright.scenario._baseline import baseline_cost, finite
from gridwright.scenario._money import capital_per_year, capital_recovery_factor, year_weights
from gridwright.scenario._problem import Design, Problem
from gridwright.scenario._topology import Buses, among
from gridwright.scenario._wiring import asset_field
from gridwright.sdk import Costs, Dispatch, Expenses


def costs_of(
    problem: Problem, stages: Sequence[Design], dispatches: Sequence[Dispatch], buses: Buses = None
) -> tuple[Costs, list[Costs]]:
    """Those of the project, with yearly amounts levelised, and those of each stage's own year.

    With `buses`, they are of the assets there, and the bill includes what they pay to others.
    """
    recovery = capital_recovery_factor(problem.scenario.finance)
    weights = year_weights(problem.scenario) if problem.stages[0].year else [1 / recovery]
    standing = [{key: size.bounds.existing for key, size in problem.sizes.items()}, *stages]
    years = [_year(*own, buses) for own in zip(problem.stages, standing, stages, dispatches, weights, strict=False)]
    if not problem.stages[0].year:
        return years[0], years

    def levelised(name: str) -> Any:
        amounts = [getattr(year, name) for year in years]
        return None if None in amounts else recovery * float(np.dot(weights, amounts))

    yearly = {own.name: levelised(own.name) for own in fields(Costs) if own.name.endswith("_per_year")}
    return Costs(investment=years[0].investment, net_present=sum(own.net_present for own in years), **yearly), years


def _year(
    problem: Problem, before: Design, design: Design, dispatch: Dispatch, present_worth: float, buses: Buses
) -> Costs:
    finance, per_year = problem.scenario.finance, problem.axis.per_year
    sizes = {key: size for key, size in problem.sizes.items() if among(problem.assets[key[0]].bus, buses)}
    built = [(size, design[key]) for key, size in sizes.items()]
    running = list(_expenses(problem, dispatch, buses))

    capital = sum(capital_per_year(size, amount, finance, problem.year) for size, amount in built)
    om = sum(size.om_per_unit_year * amount for size, amount in built) + per_year * sum(part.om for part in running)
    bill = per_year * sum(part.bill for part in running)
    fuel = per_year * sum(part.fuel for part in running)
    total = capital + om + bill + fuel
    baseline = baseline_cost(problem, dispatch, buses)
    return Costs(
        investment=sum(size.capex_per_unit * (design[key] - before[key]) for key, size in sizes.items()),
        capital_per_year=capital,
        om_per_year=om,
        bill_per_year=bill,
        fuel_per_year=fuel,
        total_per_year=total,
        net_present=total * present_worth,
        baseline_per_year=None if baseline is None else baseline * per_year,
    )


def _expenses(problem: Problem, dispatch: Dispatch, buses: Buses) -> Iterator[Expenses]:
    for name, asset in problem.assets.items():
        prepared, flows, own = problem.prepared(name), dispatch.of(name), among(asset.bus, buses)
        with plugin_code(asset_field(name), asset.kind):
            if own:
                yield finite(asset.expenses(prepared, flows))
            for bus, money in asset.payments(prepared, flows).items():
                yield finite(Expenses(bill=money * (own - among(bus, buses))))
