"""The `daily` planner of El Sayed et al.: for each day, the sizes that are cheapest over it and the next two."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridwright._errors import Failure, refuse
from gridwright.engine._lp import NEEDS_BOUND, Unbounded
from gridwright.engine._matrix import Matrix
from gridwright.engine._model import WindowModel
from gridwright.engine._objective import sizing_objective
from gridwright.engine._solver import Solution, WindowSolver
from gridwright.engine._survey import Survey
from gridwright.plan._days import WINDOW_DAYS, Day
from gridwright.scenario._limits import LPSP, Demand, limits_of
from gridwright.scenario._money import capital_per_year
from gridwright.scenario._problem import Design, Problem, allowed_size, size_field
from gridwright.sdk import InputError, Role, Values
from gridwright.sdk._time import HOURS_PER_YEAR

# In the solver's units, where a typical price is 1e4 and a tie-break 1e-5.
_BINDING_SLOPE = 1e-2


@dataclass(frozen=True)
class Planned:
    day: Day
    design: Design
    objective: float
    gap: float
    binding_limits: list[str]


@dataclass(frozen=True)
class Unserved:
    """A day for which no design serves the load."""

    day: Day
    why: str
    limits: list[str]
    start_fields: list[str]
    """Those that set the level at which stores begin and end a window."""


class DailyPlanner:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._windows: dict[tuple[int, bool], _SizingWindow] = {}

    def plan(self, days: Sequence[Day]) -> list[Planned | Unserved]:
        # Solvers are not kept between calls, so that no answer depends on what a worker solved before.
        solvers: dict[_SizingWindow, WindowSolver] = {}

        def solve(day: Day, *, least_unserved: bool) -> tuple[_SizingWindow, Values, Solution | None]:
            key = day.window_steps, least_unserved
            if key not in self._windows:
                self._windows[key] = _SizingWindow(self._problem, day.window_steps, least_unserved=least_unserved)
            window = self._windows[key]
            if window not in solvers:
                solvers[window] = window.new_solver()
            parameters = window.model.alone_from(day.first_step)[np.newaxis]
            try:
                return window, parameters, next(solvers[window].solve(window.matrix.numbers(parameters)))
            except Unbounded as unbounded:
                raise window.explain_unbounded(day, unbounded) from None

        results: list[Planned | Unserved] = []
        for day in days:
            window, parameters, solution = solve(day, least_unserved=False)
            if solution:
                results.append(window.planned(day, parameters, solution))
            else:
                window, parameters, solution = solve(day, least_unserved=True)
                results.append(window.unserved(day, parameters, solution))
        return results


class _SizingWindow:
    """With `least_unserved` it minimises unserved load in place of cost, to tell why a day has no design."""

    def __init__(self, problem: Problem, steps: int, *, least_unserved: bool) -> None:
        self._problem = problem
        self.model = window = WindowModel(problem, steps, sizing=True)
        scenario = problem.scenario
        if not scenario.plan.as_published:
            for state in window.states:
                if state.restore:
                    window.add(pyo.Constraint(expr=state.by_step[-1] >= state.start))

        self._limits = self._add_limits()
        unserved = window.by_role(Role.UNSERVED)
        if least_unserved:  # Slightly dearer early on, so that the first shortage is one that cannot be put off.
            money = sum((1 + 1e-3 * (steps - t) / steps) * power for t, power in enumerate(unserved))
        else:
            money = sum(window.costs) + self._capital(steps)
            allowed = scenario.limits.max_lpsp * sum(window.by_role(Role.DEMAND))
            if any(flow.role is Role.UNSERVED for flow in window.flows):
                window.add(pyo.Constraint(expr=sum(unserved) <= allowed))
        self.matrix = Matrix(window, sizing_objective(window, money), steps)
        self._money = self.matrix.readout([money])
        self._unserved = self.matrix.readout(unserved)
        self._sizes = dict(zip(window.sizes, self.matrix.columns_of(list(window.sizes.values())), strict=True))

    def _capital(self, steps: int) -> Any:
        scenario = self._problem.scenario
        years = steps * self._problem.axis.step_hours / HOURS_PER_YEAR
        if scenario.plan.as_published:
            years /= WINDOW_DAYS
        return years * sum(
            capital_per_year(size, amount, scenario.finance) + size.om_per_unit_year * amount
            for size, amount in zip(self._problem.sizes.values(), self.model.sizes.values(), strict=True)
        )

    def _add_limits(self) -> dict[str, Any]:
        """Each window keeps its share of the yearly ones. Gives the variable that holds each one's value, by field."""
        problem, window = self._problem, self.model
        limits = {limit: value for limit, value in limits_of(problem).items() if limit is not LPSP}
        if not limits:
            return {}
        to_year = HOURS_PER_YEAR / window.steps
        demand = Demand.of(Survey(problem).demand_kw(problem), problem.axis)
        demand = replace(demand, kwh_per_year=to_year * sum(window.by_role(Role.DEMAND)))
        held = {}
        for limit, value in limits.items():
            held[limit.field] = own = window.add(pyo.Var(bounds=(value, value)))
            amount = limit.amount(problem, window.sizes, to_year * sum(window.by_role(*limit.roles)), demand)
            window.require(limit.excess(amount, own, demand) / (to_year if limit.roles else 1) <= 0)
        return held

    def new_solver(self) -> WindowSolver:
        scenario = self._problem.scenario
        return WindowSolver(self.matrix, mip_gap=scenario.plan.mip_gap, seed=scenario.seed, sizing=True)

    def planned(self, day: Day, parameters: Values, solution: Solution) -> Planned:
        design = {}
        for key, column in self._sizes.items():
            design[key] = allowed_size(self._problem.sizes[key], solution.values[column])
        objective = float(self._money(parameters, solution.values[np.newaxis])[0, 0])
        return Planned(day, design, objective, solution.gap, self._binding(solution, fixed_sizes=False))

    def unserved(self, day: Day, parameters: Values, solution: Solution | None) -> Unserved:
        if solution is None:
            return Unserved(day, "the assets' own rules cannot all hold, even if load is shed", [], [])
        short_kw = self._unserved(parameters, solution.values[np.newaxis])[0]
        step = int((short_kw > 1e-9 * short_kw.max()).argmax())
        why = (
            f"supply first falls short at {self._problem.stamp(day.first_step + step)}, by {short_kw[step]:.4g} kW, "
            f"and by {short_kw.sum() * self._problem.axis.step_hours:.4g} kWh over the {WINDOW_DAYS} days"
        )
        start_fields = [state.field for state in self.model.states if state.field]
        return Unserved(day, why, self._binding(solution, fixed_sizes=True), start_fields)

    def _binding(self, solution: Solution, *, fixed_sizes: bool) -> list[str]:
        """The fields whose relaxation would lower the objective."""
        assert solution.slopes is not None
        wants_more, wants_less = solution.slopes < -_BINDING_SLOPE, solution.slopes > _BINDING_SLOPE
        held = zip(self._limits, self.matrix.columns_of(list(self._limits.values())), strict=True)
        fields = [field for field, column in held if wants_more[column] or wants_less[column]]
        for limit in self.model.limits:
            columns = self.matrix.columns_of(limit.by_step)
            if limit.maximum is not None:
                reached = solution.values[columns] >= limit.maximum * (1 - 1e-9)
                fields += [limit.field] if (reached & wants_more[columns]).any() else []
        for key, column in self._sizes.items():
            bounds, field = self._problem.sizes[key].bounds, size_field(key)
            if bounds.fixed:
                fields += [field] if fixed_sizes and wants_more[column] else []
            elif wants_more[column]:
                fields.append(f"{field}.max")
            elif wants_less[column] and bounds.least > bounds.existing:
                fields.append(f"{field}.min")
        return fields

    def explain_unbounded(self, day: Day, unbounded: Unbounded) -> Failure:
        grows = unbounded.grows
        sizes = [size_field(key) for key, column in self._sizes.items() if grows[column]]
        flows = [limit.field for limit in self.model.limits if grows[self.matrix.columns_of(limit.by_step)].any()]
        what = "a larger size always earns more than it costs" if sizes else "some flow earns money without end"
        cause = f"in the days from {day.date} " + (f"{what}, so no design is best" if unbounded.proved else NEEDS_BOUND)
        fix = f"Set {' or '.join([*(f'{size}.max' for size in sizes), *flows]) or 'a limit'}."
        return refuse(InputError((sizes or flows or ["assets"])[0], cause, fix), reason="UNBOUNDED")
