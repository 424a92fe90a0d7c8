"""What a design costs and saves."""

from gridwright.sdk import Metric, Outcome, Role

_NOTHING_SERVED_KWH = 1e-6


class TOS(Metric):
    """The baseline's bill and fuel, less the design's. Shed load is no saving. Undefined without a baseline."""

    name = "TOS"
    title = "Operating savings"
    unit = "{currency}/yr"
    category = "economic"
    better = "more"

    def compute(self, outcome: Outcome) -> float | None:
        costs = outcome.costs
        if costs.baseline_per_year is None:
            return None
        return costs.baseline_per_year - costs.bill_per_year - costs.fuel_per_year


class TC(Metric):
    """NPC spread over the project as an annuity."""

    name = "TC"
    title = "Total cost"
    unit = "{currency}/yr"
    category = "economic"
    better = "less"

    def compute(self, outcome: Outcome) -> float:
        return outcome.costs.total_per_year


class NPC(Metric):
    """Investment, replacements, upkeep, bills and fuel, less unused life, all discounted to year 0."""

    name = "NPC"
    title = "Net present cost"
    unit = "{currency}"
    category = "economic"
    better = "less"

    def compute(self, outcome: Outcome) -> float:
        return outcome.costs.net_present


class LCOE(Metric):
    """TC over the energy served in a year. Undefined if none is."""

    name = "LCOE"
    title = "Levelised cost of energy"
    unit = "{currency}/kWh"
    category = "economic"
    better = "less"

    def compute(self, outcome: Outcome) -> float | None:
        served_kwh = outcome.dispatch.kwh_per_year(Role.DEMAND) - outcome.dispatch.kwh_per_year(Role.UNSERVED)
        return outcome.costs.total_per_year / served_kwh if served_kwh > _NOTHING_SERVED_KWH else None


METRICS: list[type[Metric]] = [TOS, TC, NPC, LCOE]
