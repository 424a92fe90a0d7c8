"""What a window minimises: unserved load first, then money, then the rules that break ties.

Equally cheap schedules are common and give different metrics, so the choice is not left to the solver. All weights
are relative to the window's own prices, which makes the result independent of the currency.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gridwright.engine._model import WindowModel
from gridwright.sdk import Role, Values

# Per kWh, as shares of the typical price, for a window of _REFERENCE_STEPS. A longer window shrinks them all, so that
# their sum never moves a price by more than 0.072%.
_REFERENCE_STEPS = 72
_LATE_PER_STEP = 1e-5
_FULL_PER_STEP = 2e-8
_CYCLE = 1e-9
_PASS_ON = 0.1 * _CYCLE  # Several links in a row must not outweigh the wish to export.

# Per kWh, as multiples of the highest price.
_SHED = 100.0
_PENALISED = 20.0
_OVERDRAWN = 10.0
_SHORTFALL_OVER_WINDOW = 50.0

# The typical price is the mean, but at most this many times the lowest decile.
_TYPICAL_OVER_LOW = 100.0

# Lifts the smallest weight well above the LP solver's tolerance.
SCALE = 1e4


@dataclass(frozen=True)
class Objective:
    money: Any
    ties: Any = 0.0
    """In units of the typical one of `money`'s coefficients."""
    penalties: Any = 0.0
    """In units of the largest of them."""
    shed: Any = 0.0
    """The load that is shed, where that is a last resort."""


def operating_objective(window: WindowModel, overdrawn: Any = 0.0) -> Objective:
    """After cost: import, burn fuel and shed as late as possible; keep stores full; cycle least; export surplus.

    `overdrawn` is the use beyond yearly allowances, summed over the steps.
    """
    hours = window.problem.axis.step_hours
    late = window.by_role(Role.IMPORT, Role.GENERATION, Role.UNSERVED)
    ties = (
        _LATE_PER_STEP * sum((window.steps - t) * power for t, power in enumerate(late))
        - _FULL_PER_STEP / hours * sum(window.by_role(Role.STORED))
        + _CYCLE * (sum(window.by_role(Role.CHARGE, Role.DISCHARGE)) - sum(window.by_role(Role.EXPORT)))
        + _CYCLE * sum(window.by_role(Role.DUMPED, Role.STARTED))
        + _PASS_ON * sum(window.by_role(Role.DRAW))
        # Above all that lateness could gain, so that load is moved only for money.
        + _LATE_PER_STEP * window.steps * sum(window.by_role(Role.SHIFTED_IN, Role.SHIFTED_OUT))
    )
    shed = sum(window.by_role(Role.UNSERVED))
    penalties = _SHED * shed + _PENALISED * sum(window.penalised) / hours + _OVERDRAWN * overdrawn
    penalties += _SHORTFALL_OVER_WINDOW / (window.steps * hours) * sum(window.by_role(Role.SHORTFALL))
    return Objective(sum(window.costs), _shrink(window.steps) * ties, penalties, shed)


def sizing_objective(window: WindowModel, money: Any) -> Objective:
    """Only the sizes are kept, so ties matter no further than that needless flows would break either-or rules."""
    return Objective(money, _CYCLE * sum(window.by_role(Role.CHARGE, Role.DISCHARGE, Role.IMPORT, Role.DRAW)))


def replay_objective(window: WindowModel, money: Any) -> Objective:
    """Ties that leave the cost as it is. Load is shed late, so that the first shortage cannot be put off."""
    needless = window.by_role(Role.CHARGE, Role.DISCHARGE, Role.IMPORT, Role.DUMPED, Role.STARTED, Role.DRAW)
    late = sum((window.steps - t) * power for t, power in enumerate(window.by_role(Role.UNSERVED)))
    return Objective(money, _CYCLE * sum(needless) + _LATE_PER_STEP * late, shed=sum(window.by_role(Role.UNSERVED)))


def combine(money: Values, ties: Values, penalties: Values) -> Values:
    """The solver's cost of each column. Each row of the arguments is one window."""
    shared = (money == money[0]).all()  # As a rule, all designs of a batch see the same prices.
    typical, dearest = np.array([_price_levels(row) for row in (money[:1] if shared else money)]).T[:, :, np.newaxis]
    return np.asarray(((money + penalties * dearest) / typical + ties) * SCALE)


def _price_levels(money: Values) -> tuple[float, float]:
    """The typical price and the highest. A huge price that stands for a ban must not inflate the typical one."""
    prices = np.sort(np.abs(money[money != 0]))
    if not prices.size:
        return 1.0, 1.0
    return min(prices.sum() / prices.size, _TYPICAL_OVER_LOW * prices[prices.size // 10]), prices[-1]


def cost_tolerance(steps: int) -> float:
    """The least difference in the solver's costs that means something: a hundredth of the smallest weight."""
    return 0.01 * _CYCLE * _shrink(steps) * SCALE


def _shrink(steps: int) -> float:
    return min(1.0, _REFERENCE_STEPS / steps)
