"""How much renewable energy is used and lost."""

from gridwright.sdk import Metric, Outcome, Role

_NOTHING_KWH = 1e-6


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


class SelfConsumption(Metric):
    """Renewable energy that is neither curtailed nor exported, over all that is available. Undefined if none is."""

    name = "self_consumption"
    title = "Self-consumption"
    unit = ""
    category = "environmental"
    better = "more"

    def compute(self, outcome: Outcome) -> float | None:
        used_kwh, lost_kwh, export_kwh = map(
            outcome.dispatch.kwh_per_year, (Role.RENEWABLE, Role.CURTAILED, Role.EXPORT)
        )
        available_kwh = used_kwh + lost_kwh
        return max(0.0, used_kwh - export_kwh) / available_kwh if available_kwh > _NOTHING_KWH else None


METRICS: list[type[Metric]] = [RF, REP, REC, RenewableShare, SelfConsumption]
