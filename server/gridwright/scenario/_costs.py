"""A candidate's money, from its sizes and the exact bills of its dispatch."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from gridwright._errors import plugin_code
from gridwright.scenario._baseline import baseline_expenses, baseline_loads, finite
from gridwright.scenario._money import capital_recovery_factor
from gridwright.scenario._owning import capital_in, grant_claims, granted, spread_of_grant
from gridwright.scenario._problem import Design, Problem, SizeKey, sizes_by_asset
from gridwright.scenario._topology import Buses, among
from gridwright.scenario._wiring import asset_field
from gridwright.sdk import Costs, Dispatch, Expenses, Size


@dataclass(frozen=True)
class Account:
    """Of one stage. Its expenses are for a year, at the first year's prices."""

    stage: Problem
    sizes: dict[SizeKey, Size]
    """With the lives that they have."""
    design: Design
    built: Design
    grant: float
    running: Expenses
    """With fixed upkeep."""
    baseline: Expenses | None

    @property
    def investment(self) -> float:
        return sum(size.capex_per_unit * self.built[key] for key, size in self.sizes.items())

    def costs(self) -> Costs:
        stage, running, baseline, prices = self.stage, self.running, self.baseline, self.stage.prices
        capital = sum(capital_in(stage, size, self.design[key]) for key, size in self.sizes.items())
        capital -= spread_of_grant(stage) * self.grant
        om, bill, fuel = prices["om"] * running.om, prices["bill"] * running.bill, prices["fuel"] * running.fuel
        total = capital + om + bill + fuel
        return Costs(
            investment=self.investment,
            grant=self.grant,
            capital_per_year=capital,
            om_per_year=om,
            bill_per_year=bill,
            fuel_per_year=fuel,
            total_per_year=total,
            net_present=total * stage.present_worth,
            baseline_per_year=prices["bill"] * baseline.bill + prices["fuel"] * baseline.fuel if baseline else None,
        )


def accounts_of(
    problem: Problem,
    designs: Sequence[Design],
    dispatches: Sequence[Dispatch],
    buses: Buses = None,
    *,
    worn: bool = True,
    baseline: bool = True,
) -> list[Account]:
    """By stage. With `buses`, they are of the assets there, and the bill includes what they pay to others.

    Unless `worn`, every life is that of the calendar.
    """
    stages = list(zip(problem.stages, designs, dispatches, strict=True))
    own = {key: size for key, size in problem.sizes.items() if among(problem.assets[key[0]].bus, buses)}
    wear = [wear_per_year(*stage) if worn else {} for stage in stages]
    if len(stages) > 1 and not problem.yearly:  # The same equipment goes through all of them.
        shares = [float(stage.year_shares.mean()) for stage in problem.stages]
        weighted = list(zip(shares, wear, strict=True))
        mean = {key: sum(share * by.get(key, 0.0) for share, by in weighted) for keys in wear for key in keys}
        wear = [mean] * len(stages)

    accounts: list[Account] = []
    before: Design = {key: size.bounds.existing for key, size in own.items()}
    for (stage, design, dispatch), own_wear in zip(stages, wear, strict=True):
        fixed = sum(size.om_per_unit_year * design[key] for key, size in own.items())
        running = _per_year(stage, expenses_of(stage, dispatch, buses), fixed)
        offers = baseline_expenses(stage, baseline_loads(stage, dispatch, buses)) if baseline else None
        accounts.append(
            Account(
                stage,
                {key: _worn(size, own_wear.get(key)) for key, size in own.items()},
                design,
                {key: design[key] - before[key] for key in own},
                _grant(stage, design, own) if spread_of_grant(stage) else 0.0,
                running,
                None if offers is None else _per_year(stage, offers),
            )
        )
        before = design if problem.yearly else before
    return accounts


def costs_of(accounts: Sequence[Account]) -> Costs:
    """Those of the project, with yearly amounts levelised."""
    first, *later = stages = [own.costs() for own in accounts]
    if not accounts[0].stage.year:
        return first
    recovery = capital_recovery_factor(accounts[0].stage.scenario.finance)

    def levelised(name: str) -> Any:
        amounts = [getattr(own, name) for own in stages]
        pairs = zip(accounts, amounts, strict=True)
        return None if None in amounts else recovery * sum(own.stage.present_worth * amount for own, amount in pairs)

    yearly = {own.name: levelised(own.name) for own in fields(Costs) if own.name.endswith("_per_year")}
    return replace(first, net_present=first.net_present + sum(own.net_present for own in later), **yearly)


def expenses_of(problem: Problem, dispatch: Dispatch, buses: Buses = None) -> Iterator[Expenses]:
    """Over the axis."""
    for name, asset in problem.assets.items():
        prepared, flows, own = problem.prepared(name), dispatch.of(name), among(asset.bus, buses)
        with plugin_code(asset_field(name), asset.kind):
            if own:
                yield finite(asset.expenses(prepared, flows))
            for bus, money in asset.payments(prepared, flows).items():
                yield finite(Expenses(bill=money * (own - among(bus, buses))))


def _per_year(problem: Problem, parts: Iterable[Expenses], fixed_om: float = 0.0) -> Expenses:
    parts, scale = list(parts), problem.axis.per_year
    return Expenses(
        bill=scale * sum(own.bill for own in parts),
        fuel=scale * sum(own.fuel for own in parts),
        om=scale * sum(own.om for own in parts) + fixed_om,
    )


def _grant(problem: Problem, design: Design, own: Iterable[SizeKey]) -> float:
    """Buildings share it by their claims."""
    claims = grant_claims(problem, design)
    whole = sum(claims.values())
    return float(granted(problem, design) * sum(claims.get(key, 0.0) for key in own) / whole) if whole else 0.0


def wear_per_year(problem: Problem, design: Design, dispatch: Dispatch) -> dict[SizeKey, float]:
    """The part of each life that a year's use takes."""
    wear = {}
    for name, sizes in sizes_by_asset(design).items():
        asset = problem.assets[name]
        with plugin_code(asset_field(name), asset.kind):
            for size, years in asset.lives_by_use(problem.prepared(name), sizes, dispatch.of(name)).items():
                if size not in sizes or not years > 0:
                    raise ValueError(f"a size '{size}' cannot last {years} years")
                wear[name, size] = 1 / years
    return wear


def _worn(size: Size, wear: float | None) -> Size:
    if wear is None:
        return size
    return replace(size, life_years=min(size.life_years or math.inf, 1 / wear if wear else math.inf))
