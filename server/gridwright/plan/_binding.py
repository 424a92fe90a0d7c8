"""Which limits hold a plan back, and what relaxing each is worth."""

from collections.abc import Iterator

import numpy as np

from gridwright.plan._chain import Chain
from gridwright.scenario._limits import LIMITS, LPSP
from gridwright.sdk import Values

_LEAST_SLOPE = 1e-7
_AT_LEAST = {limit.field for limit in LIMITS if limit.at_least}


def binding_limits(chain: Chain) -> dict[str, float | None]:
    """By field: the objective's fall for each unit by which it gives way, at the margin.

    That is `None` with whole units, where the fall comes in jumps; and at a limit of zero, where the solver's slope
    need not be the first unit's.
    """
    proposals, whole_units = chain.search.proposals, bool(chain.matrix.integers.size)
    found: dict[str, float | None] = {}
    for own in proposals if whole_units else proposals[-1:]:
        for field, gain, value in _gains(chain, own.slopes):
            if gain > _LEAST_SLOPE:
                found[field] = gain * chain.price if value and not whole_units else None
    if not chain.master.upper[chain.column_of(LPSP.field)]:
        found.pop(LPSP.field, None)  # To serve all load is the rule, not a limit that the user set.
    return found


def _gains(chain: Chain, slopes: Values) -> Iterator[tuple[str, float, float]]:
    for field in chain.model.held:
        column = chain.column_of(field)
        yield field, float(slopes[column] if field in _AT_LEAST else -slopes[column]), chain.master.lower[column]
    for (asset, name), size in chain.problem.sizes.items():
        own = slopes[chain.matrix.columns_of([sizes[asset, name] for sizes in chain.model.sizes])]
        bounds, field = size.bounds, f"assets.{asset}.{name}"
        if bounds.fixed and chain.goal:
            yield field, -float(own.sum()), bounds.least
        elif not bounds.fixed:
            if bounds.max is not None:
                yield f"{field}.max", -float(np.minimum(own, 0).sum()), bounds.max
            if bounds.least > bounds.existing:
                yield f"{field}.min", float(np.maximum(own, 0).sum()), bounds.least
