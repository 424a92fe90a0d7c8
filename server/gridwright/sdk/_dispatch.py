"""What a design did in every step."""

from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from gridwright.sdk._time import TimeAxis, Values


class Role(StrEnum):
    """What a flow means. Bus balances, tie-breaking and metrics go by role, never by technology."""

    DEMAND = "demand"
    """Power that consumers want, served or not."""
    UNSERVED = "unserved"
    """The part of demand that is shed."""
    RENEWABLE = "renewable"
    """Renewable power that is used."""
    CURTAILED = "curtailed"
    """Renewable power that is available and not used."""
    GENERATION = "generation"
    """Power from fuel."""
    IMPORT = "import"
    EXPORT = "export"
    CHARGE = "charge"
    DISCHARGE = "discharge"
    STORED = "stored"
    """Energy in a store at the end of the step."""
    SHORTFALL = "shortfall"
    """Energy that a store should hold and does not. Operation makes it up at any price but that of shedding."""
    SUPPLY = "supply"
    """Any other power into a bus, such as the far end of a link."""
    DRAW = "draw"
    """Any other power out of a bus."""
    DUMPED = "dumped"
    """Power that had to be produced, and is burnt off."""
    RUNNING = "running"
    """The rating of the generators that run."""
    STARTED = "started"
    """The rating of those that start in the step."""
    FUEL = "fuel"
    """Litres an hour."""
    EMISSION = "emission"
    """Kilograms of CO2 an hour."""
    LOSS = "loss"
    """What a converter or line draws and does not supply."""
    SHIFTED_OUT = "shifted_out"
    """Demand that is moved to another step."""
    SHIFTED_IN = "shifted_in"
    """Demand that is moved here from another step."""
    REDUCTION = "reduction"
    """How far import is below an agreed level."""
    OUTAGE = "outage"
    """1 in the steps in which a connection is down, else 0. The core then holds its import and export at zero."""
    SWITCHED_OFF = "switched_off"
    """Load that is not critical and is dropped in an outage. It is no part of demand."""

    @property
    def sign(self) -> int:
        """1 if the flow feeds its bus, -1 if it takes from it, 0 if it is no part of the balance."""
        return (self in _FEEDING) - (self in _TAKING)

    @property
    def unit(self) -> str:
        return _UNITS.get(self, "kW")


_FEEDING = {Role.UNSERVED, Role.RENEWABLE, Role.GENERATION, Role.IMPORT, Role.DISCHARGE, Role.SUPPLY, Role.SHIFTED_OUT}
_TAKING = {Role.DEMAND, Role.EXPORT, Role.CHARGE, Role.DRAW, Role.DUMPED, Role.SHIFTED_IN}
_UNITS = {Role.STORED: "kWh", Role.SHORTFALL: "kWh", Role.FUEL: "l/h", Role.EMISSION: "kg/h", Role.OUTAGE: ""}


@dataclass(frozen=True, kw_only=True)
class Flow:
    """One column of a dispatch."""

    asset: str
    name: str
    role: Role
    bus: str


@dataclass(frozen=True, kw_only=True)
class Dispatch:
    """Every flow of one candidate over the whole axis."""

    axis: TimeAxis
    flows: dict[Flow, Values] = field(repr=False)

    def total(self, *roles: Role, bus: str | None = None) -> Values:
        """The sum in each step of the flows with these roles, on one bus or on all."""
        chosen = (values for flow, values in self.flows.items() if flow.role in roles and bus in (None, flow.bus))
        return sum(chosen, np.zeros(self.axis.steps))

    def kwh_per_year(self, *roles: Role) -> float:
        """The yearly energy of the flows with these roles. For fuel it is in litres, and for emission in kg."""
        return float(self.total(*roles).sum()) * self.axis.step_hours * self.axis.per_year

    def of(self, asset: str) -> dict[str, Values]:
        """One asset's flows by name."""
        return {flow.name: values for flow, values in self.flows.items() if flow.asset == asset}
