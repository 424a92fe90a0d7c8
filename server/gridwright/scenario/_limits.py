"""What each key of `limits` means. Planners, the operator and the evaluation all read it from here."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gridwright._errors import plugin_code
from gridwright.scenario._delivery import Smaller, delivered
from gridwright.scenario._problem import Design, Notice, Problem, SizeKey, sizes_by_asset
from gridwright.scenario._wiring import asset_field
from gridwright.sdk import Dispatch, Role, Size, StoragePart, TimeAxis, Values

_NOISE = 1e-6
_LPSP_NOISE = 1e-9


@dataclass(frozen=True)
class Demand:
    kwh_per_year: float
    mean_kw: float
    peak_kw: float

    @classmethod
    def of(cls, demand_kw: Values, axis: TimeAxis) -> "Demand":
        mean_kw = float(demand_kw.mean())
        return cls(mean_kw * axis.hours * axis.per_year, mean_kw, float(demand_kw.max()))


@dataclass(frozen=True, kw_only=True)
class Limit:
    """`amount` is at most, or at least, `scale` times the key's value."""

    key: str
    what: str
    unit: str = ""
    """Empty for a fraction."""
    at_least: bool = False
    scale: Callable[[Demand], float] = lambda _: 1.0
    of_size: Callable[[Size, Any], Any] | None = None
    """What a size adds to the amount."""
    per_converter_kw: Callable[[float], float] | None = None
    """Of the key's value: how much of that amount a kW of converter passes, if it has to pass any."""
    roles: tuple[Role, ...] = ()
    """Else the flows that use up a yearly allowance."""
    first_stage_only: bool = False

    @property
    def field(self) -> str:
        return f"limits.{self.key}"

    def value(self, problem: Problem) -> float | None:
        """`None` where it asks for nothing."""
        value: float | None = getattr(problem.scenario.limits, self.key)
        idle = (self.at_least and not value) or (self.first_stage_only and problem.year not in (None, 1))
        return None if idle else value

    def amount(
        self, problem: Problem, sizes: Mapping[SizeKey, Any], used_per_year: Any, demand: Demand, smaller: Smaller = min
    ) -> Any:
        if self.of_size and self.per_converter_kw:
            by_asset: dict[str, Any] = defaultdict(float)
            for key, size in problem.sizes.items():
                if self.of_size(size, 1.0):
                    by_asset[key[0]] += self.of_size(size, sizes[key])
            return delivered(problem, sizes, by_asset, self.per_converter_kw(self.value(problem) or 0.0), smaller)
        if self.of_size:
            return sum(self.of_size(size, sizes[key]) for key, size in problem.sizes.items())
        return demand.kwh_per_year - used_per_year if self.at_least else used_per_year

    def excess(self, amount: Any, value: Any, demand: Demand) -> Any:
        """At most zero where the limit is kept."""
        over = amount - self.scale(demand) * value
        return -over if self.at_least else over

    def achieved(self, problem: Problem, design: Design, dispatch: Dispatch) -> float | None:
        """The value of the key that this design would just keep. `None` for a share of no demand."""
        demand = Demand.of(dispatch.total(Role.DEMAND), dispatch.axis)
        amount = self.amount(problem, design, dispatch.kwh_per_year(*self.roles), demand)
        return float(amount / scale) if (scale := self.scale(demand)) else None

    def overshoot(self, achieved: float, value: float) -> float:
        """By how much it is broken, as a share of its value or of 1. It is 0 where only rounding breaks it."""
        over = (value - achieved if self.at_least else achieved - value) / max(value, 1)
        return over if over > (_LPSP_NOISE if self is LPSP else _NOISE) else 0.0

    def text(self, value: float, problem: Problem) -> str:
        unit = self.unit.replace("{currency}", problem.scenario.site.currency)
        digits = f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"
        return f"{digits} {unit}" if unit else f"{100 * value:.5g}%"


