"""The `daily` planner of El Sayed et al.: for each day, the sizes that are cheapest over it and the next two."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from gridwright.engine._lp import Unbounded
from gridwright.engine._solver import Solution, WindowSolver
from gridwright.plan._buses import choose_buses
from gridwright.plan._days import WINDOW_DAYS, Day, days_of
from gridwright.plan._sizing_window import Aim, Planned, SizingWindow, Unserved
from gridwright.scenario._problem import Problem, SizeKey
from gridwright.scenario._wiring import BusTypes
from gridwright.sdk import Values

_Solvers = dict[SizingWindow, WindowSolver]


class DailyPlanner:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._wired: dict[tuple[str, ...], _WiredPlanner] = {}

    def plan(self, days: Sequence[Day]) -> list[Planned | Unserved]:
        # Solvers are not kept between calls, so that no answer depends on what a worker solved before.
        solvers: _Solvers = {}
        return [self._plan(day, solvers) for day in days]

    def _plan(self, day: Day, solvers: _Solvers) -> Planned | Unserved:
        def plan_each(wirings: Sequence[BusTypes]) -> list[Planned | Unserved]:
            return [self._for(types).plan(day, solvers) for types in wirings]

        best, choices = choose_buses(self._problem, plan_each)
        return replace(best, choices=choices) if isinstance(best, Planned) else best

    def _for(self, types: BusTypes) -> "_WiredPlanner":
        if (key := tuple(types.values())) not in self._wired:
            self._wired[key] = _WiredPlanner(self._problem.wired(types))
        return self._wired[key]


class _WiredPlanner:
    """For one set of bus types."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._windows: dict[tuple[int, Aim], SizingWindow] = {}

    def plan(self, day: Day, solvers: _Solvers) -> Planned | Unserved:
        window, parameters, solution = self._solve(day, "cost", solvers)
        if solution:
            return window.planned(day, parameters, solution)
        window, parameters, solution = self._solve(day, "least unserved", solvers)
        return window.unserved(day, parameters, solution)

    @cached_property
    def _floors(self) -> dict[SizeKey, float]:
        """The ratings that converters need at some time of the year. Those of a mild day would shed load on others."""
        problem = self._problem
        free = [key for key, size in problem.sizes.items() if problem.converts(key[0]) and not size.bounds.fixed]
        floors: dict[SizeKey, float] = {}
        solvers: _Solvers = {}
        for day in days_of(problem.axis)[::WINDOW_DAYS] if free else ():
            window, parameters, solution = self._solve(day, "least built", solvers)
            if solution:
                design = window.planned(day, parameters, solution).design
                floors = {key: max(floors.get(key, 0.0), design[key]) for key in free}
        return floors

    def _solve(self, day: Day, aim: Aim, solvers: _Solvers) -> tuple[SizingWindow, Values, Solution | None]:
        if (key := (day.window_steps, aim)) not in self._windows:
            floors = {} if aim == "least built" else self._floors
            self._windows[key] = SizingWindow(self._problem, day.window_steps, aim, floors)
        window = self._windows[key]
        if window not in solvers:
            solvers[window] = window.new_solver()
        parameters = window.model.alone_from(day.first_step)[np.newaxis]
        try:
            return window, parameters, next(solvers[window].solve(window.matrix.numbers(parameters)))
        except Unbounded as unbounded:
            raise window.explain_unbounded(day, unbounded) from None
