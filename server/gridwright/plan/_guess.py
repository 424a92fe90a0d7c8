"""Starts the search for many sizes from the best design for a few days."""

from contextlib import suppress

import numpy as np

from gridwright.engine._benders import Endless, Infeasible
from gridwright.engine._lp import SolverError, Unbounded
from gridwright.plan._chain import Chain

# Below these, the search alone is as fast.
_LEAST_FREE_SIZES, _LEAST_DAYS = 9, 56
_GAP = 1e-3
_RADIUS_OVER_PEAK = 0.02


def approach(chain: Chain, gap: float, deadline: float) -> None:
    problem = chain.problem
    free = sum(not size.bounds.fixed for size in problem.sizes.values())
    if chain.cover != "axis" or free < _LEAST_FREE_SIZES or problem.axis.hours < 24 * _LEAST_DAYS:
        return
    sample = Chain(problem, "sampled days")
    with suppress(Infeasible, Endless, Unbounded, SolverError):  # The search proper tells whether that is so.
        for _ in sample.search.run(_GAP, deadline):
            pass
    if (point := sample.search.best) is None:
        return
    guess, radius = np.zeros(len(chain.master.cost)), np.full(len(chain.master.cost), np.inf)
    starts = chain.outline.places("start")
    for stage, design in enumerate(sample.stages_at(point)):
        sizes = chain.matrix.columns_of([chain.model.sizes[stage][key] for key in design])
        states = np.array([piece.columns[starts] for piece in chain.pieces[stage]])
        guess[sizes] = list(design.values())
        guess[states] = np.mean([point.values[piece.columns[starts]] for piece in sample.pieces[stage]], axis=0)
        radius[sizes] = radius[states] = _RADIUS_OVER_PEAK * chain.peak_kw
    with suppress(Unbounded, SolverError):
        chain.search.approach(guess, radius, gap, deadline)
