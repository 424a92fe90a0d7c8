"""Energy and money by day or by month."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from gridwright.scenario._baseline import baseline_expenses, baseline_loads
from gridwright.scenario._costs import expenses_of
from gridwright.scenario._money import escalated
from gridwright.scenario._problem import Problem
from gridwright.sdk import Dispatch, Expenses, Role, Values

Period = Literal["day", "month"]
_ENERGIES = (
    *(Role.DEMAND, Role.UNSERVED, Role.SWITCHED_OFF, Role.RENEWABLE, Role.CURTAILED, Role.GENERATION),
    *(Role.CHARGE, Role.DISCHARGE, Role.IMPORT, Role.EXPORT),
)


def totals(stage: Problem, dispatch: Dispatch, period: Period) -> tuple[list[str], dict[str, Values]]:
    """The periods' names, and by its name each total."""
    axis = stage.axis
    stamps = np.maximum.accumulate(axis.wall_clock.astype("datetime64[D]" if period == "day" else "datetime64[M]"))
    names, firsts = np.unique(stamps, return_index=True)
    columns = {f"{role}_kwh": np.add.reduceat(dispatch.total(role), firsts) * axis.step_hours for role in _ENERGIES}

    flows = {flow: np.zeros(axis.steps) for flow in dispatch.flows}
    so_far = Dispatch(axis=axis, flows=flows)
    pairs = [(flows[flow], values) for flow, values in dispatch.flows.items()]
    columns["bill"], columns["fuel"] = _shared_out(stage, firsts.tolist(), pairs, lambda: [*expenses_of(stage, so_far)])

    if baseline_expenses(stage, loads_kw := baseline_loads(stage, dispatch)) and loads_kw:
        so_far_kw = {name: np.zeros(axis.steps) for name in loads_kw}
        pairs = [(so_far_kw[name], values) for name, values in loads_kw.items()]
        bill, fuel = _shared_out(stage, firsts.tolist(), pairs, lambda: baseline_expenses(stage, so_far_kw) or [])
        columns |= {"baseline": bill + fuel, "savings": bill + fuel - columns["bill"] - columns["fuel"]}
    return list(map(str, names)), columns


def _shared_out(
    stage: Problem, firsts: list[int], pairs: Sequence[tuple[Values, Values]], expenses: Callable[[], list[Expenses]]
) -> tuple[Values, Values]:
    """Bills and fuel: each period's is what it adds to those of the periods before it.

    The first array of each pair starts at zero, is filled from the second, and is what `expenses` reads.
    """
    axis, ends = stage.axis, [*firsts[1:], stage.axis.steps]
    running = [expenses()]
    for first, end in zip(firsts, ends, strict=True):
        for growing, whole in pairs:
            growing[first:end] = whole[first:end]
        running.append(expenses())

    steps, month = np.subtract(ends, firsts), axis.month_of_step[firsts]
    bill, fuel = np.zeros(len(firsts)), np.zeros(len(firsts))
    for own in zip(*running, strict=True):
        fuel += np.diff([then.fuel for then in own]) + own[0].fuel * steps / axis.steps
        added = np.diff([then.bill for then in own]) + own[0].bill * steps / axis.steps
        if (by_month := own[-1].bill_by_month) is not None:  # Credits and ratchets move money between months.
            added += ((by_month - np.bincount(month, added)) / np.bincount(month, steps))[month] * steps
        bill += added
    finance, year = stage.scenario.finance, (stage.year or 1) - 1
    return bill * escalated(finance, "bill")[year], fuel * escalated(finance, "fuel")[year]
