"""A connection to the public grid."""

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pydantic import Field

from gridwright.sdk import (
    Asset,
    Bill,
    ConnectionPart,
    Expenses,
    Horizon,
    Inputs,
    Outlook,
    Prepared,
    Role,
    Tariff,
    Terminal,
    Values,
    Window,
    quantity,
)
from gridwright_plugins.assets._demand_response import DemandResponse
from gridwright_plugins.assets._outages import ANNOUNCED, OUT, Outages


class Grid(Asset):
    """Import and export under a tariff. Export is off unless a limit or a price for it is given."""

    kind = "grid"

    tariff: Tariff = Field(description="What import costs and export earns.")
    import_limit_kw: float | None = quantity(None, "kW", "Largest import; none if left out.", ge=0)
    export_limit_kw: float | None = quantity(None, "kW", "Largest export.", ge=0)
    export_renewable_only: bool = Field(
        True, description="Keep export within each step's renewable output. False lets stores and generators export."
    )
    emissions_kg_per_kwh: float | None = quantity(None, "kg/kWh", "CO2 of import. Export earns no credit.", ge=0)
    demand_response: DemandResponse | None = Field(None, description="Events in which it pays for importing less.")
    outages: Outages | None = Field(None, description="When it is down.")

    def terminals(self) -> list[Terminal]:
        return [Terminal(current="ac", direction="both", flows=("import_kw", "export_kw"))]

    def prepare(self, inputs: Inputs) -> Mapping[str, Values]:
        events = self.demand_response._prepare(inputs.within("demand_response")) if self.demand_response else {}
        outages = self.outages._prepare(inputs.within("outages")) if self.outages else {}
        return {**self.tariff.prepare(inputs.within("tariff")), **events, **outages}

    def foreseen_series(self, prepared: Prepared) -> dict[str, Values]:
        return {OUT: prepared.series[ANNOUNCED]} if self.outages else {}

    def build(self, block: Any, window: Window) -> None:
        steps = window.steps
        block.import_kw = pyo.Var(steps, within=pyo.NonNegativeReals)
        window.limit("import_limit_kw", block.import_kw, self.import_limit_kw)
        window.flow("import_kw", block.import_kw, Role.IMPORT)
        if (factor := self.emissions_kg_per_kwh) is not None:
            window.flow("co2_kg_per_hour", [factor * block.import_kw[t] for t in steps], Role.EMISSION)

        export_kw = self._export_kw(block, window) if self._exports else [0.0 for _ in steps]
        window.flow("export_kw", export_kw, Role.EXPORT)
        if self.outages:
            window.flow("outage", window.series(OUT), Role.OUTAGE)
        block.tariff = pyo.Block()
        self.tariff.build(block.tariff, window, block.import_kw, export_kw)
        if self.demand_response:
            up = [1 - window.series(OUT)[t] if self.outages else 1 for t in steps]
            self.demand_response._build(block, window, block.import_kw, up)

    def build_horizon(self, block: Any, horizon: Horizon) -> None:
        self.tariff.build_horizon(block, horizon)
        if self.demand_response and not self.demand_response.charge_excess:
            horizon.disclaim(
                "it is planned as if import above demand_response.baseline_kw were charged in events, "
                "and may build for savings that are not paid"
            )

    def _export_kw(self, block: Any, window: Window) -> Any:
        block.export_kw = pyo.Var(window.steps, within=pyo.NonNegativeReals)
        window.limit("export_limit_kw", block.export_kw, self.export_limit_kw)
        window.either_or(block.import_kw, block.export_kw)

        # Only what the site itself supplies can leave it. This also keeps the relaxed model from buying to resell.
        if self.export_renewable_only:
            exported_kw, own_kw = window.pool("renewable export", block.export_kw), window.total(Role.RENEWABLE)
        else:
            exported_kw = window.total(Role.EXPORT)
            own_kw = window.total(Role.RENEWABLE, Role.DISCHARGE, Role.GENERATION)
        block.own_supply = pyo.Constraint(window.steps, rule=lambda _, t: exported_kw[t] <= own_kw[t])
        return block.export_kw

    @property
    def _exports(self) -> bool:
        return self.tariff.prices_export if self.export_limit_kw is None else self.export_limit_kw > 0

    def under_rules(self, prepared: Prepared, sizes: Mapping[str, float]) -> ConnectionPart:
        most_export_kw = inf if self.export_limit_kw is None else self.export_limit_kw
        return ConnectionPart(
            import_kw=inf if self.import_limit_kw is None else self.import_limit_kw,
            export_kw=most_export_kw if self._exports else 0.0,
            outage=prepared.series[OUT] if self.outages else None,
        )

    def flows_under_rules(self, prepared: Prepared, done: Mapping[Role, Values]) -> dict[str, Values]:
        flows = {}
        if self.emissions_kg_per_kwh is not None:
            flows["co2_kg_per_hour"] = self.emissions_kg_per_kwh * done[Role.IMPORT]
        if self.demand_response:
            reduction_kw = self.demand_response._reduction_kw(prepared, done[Role.IMPORT] + done[Role.UNSERVED])
            flows["reduction_kw"] = reduction_kw * (1 - done[Role.OUTAGE])
        return flows

    def estimates(self, prepared: Prepared, outlook: Outlook) -> Mapping[str, Values]:
        import_kw = outlook.net_demand_kw.clip(0, self.import_limit_kw)
        export_kw = (-outlook.net_demand_kw).clip(0, self.export_limit_kw if self._exports else 0)
        for expected_kw, past_kw in ((import_kw, outlook.past["import_kw"]), (export_kw, outlook.past["export_kw"])):
            if self.outages:
                expected_kw *= 1 - prepared.series[ANNOUNCED]
            expected_kw[: len(past_kw)] = past_kw
        return self.tariff.estimates(prepared, outlook, import_kw, export_kw)

    def expenses(self, prepared: Prepared, flows: Mapping[str, Values]) -> Expenses:
        pay = [-self.demand_response._pay(prepared, flows["reduction_kw"])] if self.demand_response else []
        return _as_expenses(prepared, self.tariff.bill(prepared, flows["import_kw"], flows["export_kw"]), *pay)

    def prices_by_step(self, prepared: Prepared) -> Mapping[str, Values]:
        return self.tariff.prices_by_step(prepared)

    def baseline(self, prepared: Prepared, demand_kw: Values) -> Expenses | None:
        """With nothing built, an outage is dark and costs nothing."""
        if self.import_limit_kw == 0:
            return None
        if self.outages:
            demand_kw = demand_kw * (1 - prepared.series[OUT])
        return _as_expenses(prepared, self.tariff.bill(prepared, demand_kw, np.zeros_like(demand_kw)))


def _as_expenses(prepared: Prepared, bill: Bill, *others: Values) -> Expenses:
    parts = [own for own in (bill.energy, bill.demand, bill.fixed, bill.minimum, *others) if own is not None]
    monthly = all(len(own) == len(prepared.axis.months) for own in parts)
    total = bill.total + sum(float(own.sum()) for own in others)
    return Expenses(bill=total, bill_by_month=np.sum(parts, axis=0) if monthly else None)
