"""What a site asks of its connection, and how it fares without it."""

import numpy as np

from gridwright.sdk import Metric, Outcome, Role

_SERVED_KW = 1e-6


class PeakImport(Metric):
    """The highest mean import in a step."""

    name = "peak_import_kw"
    title = "Peak import"
    unit = "kW"
    category = "technical"
    better = "less"

    def compute(self, outcome: Outcome) -> float:
        return float(outcome.dispatch.total(Role.IMPORT).max())


class OutageHoursSurvived(Metric):
    """Hours in which a connection is out and no critical load is shed. Undefined if there is no outage."""

    name = "outage_hours_survived"
    title = "Outage hours survived"
    unit = "h/yr"
    category = "technical"
    better = "more"

    def compute(self, outcome: Outcome) -> float | None:
        dispatch = outcome.dispatch
        if not (out := dispatch.total(Role.OUTAGE) > 0).any():
            return None
        survived = np.count_nonzero(out & (dispatch.total(Role.UNSERVED) <= _SERVED_KW))
        return int(survived) * dispatch.axis.step_hours * dispatch.axis.per_year


METRICS: list[type[Metric]] = [PeakImport, OutageHoursSurvived]
