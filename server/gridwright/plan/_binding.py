"""Which limits hold a plan back, and what relaxing each is worth.

A reduced cost only nominates a limit: where several meet at the optimum, no relaxation may earn it.
So each nominee is relaxed, and the search taken up again with the cuts that it has.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np

from gridwright.engine._benders import Endless, Infeasible
from gridwright.engine._lp import SolverError, Unbounded
from gridwright.engine._pattern import Indices
from gridwright.plan._chain import Chain
from gridwright.scenario._limits import LIMITS, LPSP
from gridwright.scenario._problem import size_field
from gridwright.sdk import Values

_LEAST_SLOPE = 1e-7
_NUDGE = 1e-4
_PRECISION = 0.05
_FINEST_GAP = 1e-10
_WIDE = 10.0
_AT_LEAST = {limit.field for limit in LIMITS if limit.at_least}


@dataclass(frozen=True)
class _Knob:
    """A field, as bounds on columns of the master."""

    field: str
    columns: Indices
    value: float
    sign: int
    """1 if it is relaxed by raising it, else -1."""
    both: bool
    """It holds the columns, and does not just bound them."""
    scale: float = 1.0
    """What a value of zero is relaxed in proportion to."""

    def gain(self, slopes: Values) -> float:
        own = -self.sign * slopes[self.columns]
        return float((own if self.both else own.clip(min=0)).sum())


@dataclass(frozen=True)
class Binding:
    worth: dict[str, float | None]
    """By field: the objective's fall for each unit by which it gives way."""
    unchecked: list[str]
    """The nominees for which time ran out."""
    unsolved: list[str]
    """Those on which the solver failed."""


def binding_limits(chain: Chain, gap: float, deadline: float) -> Binding:
    """It leaves the search in another state.

    With whole units or `or_zero` the fall comes in jumps and is `None`. A limit binds if widening it lowers the cost.
    """
    search, found = chain.search, Binding({}, [], [])
    if search.best is None or not search.proposals:
        return found
    best, proposals = search.best, search.proposals
    jumps = bool(chain.matrix.integers.size) or any(size.bounds.or_zero for size in chain.problem.sizes.values())
    for knob in _knobs(chain):
        gain = max(knob.gain(own.slopes) for own in (proposals if jumps else proposals[-1:]))
        if not (gain > _LEAST_SLOPE or (jumps and _may_block(knob, best.values))):
            continue
        if time.monotonic() >= deadline:
            found.unchecked.append(knob.field)
            continue
        try:
            if jumps:
                if _falls(chain, knob, best.cost, gap, deadline):
                    found.worth[knob.field] = None
            elif chain.goal:  # Of limits that are in the way together, each is worth naming.
                found.worth[knob.field] = None
            elif (gain := _slope_beyond(chain, knob, gain, best.cost, deadline)) > _LEAST_SLOPE:
                found.worth[knob.field] = gain * chain.price
        except SolverError:
            found.unsolved.append(knob.field)
            continue
        if knob.field not in found.worth and time.monotonic() >= deadline:
            found.unchecked.append(knob.field)
    return found


def _knobs(chain: Chain) -> Iterator[_Knob]:
    for field, variable in chain.model.held.items():
        column, sign = chain.matrix.columns_of([variable]), -1 if field in _AT_LEAST or field.endswith(".min") else 1
        value = float(chain.master.upper[column[0]])
        # To serve all load is the rule, not a limit that the user set.
        if not (field == LPSP.field and not value) and not (chain.goal and field == chain.goal.field):
            yield _Knob(field, column, value, sign, both=True, scale=chain.unit)
    # One field bounds every converter of a model.
    for field, size in {size_field(key): size for key, size in chain.problem.sizes.items()}.items():
        bounded = [own for sizes in chain.model.sizes for key, own in sizes.items() if size_field(key) == field]
        columns, bounds = np.unique(chain.matrix.columns_of(bounded)), size.bounds
        if bounds.max is not None and (chain.goal or not bounds.fixed):
            field_of_max = field if bounds.fixed else f"{field}.max"
            yield _Knob(field_of_max, columns, bounds.max, 1, both=False, scale=size.step or chain.unit)
        if bounds.least > bounds.existing and not bounds.fixed:
            yield _Knob(f"{field}.min", columns, bounds.least, -1, both=False)


def _may_block(knob: _Knob, values: Values) -> bool:
    """Whether it may rule out a jump, though no slope says so."""
    if knob.both:
        return knob.field.startswith("limits.") or knob.sign < 0
    return bool(knob.sign < 0 or (values[knob.columns] + knob.scale > knob.value).any())


@contextmanager
def _moved(chain: Chain, knob: _Knob, value: float) -> Iterator[None]:
    master = chain.master
    before = master.lower[knob.columns], master.upper[knob.columns]
    for bounds in (master.lower, master.upper) if knob.both else (master.upper if knob.sign > 0 else master.lower,):
        bounds[knob.columns] = value
    try:
        with suppress(Infeasible, Unbounded):
            yield
    finally:
        master.lower[knob.columns], master.upper[knob.columns] = before


def _slope_beyond(chain: Chain, knob: _Knob, gain: float, cost: float, deadline: float) -> float:
    """Just past the limit, solved so finely that a slope which is not there would show."""
    nudge = _NUDGE * (knob.value or knob.scale)
    gap = min(max(_PRECISION * gain * nudge / (abs(cost) or 1), _FINEST_GAP), _NUDGE / 100)
    with _moved(chain, knob, knob.value + knob.sign * nudge), suppress(Endless):
        for _ in chain.search.run(gap, deadline):
            pass
        if chain.search.proposals and time.monotonic() < deadline:
            return knob.gain(chain.search.proposals[-1].slopes)
    return 0.0


def _falls(chain: Chain, knob: _Knob, cost: float, gap: float, deadline: float) -> bool:
    search, below = chain.search, cost - 2 * gap * abs(cost) - _LEAST_SLOPE * chain.unit
    with _moved(chain, knob, _WIDE * max(knob.value, knob.scale * (not knob.both or not knob.value)) * (knob.sign > 0)):
        try:
            for _ in search.run(gap, deadline):
                if search.best and search.best.cost < below:
                    return True
                if search.bound >= below:
                    break
        except Endless:
            return True
    return False
