"""What operating a design came up against."""

from collections import Counter
from dataclasses import dataclass, field


@dataclass
class Report:
    windows: Counter[str] = field(default_factory=Counter)
    """By the solver's path. Rules have none."""
    largest_gap: float = 0.0
    blocking_limits: list[str] | None = None
    """The limits that were reached when load was first shed."""

    def extend(self, later: "Report") -> None:
        self.windows += later.windows
        self.largest_gap = max(self.largest_gap, later.largest_gap)
        self.blocking_limits = later.blocking_limits if self.blocking_limits is None else self.blocking_limits
