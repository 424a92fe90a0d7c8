"""How cycling wears a store out."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import rainflow

from gridwright.sdk import InputError, Parameters, Values, quantity


class CycleLife(Parameters):
    """One point of a data sheet's curve."""

    depth: float = quantity(..., "fraction", "The depth of a cycle, over the size.", gt=0, le=1)
    cycles: float = quantity(..., "", "How many such cycles the store lasts.", ge=10)


def check_curve(curve: Sequence[CycleLife]) -> None:
    for index, (before, point) in enumerate(pairwise(curve), 1):
        if point.depth <= before.depth or point.cycles > before.cycles:
            cause = f"{point.cycles:g} cycles of depth {point.depth:g} follow {before.cycles:g} of {before.depth:g}"
            raise InputError(f"cycle_life.{index}", cause, "List deeper cycles later, and fewer of them.")


def rainflow_wear(soc: Values, curve: Sequence[CycleLife]) -> float:
    """The part of a life that this course takes, if it repeats: each cycle's share, summed by Miner's rule.

    Between its points the curve is a power law. Outside them, wear is in proportion to depth.
    """
    top = int(soc.argmax())  # From the highest point round to it again, every cycle closes.
    course = np.concatenate([soc[top:], soc[: top + 1]])
    course = course[np.append(True, np.diff(course) != 0)]
    if len(course) < 3:
        return 0.0
    rising = np.diff(course) > 0
    turns = course[np.concatenate([[True], rising[1:] != rising[:-1], [True]])]
    depths, counts = np.array([(depth, count) for depth, _, count, _, _ in rainflow.extract_cycles(turns.tolist())]).T
    known = np.log([(own.depth, own.depth * own.cycles) for own in curve])
    throughput = np.exp(np.interp(np.log(depths), known[:, 0], known[:, 1]))
    return float(counts @ (depths / throughput))
