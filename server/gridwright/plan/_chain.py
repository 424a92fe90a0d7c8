"""Puts a problem together as a master and its windows."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Literal

import numpy as np

from gridwright.engine._benders import Point, Search
from gridwright.engine._linked import LinkedWindow
from gridwright.engine._lp import power_of_ten
from gridwright.engine._master import Master, Row
from gridwright.engine._matrix import Matrix
from gridwright.engine._milp import relative_gap
from gridwright.engine._objective import Objective
from gridwright.engine._pattern import INFINITY, Numbers
from gridwright.engine._piece import Piece, Stretch
from gridwright.engine._reduced import Reduction
from gridwright.engine._survey import Survey
from gridwright.plan._horizon import HorizonModel
from gridwright.plan._spans import Span, sampled_days, typical_days, whole_axis
from gridwright.scenario._limits import LPSP, Demand, Limit, limits_of
from gridwright.scenario._owning import owning_per_year
from gridwright.scenario._problem import Design, Problem, allowed_size
from gridwright.sdk import Values
from gridwright.sdk._time import HOURS_PER_YEAR

Cover = Literal["axis", "typical days", "sampled days", "sizes alone"]

_OUTLINE_STEPS = 24
_SAMPLED_DAYS = 8
_MONEY_NOISE = 1e-10
# The box starts at these multiples of the peak load.
_SIZE_REACH, _STEP_REACH = 10.0, 1e4
# Penalties, as multiples of the highest price; and the most, of the dearest size's yearly cost.
_PENALTY, _MOST_PENALTY = 2.0, 1e3


class Chain:
    """With a `goal` it ignores money, and finds how far that limit must give way."""

    def __init__(self, problem: Problem, cover: Cover = "axis", goal: Limit | None = None) -> None:
        self.problem = problem
        self.cover = cover
        self.goal = goal
        survey = Survey(problem)
        demand_kw = [survey.demand_kw(year) for year in problem.stages]
        demands = [Demand.of(own, problem.axis) for own in demand_kw]
        self.peak_kw = max(own.peak_kw for own in demands) or 1.0
        self.unit = power_of_ten(self.peak_kw)

        self._allowances = [limit for limit in limits_of(problem) if limit.roles]
        self.outline = self._link(_OUTLINE_STEPS)
        """A short window, which tells the links and flows that every window has."""
        self.spans = [self._spans(year, own, cover) for year, own in zip(problem.stages, demand_kw, strict=True)]
        self.model = model = HorizonModel(problem, self.outline, self.spans, demands)
        money = model.capital + model.running
        if goal:
            money = (-1 if goal.at_least else 1) * (goal.scale(demands[0]) or 1) * model.held[goal.field]
        self.matrix = Matrix(model, Objective(money), 1)
        nothing = np.zeros((1, 0)), np.zeros((1, self.matrix.columns))
        numbers, _ = next(self.matrix.in_money(nothing[0]))
        self._constant = float(self.matrix.readout([money])(*nothing)[0, 0])

        stretches = self._stretches()
        dearest_size, dearest_monthly = self._dearest(numbers)
        hours = problem.axis.step_hours
        in_windows = max((np.abs(own.numbers.cost).max() / hours for own in stretches.values()), default=0.0)
        self.price = float(max(in_windows, dearest_size / HOURS_PER_YEAR) or dearest_monthly or 1.0)
        """The highest for a kWh, roughly. The search counts money in it."""
        self._cut_pieces(stretches)
        self.master = self._master(numbers)
        base = {"peak": max(1.0, dearest_monthly / self.price)}
        self.penalties = np.array([_PENALTY * base.get(link.kind, 1.0) for link in self.outline.links])
        self.shedding = next(at for at, link in enumerate(self.outline.links) if link.key is LPSP)
        first = self.penalties.copy()
        first[self.shedding] = max(first[self.shedding], _PENALTY * dearest_size / self.price / hours)
        most = _MOST_PENALTY * max(first.max(), 10 * _PENALTY)
        pieces = [piece for year in self.pieces for piece in year]
        self.weights = dict(zip(pieces, self.master.cost[self.matrix.columns :], strict=True))
        """What the cost of each piece counts for, in the order of a point's responses."""
        self.search = Search(self.master, pieces, first, most, self.unit, problem.scenario.seed)

    def in_money(self, cost: float) -> float:
        return cost * self.price + self._constant

    def gap(self, objective: float, bound: float) -> float:
        """Relative, but zero where the two differ by rounding alone, as they do at a cost of zero."""
        noise = _MONEY_NOISE * self.price * self.peak_kw * HOURS_PER_YEAR
        return relative_gap(objective, bound) if abs(objective - bound) > noise else 0.0

    def column_of(self, field: str) -> int:
        return int(self.matrix.columns_of([self.model.held[field]])[0])

    def hold(self, limit: Limit, value: float) -> None:
        self.problem, column = self.problem.with_limits(**{limit.key: value}), self.column_of(limit.field)
        self.master.lower[column] = self.master.upper[column] = value

    def hold_sizes(self, stages: Sequence[Design]) -> None:
        for sizes, design in zip(self.model.sizes, stages, strict=True):
            columns = self.matrix.columns_of(list(sizes.values()))
            self.master.lower[columns] = self.master.upper[columns] = [design[key] for key in sizes]

    def stages_at(self, point: Point) -> list[Design]:
        stages: list[Design] = []
        for sizes in self.model.sizes:
            solved = point.values[self.matrix.columns_of(list(sizes.values()))]
            solved[np.abs(solved) < 1e-9 * self.unit] = 0
            design = {key: allowed_size(self.problem.sizes[key], own) for key, own in zip(sizes, solved, strict=True)}
            stages.append({key: max(own, stages[-1][key]) if stages else own for key, own in design.items()})
        return stages

    def _link(self, steps: int) -> LinkedWindow:
        return LinkedWindow(self.problem, steps, self._allowances, priced=self.goal is None)

    def _spans(self, year: Problem, demand_kw: Values, cover: Cover) -> list[Span]:
        if cover == "typical days":
            return typical_days(year, demand_kw, year.scenario.plan.typical_days or 1)
        if cover == "sampled days":
            return sampled_days(year, demand_kw, _SAMPLED_DAYS)
        by_month = any(link.kind in ("sum", "peak") for link in self.outline.links)
        return whole_axis(year.axis, by_month=by_month) if cover == "axis" else []

    def _stretches(self) -> dict[tuple[int, int], Stretch]:
        """By stage and span. Spans of one length share a compiled model, in all years."""
        places = defaultdict(list)
        for stage, spans in enumerate(self.spans):
            for at, span in enumerate(spans):
                places[span.steps].append((stage, at))
        found: dict[tuple[int, int], Stretch] = {}
        for steps, own in places.items():
            linked = self.outline if steps == _OUTLINE_STEPS else self._link(steps)
            years = [linked.window.on(year) for year in self.problem.stages]
            parameters = np.array([years[stage].alone_from(self.spans[stage][at].first_step) for stage, at in own])
            fulls, ties = zip(*linked.matrix.in_money(parameters), strict=True)
            fixed = linked.money(parameters, np.zeros((len(own), linked.matrix.columns)))[:, 0]
            stretches = map(partial(Stretch, Reduction(linked, fulls)), parameters, fulls, ties, fixed)
            found |= zip(own, stretches, strict=True)
        return dict(sorted(found.items()))

    def _dearest(self, numbers: Numbers) -> tuple[float, float]:
        """The highest yearly cost of a unit of size, and the highest price in what the assets add to the master."""
        if self.goal:
            return 0.0, 0.0
        problem = self.problem
        yearly = [
            owning_per_year(problem, size, 1.0) - owning_per_year(problem, size, 0.0) for size in problem.sizes.values()
        ]
        sizes = self.matrix.columns_of([own for year in self.model.sizes for own in year.values()])
        monthly = np.abs(np.delete(numbers.cost, sizes)).max(initial=0) / problem.axis.per_year
        return max(yearly, default=0.0), float(monthly)

    def _cut_pieces(self, stretches: dict[tuple[int, int], Stretch]) -> None:
        self.pieces: list[list[Piece]] = [[] for _ in self.spans]
        """By stage, in order."""
        for (stage, at), stretch in stretches.items():
            piece = Piece(stretch, self.matrix.columns_of(self.model.given[stage][at]), self.price, self.unit)
            if at == len(self.spans[stage]) - 1 and not self.spans[stage][at].cyclic:
                piece.free_ends[self.outline.places("end")] = np.logical_not(self.outline.cyclic)
            self.pieces[stage].append(piece)

    def _master(self, numbers: Numbers) -> Master:
        scale = zip(self.problem.stages, self.spans, strict=True)
        weights = np.array([year.weight * year.axis.per_year * span.count for year, own in scale for span in own])
        reach = np.full(self.matrix.columns + len(weights), np.inf)
        reach[self.matrix.columns :] = _STEP_REACH * self.peak_kw
        for year in self.pieces:
            for piece in year:
                reach[piece.columns] = _STEP_REACH * self.peak_kw
        for sizes in self.model.sizes:
            reach[self.matrix.columns_of(list(sizes.values()))] = _SIZE_REACH * self.peak_kw
        master = Master(self.matrix, numbers, weights, reach, self.unit)
        master.cost[: self.matrix.columns] /= self.price
        if self.goal:
            column = self.column_of(self.goal.field)
            master.lower[self.matrix.columns :] = 0
            if self.goal.at_least:
                master.lower[column] = -INFINITY
            else:
                master.upper[column] = INFINITY
        master.add(
            [row for year, spans in zip(self.pieces, self.spans, strict=True) for row in _border_rows(year, spans)]
        )
        return master


def _border_rows(pieces: Sequence[Piece], spans: Sequence[Span]) -> Iterator[Row]:
    """Where state starts, and its bounds at the end of each window, which the master need not learn cut by cut."""
    for at, piece in enumerate(pieces):
        linked = piece.linked
        for number, (state, end) in enumerate(zip(linked.window.states, linked.places("end"), strict=True)):
            last = state.by_step[-1]
            if hasattr(last, "is_variable_type") and last.is_variable_type():
                column = int(piece.reduction.column_of[linked.matrix.columns_of([last])[0]])
                for factors, least, most in piece.reducer.bounds_of(column):
                    factors[end] += 1
                    yield piece.terms(factors), least, most
            if not (at or linked.cyclic[number] or spans[at].cyclic):
                given = np.vstack([np.zeros(len(linked.links)), np.eye(len(linked.links))])
                parameters = piece.parameters.repeat(len(given), axis=0)
                initial = linked.initial(parameters, linked.with_only(given))[:, number]
                factors = initial[0] - initial[1:]
                factors[linked.places("start")[number]] += 1
                yield piece.terms(factors), initial[0], initial[0]
