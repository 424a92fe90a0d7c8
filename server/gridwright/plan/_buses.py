"""Chooses between AC and DC by planning for each, and tells where the difference comes from."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from gridwright.scenario._owning import grant_per_year, owning_per_year
from gridwright.scenario._problem import Design, Notice, Problem
from gridwright.scenario._wiring import CURRENTS, BusTypes, bus_types, open_buses

_SAME = 1e-9


@dataclass(frozen=True)
class Parts:
    """The first three add up to a plan's objective."""

    converters: float
    equipment: float
    running: float
    loss_kwh_per_year: float

    @classmethod
    def of(cls, objective: float, years: Iterable[tuple[float, Problem, Design]], loss_kwh_per_year: float) -> "Parts":
        """Each year comes with what it counts for in the objective."""
        owning = {True: 0.0, False: 0.0}
        for weight, year, design in years:
            for key, size in year.sizes.items():
                owning[year.converts(key[0])] += weight * owning_per_year(year, size, design[key])
            owning[False] -= weight * grant_per_year(year, design)
        return cls(owning[True], owning[False], objective - sum(owning.values()), loss_kwh_per_year)


@dataclass(frozen=True)
class Option:
    """What one set of bus types came to."""

    buses: BusTypes
    objective: float | None = None
    design: Design | None = None
    parts: Parts | None = None
    fault: str = ""
    """Why it has no design, or one that breaks a limit."""

    def beats(self, other: "Option") -> bool:
        if self.objective is None or other.objective is None:
            return self.objective is not None
        if bool(self.fault) != bool(other.fault):
            return not self.fault
        return self.objective < other.objective - _SAME * abs(other.objective)


Choices = dict[str, dict[str, Option]]
"""By open bus and by its type, with every other bus as chosen."""


class _Plan(Protocol):
    @property
    def option(self) -> Option: ...


_Found = TypeVar("_Found", bound=_Plan)


def choose_buses(problem: Problem, plan: Callable[[Sequence[BusTypes]], Iterable[_Found]]) -> tuple[_Found, Choices]:
    """From the cheaper of all AC and all DC, makes the best change of one bus until none gains. A tie stays AC.

    `plan` is given several sets of types at once, and none twice.
    """
    found: dict[tuple[str, ...], _Found] = {}

    def plans(wirings: list[BusTypes]) -> list[_Found]:
        new = {key: own for own in wirings if (key := tuple(own.values())) not in found}
        found.update(zip(new, plan(list(new.values())), strict=True))
        return [found[tuple(own.values())] for own in wirings]

    def best_of(best: _Found, *others: _Found) -> _Found:
        for other in others:
            best = other if other.option.beats(best.option) else best
        return best

    best = best_of(*plans([bus_types(problem.scenario, current) for current in CURRENTS]))
    changes = [(bus, current) for bus in open_buses(problem.scenario) for current in CURRENTS]
    left: list[_Found] = []
    while True:
        near = plans([{**best.option.buses, bus: current} for bus, current in changes])
        left.append(best)
        if (better := best_of(best, *near)) is best or any(better is own for own in left):
            break
        best = better
    choices: Choices = {}
    for (bus, current), own in zip(changes, near, strict=True):
        choices.setdefault(bus, {})[current] = own.option
    return best, choices


def choice_notices(problem: Problem) -> list[Notice]:
    if len(open_buses(problem.scenario)) < 3:  # With two, every combination has been tried.
        return []
    said = "the types were changed one at a time until none gained. Changing several at once might still gain."
    return [Notice("buses", said)]


def hurried_choice(cut_short: Sequence[bool]) -> list[Notice]:
    """`cut_short` tells it for each set of types that was tried. One may have lost for that reason alone."""
    if len(cut_short) < 2 or not any(cut_short):
        return []
    said = f"time ran out for {sum(cut_short)} of the {len(cut_short)} sets of bus types that were compared"
    return [Notice("plan.time_limit_seconds", f"{said}, so the choice between AC and DC may be wrong.")]
