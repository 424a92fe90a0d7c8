"""How much of the load hydrogen carries."""

from gridwright.sdk import Metric, Outcome, Role


class HydrogenShare(Metric):
    """The output of fuel cells over demand. Undefined if there is no demand."""

    name = "hydrogen_share"
    title = "Hydrogen share"
    unit = ""
    category = "technical"
    better = "more"

    def compute(self, outcome: Outcome) -> float | None:
        dispatch = outcome.dispatch
        given = sum(float(values.sum()) for flow, values in dispatch.flows.items() if flow.name == "fuel_cell_kw")
        demand = float(dispatch.total(Role.DEMAND).sum())
        return given / demand if demand else None
