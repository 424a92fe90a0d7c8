# Three residential towers with 100 cars each. Should each have an AC or a DC bus, and what should it build?
#
# From Moradi, Vahidinasab and Zizzo: the prices of converters, PV, wind and batteries, the project's years and rate,
# the battery's limits, the cars with their hours and chargers, the DC share and the vehicle-to-grid limit.
# Stand-ins, as the paper gives none: loads, weather (Greensboro's), the tariff, efficiencies, driving, and the limits
# of roofs and lines.
name: Three towers
site: {timezone: America/New_York, currency: USD}
time: {start: "2025-01-01", days: 365, step_minutes: 60}
finance: {years: 10, discount_rate: 0.1}

buses:
  north: {type: choose}
  east: {type: choose}
  south: {type: choose}

converters:
  inverter: {capex_per_kw: 58, efficiency: 0.96}
  rectifier: {capex_per_kw: 40, efficiency: 0.95}
  dc_dc: {capex_per_kw: 65, efficiency: 0.98}
  bidirectional: {capex_per_kw: 80, efficiency: 0.95}
  transformer: {capex_per_kw: 30, efficiency: 0.99}

assets:
  # The towers trade over the street's AC link, which has the one grid connection.
  grid:
    kind: grid
    bus: street
    export_limit_kw: 600
    tariff:
      kind: time_of_use
      price_per_kwh: 0.24
      export_price_per_kwh: 0.06
      periods:
        - {hours: "00:00-07:00", price_per_kwh: 0.12}
        - {hours: "17:00-23:00", price_per_kwh: 0.42}

  north_homes: {kind: load, bus: north, profile: household, annual_kwh: 1400000, dc_share: 0.5}
  north_pv: &pv
    kind: pv
    bus: north
    size_kw: {max: 500}
    weather: {file: greensboro.csv}
    loss: 0.1
    capex_per_kw: 2000
    om_per_kw_year: 20
  north_wind: &wind
    kind: wind
    bus: north
    size_kw: {max: 200}
    speed_m_per_s: {file: greensboro.csv, column: wind_speed}
    speed_height_m: 10
    hub_height_m: 80
    power_curve: {cut_in_m_per_s: 3, rated_m_per_s: 12, cut_out_m_per_s: 25}
    capex_per_kw: 2800
    om_per_kw_year: 30
  north_battery: &battery
    kind: battery
    bus: north
    size_kwh: {max: 800}
    duration_hours: 4
    capex_per_kwh: 100
    soc_min: 0.1
    soc_max: 0.9
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
  north_cars: &cars
    kind: ev_parking
    bus: north
    cars: 100
    battery_kwh: 12
    charger_kw: 2.4
    weekday_hours: "20:00-06:00"
    driving_kwh_per_day: 6
    departure_kwh: 10.8
    v2g_limit_kw: 200
    soc_min: 0.1
    soc_max: 0.9
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
  north_line: &line
    kind: line
    bus: north
    to: street
    limit_kw: 600
    buy_price_per_kwh: 0.15
    sell_price_per_kwh: 0.15

  east_homes: {kind: load, bus: east, profile: household, annual_kwh: 1200000, dc_share: 0.5}
  east_pv: {<<: *pv, bus: east, size_kw: {max: 400}}
  east_wind: {<<: *wind, bus: east}
  east_battery: {<<: *battery, bus: east}
  east_cars: {<<: *cars, bus: east}
  east_line: {<<: *line, bus: east}

  south_homes: {kind: load, bus: south, profile: household, annual_kwh: 800000, dc_share: 0.5}
  south_pv: {<<: *pv, bus: south, size_kw: {max: 150}}
  south_wind: {<<: *wind, bus: south}
  south_battery: {<<: *battery, bus: south}
  south_cars: {<<: *cars, bus: south}
  south_line: {<<: *line, bus: south}

plan: {method: optimal}
