"""Compares candidates: weighted ranking, Pareto membership and correlations. NaN stands for undefined."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gridwright.sdk import Values

# Values this close, relative to their size, differ only by the solver's rounding. Scaling would blow that up to 0..1.
_SAME = 1e-9
_DIGITS = 9


@dataclass(frozen=True)
class Standing:
    rank: int
    score: float
    pareto: bool


def rank(values: Values, weights: Values, tiers: NDArray[np.int_]) -> list[Standing]:
    """`values` has a row per candidate and a column per weight, signed so that more is better.

    A candidate ranks after all of a lower tier, and each of those dominates it. Equal scores keep their order.
    """
    scaled = np.column_stack([_scale(column) for column in values.T[weights > 0]])
    scores = scaled @ weights[weights > 0]
    order = np.lexsort((-(scores / weights.sum()).round(_DIGITS), tiers))
    front = _front(scaled.round(_DIGITS), np.flatnonzero(tiers == tiers.min()))
    return [Standing(int(place) + 1, float(scores[row]), row in front) for row, place in enumerate(order.argsort())]


def _varies(values: Values) -> bool:
    return bool(values.size and np.ptp(values) > _SAME * max(1e-3, np.abs(values).max()))


def _scale(column: Values) -> Values:
    """From worst 0 to best 1. Undefined counts as worst; where all are equal, all are best."""
    defined = ~np.isnan(column)
    known = column[defined]
    scaled = np.zeros(len(column))
    scaled[defined] = (known - known.min()) / np.ptp(known) if _varies(known) else 1.0
    return scaled


def _front(scaled: Values, rows: NDArray[np.intp]) -> set[int]:
    front: list[int] = []
    # In falling lexicographic order, whatever dominates a row comes before it.
    for row in rows[np.lexsort(-scaled[rows].T)].tolist():
        ahead = scaled[front] - scaled[row]
        if not ((ahead >= 0).all(axis=1) & (ahead > 0).any(axis=1)).any():
            front.append(row)
    return set(front)


def correlation(first: Values, second: Values) -> float | None:
    """Pearson's, over the candidates that have both."""
    both = ~(np.isnan(first) | np.isnan(second))
    if not (_varies(first[both]) and _varies(second[both])):
        return None
    return float(np.corrcoef(first[both], second[both])[0, 1])
