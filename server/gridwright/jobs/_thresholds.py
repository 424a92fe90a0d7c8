"""Finds by bisection where a sweep's decisions flip."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

from gridwright._document import plain
from gridwright._errors import Failure
from gridwright.jobs._grid import Grid, Point
from gridwright.jobs._messages import buses_of, design_of
from gridwright.scenario._problem import Problem
from gridwright.v1.candidate_pb2 import Candidate

_NOTHING = 1e-6


@dataclass(frozen=True)
class Flip:
    decision: str
    low: Point
    high: Point
    below: str
    above: str


class Thresholds:
    """It sees only flips between points: a decision that flips and flips back between two neighbours is missed."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._rows: dict[str, list[tuple[Point, dict[str, str]]]] = defaultdict(list)
        """By the second field's value. A point with no design has no decisions."""

    def note(self, point: Point, problem: Problem | None, best: Candidate) -> None:
        decisions = {name: _decide(name, problem, best) for name in self._grid.find} if problem else {}
        self._rows[json.dumps(point[1:])].append((point, decisions))

    def flips(self) -> Iterator[Flip]:
        for decision in dict.fromkeys(self._grid.find):
            for row in self._rows.values():
                decided = sorted((own for own in row if own[1]), key=lambda own: own[0][0])
                for (low, below), (high, above) in pairwise(decided):
                    if below[decision] != above[decision]:
                        yield Flip(decision, low, high, below[decision], above[decision])

    def next_points(self) -> list[Point]:
        middles = (middle for flip in self.flips() if (middle := self._middle(flip)))
        return list({json.dumps(own): own for own in middles}.values())

    def _middle(self, flip: Flip) -> Point | None:
        """`None` once the interval is narrow enough, or holds a point with no design."""
        (low, *rest), high = flip.low, flip.high[0]
        if high - low <= self._grid.tolerance or any(low < own[0] < high for own, _ in self._rows[json.dumps(rest)]):
            return None
        half = float(f"{(low + high) / 2:.12g}")
        for middle in (half, math.floor(half)):  # A field may take whole numbers alone.
            with suppress(Failure):
                if low < middle < high and self._grid.scenario(point := (plain(middle, ""), *rest)):
                    return point
        return None


def _decide(decision: str, problem: Problem, best: Candidate) -> str:
    group, _, name = decision.partition(".")
    if group == "buses":
        return buses_of(best)[name]
    key, size = next((key, size) for key, size in problem.sizes.items() if key[0] == name)
    return "built" if design_of(best.design)[key] > size.bounds.existing + _NOTHING else "not built"
