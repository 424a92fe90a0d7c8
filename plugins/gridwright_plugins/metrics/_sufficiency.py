"""How far a site gets by on its own."""

import numpy as np
from numpy.typing import NDArray

from gridwright.sdk import Metric, Outcome, Role, Values

_SUFFICIENT_KW = 1e-6
_LONGEST_CLOCK_CHANGE = np.timedelta64(2, "h")


def _sufficient(outcome: Outcome) -> NDArray[np.bool_]:
    return outcome.dispatch.total(Role.IMPORT, Role.UNSERVED) <= _SUFFICIENT_KW


def _hours_per_year(outcome: Outcome, steps: NDArray[np.bool_]) -> float:
    axis = outcome.dispatch.axis
    return int(steps.sum()) * axis.step_hours * axis.per_year


def _spell_hours(outcome: Outcome, steps: NDArray[np.bool_]) -> Values:
    """The length of each unbroken run of `steps`. Spells do not wrap round the year, nor run on into the next stage."""
    clock = outcome.dispatch.axis.wall_clock
    steps = np.insert(steps, np.flatnonzero(clock[1:] < clock[:-1] - _LONGEST_CLOCK_CHANGE) + 1, False)
    edges = np.flatnonzero(np.diff(steps, prepend=False, append=False))
    return (edges[1::2] - edges[::2]).astype(np.float64) * outcome.dispatch.axis.step_hours


def _mean(spell_hours: Values) -> float:
    return float(spell_hours.mean()) if spell_hours.size else 0.0


class ALSH(Metric):
    """Hours in which import plus unserved load is at most 1e-6 kW."""

    name = "ALSH"
    title = "Self-sufficient hours"
    unit = "h/yr"
    category = "technical"
    better = "more"

    def compute(self, outcome: Outcome) -> float:
        return _hours_per_year(outcome, _sufficient(outcome))


class ALDH(Metric):
    """Hours that are not self-sufficient."""

    name = "ALDH"
    title = "Deficient hours"
    unit = "h/yr"
    category = "technical"
    better = "less"

    def compute(self, outcome: Outcome) -> float:
        return _hours_per_year(outcome, ~_sufficient(outcome))


class ALSO(Metric):
    """The number of unbroken runs of self-sufficient steps."""

    name = "ALSO"
    title = "Self-sufficient spells"
    unit = "1/yr"
    category = "technical"
    better = "more"

    def compute(self, outcome: Outcome) -> float:
        return _spell_hours(outcome, _sufficient(outcome)).size * outcome.dispatch.axis.per_year


class ADLS(Metric):
    """The mean length of a self-sufficient spell; 0 if there is none."""

    name = "ADLS"
    title = "Mean self-sufficient spell"
    unit = "h"
    category = "technical"
    better = "more"

    def compute(self, outcome: Outcome) -> float:
        return _mean(_spell_hours(outcome, _sufficient(outcome)))


class MDLS(Metric):
    """The length of the longest self-sufficient spell; 0 if there is none."""

    name = "MDLS"
    title = "Longest self-sufficient spell"
    unit = "h"
    category = "technical"
    better = "more"

    def compute(self, outcome: Outcome) -> float:
        return float(_spell_hours(outcome, _sufficient(outcome)).max(initial=0))


class ADLD(Metric):
    """The mean length of a deficient spell; 0 if there is none."""

    name = "ADLD"
    title = "Mean deficient spell"
    unit = "h"
    category = "technical"
    better = "less"

    def compute(self, outcome: Outcome) -> float:
        return _mean(_spell_hours(outcome, ~_sufficient(outcome)))


class PGI(Metric):
    """The share of all hours that are self-sufficient."""

    name = "PGI"
    title = "Grid independence"
    unit = ""
    category = "technical"
    better = "more"

    def compute(self, outcome: Outcome) -> float:
        return float(_sufficient(outcome).mean())


class PGD(Metric):
    """The share of all hours that are deficient."""

    name = "PGD"
    title = "Grid dependence"
    unit = ""
    category = "technical"
    better = "less"

    def compute(self, outcome: Outcome) -> float:
        return float((~_sufficient(outcome)).mean())


class ALED(Metric):
    """Imported plus unserved energy."""

    name = "ALED"
    title = "Energy deficit"
    unit = "kWh/yr"
    category = "technical"
    better = "less"

    def compute(self, outcome: Outcome) -> float:
        return outcome.dispatch.kwh_per_year(Role.IMPORT, Role.UNSERVED)


class LEED(Metric):
    """ALED over ALDH; 0 if no hour is deficient."""

    name = "LEED"
    title = "Deficit per deficient hour"
    unit = "kW"
    category = "technical"
    better = "less"

    def compute(self, outcome: Outcome) -> float:
        hours = ALDH().compute(outcome)
        return ALED().compute(outcome) / hours if hours else 0.0


class LPSP(Metric):
    """Unserved energy over demand."""

    name = "LPSP"
    title = "Loss of power supply"
    unit = ""
    category = "technical"
    better = "less"

    def compute(self, outcome: Outcome) -> float | None:
        demand_kwh = outcome.dispatch.kwh_per_year(Role.DEMAND)
        return outcome.dispatch.kwh_per_year(Role.UNSERVED) / demand_kwh if demand_kwh else None


METRICS: list[type[Metric]] = [ALSH, ALDH, ALSO, ADLS, MDLS, ADLD, PGI, PGD, ALED, LEED, LPSP]
