# What a growing factory should build in each of five years. For the islanded mode, add: --set assets.grid=null
#
# From Ahmed et al. (2023): the largest sizes, the five diesel units, prices, tariff, growth and discount rate.
# Stand-ins: the load, the weather (Greensboro's), the turbine, the lives and the fuel.
name: Growing factory
site: {timezone: America/New_York, currency: USD}
time: {start: "2025-01-01", days: 365, step_minutes: 60}
finance: {years: 5, discount_rate: 0.05}

assets:
  plant: {kind: load, profile: business, annual_kwh: 3500000, growth_per_year: 0.12}

  pv:
    kind: pv
    size_kw: {max: 1500}
    weather: {file: greensboro.csv}
    model: simple
    loss: 0.14
    capex_per_kw: 1200
    om_per_kwh: 0.2169
    life_years: 20

  wind:
    kind: wind
    size_kw: {max: 2500}
    speed_m_per_s: {file: greensboro.csv, column: wind_speed}
    speed_height_m: 10
    hub_height_m: 80
    power_curve: {cut_in_m_per_s: 3, rated_m_per_s: 12, cut_out_m_per_s: 25}
    capex_per_kw: 900
    om_per_kwh: 0.3767
    life_years: 20

  battery:
    kind: battery
    size_kwh: {max: 1200}
    duration_hours: 3
    capex_per_kwh: 180
    capex_per_kw: 200
    life_years: 10
    charge_efficiency: 0.9
    discharge_efficiency: 0.9

  # Each is bought whole, or not at all.
  diesel_1:
    kind: diesel
    size_kw: {max: 200}
    unit: {kw: 200, capex: 100000}
    life_years: 10
    fuel_l_per_kwh: 0.3
    fuel_price_per_l: 4
  diesel_2:
    kind: diesel
    size_kw: {max: 300}
    unit: {kw: 300, capex: 150000}
    life_years: 10
    fuel_l_per_kwh: 0.3
    fuel_price_per_l: 4
  diesel_3:
    kind: diesel
    size_kw: {max: 300}
    unit: {kw: 300, capex: 150000}
    life_years: 10
    fuel_l_per_kwh: 0.3
    fuel_price_per_l: 4
  diesel_4:
    kind: diesel
    size_kw: {max: 400}
    unit: {kw: 400, capex: 200000}
    life_years: 10
    fuel_l_per_kwh: 0.3
    fuel_price_per_l: 4
  diesel_5:
    kind: diesel
    size_kw: {max: 500}
    unit: {kw: 500, capex: 250000}
    life_years: 10
    fuel_l_per_kwh: 0.3
    fuel_price_per_l: 4

  grid:
    kind: grid
    import_limit_kw: 300
    tariff:
      kind: time_of_use
      price_per_kwh: 0.97385
      periods:
        - {hours: "22:00-06:00", price_per_kwh: 0.57323}
        - {hours: "09:00-14:00", price_per_kwh: 1.3852}
        - {hours: "17:00-20:00", price_per_kwh: 1.3852}

plan: {method: optimal, stages: yearly}
