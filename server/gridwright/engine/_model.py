"""Has every asset write its Pyomo block for one window, and balances the buses."""

from collections import defaultdict
from collections.abc import Container, Mapping
from copy import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

from gridwright._errors import plugin_code
from gridwright.engine._program import Program, refuse_unsupported, variables
from gridwright.scenario._problem import Problem, SizeKey
from gridwright.scenario._topology import linked_to
from gridwright.scenario._wiring import Placed, asset_field
from gridwright.sdk import Flow, InputError, Outlook, Role, Size, Values
from gridwright.sdk._errors import suggest


@dataclass(frozen=True)
class State:
    """A value that is carried between windows."""

    start: Any
    by_step: list[Any]
    initial: Any
    restore: bool
    field: str | None
    """The one that sets `initial`."""


@dataclass(frozen=True)
class Cap:
    """A scenario field that caps a variable in every step, or could."""

    field: str
    by_step: list[Any]
    maximum: float | None
    variable: Any = None
    """What stands for `maximum` in a chained window."""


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
        self.totals: dict[tuple[str, frozenset[Role] | str], Any] = {}
        """By bus, and by roles or the name of a pool."""
        self.pooled: list[tuple[str, str, list[Any]]] = []
        """A pool's name, a bus, and what an asset there adds."""
        self.flows: dict[Flow, list[Any]] = {}
        self.costs: list[Any] = []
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
            block, own = model.assets[name], _AssetWindow(self, name, asset.bus)
            with plugin_code(asset_field(name), asset.kind):
                if placed := problem.placed.get(name):
                    placed.converter.convert(block, own, *self._at_terminal(placed))
                else:
                    asset.build(block, own)
                refuse_unsupported(block)
        # Only now, so that a plugin that asks a symbol for its value fails, where it would read a placeholder.
        for parameter in self.parameters:
            parameter.set_value(1.0)
        self._fill_totals()
        self._balance_buses()

    def _at_terminal(self, placed: Placed) -> tuple[list[Any] | None, list[Any] | None]:
        """What the asset gives there, and what it wants."""
        terminal = placed.terminal
        flows = [flow for flow in self.flows if flow.asset == placed.asset and flow.name in terminal.flows]

        def net(sign: int) -> list[Any]:
            own = [flow for flow in flows if terminal.direction != "both" or flow.role.sign == sign]
            return [
                sum(sign * flow.role.sign * terminal.share * self.flows[flow][t] for flow in own)
                for t in range(self.steps)
            ]

        return None if terminal.direction == "in" else net(1), None if terminal.direction == "out" else net(-1)

    def _fill_totals(self) -> None:
        for (bus, what), total in self.totals.items():
            buses = linked_to(self.flows, bus)
            if isinstance(what, str):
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
        parts = (self.problem.prepared(asset).series[name][steps] for asset, name in self.series)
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


class _AssetWindow:
    """Implements the SDK's `Window` for one asset."""

    def __init__(self, whole: WindowModel, asset: str, bus: str) -> None:
        self._whole = whole
        self._asset = asset
        self._bus = bus
        self.steps = whole.model.steps
        self.step_hours = whole.problem.axis.step_hours
        self.chained = whole.chained
        self.operating = not whole.sizing

    def size(self, name: str) -> Any:
        if (self._asset, name) not in self._whole.sizes:
            raise LookupError(f"sizes() declares no '{name}'")
        return self._whole.sizes[self._asset, name]

    def series(self, name: str) -> Any:
        if name not in self._whole.problem.prepared(self._asset).series:
            raise LookupError(f"prepare() returned no '{name}'")
        if (self._asset, name) not in self._whole.series:
            self._whole.series[self._asset, name] = self._whole.add_parameter(self.steps)
        return self._whole.series[self._asset, name]

    def estimate(self, name: str, count: int | None = None) -> Any:
        named = self._whole.estimates.setdefault(self._asset, {})
        if name not in named:
            named[name] = self._whole.add_parameter(self.steps if count is None else range(count))
        return named[name]

    def total(self, *roles: Role) -> Any:
        return self._total(frozenset(roles))

    def pool(self, name: str, by_step: Any) -> Any:
        self._whole.pooled.append((name, self._bus, self._list(by_step)))
        return self._total(name)

    def _total(self, what: frozenset[Role] | str) -> Any:
        # Left empty until every asset has declared its flows.
        key = self._bus, what
        if key not in self._whole.totals:
            self._whole.totals[key] = self._whole.add(pyo.Expression(self.steps, initialize=0))
        return self._whole.totals[key]

    def flow(self, name: str, by_step: Any, role: Role, *, bus: str | None = None) -> None:
        if any((flow.asset, flow.name) == (self._asset, name) for flow in self._whole.flows):
            raise ValueError(f"the flow '{name}' is declared twice")
        self._whole.flows[Flow(asset=self._asset, name=name, role=role, bus=bus or self._bus)] = self._list(by_step)

    def cost(self, money: Any) -> None:
        self._whole.costs.append(money)

    def penalise(self, energy_kwh: Any) -> None:
        if not self.operating:
            raise ValueError("it declares a penalty in a window that is not operating")
        self._whole.penalised.append(energy_kwh)

    def carry(self, by_step: Any, *, initial: Any, restore: bool = False, field: str | None = None) -> Any:
        whole = self._whole
        start = whole.add(pyo.Var()) if whole.free_start else initial if whole.sizing else whole.add_parameter()
        path = field and f"{asset_field(self._asset)}.{field}"
        whole.states.append(State(start, self._list(by_step), initial, restore, path))
        return start

    def either_or(self, first: Any, second: Any) -> None:
        single = all(hasattr(own, "is_indexed") and not own.is_indexed() for own in (first, second))
        firsts, seconds = ([own] if single else self._list(own) for own in (first, second))
        self._whole.pairs.append((variables(firsts), variables(seconds)))

    def commit(self, running_kw: Any, unit_kw: Any) -> None:
        self._whole.commitments.append((variables(self._list(running_kw)), unit_kw))
        if not self._whole.sizing:
            self._whole.grains.append(self._whole.commitments[-1])

    def monthly_sum(self, name: str, total: Any) -> None:
        self._whole.monthly_sums[self._new_monthly(name)] = total

    def monthly_peak(self, name: str, by_step: Any) -> None:
        self._whole.monthly_peaks[self._new_monthly(name)] = self._list(by_step)

    def _new_monthly(self, name: str) -> tuple[str, str]:
        if not self.chained:
            raise ValueError(f"the monthly value '{name}' is declared in a window that is not chained")
        if (key := (self._asset, name)) in self._whole.monthly_sums | self._whole.monthly_peaks:
            raise ValueError(f"the monthly value '{name}' is declared twice")
        return key

    def limit(self, field: str, variable: Any, maximum: float | None) -> None:
        whole, by_step, most = self._whole, variables(self._list(variable)), None
        path = f"{asset_field(self._asset)}.{field}"
        if maximum is not None:
            most = next((cap.variable for cap in whole.limits if cap.field == path), None)
            if most is None:
                most = whole.add(pyo.Var()) if self.chained else maximum
            whole.add(pyo.Constraint(self.steps, rule=lambda _, t: by_step[t] <= most))
        whole.limits.append(Cap(path, by_step, maximum, most))

    def _list(self, by_step: Any) -> list[Any]:
        return [by_step[t] for t in self.steps]
