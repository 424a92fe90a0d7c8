"""One asset's view of a window's model, and what it records there."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pyomo.environ as pyo

from gridwright.engine._program import variables
from gridwright.scenario._money import COST_KINDS
from gridwright.scenario._wiring import asset_field
from gridwright.sdk import Flow, Role
from gridwright.sdk._window import CostKind

if TYPE_CHECKING:
    from gridwright.engine._model import WindowModel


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


class AssetWindow:
    """Implements the SDK's `Window` for one asset."""

    def __init__(self, whole: "WindowModel", asset: str, bus: str) -> None:
        self._whole = whole
        self._asset = asset
        self._bus = bus
        self.steps = whole.model.steps
        self.step_hours = whole.problem.axis.step_hours
        self.chained = whole.chained
        self.operating = not whole.sizing

    @property
    def outage(self) -> Any:
        return self._total(None)

    def size(self, name: str) -> Any:
        if (self._asset, name) not in self._whole.sizes:
            raise LookupError(f"sizes() declares no '{name}'")
        return self._whole.sizes[self._asset, name]

    def series(self, name: str) -> Any:
        if name not in self._whole.problem.prepared(self._asset).series:
            raise LookupError(f"prepare() returned no '{name}'")
        return self._whole.add_series(self._asset, name)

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

    def _total(self, what: frozenset[Role] | str | None) -> Any:
        # Left empty until every asset has declared its flows.
        key = self._bus, what
        if key not in self._whole.totals:
            self._whole.totals[key] = self._whole.add(pyo.Expression(self.steps, initialize=0))
        return self._whole.totals[key]

    def flow(self, name: str, by_step: Any, role: Role, *, bus: str | None = None) -> None:
        if any((flow.asset, flow.name) == (self._asset, name) for flow in self._whole.flows):
            raise ValueError(f"the flow '{name}' is declared twice")
        self._whole.flows[Flow(asset=self._asset, name=name, role=role, bus=bus or self._bus)] = self._list(by_step)

    def cost(self, money: Any, *, kind: CostKind | None = None) -> None:
        if kind not in (None, *COST_KINDS):
            raise ValueError(f"'{kind}' is no kind of cost")
        self._whole.charges.append((self._asset, kind, money))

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
