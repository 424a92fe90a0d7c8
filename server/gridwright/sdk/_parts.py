"""What an asset is to a controller that follows rules. Power is at the asset's terminal, before any converter."""

from dataclasses import dataclass
from math import inf

from gridwright.sdk._time import Values


@dataclass(frozen=True, kw_only=True)
class ConsumerPart:
    """Gives the roles DEMAND, UNSERVED, SWITCHED_OFF, SHIFTED_OUT and SHIFTED_IN."""

    demand_kw: Values
    critical_share: float = 1.0
    """The rest is switched off in an outage."""
    may_wait_kwh: Values | None = None
    """What it may still be owed at the end of each step. Only more than that is unserved."""
    most_kw: Values | None = None
    """With `may_wait_kwh`: what it can take while it catches up."""


@dataclass(frozen=True, kw_only=True)
class SourcePart:
    """Gives the roles RENEWABLE and CURTAILED."""

    available_kw: Values


@dataclass(frozen=True, kw_only=True)
class StoragePart:
    """Gives the roles CHARGE, DISCHARGE, STORED and SHORTFALL."""

    size_kwh: float
    initial_kwh: float
    floor_kwh: float = 0.0
    ceiling_kwh: float = inf
    """At most the size."""
    reserve_kwh: float = 0.0
    """Only an outage takes it below this."""
    charge_kw: float = inf
    discharge_kw: float = inf
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    self_discharge_per_hour: float = 0.0
    """Of what it holds above its floor."""
    smoothing_minutes: float | None = None
    """Makes it a fast store, which takes what a low-pass filter of this time constant removes from net load."""
    ramp_limit_kw_per_minute: float = inf
    ramp_share: float = 0.0
    """While net load rises faster than that limit, stores deliver at least this share of the load."""


@dataclass(frozen=True, kw_only=True)
class GeneratorPart:
    """Gives the roles GENERATION, RUNNING and DUMPED."""

    unit_kw: float
    units: int = 1
    min_load: float = 0.0
    min_run_hours: float = 0.0
    may_dump: bool = True
    """Else a unit stops where its least output has nowhere to go."""
    cost_per_kwh: float = 0.0
    """The cheapest generators start first."""


@dataclass(frozen=True, kw_only=True)
class ConnectionPart:
    """Gives the roles IMPORT, EXPORT and OUTAGE, and as UNSERVED all that is shed on the buses linked to it."""

    import_kw: float = inf
    export_kw: float = 0.0
    outage: Values | None = None
    """1 where it is down, else 0."""


@dataclass(frozen=True, kw_only=True)
class LinkPart:
    """Gives the roles DRAW, SUPPLY and LOSS. Of two flows with one role, the first that is declared goes forward."""

    to: str | None = None
    """The bus at the far end; `None` for a converter that the core has placed."""
    efficiency: float = 1.0
    output_kw: float = inf
    both_ways: bool = False


Part = ConsumerPart | SourcePart | StoragePart | GeneratorPart | ConnectionPart | LinkPart
