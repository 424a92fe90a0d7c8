# PV and a battery for a household. Prices are illustrative: put in your own.
#
# house.csv holds two stand-ins for a meter and a roof:
#   load_kw    BDEW's standard household profile H25 from demandlib, scaled to 6,000 kWh a year
#   pv_per_kw  a south-facing array at 30 degrees, from pvlib's typical weather year for Greensboro
name: Greensboro house
site: {timezone: America/New_York, currency: USD}
finance: {years: 25, discount_rate: 0.03}

assets:
  home:
    kind: load
    power_kw: {file: house.csv, column: load_kw}

  pv:
    kind: pv
    size_kw: {max: 12}  # A number fixes a size, {min, max} bounds it, and leaving it out frees it.
    output_per_kw: {file: house.csv, column: pv_per_kw}
    capex_per_kw: 1100
    om_per_kw_year: 10
    life_years: 25

  battery:
    kind: battery
    size_kwh: {max: 15}
    capex_per_kwh: 450
    life_years: 15
    duration_hours: 4
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    soc_min: 0.1

  grid:
    kind: grid
    import_limit_kw: 10
    export_limit_kw: 5
    tariff:
      kind: time_of_use
      price_per_kwh: 0.22
      export_price_per_kwh: 0.04
      periods:
        - {hours: "16:00-21:00", price_per_kwh: 0.45}
        - {hours: "23:00-06:00", price_per_kwh: 0.14}

plan:
  method: [daily, optimal, frontier]  # A design for each day, the proven optimum, and the price of importing less.
  frontier: {against: import, points: 6}
operate: {strategy: rolling, window_hours: 72, commit_hours: 24}
evaluate:
  weights: {TC: 3, PGI: 1}  # Total cost counts three times as much as self-sufficiency.
