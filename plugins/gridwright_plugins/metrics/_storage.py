"""How hard the largest store works."""

from gridwright.sdk import Metric, Outcome, Role

_NO_STORE_KWH = 1e-9


def _largest_store(outcome: Outcome) -> tuple[str, str] | None:
    """Its name, and that of its first size in kWh."""
    stores = dict.fromkeys(flow.asset for flow in outcome.dispatch.flows if flow.role is Role.STORED)
    keys = [(own, next((name for name in outcome.sizes.get(own, ()) if name.endswith("_kwh")), "")) for own in stores]
    sizes_kwh = {(asset, name): outcome.sizes[asset][name] for asset, name in keys if name}
    largest = max(sizes_kwh, key=sizes_kwh.__getitem__, default=None)
    return largest if largest and sizes_kwh[largest] > _NO_STORE_KWH else None


class StorageCycles(Metric):
    """Charge plus discharge of the largest store, over twice its size. Undefined if none is built."""

    name = "storage_cycles"
    title = "Storage cycles"
    unit = "1/yr"
    category = "technical"
    better = "less"

    def compute(self, outcome: Outcome) -> float | None:
        if (store := _largest_store(outcome)) is None:
            return None
        (asset, name), axis = store, outcome.dispatch.axis
        moved_kw = sum(
            float(values.sum())
            for flow, values in outcome.dispatch.flows.items()
            if flow.asset == asset and flow.role in (Role.CHARGE, Role.DISCHARGE)
        )
        return moved_kw * axis.step_hours * axis.per_year / (2 * outcome.sizes[asset][name])


class StorageLife(Metric):
    """The time until the largest store is bought again, by age or by use.

    Undefined if none is built, or if it never wears out.
    """

    name = "storage_life_years"
    title = "Storage life"
    unit = "yr"
    category = "technical"
    better = "more"

    def compute(self, outcome: Outcome) -> float | None:
        store = _largest_store(outcome)
        return None if store is None else outcome.lives_years.get(store[0], {}).get(store[1])


METRICS: list[type[Metric]] = [StorageCycles, StorageLife]
