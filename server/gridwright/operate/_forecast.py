"""What the operator believes before it comes true."""

import math

import numpy as np

from gridwright.engine._model import WindowModel
from gridwright.engine._pattern import Indices
from gridwright.scenario._inputs import seeded
from gridwright.scenario._problem import Problem, SeriesKey
from gridwright.scenario._wiring import asset_field
from gridwright.sdk import Values

# The time in which the error of a noisy forecast loses all but 1/e of its correlation.
_ERROR_HOURS = 6.0


class Forecast:
    def __init__(self, window: WindowModel) -> None:
        problem = window.problem
        kind, expected = problem.scenario.operate.forecast, problem.foreseen()
        uncertain = [key for key in window.series if key[0] and key[1] in problem.assets[key[0]].forecast_series]
        if kind == "noisy":
            expected = expected.with_series({key: _noisy(expected, key) for key in uncertain})
        self.expected = window.on(expected)
        """The window on the series as they are expected, before persistence."""
        self._day = problem.steps_in(24)
        self._persistent = {list(window.series).index(key): key for key in uncertain if kind == "persistence"}
        self.perfect = expected is problem and not self._persistent

    def series_from(self, first_step: int) -> Values:
        """As `WindowModel.series_from`, but as believed just before that step."""
        window = self.expected
        believed = window.series_from(first_step).reshape(-1, window.steps)
        for row, (asset, name) in self._persistent.items():
            believed[row] = window.problem.prepared(asset).series[name][self._stand_ins(first_step, window.steps)]
        return believed.ravel()

    def beyond(self, expected: Values, first_step: int) -> Values:
        """Values over the axis that follow from the expected series, as believed just before that step."""
        if not self._persistent:
            return expected
        steps = np.append(np.arange(first_step), self._stand_ins(first_step, expected.shape[-1] - first_step))
        believed = expected[..., steps]
        believed.flags.writeable = False
        return believed

    def _stand_ins(self, first_step: int, count: int) -> Indices:
        """The same time of the last 24 hours. Where the axis has none yet, the last step, or the first of all."""
        steps = first_step - self._day + np.arange(count) % self._day
        return np.where(steps >= 0, steps, max(first_step - 1, 0))


def _noisy(problem: Problem, key: SeriesKey) -> Values:
    """Times a lognormal error with a mean of 1. It is drawn by the hour, so that it does not depend on the step."""
    scenario, axis, true = problem.scenario, problem.axis, problem.prepared(key[0]).series[key[1]]
    random = seeded(scenario.seed, f"{asset_field(key[0])}.{key[1]}")
    level, *shocks = random.standard_normal(math.ceil(axis.hours)).tolist()
    kept = math.exp(-1 / _ERROR_HOURS)
    errors = np.array([level, *(level := kept * level + math.sqrt(1 - kept**2) * shock for shock in shocks)])
    variance = math.log1p(scenario.operate.forecast_error**2)
    factors = np.exp(math.sqrt(variance) * errors - variance / 2)
    return np.asarray(np.minimum(true * factors[np.arange(axis.steps) * axis.step_minutes // 60], true.max()))
