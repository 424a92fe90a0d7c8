"""One stretch of the axis in a decomposition: its cost, and the slopes of that cost, for what it is given."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gridwright.engine._lp import UNSOLVED, SolverError, WarmLP
from gridwright.engine._pattern import INFINITY, Indices, Numbers, usable
from gridwright.engine._reduced import Reducer, Reduction
from gridwright.sdk import Values

_WALL_NOISE = 1e-7


@dataclass(frozen=True, slots=True)
class Response:
    given: Values
    cost: float
    """With penalties. If there is no `solution`, how far the window's own rules are missed."""
    slopes: Values
    solution: Values | None
    slack: Values
    """By link."""


@dataclass(frozen=True)
class Stretch:
    """A linked window with the numbers of one stretch of the axis."""

    reduction: Reduction
    parameters: Values
    numbers: Numbers
    ties: Values
    fixed_cost: float


class Piece:
    """Costs are in units of `price`, and tolerances in units of `unit`, the size of the system."""

    def __init__(self, stretch: Stretch, columns: Indices, price: float, unit: float) -> None:
        self.reduction = reduction = stretch.reduction
        self._full = full = stretch.numbers
        self.linked = linked = reduction.linked
        self.reducer = Reducer(reduction, full)
        self.parameters = stretch.parameters[np.newaxis]
        self.ties = stretch.ties[reduction.free]
        self.columns = columns
        """Those of the master that hold what it is given."""
        self.free_ends = np.zeros(len(linked.links), dtype=bool)
        """Links that bind nothing."""
        self._unit = unit
        self._cost, self._given_cost = full.cost[reduction.free] / price, full.cost[linked.given] / price
        self._constant = stretch.fixed_cost / price
        self._lp = WarmLP(reduction)
        self._lp.suit(unit)
        self._cold = True
        self._penalised = self._cost
        self._last: Response | None = None

    def costs(self, penalties: Values) -> Values:
        """By column, with these penalties by link."""
        cost = self._cost.copy()
        cost[self.reduction.slack] = np.where(self.free_ends, 0, penalties)[self.linked.link_of_slack]
        return cost

    def penalise(self, penalties: Values) -> None:
        self._penalised, self._last = self.costs(penalties), None

    def forbid(self, columns: Indices) -> None:
        """Holds them at zero from now on. Cuts stay valid, but no longer bound the problem without this rule."""
        self.reducer.forbid(columns)
        self._last = None

    def grains(self, given: Values) -> Values:
        unit_kw = self.linked.unit_kw(self.parameters, self.linked.with_only(given[np.newaxis]))[0]
        return np.concatenate([self._full.grains, np.repeat(usable(unit_kw), self.reduction.steps)])

    def respond(self, given: Values, before: "Piece | None" = None) -> Response:
        """On the relaxed model. Its first solve starts from the piece `before` it. May raise `Unbounded`."""
        if self._last is None or (self._last.given != given).any():
            self._last = self._solve(given, before)
        return self._last

    def _solve(self, given: Values, before: "Piece | None") -> Response:
        lp, linked = self._lp, self.linked
        reduced = self.reducer.at(given, self._penalised, self._full.grains, lp.feasibility)
        if (reduced.numbers.lower > reduced.numbers.upper).any():
            return self._miss(given)
        lp.load(reduced.numbers)
        if self._cold and before is not None and before.reduction is self.reduction:
            lp.start_from(before._lp)
        self._cold = False
        if (cost := lp.solve()) is None:
            return self._miss(given)
        solution, slopes = lp.solution(), self.reducer.slopes(reduced, lp.duals())
        slack = np.bincount(linked.link_of_slack, solution[self.reduction.slack], len(given)).astype(np.float64)
        slack[self.free_ends] = 0
        cost += self._constant + float(self._given_cost @ given)
        return Response(given, cost, slopes + self._given_cost, solution, slack)

    def walls(self, response: Response) -> Iterator[Response]:
        """For each state that the latest response misses because it must, the cut that rules out just that.

        A cut on the cost blends all that is missed, and every blend would have to be learnt in a round of its own.
        """
        lp, linked = self._lp, self.linked
        for ends in map(list, zip(linked.places("start"), linked.places("end"), strict=True)):
            if response.slack[ends].max() <= _WALL_NOISE * self._unit:
                continue
            held = [link for link in [*ends, *linked.places("allowance")] if not self.free_ends[link]]
            columns = self.reduction.slack[np.isin(linked.link_of_slack, held)]
            if (ray := lp.refute(columns.tolist())) is None:
                continue
            reduced = self.reducer.at(response.given, np.zeros_like(self._cost), self._full.grains, lp.feasibility)
            reduced.numbers.upper[columns] = 0
            if (missed := self.reducer.proves(reduced, ray)) > _WALL_NOISE * self._unit:
                yield replace(response, cost=missed, slopes=self.reducer.slopes(reduced, ray), solution=None)

    def _miss(self, given: Values) -> Response:
        """For sizes at which a plugin's own rules cannot hold: the least sum by which its rows must give way."""
        full, matrix = self._full, self.linked.matrix
        lower, upper, rows = full.lower.copy(), full.upper.copy(), np.tile(np.arange(matrix.rows), 2)
        lower[self.linked.given] = upper[self.linked.given] = given
        pattern = replace(
            self.reduction.plain(),
            columns=matrix.columns + len(rows),
            rows=matrix.rows,
            entry_rows=np.concatenate([matrix.entry_rows, rows]),
            entry_columns=np.concatenate([matrix.entry_columns, matrix.columns + np.arange(len(rows))]),
        )
        lp = WarmLP(pattern)
        lp.suit(self._unit)
        lp.load(
            replace(
                full,
                lower=np.concatenate([lower, np.zeros(len(rows))]),
                upper=np.concatenate([upper, np.full(len(rows), INFINITY)]),
                cost=np.repeat([0.0, 1.0], [matrix.columns, len(rows)]),
                entries=np.concatenate([full.entries, np.repeat([1.0, -1.0], matrix.rows)]),
            )
        )
        if (missed := lp.solve()) is None:
            return Response(given, self._unit, np.zeros_like(given), None, np.zeros_like(given))
        if missed <= lp.feasibility / 10:
            raise SolverError(UNSOLVED)
        return Response(given, missed, lp.slopes()[self.linked.given], None, np.zeros_like(given))

    def terms(self, factors: Values) -> list[tuple[int, float]]:
        """Factors by link, as those of the master's columns. Two links may share one."""
        terms: dict[int, float] = {}
        for column, factor in zip(self.columns.tolist(), factors.tolist(), strict=True):
            terms[column] = terms.get(column, 0.0) + factor
        return [term for term in terms.items() if term[1]]

    def expand(self, given: Values, solution: Values) -> Values:
        """A solution of the linked window's own matrix, as one row."""
        whole = self.linked.with_only(given[np.newaxis])
        whole[0, self.reduction.free] = solution
        return whole
