"""Runs designs through one stage of a problem under its rule."""

from collections.abc import Mapping

import numpy as np

from gridwright.engine._model import WindowModel
from gridwright.engine._pattern import Indices
from gridwright.rules._flows import FlowWriter
from gridwright.rules._network import Network, Shape
from gridwright.rules._parts import check_parts, parts_of
from gridwright.rules._setup import Setup
from gridwright.scenario._problem import Design, Problem
from gridwright.sdk import Dispatch, Part, StoragePart, Values

_TRIAL_STEPS = 2


class Simulator:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._writer = FlowWriter(problem, list(WindowModel(problem, _TRIAL_STEPS, sizing=False).flows))
        self._networks: dict[Shape, Network] = {}

    def stores(self, design: Design) -> dict[str, StoragePart]:
        return {name: own for name, own in parts_of(self.problem, design).items() if isinstance(own, StoragePart)}

    def run(self, design: Design, initial_kwh: Mapping[str, float] | None = None) -> Dispatch:
        """`initial_kwh` takes the place of the stores' own, by name."""
        parts, network = self._parts(design)
        setup, steps, given = Setup(self.problem, network, parts), self.problem.axis.steps, initial_kwh or {}
        levels = [[given.get(name, part.initial_kwh) for name, part in _stores(network, parts).items()]]
        results = np.empty((setup.result_rows, steps))
        _simulate(network, setup, results, np.zeros(1, np.intp), np.array(levels, np.float64), steps, 0)
        return Dispatch(axis=self.problem.axis, flows=self._writer.flows(network, parts, setup, results))

    def carried_steps(self, design: Design, firsts: Indices, before_kwh: Mapping[str, Values], most: int) -> Indices:
        """For how many steps the critical load is served, if every connection fails at each of these steps.

        `before_kwh` is each store's level at the start of every step of the axis.
        """
        parts, network = self._parts(design)
        setup, stores = Setup(self.problem, network, parts, cut_off=True), _stores(network, parts)
        levels = np.array([before_kwh[name][firsts] for name in stores]).reshape(len(stores), len(firsts))
        return _simulate(network, setup, np.empty((setup.result_rows, 1)), firsts, levels.T.copy(), most, len(firsts))

    def _parts(self, design: Design) -> tuple[dict[str, Part], Network]:
        parts = parts_of(self.problem, design)
        if (shape := Shape.of(self.problem, parts)) not in self._networks:
            check_parts(self.problem, parts)
            self._networks[shape] = Network(self.problem, shape)
        return parts, self._networks[shape]


def check_simulable(problem: Problem) -> None:
    """Names the assets that rules cannot simulate, without compiling anything."""
    check_parts(problem, parts_of(problem, {key: size.bounds.least for key, size in problem.sizes.items()}))


def _stores(network: Network, parts: Mapping[str, Part]) -> dict[str, StoragePart]:
    return {name: part for name in network.names if isinstance(part := parts[name], StoragePart)}


def _simulate(
    network: Network, setup: Setup, results: Values, firsts: Indices, levels: Values, steps: int, counts: int
) -> Indices:
    from gridwright.rules._kernel import simulate  # numba is slow to import.

    ports, carried = setup.ports, np.zeros(counts, np.intp)
    starts = np.zeros((len(network.shape.kinds[-1]), ports["run_steps"].max(initial=0)), np.int64)
    net = ports, setup.edges, network.hops, network.moves, network.lists
    simulate(net, setup.site, setup.series, starts, results, firsts, levels, steps, carried)
    return carried
