"""What a plugin's own tests start from."""

from gridwright.sdk.testing import check_asset, check_metric, check_tariff
from gridwright_hydrogen import Hydrogen, HydrogenShare, SubscribedPower


def test_the_asset():
    prices = {"electrolyser_capex_per_kw": 300, "tank_capex_per_kg": 400, "fuel_cell_capex_per_kw": 500}
    check_asset(Hydrogen, prices | {"om_per_kg": 0.5})


def test_the_tariff():
    check_tariff(SubscribedPower, {"price_per_kwh": 0.2, "subscribed_kw": 0.4, "surcharge_per_kwh": 0.5})


def test_the_metric():
    check_metric(HydrogenShare)
