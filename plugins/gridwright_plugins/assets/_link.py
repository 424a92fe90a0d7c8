"""What converters and lines share: power that enters at one end and leaves at the other, less a loss."""

from typing import Any

import pyomo.environ as pyo

from gridwright.sdk import Role, Window

_PREFIXES = "", "reverse_"


def choose_inputs(block: Any, window: Window, *, both_ways: bool) -> list[Any]:
    """Variables for what enters at the near end, and at the far end. No step has both."""
    block.input_kw = pyo.Var(window.steps, within=pyo.NonNegativeReals)
    if not both_ways:
        return [block.input_kw]
    block.reverse_input_kw = pyo.Var(window.steps, within=pyo.NonNegativeReals)
    window.either_or(block.input_kw, block.reverse_input_kw)
    return [block.input_kw, block.reverse_input_kw]


def pass_on(window: Window, inputs_kw: list[Any], efficiency: float, near: str, far: str) -> list[Any]:
    """Declares the flows of each direction, and returns the outputs. The loss always goes against the flow."""
    steps = window.steps
    outputs_kw = [[efficiency * input_kw[t] for t in steps] for input_kw in inputs_kw]
    ends = (near, far), (far, near)
    for prefix, input_kw, output_kw, (source, target) in zip(_PREFIXES, inputs_kw, outputs_kw, ends, strict=False):
        window.flow(f"{prefix}input_kw", input_kw, Role.DRAW, bus=source)
        window.flow(f"{prefix}output_kw", output_kw, Role.SUPPLY, bus=target)
    window.flow("loss_kw", [(1 - efficiency) * sum(own[t] for own in inputs_kw) for t in steps], Role.LOSS)
    return outputs_kw
