"""Scores one operated candidate."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from gridwright._watch import watched
from gridwright.evaluate._buildings import buildings_of, seen_from, trade
from gridwright.evaluate._cash_flow import cash_flow_of, lives_years
from gridwright.evaluate._years import joined
from gridwright.scenario._costs import Account, accounts_of, costs_of
from gridwright.scenario._limits import broken_limits, shortfalls, weak_backup
from gridwright.scenario._problem import Design, Notice, Problem, sizes_by_asset
from gridwright.sdk import Costs, Dispatch, Metric, Outcome, Role


@dataclass(frozen=True)
class Building:
    name: str
    buses: list[str]
    assets: list[str]
    costs: Costs
    metrics: dict[str, float | None]
    faults: dict[str, str]
    bought_kwh_per_year: float
    sold_kwh_per_year: float


@dataclass(frozen=True)
class Score:
    costs: Costs
    yearly_costs: list[Costs]
    """With yearly stages."""
    metrics: dict[str, float | None]
    faults: dict[str, str]
    """Why a metric could not be computed, by its name."""
    broken_limits: list[Notice]
    shortfalls: list[Notice]
    buildings: list[Building]


def score(
    problem: Problem,
    stages: Sequence[Design],
    dispatches: Sequence[Dispatch],
    metrics: Collection[type[Metric]],
    blocking_limits: Sequence[str] = (),
) -> Score:
    """There is a design and a dispatch for each of the problem's stages."""
    dispatch = joined(dispatches)
    for own in (dispatch, *dispatches):  # One plugin must not change what the next one sees.
        for values in own.flows.values():
            values.flags.writeable = False
    buildings = buildings_of(problem, dispatch.flows)

    def building(name: str, buses: list[str]) -> Building:
        assets = [own for own, asset in problem.assets.items() if asset.bus in buses]
        seen = _outcome(accounts_of(problem, stages, dispatches, buses), seen_from(dispatch, buses, buildings.values()))
        bought, sold = map(trade(dispatch, buses).kwh_per_year, (Role.IMPORT, Role.EXPORT))
        return Building(name, buses, assets, seen.costs, *_compute(metrics, seen), bought, sold)

    accounts = accounts_of(problem, stages, dispatches)
    outcome = _outcome(accounts, dispatch)
    short: dict[str, Notice] = {}
    for year, design, own in zip(problem.stages, stages, dispatches, strict=True):
        short = {notice.field: notice for notice in (*shortfalls(year, own), *weak_backup(year, design, own))} | short
    return Score(
        outcome.costs,
        [own.costs() for own in accounts if problem.yearly],
        *_compute(metrics, outcome),
        broken_limits(problem, stages, dispatches, blocking_limits),
        [Notice(field, f"{own.message}.") for field, own in short.items()],
        [building(*own) for own in buildings.items()],
    )


def _outcome(accounts: Sequence[Account], dispatch: Dispatch) -> Outcome:
    costs, last = costs_of(accounts), accounts[-1]
    cash_flow = cash_flow_of(accounts, costs.net_present)
    for values in vars(cash_flow).values():
        if isinstance(values, np.ndarray):
            values.flags.writeable = False
    return Outcome(
        sizes=sizes_by_asset({key: last.design[key] for key in last.sizes}),
        dispatch=dispatch,
        costs=costs,
        cash_flow=cash_flow,
        lives_years=sizes_by_asset(lives_years(accounts)),
    )


def _compute(metrics: Collection[type[Metric]], outcome: Outcome) -> tuple[dict[str, float | None], dict[str, str]]:
    values: dict[str, float | None] = {}
    faults = {}
    for metric in metrics:
        try:
            with watched("evaluate", metric.name):
                value = metric().compute(outcome)
            values[metric.name] = None if value is None or not math.isfinite(value) else float(value)
        except Exception as error:  # Every installed metric is computed, so one must not stop every study.
            values[metric.name] = None
            faults[metric.name] = f"the plugin '{metric.name}' failed with {type(error).__name__}: {error!s:.200}"
    return values, faults
