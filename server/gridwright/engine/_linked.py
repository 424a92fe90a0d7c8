"""A window of a chain: all that it shares with other windows is a variable that is set from outside."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo

from gridwright.engine._asset_window import State
from gridwright.engine._matrix import Matrix
from gridwright.engine._model import WindowModel
from gridwright.engine._objective import replay_objective
from gridwright.scenario._limits import Limit
from gridwright.scenario._problem import Problem
from gridwright.sdk import Role, Values


@dataclass(frozen=True)
class Link:
    """Sizes and caps hold as given. The others may be missed at a penalty, so that every window has an answer."""

    kind: Literal["size", "cap", "start", "end", "sum", "peak", "allowance"]
    key: Any
    """A size's key, a cap's field, a state's number, an asset with the name of a monthly value, or a limit."""


class LinkedWindow:
    """The links, and their order, do not depend on its length."""

    def __init__(self, problem: Problem, steps: int, allowances: Sequence[Limit], *, priced: bool) -> None:
        self.window = window = WindowModel(problem, steps, sizing=True, free_start=True, chained=True)
        self._given: dict[Link, Any] = {Link("size", key): own for key, own in window.sizes.items()}
        self._given |= {Link("cap", cap.field): cap.variable for cap in window.limits if cap.maximum is not None}
        self._slack: list[tuple[int, Any]] = []
        for number, state in enumerate(window.states):
            for link, value in ((Link("start", number), state.start), (Link("end", number), state.by_step[-1])):
                window.require(value - self._loosely(link, below=True) == 0)
        totals = {Link("sum", key): total for key, total in window.monthly_sums.items()}
        for limit in allowances:
            totals[Link("allowance", limit)] = problem.axis.step_hours * sum(window.by_role(*limit.roles))
        for link, total in totals.items():
            window.require(total - self._loosely(link) <= 0)
        for key, by_step in window.monthly_peaks.items():
            peak = self._loosely(Link("peak", key))
            for value in by_step:
                window.require(value - peak <= 0)
        if any(flow.role is Role.SHORTFALL for flow in window.flows):  # A cycle has no start below the floor.
            for shortfall in window.by_role(Role.SHORTFALL):
                window.require(shortfall <= 0)

        money = sum(window.costs) if priced else 0.0
        self.matrix = matrix = Matrix(window, replay_objective(window, money), steps)
        self.links = list(self._given)
        self.given = matrix.columns_of(list(self._given.values()))
        self.slack = matrix.columns_of([variable for _, variable in self._slack])
        self.link_of_slack = np.array([link for link, _ in self._slack], dtype=np.intp)
        self.cyclic = [self._cyclic(state) for state in window.states]
        self.money = matrix.readout([money])
        self.flows = matrix.readout([item for by_step in window.flows.values() for item in by_step])
        self.ends = matrix.readout([state.by_step[-1] for state in window.states])
        self.initial = matrix.readout([state.initial for state in window.states])
        self.committed = matrix.columns_of([own for by_step, _ in window.commitments for own in by_step])
        self.unit_kw = matrix.readout([unit_kw for _, unit_kw in window.commitments])

    def places(self, kind: str) -> list[int]:
        return [place for place, link in enumerate(self.links) if link.kind == kind]

    def with_only(self, given: Values) -> Values:
        """Solutions that hold a row of given values each, and zero elsewhere."""
        solutions = np.zeros((len(given), self.matrix.columns))
        solutions[:, self.given] = given
        return solutions

    def _loosely(self, link: Link, *, below: bool = False) -> Any:
        value = self._given[link] = self.window.add(pyo.Var())
        for sign in (1, -1) if below else (1,):
            slack = self.window.add(pyo.Var(within=pyo.NonNegativeReals))
            self._slack.append((len(self._given) - 1, slack))
            value = value + sign * slack
        return value

    def _cyclic(self, state: State) -> bool:
        """A store ends where it began, at a free level. Other state begins as initialised, and ends as it will."""
        flows = self.window.flows
        levels = (flows[flow][-1] for flow in flows if flow.role in (Role.STORED, Role.SHORTFALL))
        return state.restore or any(state.by_step[-1] is level for level in levels)
