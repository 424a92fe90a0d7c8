"""What an investment earns against the baseline."""

import math

import numpy as np

from gridwright.sdk import Metric, Outcome, Values

# The search for a rate of return ends at a yearly growth of 1,000 times, and at a loss of 99%.
_HIGHEST, _LOWEST = math.log(1000), math.log(0.01)
_GRID = np.linspace(0, 1, 65)
_REFINEMENTS = 4
_NOISE = 1e-9
_LARGEST_EXPONENT = 600


def _savings(outcome: Outcome) -> Values | None:
    """Without the rounding that is left where a design is its own baseline."""
    flow = outcome.cash_flow
    if flow is None or flow.baseline is None:
        return None
    savings = flow.baseline - flow.total
    return np.where(np.abs(savings) > _NOISE * np.abs(flow.baseline), savings, 0.0)


class NPV(Metric):
    """The present value of the baseline's bill and fuel, less NPC. Undefined without a baseline."""

    name = "NPV"
    title = "Net present value"
    unit = "{currency}"
    category = "economic"
    better = "more"

    def compute(self, outcome: Outcome) -> float | None:
        savings = _savings(outcome)
        return None if savings is None or not outcome.cash_flow else float(outcome.cash_flow.discounted(savings).sum())


class IRR(Metric):
    """The discount rate at which NPV is 0: the nearest above the scenario's if NPV is positive, else the nearest below.

    Undefined if there is none, or if nothing is invested.
    """

    name = "IRR"
    title = "Internal rate of return"
    unit = ""
    category = "economic"
    better = "more"

    def compute(self, outcome: Outcome) -> float | None:
        savings, flow = _savings(outcome), outcome.cash_flow
        if savings is None or flow is None or not (flow.investment.any() or flow.replacement.any()):
            return None
        gains = flow.discounted(savings).sum() >= 0
        near = math.log1p(flow.discount_rate)
        growths = near + ((_HIGHEST if gains else _LOWEST) - near) * _GRID**2
        for _ in range(_REFINEMENTS):
            values = np.exp(np.minimum(-np.outer(growths, flow.years), _LARGEST_EXPONENT)) @ savings
            crossed = (values[1:] >= 0) != gains
            if not crossed.any():
                return None
            at = int(crossed.argmax())
            (first, second), (before, after) = growths[at : at + 2], values[at : at + 2]
            growths = np.append(first + (second - first) * _GRID[:-1], second)
        return math.expm1(first + (second - first) * before / (before - after))


class Payback(Metric):
    """The time after which undiscounted savings stay above all that was bought, replacements included.

    Savings accrue evenly through each year, and unused life does not count. Undefined if that time is not reached in
    the project, or if there is nothing to pay back.
    """

    name = "payback_years"
    title = "Payback time"
    unit = "yr"
    category = "economic"
    better = "less"

    def compute(self, outcome: Outcome) -> float | None:
        savings, flow = _savings(outcome), outcome.cash_flow
        if savings is None or flow is None:
            return None
        years, bought = flow.years, flow.investment + flow.grant + flow.replacement
        ends = years == years.round()
        saved = np.interp(years, years[ends], np.cumsum(savings + bought + flow.salvage)[ends])
        balance = saved - np.cumsum(bought)
        owing = np.flatnonzero(balance < -_NOISE * bought.sum())
        if not bought.any() or not owing.size or (last := int(owing[-1])) == len(years) - 1:
            return None
        share = min(1.0, -balance[last] / (saved[last + 1] - saved[last]))
        return float(years[last] + share * (years[last + 1] - years[last]))


METRICS: list[type[Metric]] = [NPV, IRR, Payback]