LPSP = Limit(key="max_lpsp", what="shed load", roles=(Role.UNSERVED,), scale=lambda demand: demand.kwh_per_year)
IMPORT = Limit(key="max_import_kwh_per_year", what="import", unit="kWh a year", roles=(Role.IMPORT,))
EMISSIONS = Limit(key="max_emissions_kg_per_year", what="CO2", unit="kg a year", roles=(Role.EMISSION,))
LIMITS = (
    Limit(
        key="budget",
        what="first investment",
        unit="{currency}",
        of_size=lambda size, amount: size.capex_per_unit * (amount - size.bounds.existing),
        first_stage_only=True,
    ),
    Limit(key="area_m2", what="area", unit="m2", of_size=lambda size, amount: size.area_m2_per_unit * amount),
    Limit(
        key="backup_hours",
        what="backup",
        unit="h",
        at_least=True,
        scale=lambda demand: demand.mean_kw,
        of_size=lambda size, amount: size.backup_kwh_per_unit * amount,
        per_converter_kw=lambda hours: hours,
    ),
    Limit(
        key="critical_share_of_peak",
        what="generation over the peak load",
        at_least=True,
        scale=lambda demand: demand.peak_kw,
        of_size=lambda size, amount: size.generation_kw_per_unit * amount,
        per_converter_kw=lambda _: 1.0,
    ),
    Limit(
        key="min_renewable_share",
        what="renewable share",
        at_least=True,
        scale=lambda demand: demand.kwh_per_year,
        roles=(Role.IMPORT, Role.GENERATION, Role.UNSERVED),
    ),
    EMISSIONS,
    IMPORT,
    LPSP,
)
FRONTIERS = {"import": IMPORT, "emissions": EMISSIONS, "lpsp": LPSP}


def limits_of(problem: Problem) -> dict[Limit, float]:
    return {limit: value for limit in LIMITS if (value := limit.value(problem)) is not None}


def broken_limits(
    problem: Problem, stages: Sequence[Design], dispatches: Sequence[Dispatch], blocking: Sequence[str] = ()
) -> list[Notice]:
    """Each with the first year that breaks it."""
    found: dict[str, Notice] = {}
    for year in zip(problem.stages, stages, dispatches, strict=True):
        for notice in _broken(*year, blocking):
            found.setdefault(notice.field, notice)
    return list(found.values())


def _broken(problem: Problem, design: Design, dispatch: Dispatch, blocking: Sequence[str]) -> Iterator[Notice]:
    for limit, value in limits_of(problem).items():
        if (achieved := limit.achieved(problem, design, dispatch)) is None or not limit.overshoot(achieved, value):
            continue
        if limit is LPSP:
            shed = f"it sheds {dispatch.kwh_per_year(Role.UNSERVED):,.6g} kWh a year, {100 * achieved:.3g}% of demand"
            held = f", with {' and '.join(blocking)} reached" if blocking else ""
            allowed = f"where {100 * value:g}% is allowed"
            yield Notice(limit.field, f"{shed}, {allowed}. Supply {first_shortage(problem, dispatch)}{held}.")
        else:
            when = f" in year {problem.year}" if problem.year else ""
            wanted = f"{limit.text(value, problem)} is {'required' if limit.at_least else 'allowed'}"
            yield Notice(limit.field, f"its {limit.what} is {limit.text(achieved, problem)}{when}, where {wanted}.")


def first_shortage(problem: Problem, dispatch: Dispatch) -> str:
    unserved_kw = dispatch.total(Role.UNSERVED)
    first = int((unserved_kw > 0).argmax())
    return f"first falls short at {problem.stamp(first)}, by {unserved_kw[first]:.4g} kW{aside(problem, dispatch)}"


def shortfalls(problem: Problem, dispatch: Dispatch) -> list[Notice]:
    """What was not served, in the words of each asset that has its own."""
    found = []
    for flow, unserved_kw in dispatch.flows.items():
        if flow.role is Role.UNSERVED and (unserved_kw > 0).any():
            asset, field = problem.assets[flow.asset], asset_field(flow.asset)
            with plugin_code(field, asset.kind):
                said = asset.describe_unserved(problem.prepared(flow.asset), unserved_kw)
            found += [Notice(field, f"in year {problem.year}, {said}" if problem.year else said)] if said else []
    return found


def weak_backup(problem: Problem, design: Design, dispatch: Dispatch) -> list[Notice]:
    """`backup_hours` counts energy alone, so the stores may keep it and still lack the power."""
    if not (hours := problem.scenario.limits.backup_hours):
        return []
    power_kw, sizes = 0.0, sizes_by_asset(design)
    for name in {name for (name, _), size in problem.sizes.items() if size.backup_kwh_per_unit}:
        with plugin_code(asset_field(name), problem.assets[name].kind):
            part = problem.assets[name].under_rules(problem.prepared(name), sizes[name])
        power_kw += part.discharge_kw if isinstance(part, StoragePart) else math.inf
    mean_kw = float(dispatch.total(Role.DEMAND).mean())
    if power_kw >= mean_kw * min(1, hours / problem.axis.step_hours) * (1 - _NOISE):
        return []
    said = f"the stores give at most {power_kw:.4g} kW, and the mean load is {mean_kw:.4g} kW"
    return [Notice("limits.backup_hours", f"{said}. This limit counts only their energy, so raise their power")]


def aside(problem: Problem, dispatch: Dispatch) -> str:
    said = "; ".join(f"{own.field}: {own.message}" for own in shortfalls(problem, dispatch))
    return said and f" ({said})"
