"""NREL's System Advisor Model, through PySAM: the independent answers for bills and for PV."""

from copy import deepcopy

import numpy as np
from PySAM import Pvwattsv8, Utilityrate5
from PySAM.UtilityRateTools import URDBv8_to_ElectricityRates

ENERGY_CREDIT, MONEY_CREDIT, NET_BILLING, NET_BILLING_CARRIED = range(4)


def monthly_bills(rate, load_kw, generation_kw, option, **settings):
    """For a URDB rate, in a year that begins on a Monday."""
    model = Utilityrate5.new()
    rates = (
        URDBv8_to_ElectricityRates(deepcopy(rate)) | {"ur_metering_option": option, "rate_escalation": [0]} | settings
    )
    model.assign(
        {
            "ElectricityRates": {"ur_en_ts_sell_rate": 0, "ur_en_ts_buy_rate": 0, "ur_sell_eq_buy": 0} | rates,
            "Lifetime": {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0},
            "Load": {"load": load_kw.tolist()},
            "SystemOutput": {"gen": generation_kw.tolist(), "degradation": [0]},
        }
    )
    model.execute(0)
    return np.array(model.Outputs.year1_monthly_utility_bill_w_sys)


def pvwatts_per_kw(weather_file, tilt, azimuth, *, roof=False):
    """Hourly AC output, with 14% losses and a 96% inverter at a ratio of 1.2."""
    model = Pvwattsv8.new()
    model.SolarResource.assign({"solar_resource_file": str(weather_file), "use_wf_albedo": 0, "albedo": [0.2] * 12})
    design = {"system_capacity": 1, "tilt": tilt, "azimuth": azimuth, "array_type": int(roof), "module_type": 0}
    # Its rows stand far apart, since Gridwright has no shade from one on the next.
    model.SystemDesign.assign(design | {"losses": 14, "inv_eff": 96, "dc_ac_ratio": 1.2, "gcr": 0.01})
    model.execute(0)
    return np.array(model.Outputs.ac) / 1000
