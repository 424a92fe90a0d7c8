"""Starts the search for many sizes from a guess: the plan of a similar problem, or the best design for a few days."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gridwright.engine._benders import Endless, Infeasible, Point
from gridwright.engine._lp import SolverError, Unbounded
from gridwright.engine._pattern import Indices
from gridwright.plan._chain import Chain
from gridwright.scenario._problem import Design
from gridwright.sdk import Values

# Below these, the search alone is as fast.
_LEAST_FREE_SIZES, _LEAST_DAYS = 9, 56
_GAP = 1e-3
_RADIUS_OVER_PEAK = 0.02


@dataclass(frozen=True, eq=False)
class Guess:
    stages: list[Design]
    states: list[Values]
    """By stage, with a row for the start of each piece, or one for all."""

    @classmethod
    def at(cls, chain: Chain, point: Point) -> "Guess":
        return cls(chain.stages_at(point), [point.values[_starts(chain, stage)] for stage in range(len(chain.pieces))])

    @classmethod
    def merged(cls, guesses: Sequence["Guess"]) -> "Guess":
        """The last, and from those before it the sizes that it lacks."""
        by_stage = zip(*(own.stages for own in guesses), strict=True)
        return cls(
            [{key: size for own in designs for key, size in own.items()} for designs in by_stage], guesses[-1].states
        )


def approach(chain: Chain, gap: float, deadline: float, guess: Guess | None = None) -> None:
    problem = chain.problem
    free = sum(not size.bounds.fixed for size in problem.sizes.values())
    if chain.cover != "axis" or free < _LEAST_FREE_SIZES or problem.axis.hours < 24 * _LEAST_DAYS:
        return
    if guess is None or not _fits(guess, chain):
        guess = _from_sample(chain, deadline)
    if guess is None:
        return
    values, radius = np.zeros(len(chain.master.cost)), np.full(len(chain.master.cost), np.inf)
    for stage, variables in enumerate(chain.model.sizes):
        sizes, states = chain.matrix.columns_of(list(variables.values())), _starts(chain, stage)
        values[sizes], values[states] = [guess.stages[stage][key] for key in variables], guess.states[stage]
        radius[sizes] = radius[states] = _RADIUS_OVER_PEAK * chain.peak_kw
    with suppress(Unbounded, SolverError):
        chain.search.approach(values, radius, gap, deadline)


def _starts(chain: Chain, stage: int) -> Indices:
    return np.array([piece.columns[chain.outline.places("start")] for piece in chain.pieces[stage]])


def _fits(guess: Guess, chain: Chain) -> bool:
    return chain.problem.sizes.keys() <= guess.stages[0].keys() and guess.states[0].shape == _starts(chain, 0).shape


def _from_sample(chain: Chain, deadline: float) -> Guess | None:
    sample = Chain(chain.problem, "sampled days")
    with suppress(Infeasible, Endless, Unbounded, SolverError):  # The search proper tells whether that is so.
        for _ in sample.search.run(_GAP, deadline):
            pass
    if sample.search.best is None:
        return None
    guess = Guess.at(sample, sample.search.best)
    return Guess(guess.stages, [own.mean(axis=0) for own in guess.states])
