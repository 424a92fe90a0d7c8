"""How long a design carries its critical load, wherever in the year an outage starts."""

from dataclasses import dataclass

import numpy as np

from gridwright._errors import refuse
from gridwright.rules._simulator import Simulator
from gridwright.scenario._problem import Design, Problem
from gridwright.sdk import Dispatch, InputError, Role, Values


@dataclass(frozen=True)
class Survival:
    hours: Values
    """For a start at each hour of the axis."""
    survived: Values
    """The share of starts that last at least 1 hour, 2 hours, and so on."""


def survival(stage: Problem, design: Design, dispatch: Dispatch, most_hours: int) -> Survival:
    if not any(flow.role is Role.IMPORT for flow in dispatch.flows):
        fault = InputError("assets", "the site has no grid connection that could fail", "LPSP tells what it sheds.")
        raise refuse(fault, code="FAILED_PRECONDITION", reason="NO_CONNECTION")
    axis, simulator = stage.axis, Simulator(stage)
    levels = {flow.asset: values for flow, values in dispatch.flows.items() if flow.role is Role.STORED}
    before_kwh = {}
    for name, store in simulator.stores(design).items():
        if name not in levels:
            cause = "its plugin declares no flow of the role STORED, so its level at an outage's start is unknown"
            raise refuse(InputError(f"assets.{name}", cause, "Tell the plugin's author."), reason="NOT_SIMULABLE")
        before_kwh[name] = np.append(store.initial_kwh, levels[name][:-1])
    firsts = np.arange(0, axis.steps * axis.step_minutes, 60) // axis.step_minutes
    steps = simulator.carried_steps(design, firsts, before_kwh, -(-60 * most_hours // axis.step_minutes))
    hours = np.minimum(steps * axis.step_minutes / 60, most_hours)
    failed = np.searchsorted(np.sort(hours), np.arange(1, most_hours + 1))
    return Survival(hours, (len(hours) - failed) / len(hours))
