"""The `rolling` operator: optimise a window, keep its first hours, carry the state on."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from gridwright._errors import refuse
from gridwright.engine._lp import Unbounded
from gridwright.engine._matrix import Matrix
from gridwright.engine._model import WindowModel
from gridwright.engine._objective import operating_objective
from gridwright.engine._pattern import Indices
from gridwright.engine._refusals import NEEDS_BOUND, no_dispatch
from gridwright.engine._solver import Solution, WindowSolver
from gridwright.engine._survey import Survey, mip_gap
from gridwright.operate._allowances import Allowances
from gridwright.operate._forecast import Forecast
from gridwright.operate._outlooks import Outlooks
from gridwright.operate._report import Report
from gridwright.operate._surprises import meet, revealed
from gridwright.scenario._problem import Design, Problem
from gridwright.sdk import Dispatch, InputError, Role, Values

# The parts of its yearly allowances that a design is given, one after the other until it keeps within the whole.
_RATIONS = 1.0, 0.8, 0.0


class RollingOperator:
    def __init__(self, problem: Problem, *, relaxed: bool = False) -> None:
        """With `relaxed`, any part of a generator may run."""
        options = problem.scenario.operate
        self._problem = problem
        self._kept = kept = problem.steps_in(options.commit_hours)
        self._window = window = WindowModel(problem, problem.steps_in(options.window_hours), sizing=False)
        self._allowances = allowances = Allowances(window, kept)
        self._forecast = forecast = Forecast(window)
        self._demand_kw = Survey(problem).demand_kw(forecast.expected.problem) if allowances else np.empty(0)
        objective = operating_objective(window, allowances.overdrawn)
        self._matrix = matrix = Matrix(window, objective, kept, relaxed=relaxed)
        self._initial = matrix.readout([state.initial for state in window.states])
        self._outcome = matrix.readout(
            [
                *(state.by_step[kept - 1] for state in window.states),
                *(item for by_step in window.flows.values() for item in by_step[:kept]),
            ]
        )
        self._outlooks = Outlooks(forecast.expected, matrix, kept)
        self._unserved = [index for index, flow in enumerate(window.flows) if flow.role is Role.UNSERVED]

    def operate(self, designs: Sequence[Design]) -> list[tuple[Dispatch, Report]]:
        flows, reports = self._roll(designs, _RATIONS[0])
        # A second run takes hindsight, which only a perfect forecast has.
        for ration in _RATIONS[1:] if self._allowances and self._forecast.perfect else ():
            if again := self._allowances.exceeded(self._allowances.whole(self._demand_kw), flows):
                flows[again], anew = self._roll([designs[index] for index in again], ration)
                for index, report in zip(again, anew, strict=True):
                    reports[index] = report
        return [
            (Dispatch(axis=self._problem.axis, flows=dict(zip(self._window.flows, own, strict=True))), report)
            for own, report in zip(flows, reports, strict=True)
        ]

    def _roll(self, designs: Sequence[Design], ration: float) -> tuple[Values, list[Report]]:
        """All designs go through a window before the next is started.

        Two similar designs on one day differ by a few pivots, where one design on two days differs by about thirty.
        """
        problem, window, kept = self._problem, self._window, self._kept
        solver = WindowSolver(self._matrix, mip_gap=mip_gap(window), seed=problem.scenario.seed)
        sizes, states = len(window.sizes), len(window.states)
        parameters = np.zeros((len(designs), len(window.parameters)))
        parameters[:, :sizes] = [[design[key] for key in window.sizes] for design in designs]
        series = slice(sizes + states, sizes + states + len(window.series) * window.steps)
        parameters[:, series] = window.series_from(0)
        state = self._initial(parameters, np.zeros((len(designs), self._matrix.columns)))

        flows = np.empty((len(designs), len(window.flows), problem.axis.steps))
        reports = [Report() for _ in designs]
        expected_kw = self._outlooks.net_demand_kw(parameters, series)
        estimates = slice(series.stop, len(parameters[0]) - len(window.allowances))
        for first in range(0, problem.axis.steps, kept):
            parameters[:, sizes : sizes + states] = state
            surprises, known = self._known(first)
            parameters[:, series] = known[0]
            net_demand_kw = self._forecast.beyond(expected_kw, first)
            for design in range(len(designs)) if window.estimates else ():
                outlooks = self._outlooks.at(first, flows[design], net_demand_kw[design])
                parameters[design, estimates] = self._forecast.expected.estimated(outlooks)
            if self._allowances:
                whole = ration * self._allowances.whole(self._forecast.beyond(self._demand_kw, first))
                deficit_kw = net_demand_kw[:, -1].clip(min=0)
                parameters[:, estimates.stop :] = self._allowances.shares(whole, flows, deficit_kw, first)
            with self._naming_faults(first):
                solutions = [self._found(own, first) for own in solver.solve(self._matrix.numbers(parameters))]
                for design in range(len(designs)) if surprises.size else ():
                    rows = np.tile(parameters[design], (len(surprises), 1))
                    rows[:, series] = known[1:]
                    met = meet(self._matrix, solver, solutions[design], rows, surprises)
                    solutions[design] = self._found(met, first)
            parameters[:, series] = known[-1]
            values = np.array([solution.values for solution in solutions])
            outcome = self._outcome(parameters, values)
            state = outcome[:, :states].copy()
            state[(-solver.noise <= state) & (state < 0)] = 0  # As a bound, it would cross a variable's zero.
            outcome[np.abs(outcome) <= solver.noise] = 0
            done = outcome[:, states:].reshape(len(designs), -1, kept)[:, :, : problem.axis.steps - first]
            flows[:, :, first : first + kept] = done

            shedding = done[:, self._unserved].sum(axis=1) > 0
            for report, solution, sheds in zip(reports, solutions, shedding, strict=True):
                report.windows[solution.path] += 1
                report.largest_gap = max(report.largest_gap, solution.gap)
                if report.blocking_limits is None and sheds.any():
                    report.blocking_limits = self._limits_reached(solution.values, int(sheds.argmax()), solver.noise)
        return flows, reports

    def _known(self, first: int) -> tuple[Indices, Values]:
        true = self._window.series_from(first)
        if self._forecast.perfect:
            return np.empty(0, dtype=np.intp), true[np.newaxis]
        kept = min(self._kept, self._problem.axis.steps - first)
        return revealed(self._forecast.series_from(first), true, self._window.steps, kept)

    def _found(self, solution: Solution | None, first: int) -> Solution:
        if solution is None:
            raise no_dispatch(self._problem.stamp(first))
        return solution

    @contextmanager
    def _naming_faults(self, first: int) -> Iterator[None]:
        try:
            yield
        except Unbounded as unbounded:
            missing = dict.fromkeys(limit.field for limit in self._window.limits if limit.maximum is None)
            what = "some flow earns money without end" if unbounded.proved else NEEDS_BOUND
            cause = f"in the window from {self._problem.stamp(first)}, {what}"
            fault = InputError("assets", cause, f"Limit it: {', '.join(missing)}." if missing else "Limit it.")
            raise refuse(fault, reason="UNBOUNDED") from None

    def _limits_reached(self, values: Values, step: int, noise: float) -> list[str]:
        reached = (
            limit.field
            for limit in self._window.limits
            if limit.maximum is not None
            and values[self._matrix.columns_of(limit.by_step)[step]] >= limit.maximum - noise
        )
        return list(dict.fromkeys(reached))
