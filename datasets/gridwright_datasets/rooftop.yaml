# Whole panels and batteries for a small house, within a budget and a roof, under a slab tariff, on a grid that sheds
# load. For a year of minutes under the inverter's own rule, add:
#   --set time.step_minutes=1 --set operate.strategy=hybrid_inverter
#
# From Shahid, Butt and Khawaja (2022): the units and their prices, the roof, the budget, and the first and last slab.
# Stand-ins: the load, the weather (Greensboro's, not Karachi's), the lives, the slabs in between, and the outages.
name: Rooftop on a budget
site: {timezone: America/New_York, currency: PKR}
time: {start: "2025-01-01", days: 365, step_minutes: 60}
finance: {years: 25, discount_rate: 0.05}

assets:
  home: {kind: load, profile: household, annual_kwh: 9000, critical_share: 0.8}

  pv:
    kind: pv
    unit: {kw: 0.18, capex: 15000, area_m2: 1.0132}
    weather: {file: greensboro.csv}
    tilt_degrees: 25
    loss: 0.14
    inverter_efficiency: 0.96
    life_years: 25

  battery:
    kind: battery
    unit: {kwh: 2.4, capex: 35000}
    life_years: 5
    duration_hours: 5
    charge_efficiency: 0.9
    discharge_efficiency: 0.9
    soc_min: 0.2

  grid:
    kind: grid
    import_limit_kw: 20
    outages: {schedule: ["10:00-11:00", "15:00-16:00", "20:00-22:00"]}
    tariff:
      kind: tiered
      tiers:
        - {up_to_kwh: 100, price_per_kwh: 13.41}
        - {up_to_kwh: 200, price_per_kwh: 18.5}
        - {up_to_kwh: 300, price_per_kwh: 21.5}
        - {up_to_kwh: 700, price_per_kwh: 26}
        - {price_per_kwh: 29.34}

limits: {budget: 300000, area_m2: 50.17, backup_hours: 4}
plan: {method: optimal, step_minutes: 60}
