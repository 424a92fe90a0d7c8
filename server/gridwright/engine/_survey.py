"""What a short trial window tells of a problem, without solving."""

import numpy as np

from gridwright.engine._matrix import Matrix
from gridwright.engine._model import WindowModel
from gridwright.engine._objective import Objective
from gridwright.scenario._problem import Problem
from gridwright.sdk import Role, Values

_TRIAL_STEPS = 24
_GAP, _GAP_WITH_COMMITMENT = 1e-4, 1e-2


class Survey:
    """Making one shows the faults of the model: a misspelt bus, or a plugin that is not linear in sizes and state."""

    def __init__(self, problem: Problem) -> None:
        self.window = window = WindowModel(problem, _TRIAL_STEPS, sizing=True, free_start=True)
        self._matrix = Matrix(window, Objective(sum(window.costs)), _TRIAL_STEPS)
        self._parameters = window.alone_from(0)

    def demand_kw(self, problem: Problem) -> Values:
        """In any year of the problem: what is wanted with every variable at zero."""
        window = self.window.on(problem)
        series = np.array([window.series_from(first) for first in range(0, problem.axis.steps, window.steps)])
        parameters = np.tile(self._parameters, (len(series), 1))
        parameters[:, : series.shape[1]] = series
        demand = self._matrix.readout(window.by_role(Role.DEMAND))
        return demand(parameters, np.zeros((len(series), self._matrix.columns))).ravel()[: problem.axis.steps]


def mip_gap(window: WindowModel) -> float:
    """That of operation. Proving a schedule of generators to 0.01% takes many times as long as finding it."""
    given = window.problem.scenario.operate.mip_gap
    return (_GAP_WITH_COMMITMENT if window.commitments else _GAP) if given is None else given
