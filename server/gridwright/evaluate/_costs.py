"""A candidate's money, from its sizes and the exact bills of its dispatch."""

import math

from gridwright._errors import plugin_code
from gridwright.scenario._money import capital_per_unit_year, capital_recovery_factor
from gridwright.scenario._problem import Design, Problem
from gridwright.sdk import Costs, Dispatch, Expenses, Role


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


def _baseline(problem: Problem, dispatch: Dispatch) -> float | None:
    """Each bus's load on the cheapest single asset there that offers a baseline; one that imports, if there is one.

    Only the load that the candidate served counts, so that shedding is no saving.
    """
    importers = {flow.asset for flow in dispatch.flows if flow.role is Role.IMPORT}
    total = 0.0
    for bus in dict.fromkeys(flow.bus for flow in dispatch.flows if flow.role is Role.DEMAND):
        served_kw = dispatch.total(Role.DEMAND, bus=bus) - dispatch.total(Role.UNSERVED, bus=bus)
        offers = []
        for name, asset in problem.scenario.assets.items():
            with plugin_code(f"assets.{name}", asset.kind):
                if asset.bus == bus and (offer := asset.baseline(problem.prepared(name), served_kw)):
                    offers.append((name not in importers, _finite(offer).bill + offer.fuel))
        if not offers:
            return None
        total += min(offers)[1]
    return total


def _finite(expenses: Expenses) -> Expenses:
    if not math.isfinite(expenses.bill + expenses.fuel + expenses.om):
        raise ValueError(f"{expenses} is not finite")
    return expenses
