"""The order in which a site's ports give power to each other, and the paths that it takes. No size changes it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from gridwright.rules._layout import HOP, MOVE
from gridwright.scenario._problem import Problem
from gridwright.sdk import ConnectionPart, ConsumerPart, GeneratorPart, LinkPart, Part, SourcePart, StoragePart

_MOST_PATHS = 4
_Path = tuple[tuple[int, int], ...]
"""Each hop's edge, and 1 for forward or -1 for back."""


@dataclass(frozen=True)
class Shape:
    """All that the network depends on."""

    kinds: tuple[tuple[str, ...], ...]
    """The assets that are consumers, sources, slow stores, fast stores, connections and generators."""
    waiting: frozenset[str]
    links: tuple[tuple[str, str, bool], ...]
    """An asset, the bus at its far end, and whether it works both ways."""

    @classmethod
    def of(cls, problem: Problem, parts: Mapping[str, Part]) -> "Shape":
        kinds: list[list[str]] = [[] for _ in range(6)]
        waiting, links, costs = [], [], {}
        for name, part in parts.items():
            if isinstance(part, ConsumerPart):
                kinds[0].append(name)
                waiting += [name] * (part.may_wait_kwh is not None)
            elif isinstance(part, SourcePart):
                kinds[1].append(name)
            elif isinstance(part, StoragePart):
                kinds[3 if part.smoothing_minutes else 2].append(name)
            elif isinstance(part, ConnectionPart):
                kinds[4].append(name)
            elif isinstance(part, GeneratorPart):
                costs[name] = part.cost_per_kwh
            elif isinstance(part, LinkPart) and part.to and name not in problem.placed:
                links.append((name, part.to, part.both_ways))
        kinds[5] = sorted(costs, key=costs.__getitem__)
        return cls(tuple(map(tuple, kinds)), frozenset(waiting), tuple(links))


class Network:
    def __init__(self, problem: Problem, shape: Shape) -> None:
        self.shape = shape
        self.names = [name for kind in shape.kinds for name in kind]
        """By port."""
        self.borders = list(accumulate(map(len, shape.kinds)))
        self._buses = [problem.assets[name].bus for name in self.names]
        self._ends = [(problem.assets[name].bus, to, both) for name, to, both in shape.links]
        self._paths = {bus: self._paths_from(bus) for bus in self._buses}
        self.groups = [self._group(bus) for bus in self._buses]
        """By port: the first port on the buses that are linked to its own."""

        loads, sources, slow, fast, grids, generators = map(range, [0, *self.borders], self.borders)
        pairs = [(fast, loads), (fast, slow), (sources, loads), (sources, fast), (sources, slow)]
        plans: list[Sequence[tuple[Sequence[int], Sequence[int]]]] = [
            [*pairs, (slow, loads), (slow, fast), (grids, loads)],
            [(slow, loads)],
            [(fast, loads)],
            [(grids, fast), (grids, slow)],
            [(sources, grids)],
        ]
        self.own_lists = {}
        """By port."""
        for port in fast:
            self.own_lists[port] = len(plans)
            stores = self.linked(port, (*fast, *slow))
            plans.append([([own], takers) for own in stores for takers in (loads, grids, sources)])
        for port in generators:
            self.own_lists[port] = len(plans)
            displaced = [([port], takers) for takers in (grids, range(generators.start, port), sources)]
            plans += [[([port], loads)], [([port], slow), ([port], fast)], displaced]
        self._compile([[move for givers, takers in plan for move in self._moves(givers, takers)] for plan in plans])

    def linked(self, port: int, ports: Iterable[int] | None = None) -> list[int]:
        """Of these ports, or of all, those in its group."""
        ports = range(len(self.names)) if ports is None else ports
        return [own for own in ports if self.groups[own] == self.groups[port]]

    def _moves(self, givers: Sequence[int], takers: Sequence[int]) -> list[tuple[int, int, _Path]]:
        """Those that can wait come last, and else the nearest first."""
        moves = [
            (giver, taker, path)
            for giver in givers
            for taker in takers
            for path in self._paths[self._buses[giver]].get(self._buses[taker], ())
        ]
        return sorted(moves, key=lambda move: (self.names[move[1]] in self.shape.waiting, len(move[2])))

    def _compile(self, lists: list[list[tuple[int, int, _Path]]]) -> None:
        paths = list(dict.fromkeys(path for moves in lists for _, _, path in moves))
        ends = dict(zip(paths, accumulate(map(len, paths)), strict=True))
        self.hops = np.array([(sign, edge) for path in paths for edge, sign in path], HOP)
        self.moves = np.array([(a, b, ends[path] - len(path), ends[path]) for own in lists for a, b, path in own], MOVE)
        self.lists = np.cumsum([0, *map(len, lists)], dtype=np.uint32)

    def _paths_from(self, start: str) -> dict[str, list[_Path]]:
        """To each bus, the shortest few that pass no bus twice."""
        found: dict[str, list[_Path]] = {}
        reached: list[tuple[tuple[str, ...], _Path]] = [((start,), ())]
        for buses, path in reached:
            if len(own := found.setdefault(buses[-1], [])) < _MOST_PATHS:
                own.append(path)
                reached += [((*buses, to), (*path, hop)) for to, hop in self._ways_out(buses[-1]) if to not in buses]
        return found

    def _ways_out(self, bus: str) -> Iterator[tuple[str, tuple[int, int]]]:
        for edge, (near, far, both_ways) in enumerate(self._ends):
            if near == bus:
                yield far, (edge, 1)
            if far == bus and both_ways:
                yield near, (edge, -1)

    def _group(self, bus: str) -> int:
        linked = [bus]
        for own in linked:
            linked += {end for ends in self._ends if own in ends[:2] for end in ends[:2]} - set(linked)
        return min(port for port, own in enumerate(self._buses) if own in linked)
