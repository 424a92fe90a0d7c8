"""The `genetic` planner of Khoramshahi et al.: a seeded search over sizes, each design judged by rules."""

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridwright._errors import refuse
from gridwright.engine._survey import Survey
from gridwright.plan._buses import Option, Parts
from gridwright.plan._genes import Genome
from gridwright.plan._judge import Judge, Judged
from gridwright.scenario._problem import Problem, size_field
from gridwright.scenario._wiring import BusTypes
from gridwright.sdk import InputError, Values


@dataclass(frozen=True)
class Generation:
    number: int
    leaders: list[Judged]
    """The best design so far; with two objectives the front, from the cheapest on."""


@dataclass(frozen=True)
class Evolved:
    generations: int
    leaders: list[Judged]
    buses: BusTypes
    parts: Parts
    at_max: list[str]
    """The fields of the sizes that the cheapest design has at their largest."""

    @property
    def option(self) -> Option:
        best = self.leaders[0]
        fault = f"no design was found that keeps {' and '.join(best.overshoots)}" if best.overshoots else ""
        return Option(self.buses, best.cost, best.design, self.parts, fault)


class GeneticPlanner:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._options = problem.scenario.plan.genetic
        self._front = "lpsp" in self._options.objectives
        self._judge = Judge(problem)
        self._genome = Genome(problem, float(Survey(problem).demand_kw(problem).max()) or 1.0)
        self._judged: dict[tuple[float, ...], Judged] = {}

    def plan(self) -> Iterator[Generation | Evolved]:
        deadline = time.monotonic() + (self._problem.scenario.plan.time_limit_seconds or math.inf)
        leaders, number = list[Judged](), 0
        for number, generation in enumerate(self._generations(), 1):
            leaders = self._leading([*leaders, *generation])
            yield Generation(number, leaders)
            if time.monotonic() >= deadline:
                break
        best, genes = leaders[0], self._genome.genes
        for key, gene in () if best.overshoots else genes.items():
            if gene.endless(best.design[key]):
                cause = "the search ends at a size hundreds of times the peak load, so a larger may always be better"
                raise refuse(InputError(size_field(key), cause, f"Set {size_field(key)}.max."), reason="UNBOUNDED")
        at_max = [f"{size_field(key)}.max" for key, gene in genes.items() if gene.at_max(best.design[key])]
        yield Evolved(number, leaders, self._problem.bus_types, self._judge.parts(best), list(dict.fromkeys(at_max)))

    def _generations(self) -> Iterator[list[Judged]]:
        if not self._genome.genes:
            yield [self._of(np.empty(0))]
            return
        # Slow to import.
        from pymoo.algorithms.moo.nsga2 import NSGA2
        from pymoo.algorithms.soo.nonconvex.ga import GA
        from pymoo.core.problem import Problem as Space
        from pymoo.core.termination import NoTermination

        lower, upper = np.array([gene.range for gene in self._genome.genes.values()]).T
        space = Space(n_var=len(lower), n_obj=1 + self._front, n_ieq_constr=1, xl=lower, xu=upper)
        algorithm: Any = (NSGA2 if self._front else GA)(pop_size=self._options.population)
        algorithm.setup(space, seed=self._problem.scenario.seed, termination=NoTermination())
        for _ in range(self._options.generations):
            if (population := algorithm.ask()) is None:  # It can breed nothing new.
                return
            judged = [self._of(genes) for genes in population.get("X")]
            population.set("F", np.array([(own.cost, own.lpsp)[: space.n_obj] for own in judged]))
            population.set("G", np.array([own.merit[:1] for own in judged]))
            algorithm.tell(infills=population)
            yield judged

    def _of(self, genes: Values) -> Judged:
        design = self._genome.design(genes.tolist())
        if (key := tuple(design.values())) not in self._judged:
            self._judged[key] = self._judge(design)
        return self._judged[key]

    def _leading(self, judged: Iterable[Judged]) -> list[Judged]:
        """A front keeps its two ends, and is thinned to the size of the population."""
        ranked = sorted(judged, key=lambda own: (own.merit, own.lpsp))
        front = ranked[:1]
        for own in ranked if self._front else ():
            if not own.overshoots and own.lpsp < front[-1].lpsp:
                front.append(own)
        kept = np.linspace(0, len(front) - 1, min(len(front), self._options.population)).round()
        return [front[int(at)] for at in kept]
