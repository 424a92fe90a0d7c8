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


class RenewableShare(Metric):
    """One less imported, generated and unserved energy over demand, and at least 0. Export does not raise it."""

    name = "renewable_share"
    title = "Renewable share"
    unit = ""
    category = "environmental"
    better = "more"

    def compute(self, outcome: Outcome) -> float | None:
        demand_kwh = outcome.dispatch.kwh_per_year(Role.DEMAND)
        other_kwh = outcome.dispatch.kwh_per_year(Role.IMPORT, Role.GENERATION, Role.UNSERVED)
        return max(0.0, 1 - other_kwh / demand_kwh) if demand_kwh else None


METRICS: list[type[Metric]] = [RF, REP, REC, RenewableShare]
