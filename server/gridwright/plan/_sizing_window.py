"""One window of the `daily` planner: its model, and what its answer means."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo

from gridwright._errors import Failure
from gridwright.engine._lp import Unbounded
from gridwright.engine._matrix import Matrix
from gridwright.engine._model import WindowModel
from gridwright.engine._objective import sizing_objective
from gridwright.engine._refusals import no_best_design
from gridwright.engine._solver import Solution, WindowSolver
from gridwright.engine._survey import Survey
from gridwright.plan._buses import Choices, Option, Parts
from gridwright.plan._days import WINDOW_DAYS, Day
from gridwright.scenario._limits import LPSP, Demand, aside, limits_of
from gridwright.scenario._owning import grant_per_year, owning_per_year
from gridwright.scenario._problem import Design, Problem, SizeKey, allowed_size, size_field
from gridwright.scenario._wiring import BusTypes
from gridwright.sdk import Dispatch, Role, Values
from gridwright.sdk._time import HOURS_PER_YEAR

Aim = Literal["cost", "least unserved", "least built"]
"""The second tells why a day has no design. The third finds the converters that it takes just to serve the load."""

# In the solver's units, where a typical price is 1e4 and a tie-break 1e-5.
_BINDING_SLOPE = 1e-2
_EQUIPMENT_OVER_CONVERTERS = 1e3


@dataclass(frozen=True)
class Planned:
    day: Day
    design: Design
    objective: float
    gap: float
    binding_limits: list[str]
    buses: BusTypes
    parts: Parts
    choices: Choices

    @property
    def option(self) -> Option:
        return Option(self.buses, self.objective, self.design, self.parts)


@dataclass(frozen=True)
class Unserved:
    """A day for which no design serves the load."""

    day: Day
    buses: BusTypes
    why: str
    limits: list[str]
    start_fields: list[str]
    """Those that set the level at which stores begin and end a window."""

    @property
    def option(self) -> Option:
        return Option(self.buses, fault=self.why)


class SizingWindow:
    def __init__(self, problem: Problem, steps: int, aim: Aim, floors: Mapping[SizeKey, float]) -> None:
        self._problem = problem
        self.model = window = WindowModel(problem, steps, sizing=True)
        scenario = problem.scenario
        self._years = steps * problem.axis.step_hours / HOURS_PER_YEAR
        self._years_charged = self._years / (WINDOW_DAYS if scenario.plan.as_published else 1)
        for key, floor in floors.items():
            window.sizes[key].setlb(floor)
        if not scenario.plan.as_published or aim == "least built":
            for state in window.states:
                if state.restore:
                    window.add(pyo.Constraint(expr=state.by_step[-1] >= state.start))

        self._limits = {} if aim == "least built" else self._add_limits()
        unserved = window.by_role(Role.UNSERVED)
        if aim == "least unserved":
            # Slightly dearer early on, so that the first shortage is one that cannot be put off.
            money = sum((1 + 1e-3 * (steps - t) / steps) * power for t, power in enumerate(unserved))
        else:
            money = self._cost() if aim == "cost" else self._capital(_EQUIPMENT_OVER_CONVERTERS)
            allowed = scenario.limits.max_lpsp * sum(window.by_role(Role.DEMAND))
            if any(flow.role is Role.UNSERVED for flow in window.flows):
                window.add(pyo.Constraint(expr=sum(unserved) <= allowed))
        self.matrix = Matrix(window, sizing_objective(window, money), steps)
        self._money_and_loss = self.matrix.readout([money, sum(window.by_role(Role.LOSS))])
        self._shed = [flow for flow in window.flows if flow.role is Role.UNSERVED]
        self._unserved = self.matrix.readout(
            [own for flow in self._shed for own in window.flows[flow]] or [0.0] * steps
        )
        self._sizes = dict(zip(window.sizes, self.matrix.columns_of(list(window.sizes.values())), strict=True))

    def _cost(self) -> Any:
        window = self.model
        grant = self._years_charged * grant_per_year(self._problem, window.sizes, window.smaller)
        return sum(window.costs) + self._capital() - grant

    def _capital(self, equipment_weight: float = 1.0) -> Any:
        problem = self._problem
        return self._years_charged * sum(
            owning_per_year(problem, size, self.model.sizes[key])
            * (1.0 if problem.converts(key[0]) else equipment_weight)
            for key, size in problem.sizes.items()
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
            used = to_year * sum(window.by_role(*limit.roles))
            amount = limit.amount(problem, window.sizes, used, demand, window.smaller)
            window.require(limit.excess(amount, own, demand) / (to_year if limit.roles else 1) <= 0)
        return held

    def new_solver(self) -> WindowSolver:
        scenario = self._problem.scenario
        return WindowSolver(self.matrix, mip_gap=scenario.plan.mip_gap, seed=scenario.seed, sizing=True)

    def planned(self, day: Day, parameters: Values, solution: Solution) -> Planned:
        design = {}
        for key, column in self._sizes.items():
            design[key] = allowed_size(self._problem.sizes[key], solution.values[column])
        problem, binding = self._problem, self._binding(solution, fixed_sizes=False)
        objective, loss_kw = self._money_and_loss(parameters, solution.values[np.newaxis])[0].tolist()
        loss_kwh = loss_kw * problem.axis.step_hours
        parts = Parts.of(objective, [(self._years_charged, problem, design)], loss_kwh / self._years)
        return Planned(day, design, objective, solution.gap, binding, problem.bus_types, parts, {})

    def unserved(self, day: Day, parameters: Values, solution: Solution | None) -> Unserved:
        problem = self._problem
        if solution is None:
            return Unserved(
                day, problem.bus_types, "the assets' own rules cannot all hold, even if load is shed", [], []
            )
        by_flow = self._unserved(parameters, solution.values[np.newaxis]).reshape(-1, self.model.steps)
        by_flow[by_flow <= 1e-9 * by_flow.max()] = 0
        short_kw, on_axis = by_flow.sum(axis=0), np.zeros((len(by_flow), problem.axis.steps))
        step = int((short_kw > 0).argmax())
        for own, values in zip(on_axis, by_flow, strict=True):
            np.maximum.at(own, self.model.steps_from(day.first_step), values)
        shed = Dispatch(axis=problem.axis, flows=dict(zip(self._shed, on_axis, strict=False)))
        why = (
            f"supply first falls short at {problem.stamp(day.first_step + step)}, by {short_kw[step]:.4g} kW, "
            f"and by {short_kw.sum() * problem.axis.step_hours:.4g} kWh over the {WINDOW_DAYS} days"
            f"{aside(problem, shed)}"
        )
        start_fields = [state.field for state in self.model.states if state.field]
        return Unserved(day, problem.bus_types, why, self._binding(solution, fixed_sizes=True), start_fields)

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
                fields += [f"{field}.min"] * bool(solution.values[column] <= bounds.least * (1 + 1e-9))
        return list(dict.fromkeys(fields))

    def explain_unbounded(self, day: Day, unbounded: Unbounded) -> Failure:
        grows = unbounded.grows
        sizes = [size_field(key) for key, column in self._sizes.items() if grows[column]]
        flows = [limit.field for limit in self.model.limits if grows[self.matrix.columns_of(limit.by_step)].any()]
        return no_best_design(sizes, flows, proved=unbounded.proved, when=f"in the days from {day.date}")
