"""Tells the assets that make estimates what happened before a window, and what to expect beyond it."""

import numpy as np

from gridwright.engine._matrix import Matrix
from gridwright.engine._model import WindowModel
from gridwright.scenario._topology import linked_to
from gridwright.sdk import Outlook, Role, Values


class Outlooks:
    def __init__(self, window: WindowModel, matrix: Matrix, kept_steps: int) -> None:
        """The window is on the series that are expected."""
        self._window = window
        self._columns = matrix.columns
        self._kept_steps = kept_steps
        self._net_demand = []
        linked = [linked_to(window.flows, window.problem.assets[name].bus) for name in window.estimates]
        for buses in [*linked, *[None] * bool(window.allowances)]:
            demand = window.by_role(Role.DEMAND, buses=buses)
            available = window.by_role(Role.RENEWABLE, Role.CURTAILED, buses=buses)
            self._net_demand.append(
                matrix.readout([wanted - own for wanted, own in zip(demand, available, strict=True)])
            )

    def net_demand_kw(self, parameters: Values, series: slice) -> Values:
        """By design, asset and step of the axis. With allowances, that of the whole site follows the assets'.

        It takes no solving: it is what holds with every variable at zero.
        """
        window, parameters = self._window, parameters.copy()
        steps, idle = window.problem.axis.steps, np.zeros((len(parameters), self._columns))
        result = np.empty((len(parameters), len(self._net_demand), steps))
        for first in range(0, steps, window.steps) if self._net_demand else ():
            parameters[:, series] = window.series_from(first)
            for asset, readout in enumerate(self._net_demand):
                result[:, asset, first : first + window.steps] = readout(parameters, idle)[:, : steps - first]
        result.flags.writeable = False
        return result

    def at(self, first_step: int, flows: Values, net_demand_kw: Values) -> dict[str, Outlook]:
        """For one design, whose `flows` are filled up to the window."""
        window, past = self._window, flows[:, :first_step]
        past.flags.writeable = False
        return {
            name: Outlook(
                steps=window.steps_from(first_step),
                kept_steps=self._kept_steps,
                alone=False,
                past={flow.name: own for flow, own in zip(window.flows, past, strict=True) if flow.asset == name},
                net_demand_kw=expected_kw,
            )
            for name, expected_kw in zip(window.estimates, net_demand_kw, strict=False)
        }
