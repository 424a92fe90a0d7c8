"""The base of asset plugins."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from pydantic import Field

from gridwright.sdk._dispatch import Role
from gridwright.sdk._horizon import Horizon
from gridwright.sdk._inputs import Inputs, Prepared
from gridwright.sdk._outlook import Outlook
from gridwright.sdk._parameters import Parameters, SizeRange
from gridwright.sdk._parts import Part
from gridwright.sdk._terminal import Terminal
from gridwright.sdk._time import Values
from gridwright.sdk._window import Window


@dataclass(frozen=True, kw_only=True)
class Size:
    """Something of an asset that can be built larger or smaller, and what a unit of it costs."""

    name: str
    """The asset's field that bounds it."""
    unit: str
    bounds: SizeRange
    capex_per_unit: float = 0.0
    om_per_unit_year: float = 0.0
    life_years: float | None = None
    """`None` lasts exactly as long as the project."""
    step: float | None = None
    """What is built is a whole multiple of this."""
    area_m2_per_unit: float = 0.0
    """Counts against `limits.area_m2`."""
    backup_kwh_per_unit: float = 0.0
    """Energy that a full store can deliver. Counts toward `limits.backup_hours`."""
    generation_kw_per_unit: float = 0.0
    """Counts toward `limits.critical_share_of_peak`."""


@dataclass(frozen=True, kw_only=True)
class Expenses:
    """Money spent on running an asset over the whole axis."""

    bill: float = 0.0
    fuel: float = 0.0
    om: float = 0.0
    bill_by_month: Values | None = field(default=None, compare=False)
    """The same bill for each of the axis's `months`, where it is settled so."""


class Asset(Parameters):
    """A technology. Its fields are its scenario keys; its docstring describes it to users."""

    kind: ClassVar[str]
    """What a scenario's `kind` calls it."""
    axis_field: ClassVar[str | None] = None
    """The `Series` field, if any, whose span and step a scenario takes by default. Loads set it."""
    forecast_series: ClassVar[tuple[str, ...]] = ()
    """Those of its series that an operator knows only by `operate.forecast`. None of their values is negative."""

    bus: str = Field("main", min_length=1, description="The bus that the asset is connected to.")

    def sizes(self) -> Sequence[Size]:
        """What can be sized, the main size first."""
        return ()

    def terminals(self) -> Sequence[Terminal]:
        """Whether it is AC or DC. With none, it joins any bus without a converter."""
        return ()

    def prepare(self, inputs: Inputs) -> Mapping[str, Values]:
        """Compute the named series that the other methods need. Runs once, when the scenario is saved."""
        return {}

    @abstractmethod
    def build(self, block: Any, window: Window) -> None:
        """Write variables and linear constraints on the Pyomo `block`, and hand flows and costs to `window`."""

    def build_horizon(self, block: Any, horizon: Horizon) -> None:
        """Price the monthly sums and peaks that `build` declared in chained windows."""

    def series_in_year(self, prepared: Prepared, year: int) -> Mapping[str, Values]:
        """The series in a year of a plan with yearly stages, counted from 1."""
        return prepared.series

    def ageing_factors(self, year: int) -> Mapping[str, float]:
        """By the name of a series: what is left of it in a year of the project, counted from 1."""
        return {}

    def foreseen_series(self, prepared: Prepared) -> Mapping[str, Values]:
        """Those of its series that hold surprises, without them. Planners and the operator's look-ahead see these."""
        return {}

    def under_rules(self, prepared: Prepared, sizes: Mapping[str, float]) -> Part | None:
        """What it is to a controller, with these sizes. With `None`, rules and the `genetic` planner refuse it."""
        return None

    def flows_under_rules(self, prepared: Prepared, done: Mapping[Role, Values]) -> Mapping[str, Values]:
        """By name, the flows of `build` that are not simply what its part has `done` in their role."""
        return {}

    def estimates(self, prepared: Prepared, outlook: Outlook) -> Mapping[str, Values]:
        """The numbers that `build` asked `window.estimate` for, by name. Runs for every window of every design."""
        return {}

    def expenses(self, prepared: Prepared, flows: Mapping[str, Values]) -> Expenses:
        """The exact running cost of a finished dispatch. Reported money comes from here, not from the solver."""
        return Expenses()

    def prices_by_step(self, prepared: Prepared) -> Mapping[str, Values]:
        """By name: the prices of a kWh that charts show beside the dispatch. Nothing is computed from them."""
        return {}

    def lives_by_use(
        self, prepared: Prepared, sizes: Mapping[str, float], flows: Mapping[str, Values]
    ) -> Mapping[str, float]:
        """By the name of a size: the years in which such use wears it out. A shorter `life_years` comes first."""
        return {}

    def baseline(self, prepared: Prepared, demand_kw: Values) -> Expenses | None:
        """What serving the demand with this asset alone would cost, if that is a baseline for savings."""
        return None

    def baseline_demand_kw(self, prepared: Prepared, flows: Mapping[str, Values]) -> Values | None:
        """What it would take from the bus with nothing planned, if that is not just the demand that was served."""
        return None

    def payments(self, prepared: Prepared, flows: Mapping[str, Values]) -> Mapping[str, float]:
        """By bus: what the asset's building pays to the building there, over the axis. It cancels in the total."""
        return {}

    def describe_unserved(self, prepared: Prepared, unserved_kw: Values) -> str | None:
        """What its unserved power over the axis means to the user, as a clause. Asked only where there is some."""
        return None
