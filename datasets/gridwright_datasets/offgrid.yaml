# Panels and a lead-acid battery beside a supercapacitor, for a home with no grid. To sweep the depth of discharge:
#   gridwright sweep offgrid --vary assets.battery.soc_min=0.2:0.5:0.1
#
# From Khoramshahi et al.: the peak of 3 kW, the supercapacitor, the battery's hours, the panel and the 20 years.
# Stand-ins: the load, the weather (Greensboro's), prices, lives, losses, the ramp rule's numbers and the LPSP.
name: Off-grid home
site: {timezone: America/New_York, currency: USD}
finance: {years: 20, discount_rate: 0.05}

assets:
  home:
    kind: load
    power_kw: {file: cabin.csv, column: load_kw}

  pv:
    kind: pv
    unit: {kw: 0.255, capex: 280}
    weather: {file: greensboro.csv}
    tilt_degrees: 45
    loss: 0.14
    om_per_kw_year: 15
    life_years: 20

  battery:
    kind: battery
    charge_efficiency: 0.894  # Lead-acid: 80% for the round trip.
    discharge_efficiency: 0.894
    soc_min: 0.4  # One less the depth of discharge.
    life_years: 6  # A fixed life, as in the paper. With `life_cycles` or `cycle_life`, use would count too.
    duration_hours: 10
    capex_per_kwh: 150

  supercapacitor:
    kind: supercapacitor
    size_kwh: 3
    size_kw: 10
    capex_per_kwh: 2000
    charge_efficiency: 0.98
    discharge_efficiency: 0.98
    self_discharge_per_hour: 0.005
    smoothing_minutes: 30
    ramp_limit_kw_per_minute: 0.3
    ramp_share: 0.5

limits: {max_lpsp: 0.01}
plan:
  method: genetic
  genetic: {population: 30, generations: 25}
operate: {strategy: load_following}
