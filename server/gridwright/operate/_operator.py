"""Picks the operator that a scenario's strategy calls for."""

from collections.abc import Iterable, Sequence
from typing import Protocol

from gridwright.operate._report import Report
from gridwright.operate._rolling import RollingOperator
from gridwright.rules._simulator import Simulator
from gridwright.scenario._problem import Design, Problem
from gridwright.sdk import Dispatch


class Operator(Protocol):
    def operate(self, designs: Sequence[Design]) -> Iterable[tuple[Dispatch, Report]]: ...


class _RuleOperator:
    def __init__(self, problem: Problem) -> None:
        self._simulator = Simulator(problem)

    def operate(self, designs: Sequence[Design]) -> Iterable[tuple[Dispatch, Report]]:
        return ((self._simulator.run(design), Report()) for design in designs)


def operator_for(stage: Problem, *, relaxed: bool = False) -> Operator:
    """With `relaxed`, any part of a generator may run in a rolling window."""
    rolling = stage.scenario.operate.strategy == "rolling"
    return RollingOperator(stage, relaxed=relaxed) if rolling else _RuleOperator(stage)
