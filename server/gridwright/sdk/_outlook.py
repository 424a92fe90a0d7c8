"""What a plugin may know of the time around a window."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gridwright.sdk._time import Values


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """Where one window of one design stands in the study."""

    steps: NDArray[np.intp]
    """The axis's step for each of the window's. They wrap round the end of the axis."""
    kept_steps: int
    """How many of them will be kept. The others are only a look ahead."""
    alone: bool
    """The window stands for the whole study, as in the `daily` planner. It has no past, and should bear its share of
    whatever is monthly or yearly."""
    past: Mapping[str, Values]
    """The asset's flows by name, from the start of the axis up to the window."""
    net_demand_kw: Values
    """Over the whole axis: demand less the renewable power that is available, on the asset's bus and those linked to
    it. A rough guide to the time beyond the window; zero where the window is `alone`."""
