"""Shares out yearly limits on import, fuel and emissions among the windows."""

from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridwright.engine._model import WindowModel
from gridwright.scenario._limits import LPSP, Demand, limits_of
from gridwright.sdk import Values

_NOISE = 1e-7


class Allowances:
    """A window may use what is left, in proportion to its part of the deficit that is still to come.

    The kept steps and the look-ahead each have a share, or ties would put the use off from window to window. Either
    may overdraw it at a penalty, since shedding load would be worse. Amounts are sums over steps.
    """

    def __init__(self, window: WindowModel, kept_steps: int) -> None:
        self._parts = slice(kept_steps), slice(kept_steps, None)
        self._window = window
        self._limits = {own: value for own, value in limits_of(window.problem).items() if own.roles and own is not LPSP}
        self._counts = np.array([[flow.role in own.roles for flow in window.flows] for own in self._limits], float)
        self.overdrawn: Any = 0.0
        for part, limit in product(self._parts, self._limits):
            share, over = window.add_parameter(), window.add(pyo.Var(within=pyo.NonNegativeReals))
            share.set_value(1.0)
            window.allowances.append(share)
            window.require(sum(window.by_role(*limit.roles)[part]) - over - share <= 0)
            self.overdrawn += over

    def __bool__(self) -> bool:
        return bool(self._limits)

    def whole(self, demand_kw: Values) -> Values:
        """By limit: what the axis may use."""
        problem = self._window.problem
        demand, to_year = Demand.of(demand_kw, problem.axis), problem.axis.step_hours * problem.axis.per_year
        unused = [own.excess(own.amount(problem, {}, 0, demand), value, demand) for own, value in self._limits.items()]
        return np.asarray(-np.array(unused) / to_year)

    def shares(self, whole: Values, flows: Values, deficit_kw: Values, first_step: int) -> Values:
        """By design, then by part and limit. `flows` are by design, flow and step, and filled up to the window."""
        left, steps = (whole - self._used(flows[:, :, :first_step])).clip(min=0), self._window.steps_from(first_step)
        to_come, shares = deficit_kw[:, first_step:].sum(axis=1, keepdims=True), []
        for part in self._parts:
            own = deficit_kw[:, steps[part]].sum(axis=1, keepdims=True)
            shares.append(left * np.divide(own, to_come, out=np.ones_like(own), where=to_come > 0))
        return np.hstack([np.minimum(shares[0], left), shares[1]])

    def exceeded(self, whole: Values, flows: Values) -> list[int]:
        """The designs that used more than the whole."""
        return [int(own) for own in np.flatnonzero((self._used(flows) > whole * (1 + _NOISE) + _NOISE).any(axis=1))]

    def _used(self, flows: Values) -> Values:
        return np.asarray(flows.sum(axis=2) @ self._counts.T)
