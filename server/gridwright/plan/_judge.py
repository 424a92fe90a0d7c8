"""What a design comes to under a controller's rule: the fitness of the `genetic` planner."""

from dataclasses import dataclass

from gridwright.plan._buses import Parts
from gridwright.rules._simulator import Simulator
from gridwright.scenario._costs import accounts_of, costs_of
from gridwright.scenario._limits import LPSP, limits_of
from gridwright.scenario._problem import Design, Problem
from gridwright.sdk import Dispatch, Role

_NOISE = 1e-9


@dataclass(frozen=True)
class Judged:
    design: Design
    cost: float
    """TC, with stores that end no emptier than they began."""
    lpsp: float
    overshoots: dict[str, float]
    """By the field of each limit that it breaks."""

    @property
    def merit(self) -> tuple[float, float]:
        return sum(self.overshoots.values()), self.cost


class Judge:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._simulators = [Simulator(stage) for stage in problem.stages]

    def __call__(self, design: Design) -> Judged:
        """Limits must hold both from the stores' own first levels, as Operate will run it, and without that gift."""
        runs = [_runs(simulator, design) for simulator in self._simulators]
        lpsp, overshoots = 0.0, dict[str, float]()
        for stage, dispatches in zip(self._problem.stages, runs, strict=True):
            for limit, value in limits_of(stage).items():
                for achieved in (limit.achieved(stage, design, own) for own in dispatches):
                    if achieved is not None and (over := limit.overshoot(achieved, value)):
                        overshoots[limit.field] = max(over, overshoots.get(limit.field, 0.0))
                    lpsp = max(lpsp, achieved or 0.0) if limit is LPSP else lpsp
        accounts = accounts_of(self._problem, [design] * len(runs), [own[-1] for own in runs], baseline=False)
        return Judged(design, costs_of(accounts).total_per_year, lpsp, overshoots)

    def parts(self, judged: Judged) -> Parts:
        """What use takes off the lives of the calendar counts as running."""
        losses = [_runs(simulator, judged.design)[-1].kwh_per_year(Role.LOSS) for simulator in self._simulators]
        years = [(stage.weight, stage, judged.design) for stage in self._problem.stages]
        return Parts.of(judged.cost, years, sum(losses) / len(losses))


def _runs(simulator: Simulator, design: Design) -> list[Dispatch]:
    """From the stores' own levels; and if one ends lower, from where it ended, or failing that from the floors."""
    stores, first = simulator.stores(design), simulator.run(design)
    levels, dispatch = {name: own.initial_kwh for name, own in stores.items()}, first
    for from_floors in (False, True):
        flows = dispatch.flows.items()
        ends = levels | {flow.asset: float(own[-1]) for flow, own in flows if flow.role is Role.STORED}
        if all(ends[name] >= levels[name] - _NOISE * own.size_kwh for name, own in stores.items()):
            break
        levels = {name: min(levels[name], own.floor_kwh if from_floors else ends[name]) for name, own in stores.items()}
        dispatch = simulator.run(design, levels)
    return [first] if dispatch is first else [first, dispatch]
