"""Has every asset write its Pyomo block for one window, and balances the buses."""

import math
from collections import defaultdict
from collections.abc import Container, Mapping
from copy import copy
from typing import Any, Self

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

from gridwright._errors import plugin_code
from gridwright.engine._asset_window import AssetWindow, Cap, State
from gridwright.engine._pattern import INFINITY
from gridwright.engine._program import Program, refuse_unsupported
from gridwright.scenario._problem import Problem, SizeKey
from gridwright.scenario._topology import linked_to
from gridwright.scenario._wiring import Placed, asset_field
from gridwright.sdk import Flow, InputError, Outlook, Role, Size, Values
from gridwright.sdk._errors import suggest
from gridwright.sdk._window import CostKind


class WindowModel(Program):
    """A window with no objective, in which series are mutable parameters.

    With `sizing`, sizes are variables and each state starts at its initial value, or with `free_start` at a variable.
    Without, both are parameters too. In a `chained` one, sizes and limits are variables that are set from outside.
    """

    def __init__(
        self, problem: Problem, steps: int, *, sizing: bool, free_start: bool = False, chained: bool = False
    ) -> None:
        super().__init__(steps)
        self.problem = problem
        self.sizing = sizing
        self.free_start = free_start
        self.chained = chained
        model = self.model
        self.sizes: dict[SizeKey, Any] = {key: self._size(size) for key, size in problem.sizes.items()}
        self.series: dict[tuple[str, str], Any] = {}
        self.estimates: dict[str, dict[str, Any]] = {}
        """By asset, then by name."""
        self.totals: dict[tuple[str, frozenset[Role] | str | None], Any] = {}
        """By bus, and by roles, the name of a pool, or `None` for its outage."""
        self.pooled: list[tuple[str, str, list[Any]]] = []
        """A pool's name, a bus, and what an asset there adds."""
        self.flows: dict[Flow, list[Any]] = {}
        self.charges: list[tuple[str, CostKind | None, Any]] = []
        """An asset, and money of some kind at the first year's prices."""
        self.penalised: list[Any] = []
        self.states: list[State] = []
        self.limits: list[Cap] = []
        self.commitments: list[tuple[list[Any], Any]] = []
        """As `grains`, which they are among unless sizes are variables."""
        self.monthly_sums: dict[tuple[str, str], Any] = {}
        self.monthly_peaks: dict[tuple[str, str], list[Any]] = {}
        self.allowances: list[Any] = []
        """Parameters that the operator adds."""

        model.assets = pyo.Block(list(problem.assets))
        for name, asset in problem.assets.items():
            block, own = model.assets[name], AssetWindow(self, name, asset.bus)
            with plugin_code(asset_field(name), asset.kind):
                if placed := problem.placed.get(name):
                    placed.converter.convert(block, own, *self._at_terminal(placed))
                else:
                    asset.build(block, own)
                refuse_unsupported(block)
        self.costs = [self._escalated(kind or self.cost_kind(name), money) for name, kind, money in self.charges]
        # Only now, so that a plugin that asks a symbol for its value fails, where it would read a placeholder.
        for parameter in self.parameters:
            parameter.set_value(1.0)
        self._fill_totals()
        self._cut_off()
        self._balance_buses()

    def _at_terminal(self, placed: Placed) -> list[list[Any] | None]:
        def net(factors: dict[Flow, float]) -> list[Any]:
            return [sum(factor * self.flows[flow][t] for flow, factor in factors.items()) for t in range(self.steps)]

        return [None if own is None else net(own) for own in placed.factors(self.flows)]

    def _cut_off(self) -> None:
        """As bounds, which the solver changes faster than rows, and which are infinite while a connection is up."""
        for asset, out in self._outages().items():
            for flow, by_step in self.flows.items():
                if flow.asset == asset and flow.role in (Role.IMPORT, Role.EXPORT):
                    for power, own in zip(by_step, out, strict=True):
                        if not isinstance(power, int | float):
                            self.require(power <= INFINITY * (1 - own))

    def _outages(self) -> dict[str, list[Any]]:
        return {flow.asset: by_step for flow, by_step in self.flows.items() if flow.role is Role.OUTAGE}

    def _all_down(self, buses: Container[str]) -> list[Any]:
        connections = dict.fromkeys(own.asset for own in self.flows if own.role is Role.IMPORT and own.bus in buses)
        outages = self._outages()
        if not connections or any(own not in outages for own in connections):
            return [0.0] * self.steps
        return [math.prod(outages[own][t] for own in connections) for t in range(self.steps)]

    def cost_kind(self, asset: str) -> CostKind:
        roles = {flow.role for flow in self.flows if flow.asset == asset}
        return "bill" if roles & {Role.IMPORT, Role.EXPORT} else "fuel" if Role.GENERATION in roles else "om"

    def _escalated(self, kind: CostKind, money: Any) -> Any:
        """The factor is a series of no asset, since all years share one model."""
        if not getattr(self.problem.scenario.finance.escalation, kind):
            return money
        return self.add_series("", kind)[0] * money

    def add_series(self, asset: str, name: str) -> Any:
        if (asset, name) not in self.series:
            self.series[asset, name] = self.add_parameter(self.model.steps)
        return self.series[asset, name]

    def _fill_totals(self) -> None:
        for (bus, what), total in self.totals.items():
            buses = linked_to(self.flows, bus)
            if what is None:
                sums = self._all_down(buses)
            elif isinstance(what, str):
                parts = [by_step for name, own, by_step in self.pooled if name == what and own in buses]
                sums = [sum(terms) for terms in zip(*parts, strict=True)]
            else:
                sums = self.by_role(*what, buses=buses)
            for t, terms in enumerate(sums):
                total[t] = terms

    def on(self, problem: Problem) -> Self:
        """The same model for another year of its problem."""
        other = copy(self)
        other.problem = problem
        return other

    def _size(self, size: Size) -> Any:
        if self.chained:
            return self.add(pyo.Var())
        return self.add_size(size) if self.sizing else self.add_parameter()

    def add_parameter(self, *index: Any) -> Any:
        return self.add(pyo.Param(*index, mutable=True, within=pyo.Reals))

    def by_role(self, *roles: Role, buses: Container[str] | None = None) -> list[Any]:
        """The sum of the flows with these roles, by step."""
        chosen = [
            self.flows[flow] for flow in self.flows if flow.role in roles and (buses is None or flow.bus in buses)
        ]
        return [sum(by_step[t] for by_step in chosen) for t in range(self.steps)]

    @property
    def parameters(self) -> list[Any]:
        """Every parameter, in the order of a parameter vector: sizes, states, series, estimates and allowances."""
        given = [] if self.sizing else [*self.sizes.values(), *(state.start for state in self.states)]
        indexed = [*self.series.values(), *(own for named in self.estimates.values() for own in named.values())]
        by_step = (parameter[at] for parameter in indexed for at in range(len(parameter.index_set())))
        return [*given, *by_step, *self.allowances]

    def steps_from(self, first_step: int) -> NDArray[np.intp]:
        """A window's steps on the axis, round whose end it wraps."""
        return np.arange(first_step, first_step + self.steps) % self.problem.axis.steps

    def series_from(self, first_step: int) -> Values:
        """The series' part of the parameter vector of a window."""
        steps = self.steps_from(first_step)
        prices = {str(kind): factor for kind, factor in self.problem.prices.items()}
        parts = (
            self.problem.prepared(asset).series[name][steps] if asset else np.full(self.steps, prices[name])
            for asset, name in self.series
        )
        return np.concatenate([np.empty(0), *parts])

    def estimated(self, outlooks: Mapping[str, Outlook]) -> Values:
        """The estimates' part of the parameter vector, from the outlook of each asset that has any."""
        parts = [np.empty(0)]
        for name, wanted in self.estimates.items():
            asset = self.problem.assets[name]
            with plugin_code(asset_field(name), asset.kind):
                given = asset.estimates(self.problem.prepared(name), outlooks[name])
                for key, parameter in wanted.items():
                    parts.append(np.asarray(given.get(key, np.nan), dtype=np.float64))
                    if parts[-1].shape != (len(parameter),) or not np.isfinite(parts[-1]).all():
                        raise ValueError(f"its estimate '{key}' is not {len(parameter)} finite numbers")
        return np.concatenate(parts)

    def alone_from(self, first_step: int) -> Values:
        """The series and estimates of a window that stands for the whole study."""
        steps, nothing_kw = self.steps_from(first_step), np.broadcast_to(0.0, self.problem.axis.steps)
        outlooks = {
            name: Outlook(
                steps=steps,
                kept_steps=self.steps,
                alone=True,
                past={flow.name: np.empty(0) for flow in self.flows if flow.asset == name},
                net_demand_kw=nothing_kw,
            )
            for name in self.estimates
        }
        return np.concatenate([self.series_from(first_step), self.estimated(outlooks)])

    def _balance_buses(self) -> None:
        buses: dict[str, list[Flow]] = defaultdict(list)
        for flow in self.flows:
            if flow.role.sign:
                buses[flow.bus].append(flow)
        for bus, flows in buses.items():
            name, *others = dict.fromkeys(flow.asset for flow in flows if flow.asset not in self.problem.placed)
            if not others and len(buses) > 1:
                keys = (key for key, value in self.problem.assets[name] if value == bus)
                fix = suggest(bus, [other for other in buses if other != bus])
                raise InputError(f"assets.{name}.{next(keys, 'bus')}", f"nothing else is on the bus '{bus}'", fix)

        def balance(_: Any, bus: str, t: int) -> Any:
            return 0, sum(flow.role.sign * self.flows[flow][t] for flow in buses[bus]), 0

        self.model.balance = pyo.Constraint(list(buses), self.model.steps, rule=balance)
