# Wind, PV, a battery and two committed diesel generators for a village with no grid.
#
# The weather is NREL's typical year for Sand Point, Alaska. The load and all prices are stand-ins.
name: Island village
site: {timezone: America/Anchorage, currency: USD}
time: {start: "2025-01-01", days: 365, step_minutes: 60}
finance: {years: 25, discount_rate: 0.05}

assets:
  village: {kind: load, profile: household, annual_kwh: 4000000}

  pv:
    kind: pv
    weather: {file: sand_point.csv}
    tilt_degrees: 45
    loss: 0.14
    inverter_efficiency: 0.96
    capex_per_kw: 1400
    om_per_kw_year: 20
    life_years: 25

  wind:
    kind: wind
    speed_m_per_s: {file: sand_point.csv, column: wind_speed}
    speed_height_m: 10
    hub_height_m: 50
    power_curve: {cut_in_m_per_s: 3, rated_m_per_s: 12, cut_out_m_per_s: 25, rise: cubic}
    loss: 0.1
    capex_per_kw: 3500
    om_per_kw_year: 100
    life_years: 25

  battery:
    kind: battery
    capex_per_kwh: 300
    capex_per_kw: 250  # With no duration_hours, power is sized apart from energy.
    life_years: 15
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    soc_min: 0.1

  diesel:
    kind: diesel
    size_kw: 1000
    units: 2
    capex_per_kw: 600
    life_years: 12
    fuel_l_per_kwh: 0.24
    idle_fuel_l_per_kw_hour: 0.03
    fuel_price_per_l: 1.4
    min_load: 0.3
    min_run_hours: 2
    start_cost_per_kw: 0.01

limits: {min_renewable_share: 0.6}
plan: {method: optimal}
