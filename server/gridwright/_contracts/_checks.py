"""What a plugin must keep to, for the answers that rest on it to be right."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gridwright._contracts._site import Site, failing_as, household, operated, optimum
from gridwright.plan._daily import DailyPlanner
from gridwright.plan._days import days_of
from gridwright.plan._optimum import Optimum
from gridwright.scenario._problem import Problem, sizes_by_asset
from gridwright.scenario._registry import unfit, unusable
from gridwright.sdk import Asset, Dispatch, Metric, Parameters, Role, Tariff

_NAME = "checked"
_POWER_TOLERANCE_KW = 1e-5
_MONEY_TOLERANCE = 1e-4
# In half the step a store that leaks, or a car that arrives, can do a little better.
_STEP_TOLERANCE = 2e-3
_BATTERY = {"kind": "battery", "size_kwh": 4, "duration_hours": 2, "capex_per_kwh": 300, "charge_efficiency": 0.9}


def check_asset(
    asset: type[Asset],
    keys: Mapping[str, Any],
    *,
    beside: Mapping[str, Mapping[str, Any]] | None = None,
    files: Mapping[str, bytes] | None = None,
) -> None:
    """Checks the asset with these keys, which must have it built and used, on three days from 6 January 2025.

    The site is a home that takes up to 2 kW, with 4 kW of PV and a grid that is dear in the evening. `beside` adds
    assets by name, and `files` gives contents by the name that the keys use.
    """
    _check_class(asset, Asset)
    site = Site(asset, {**household(), **(beside or {}), _NAME: {"kind": asset.kind, **keys}}, files or {})
    problem, best = _check_plans(site)
    design = best.stages[0]
    dispatch, _ = operated(problem, design)
    _require(
        any(own.any() for own in dispatch.of(_NAME).values()), "With these keys it does nothing, which shows nothing."
    )
    _check_flows(dispatch, "In operation")
    with failing_as("It has no part under rules"):
        part = problem.assets[_NAME].under_rules(problem.prepared(_NAME), sizes_by_asset(design).get(_NAME, {}))
    if part is not None:
        _check_flows(operated(site.problem(operate={"strategy": "load_following"}), design)[0], "Under rules")


def check_tariff(tariff: type[Tariff], keys: Mapping[str, Any], *, files: Mapping[str, bytes] | None = None) -> None:
    """Checks the tariff with these keys, on the site of `check_asset` with a battery."""
    _check_class(tariff, Tariff)
    grid = {"kind": "grid", "tariff": {"kind": tariff.kind, **keys}}
    problem, best = _check_plans(Site(tariff, household() | {"battery": _BATTERY, "grid": grid}, files or {}))
    flows, connection = operated(problem, best.stages[0])[0].of("grid"), problem.assets["grid"]
    bill = getattr(connection, "tariff").bill(problem.prepared("grid"), flows["import_kw"], flows["export_kw"])  # noqa: B009
    _require(
        len(bill.energy) == len(problem.axis.months), "Its bill must have one amount for each of the axis's months."
    )


def check_metric(metric: type[Metric]) -> None:
    """Checks the metric on sites with a battery, with nothing built, with no grid and with no load."""
    _check_class(metric, Metric)
    home, roof, grid = household().values()
    sites = {
        "with a battery": {"home": home, "roof": roof, "grid": grid, "battery": _BATTERY},
        "with PV alone": {"home": home, "roof": roof, "grid": grid},
        "with nothing built": {"home": home, "roof": roof | {"size_kw": 0}, "grid": grid},
        "with no grid": {"home": home, "roof": roof},
        "with no load": {"home": {"kind": "load", "power_kw": 0}, "grid": grid},
    }
    for name, assets in sites.items():
        values = []
        for step_minutes in (60, 30) if name == "with PV alone" else (60,):
            problem = Site(metric, assets, {}).problem(step_minutes, limits={"max_lpsp": 1})
            _, scored = operated(problem, problem.fixed_design or {}, metric)
            _require(not scored.faults, f"On a site {name}, {scored.faults.get(metric.name)}. Return None there.")
            values.append(scored.metrics[metric.name])
        hourly, finer = values[0], values[-1]
        same = (
            hourly == finer
            if hourly is None or finer is None
            else math.isclose(hourly, finer, rel_tol=1e-6, abs_tol=1e-9)
        )
        _require(same, f"For the same power it gives {hourly} in hours and {finer} in half hours.")


def _require(holds: object, otherwise: str) -> None:
    """Unlike `assert`, it is not left out by `python -O`."""
    if not holds:
        raise AssertionError(otherwise)


def _check_class(plugin: type, base: type) -> None:
    fault = unfit(plugin, base) or unusable(plugin, base)
    _require(not fault, f"{plugin.__name__} {fault}.")
    _require(plugin.__doc__, f"{plugin.__name__} has no docstring, which is how users learn what it is.")
    if issubclass(plugin, Parameters):
        bare = [name for name, field in plugin.model_fields.items() if not field.description]
        _require(not bare, f"These fields have no description for their form: {', '.join(bare)}.")


def _check_plans(site: Site) -> tuple[Problem, Optimum]:
    problem = site.problem()
    with failing_as("It cannot be sized day by day"):
        DailyPlanner(problem.foreseen()).plan(days_of(problem.axis))
    best = optimum(problem)
    # The objective is the exact cost of the plan's dispatch, and the bound comes from the model.
    agree = best.bound is not None and math.isclose(best.bound, best.objective, rel_tol=_MONEY_TOLERANCE, abs_tol=1e-3)
    _require(
        agree,
        f"The optimiser sees a cost of {best.bound}, but the exact one is {best.objective}. What goes to `window.cost` "
        "and `horizon.cost` must be what `expenses` or `bill` gives. Choose keys with which the model is exact.",
    )
    finer = optimum(site.problem(30)).objective
    _require(
        math.isclose(finer, best.objective, rel_tol=_STEP_TOLERANCE, abs_tol=1e-3),
        f"The site costs {best.objective} in hours and {finer} in half hours. Is `step_hours` missing somewhere?",
    )
    return problem, best


def _check_flows(dispatch: Dispatch, when: str) -> None:
    own = Dispatch(axis=dispatch.axis, flows={flow: it for flow, it in dispatch.flows.items() if flow.asset == _NAME})
    for flow, values in own.flows.items():
        _require(
            values.min() >= -_POWER_TOLERANCE_KW, f"{when}, its flow {flow.name} falls below zero or is no number."
        )
    for bus in {flow.bus for flow in dispatch.flows}:
        left_kw = np.sum([flow.role.sign * it for flow, it in dispatch.flows.items() if flow.bus == bus], axis=0)
        _require(np.abs(left_kw).max() <= _POWER_TOLERANCE_KW, f"{when}, the bus '{bus}' does not balance.")
    # Whatever is no source gives only what it has taken. The first step is left out, as the level before it is unknown.
    given_kw = own.total(Role.DISCHARGE, Role.SUPPLY) - own.total(Role.CHARGE, Role.DRAW)
    stored_kwh = own.total(Role.STORED)
    gained_kwh = given_kw[1:].sum() * own.axis.step_hours + stored_kwh[-1] - stored_kwh[0]
    _require(gained_kwh <= _POWER_TOLERANCE_KW * own.axis.hours, f"{when}, it makes {gained_kwh:.4g} kWh from nothing.")
