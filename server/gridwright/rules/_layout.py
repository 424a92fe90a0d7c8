"""The records that the compiled simulator works on.

Every asset but a link is a port, whose power `kw` into its bus lies between `low` and `high`. Fields called `own` are
at the asset's terminal instead. A move raises one port and lowers another, along a path of hops.
"""

from typing import NamedTuple

import numpy as np


def _record(floats: str, integers: str = "", indices: str = "") -> np.dtype[np.void]:
    """An index without a sign spares compiled code the test for counting from the end."""
    kinds = (floats, "f8"), (integers, "i8"), (indices, "u4")
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


PORT = _record(
    # All ports. A kW that it gives is `out_gain` at the bus, and one that it takes costs `in_cost` there.
    "kw low high saved out_gain in_cost most_own_out most_own_in "
    # Consumers.
    "wanted owed "
    # Stores. `room` and `stock` are the widest that `low` and `high` can be in the step.
    "level floor ceiling reserve set_level size fill_hours drain_hours kept taper room stock "
    # Fast stores.
    "smoothing lag_hours settle_hours share filtered last_net ramp_kw ramp_share "
    # Generators.
    "unit least dumped",
    # `series` and `result` are its first rows, and `outage` a row of series, or -1. Linked buses are one `group`.
    # `held` is a store that waits to be recharged, or a generator that runs until it is.
    "outage group waits held units running bound run_steps dumps",
    "series result lists",
)
EDGE = _record("kw saved gain back_gain most back_most", "", "result")
"""Its `kw` and its limits are measured where the power enters. `kw` is below zero when that is at the far end."""
HOP = _record("", "sign", "edge")
MOVE = _record("", "", "giver taker first_hop end_hop")


class Site(NamedTuple):
    """Ports are in the order consumers, sources, slow and fast stores, connections, generators. Here each starts."""

    sources: np.uint32
    slow: np.uint32
    fast: np.uint32
    connections: np.uint32
    generators: np.uint32
    end: np.uint32
    rule: int
    hours: float
    tiny: float
    """Power and energy up to this are rounding."""


LOAD_FOLLOWING, CYCLE_CHARGING, HYBRID_INVERTER = range(3)
SUPPLY, RELEASE, LAST_RESORT, RECHARGE, EXPORT = range(5)
"""The lists of moves that a site has once. From `lists` on, a fast store has one of its own, and a generator three."""
