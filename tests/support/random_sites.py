"""Seeded random sites whose sizes are to be chosen, within what `whole` can model."""

import numpy as np

from support.sites import site, weather


def random_site(seed, *, days=12, grid=None, whole_units=None, limits=True):
    """It spans the end of January. Export never pays more than import costs, so the windows are convex."""
    random = np.random.default_rng(seed)

    def some(low, high):
        return round(float(random.uniform(low, high)), 3)

    def at_times(share, **keys):
        return keys if random.random() < share else {}

    load_kw, sun = weather(days, seed)
    scale = float(random.choice([1, 1, 300]))
    drawn_grid, drawn_units = (random.random(2) < [0.75, 0.4]).tolist()
    grid, whole_units = drawn_grid if grid is None else grid, drawn_units if whole_units is None else whole_units

    pv = {"capex_per_kw": some(500, 2500), "area_m2_per_kw": 5, "size_kw": {"max": some(3, 12) * scale}}
    pv["size_kw"] |= at_times(0.2, min=some(1, 3) * scale, or_zero=True) or at_times(0.2, existing=scale)
    battery = {"capex_per_kwh": some(100, 600), "life_years": 10, "soc_min": some(0, 0.3)}
    battery |= {"charge_efficiency": some(0.85, 1), "discharge_efficiency": some(0.85, 1)}
    battery |= at_times(0.6, duration_hours=some(1, 5)) or {"capex_per_kw": some(50, 300)}
    diesel = {"kind": "diesel", "capex_per_kw": 400, "fuel_l_per_kwh": 0.3, "fuel_price_per_l": some(1, 3)}
    for asset, unit, size in ((pv, "kw", 0.4), (battery, "kwh", 2.4), (diesel, "kw", 0.7)) if whole_units else ():
        asset["unit"] = {unit: size * scale, "capex": asset.pop(f"capex_per_{unit}") * size * scale}

    periods = [{"hours": "17:00-21:00", "price_per_kwh": some(0.3, 0.6)}]
    tiers = [{"up_to_kwh": kwh * scale, "price_per_kwh": some(0.08, 0.5)} for kwh in (some(30, 100), some(120, 300))]
    tariff = at_times(0.6, kind="time_of_use", price_per_kwh=some(0.08, 0.3), periods=periods)
    tariff = tariff or {"kind": "tiered", "tiers": [*tiers, {"price_per_kwh": some(0.08, 0.5)}]}
    charges = [{"price_per_kw": some(2, 25)}, {"price_per_kw": some(2, 15), "hours": "16:00-22:00"}]
    tariff |= at_times(0.7, demand_charges=charges[: random.integers(1, 3)])
    tariff |= at_times(0.3, fixed_per_month=5 * scale) | at_times(0.2, minimum_per_month=some(5, 40) * scale)
    connection = {"import_limit_kw": some(1, 4) * scale, "emissions_kg_per_kwh": 0.5}
    if export := at_times(0.5, export_limit_kw=some(0.5, 4) * scale):
        connection, tariff = connection | export, tariff | {"export_price_per_kwh": some(0, 0.07)}

    chosen = (
        at_times(0.3, budget=some(3000, 12000) * scale)
        | at_times(0.2, area_m2=some(10, 30) * scale)
        | at_times(0.2, backup_hours=some(2, 14))
        | at_times(0.15, critical_share_of_peak=some(1, 2))
        | at_times(0.2, max_lpsp=some(0.001, 0.05))
        | at_times(0.2, min_renewable_share=some(0.3, 0.9))
        | at_times(0.2, max_emissions_kg_per_year=some(200, 2000) * scale)
        | (at_times(0.2, max_import_kwh_per_year=some(200, 2500) * scale) if grid else {})
    )
    return site(
        load_kw * scale,
        sun=sun,
        pv=pv,
        battery=battery,
        tariff=tariff if grid else None,
        grid=connection,
        assets=at_times(0.3 if grid else 0.8, diesel=diesel),
        start="2025-01-25 00:00",
        finance={"years": 20, "discount_rate": float(random.choice([0, 0.05]))},
        limits=chosen if limits else {},
    )
