"""Groups designs so that neighbours in a batch are alike, which is what keeps the LP warm."""

import math
from collections.abc import Sequence

import numpy as np

from gridwright.scenario._problem import Design
from gridwright.sdk import Values

_LARGEST_BATCH = 12
_LEAST_BATCHES = 24


def batches(designs: Sequence[Design]) -> list[list[int]]:
    """Indices into `designs`. They do not depend on the number of workers, so neither does any result."""
    sizes = np.array([list(design.values()) for design in designs], dtype=np.float64)
    spread = sizes.std(axis=0)
    points = sizes / np.where(spread > 0, spread, 1)
    length = min(_LARGEST_BATCH, math.ceil(len(designs) / _LEAST_BATCHES))
    return [_tour(points, group) for group in _split(points, list(range(len(designs))), length)]


def _split(points: Values, group: list[int], length: int) -> list[list[int]]:
    """Halves the group along its widest size until the parts are short enough."""
    if len(group) <= length:
        return [group]
    if points.shape[1]:
        widest = np.ptp(points[group], axis=0).argmax()
        group = sorted(group, key=lambda index: points[index, widest])
    cut = math.ceil(len(group) / length) // 2 * length
    return _split(points, group[:cut], length) + _split(points, group[cut:], length)


def _tour(points: Values, group: list[int]) -> list[int]:
    """Always on to the nearest design."""
    tour, left = group[:1], group[1:]
    while left:
        tour.append(left.pop(int(np.linalg.norm(points[left] - points[tour[-1]], axis=1).argmin())))
    return tour
