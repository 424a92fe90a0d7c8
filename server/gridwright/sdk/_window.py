"""What an asset or tariff writes its Pyomo model against."""

from typing import Any, Literal, Protocol

from gridwright.sdk._dispatch import Role

CostKind = Literal["bill", "fuel", "om"]


class Window(Protocol):
    """One asset's view of a stretch of time.

    `build` runs once and the result is solved for many windows and designs. So sizes, series and carried state are
    symbols: never use them in an `if`. Sizes and carried state may be variables, even where the scenario fixes them, so
    the model must be linear in them too. An argument called `by_step` is anything that can be
    indexed by step: a Var, a Param, an Expression or a list.
    """

    @property
    def steps(self) -> Any:
        """The Pyomo set 0, 1, ... to index variables and constraints by."""

    @property
    def step_hours(self) -> float: ...

    @property
    def chained(self) -> bool:
        """Whether all windows of the axis are optimised together, as by the `optimal` planner.

        What spans windows is then exact if it goes through `monthly_sum` and `monthly_peak`, and not `estimate`.
        """

    @property
    def operating(self) -> bool:
        """Whether a given design is being run. Such a window must have a solution whatever state it inherits."""

    @property
    def outage(self) -> Any:
        """By step: 1 where the asset's bus, or one linked to it, has a connection and all such are down; else 0."""

    def size(self, name: str) -> Any:
        """One of the asset's sizes."""

    def series(self, name: str) -> Any:
        """One of the series that `prepare` returned, by step."""

    def estimate(self, name: str, count: int | None = None) -> Any:
        """Numbers that `estimates` gives anew for each window and design: one for each step, or `count` of them."""

    def total(self, *roles: Role) -> Any:
        """The sum by step of the flows with these roles, on the asset's bus and on those that are linked to it."""

    def pool(self, name: str, by_step: Any) -> Any:
        """Add to a named sum, and return that sum by step over all assets on this bus and those linked to it."""

    def flow(self, name: str, by_step: Any, role: Role, *, bus: str | None = None) -> None:
        """Record a flow in the dispatch and, by its role, add it to the balance of `bus` (default: the asset's)."""

    def cost(self, money: Any, *, kind: CostKind | None = None) -> None:
        """Add to the operating cost of the window, at the first year's prices. Revenue is negative.

        `kind` is the field of `Expenses` that it will come under, and so says how it escalates. By default it is `bill`
        for an asset that imports or exports, `fuel` for one that generates, and else `om`.
        """

    def penalise(self, energy_kwh: Any) -> None:
        """While `operating`: avoid this energy at any price but that of shedding as much load. It is not money."""

    def carry(self, by_step: Any, *, initial: Any, restore: bool = False, field: str | None = None) -> Any:
        """Carry a value from window to window, and return what it was before step 0.

        `initial` starts the first window and may depend on sizes. With `restore`, a plan may not live off the initial
        value: it must end its window no lower. `field` is the asset's field that sets `initial`, to be named if it is
        in a plan's way.
        """

    def either_or(self, first: Any, second: Any) -> None:
        """In no step may both of these non-negative variables be above zero. Both are indexed by step, or neither."""

    def commit(self, running_kw: Any, unit_kw: Any) -> None:
        """A variable, indexed by step, is a whole multiple of `unit_kw`, which may depend on sizes.

        Unlike a binary times a size, this is linear. It is relaxed while sizes are chosen, and holds in operation.
        """

    def monthly_sum(self, name: str, total: Any) -> None:
        """In a chained window: its part of a month's sum, for `build_horizon` to price. It lies within one month."""

    def monthly_peak(self, name: str, by_step: Any) -> None:
        """In a chained window: values whose highest in each month, or zero, is for `build_horizon` to price."""

    def limit(self, field: str, variable: Any, maximum: float | None) -> None:
        """Cap a variable, indexed by step, at the value of one of the asset's fields. `None` leaves it free.

        Unlike a plain bound, the field is then named to the user when it binds, blocks a plan or is missing. One
        field may cap several variables.
        """
