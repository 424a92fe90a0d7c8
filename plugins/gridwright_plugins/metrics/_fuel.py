"""What is burnt, on the site and for its import."""

from gridwright.sdk import Metric, Outcome, Role

_RUNNING_KW = 1e-6


class Fuel(Metric):
    """Fuel that generators burn."""

    name = "fuel_l"
    title = "Fuel"
    unit = "l/yr"
    category = "environmental"
    better = "less"

    def compute(self, outcome: Outcome) -> float:
        return outcome.dispatch.kwh_per_year(Role.FUEL)


class GeneratorHours(Metric):
    """Hours in which at least one generator runs."""

    name = "generator_hours"
    title = "Generator hours"
    unit = "h/yr"
    category = "technical"
    better = "less"

    def compute(self, outcome: Outcome) -> float:
        dispatch = outcome.dispatch
        running = dispatch.total(Role.GENERATION, Role.RUNNING) > _RUNNING_KW
        return int(running.sum()) * dispatch.axis.step_hours * dispatch.axis.per_year


class CO2(Metric):
    """Emissions of fuel and import. Undefined if a generator or connection gives no emission factor."""

    name = "CO2"
    title = "Emissions"
    unit = "kg/yr"
    category = "environmental"
    better = "less"

    def compute(self, outcome: Outcome) -> float | None:
        flows = outcome.dispatch.flows
        sources = {flow.asset for flow in flows if flow.role in (Role.IMPORT, Role.GENERATION)}
        known = {flow.asset for flow in flows if flow.role is Role.EMISSION}
        return outcome.dispatch.kwh_per_year(Role.EMISSION) if sources <= known else None


METRICS: list[type[Metric]] = [Fuel, GeneratorHours, CO2]
