"""Sizes a design with the direction of every either-or pair given, where the relaxed sizes rest on breaking them.

Negative prices pay a relaxed store to burn energy by charging and discharging at once, which can make it look worth any
size. With directions taken from a true dispatch the problem is linear again, and each of its answers is a true one.
"""

from collections.abc import Sequence

import numpy as np

from gridwright.engine._benders import Point
from gridwright.plan._chain import Chain
from gridwright.sdk import Values

_NOISE = 1e-8


def breaks_pairs(chain: Chain, point: Point) -> bool:
    return any(
        own.solution is not None and (piece.reduction.overlap(own.solution) > _NOISE * chain.unit).any()
        for piece, own in zip(chain.weights, point.responses, strict=True)
    )


def direct(chain: Chain, solutions: Sequence[Values | None], *, idle_too: bool = False) -> None:
    """Forbids the smaller flow of each pair. One in which neither flows is left open, unless `idle_too`."""
    for piece, solution in zip(chain.weights, solutions, strict=True):
        if solution is not None:
            pattern = piece.reduction
            flowing = np.maximum(solution[pattern.firsts], solution[pattern.seconds]) > _NOISE * chain.unit
            piece.forbid(pattern.smaller_of(np.flatnonzero(flowing | idle_too), solution))
