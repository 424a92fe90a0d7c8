"""The house as a textbook Pyomo MILP, built anew for each window. It shares no code with the product.

Tests hold the fast path against it, and the benchmark times it as the plain loop.
"""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory


@dataclass(kw_only=True)
class House:
    load_kw: np.ndarray
    sun: np.ndarray
    buy: np.ndarray
    sell: np.ndarray | None = None
    """`None` turns export off."""
    step_hours: float = 1.0
    duration_hours: float = 4.0
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    soc_min: float = 0.0
    soc_max: float = 1.0
    soc_initial: float = 0.5
    import_limit_kw: float = 100.0
    export_limit_kw: float = 100.0


def _window(house, steps, sizes, start_kwh, most_kwh):
    """`sizes` gives the PV and battery size of a model, and `start_kwh` its stored energy before the first step."""
    m = pyo.ConcreteModel()
    m.T = pyo.RangeSet(0, len(steps) - 1)
    pv_kw, battery_kwh = sizes(m)
    for name in ("pv", "charge", "discharge", "stored", "bought", "sold"):
        m.add_component(name, pyo.Var(m.T, within=pyo.NonNegativeReals))
    m.charging = pyo.Var(m.T, within=pyo.Binary)
    m.rules = pyo.ConstraintList()
    most_kw = most_kwh / house.duration_hours
    for t, step in enumerate(steps):
        before = m.stored[t - 1] if t else start_kwh(battery_kwh)
        gain_kw = m.charge[t] * house.charge_efficiency - m.discharge[t] / house.discharge_efficiency
        m.rules.add(m.stored[t] == before + gain_kw * house.step_hours)
        m.rules.add(m.pv[t] + m.discharge[t] + m.bought[t] == house.load_kw[step] + m.charge[t] + m.sold[t])
        _at_most(m, m.pv[t], float(house.sun[step]) * pv_kw)
        _at_most(m, m.stored[t], house.soc_max * battery_kwh)
        _at_most(m, m.charge[t], battery_kwh / house.duration_hours)
        _at_most(m, m.discharge[t], battery_kwh / house.duration_hours)
        if house.soc_min:
            m.rules.add(m.stored[t] >= house.soc_min * battery_kwh)
        m.bought[t].setub(house.import_limit_kw)
        m.sold[t].setub(0 if house.sell is None else house.export_limit_kw)
        m.rules.add(m.charge[t] <= most_kw * m.charging[t])
        m.rules.add(m.discharge[t] <= most_kw * (1 - m.charging[t]))
    m.money = house.step_hours * sum(house.buy[step] * m.bought[t] for t, step in enumerate(steps))
    if house.sell is not None:
        m.buying = pyo.Var(m.T, within=pyo.Binary)
        for t in m.T:
            m.rules.add(m.sold[t] <= m.pv[t])
            m.rules.add(m.bought[t] <= house.import_limit_kw * m.buying[t])
            m.rules.add(m.sold[t] <= house.export_limit_kw * (1 - m.buying[t]))
        m.money -= house.step_hours * sum(house.sell[step] * m.sold[t] for t, step in enumerate(steps))
    return m


def _at_most(m, variable, most):
    if isinstance(most, int | float):
        variable.setub(most)
    else:
        m.rules.add(variable <= most)


def _solve(m, objective):
    m.objective = pyo.Objective(expr=objective)
    SolverFactory("scip_direct").solve(m, solver_options={"display/verblevel": 0})


def _steps(house, first, count):
    return (np.arange(first, first + count) % len(house.load_kw)).tolist()


def dispatch_window(house, pv_kw, battery_kwh, start_kwh, first, count, *, ties=True):
    """The solved model. `ties` adds: import late, keep the store full, cycle least."""
    steps = _steps(house, first, count)
    m = _window(house, steps, lambda _: (pv_kw, battery_kwh), lambda _: start_kwh, battery_kwh)
    order = sum(
        1e-5 * (count - t) * m.bought[t] - 2e-8 * m.stored[t] + 1e-9 * (m.charge[t] + m.discharge[t]) for t in m.T
    )
    _solve(m, 1000 * (m.money + order * house.step_hours) if ties else m.money)
    return m


def roll(house, pv_kw, battery_kwh, windows, *, first=0, start_kwh=None, count=72, kept=24):
    """The plain loop. Gives the import in each kept step."""
    start_kwh = house.soc_initial * battery_kwh if start_kwh is None else start_kwh
    bought = []
    for window in range(windows):
        m = dispatch_window(house, pv_kw, battery_kwh, start_kwh, first + window * kept, count)
        bought += [m.bought[t].value for t in range(kept)]
        start_kwh = min(max(m.stored[kept - 1].value, house.soc_min * battery_kwh), house.soc_max * battery_kwh)
    return np.array(bought)


def size_window(house, first, count, per_kw, per_kwh, *, most_kw, most_kwh, restore):
    """The least capital plus energy cost, and the two sizes."""

    def sizes(m):
        m.pv_kw, m.battery_kwh = pyo.Var(bounds=(0, most_kw)), pyo.Var(bounds=(0, most_kwh))
        return m.pv_kw, m.battery_kwh

    m = _window(house, _steps(house, first, count), sizes, lambda size: house.soc_initial * size, most_kwh)
    if restore:
        m.rules.add(m.stored[count - 1] >= house.soc_initial * m.battery_kwh)
    _solve(m, m.money + per_kw * m.pv_kw + per_kwh * m.battery_kwh)
    return pyo.value(m.objective), m.pv_kw.value, m.battery_kwh.value
