"""How much renewable energy is used and lost."""

from gridwright.sdk import Metric, Outcome, Role


class RF(Metric):
    """Renewable energy that is not curtailed, over demand. Storage losses and export can lift it above 1."""

    name = "RF"
    title = "Renewable fraction"
    unit = ""
    category = "environmental"
    better = "more"

    def compute(self, outcome: Outcome) -> float | None:
        demand_kwh = outcome.dispatch.kwh_per_year(Role.DEMAND)
        return outcome.dispatch.kwh_per_year(Role.RENEWABLE) / demand_kwh if demand_kwh else None


class REP(Metric):
    """The highest renewable power used, over the highest demand."""

    name = "REP"
    title = "Renewable penetration"
    unit = ""
    category = "environmental"
    better = "more"

    def compute(self, outcome: Outcome) -> float | None:
        peak_kw = float(outcome.dispatch.total(Role.DEMAND).max())
        return float(outcome.dispatch.total(Role.RENEWABLE).max()) / peak_kw if peak_kw else None


class REC(Metric):
    """Renewable energy that was available and not used."""

    name = "REC"
    title = "Curtailed energy"
    unit = "kWh/yr"
    category = "environmental"
    better = "less"

    def compute(self, outcome: Outcome) -> float:
        return outcome.dispatch.kwh_per_year(Role.CURTAILED)


METRICS: list[type[Metric]] = [RF, REP, REC]
