"""Every built-in passes the SDK's contract tests, and plugins with a fault do not."""

import pyomo.environ as pyo
import pytest

from gridwright.scenario._registry import Registry
from gridwright.sdk import Asset, Expenses, Metric, Role, quantity
from gridwright.sdk.testing import check_asset, check_metric, check_tariff
from plugins.extras import Flywheel, Subscription
from support import sites
from support.streets import cars

BUILT_IN = Registry.load()
STORE = {"size_kwh": {"min": 1}, "capex_per_kwh": 300, "duration_hours": 2, "charge_efficiency": 0.9}
SOURCE = {"size_kw": {"min": 1, "max": 3}, "capex_per_kw": 500, "output_per_kw": 0.3, "om_per_kwh": 0.01}
LINK = {"to": "annex", "efficiency": 0.9}
ASSETS = {
    "load": {"power_kw": 0.4},
    "flexible_load": {"power_kw": 0.4, "shift_share": 0.5, "shift_cost_per_kwh": 0.01},
    "pv": SOURCE,
    "wind": SOURCE,
    "battery": STORE,
    "supercapacitor": STORE,
    "ev_parking": {key: own for key, own in cars().items() if key != "kind"},
    "diesel": {"size_kw": {"min": 1}, "capex_per_kw": 100, "fuel_l_per_kwh": 0.3, "fuel_price_per_l": 1},
    "grid": {"tariff": sites.flat(0.3), "import_limit_kw": 1},
    "line": LINK,
    **{
        kind: LINK | {"capex_per_kw": 50} for kind in ("inverter", "rectifier", "dc_dc", "bidirectional", "transformer")
    },
}
TARIFFS = {
    "flat": {"price_per_kwh": 0.2, "fixed_per_month": 5, "demand_charges": [{"price_per_kw": 9}]},
    "time_of_use": {
        "price_per_kwh": 0.2,
        "periods": [{"hours": "17:00-21:00", "price_per_kwh": 0.5}],
        "net_metering": {},
    },
    "tiered": {"tiers": [{"up_to_kwh": 20, "price_per_kwh": 0.1}, {"price_per_kwh": 0.4}]},
    "price_series": {"price_per_kwh": sites.series([0.1, 0.4, 0.2] * 24), "export_price_per_kwh": 0.03},
    "urdb": {"file": "rate.json"},
}


@pytest.mark.parametrize("kind", BUILT_IN.assets)
def test_a_built_in_asset(kind):
    annex = {"annex": {"kind": "load", "bus": "annex", "power_kw": 0.3}}
    check_asset(BUILT_IN.assets[kind], ASSETS[kind], beside=annex if "to" in ASSETS[kind] else None)


@pytest.mark.parametrize("kind", BUILT_IN.tariffs)
def test_a_built_in_tariff(kind):
    check_tariff(
        BUILT_IN.tariffs[kind], TARIFFS[kind], files={"rate.json": b'{"energyratestructure": [[{"rate": 0.2}]]}'}
    )


@pytest.mark.parametrize("name", BUILT_IN.metrics)
def test_a_built_in_metric(name):
    check_metric(BUILT_IN.metrics[name])


def test_the_manuals_plugins():
    check_asset(Flywheel, {"size_kwh": 2, "loss_per_hour": 0.001})
    check_tariff(Subscription, {"fee_per_month": 9, "price_per_kwh": 0.2})


class Faulty(Asset):
    """Gives up to 1 kW at 0.1 a kWh, but for one fault."""

    kind = "faulty"

    fault: str = quantity(..., "", "Which.")

    def build(self, block, window):
        block.power = pyo.Var(window.steps, bounds=(0, 0 if self.fault == "idle" else 1))
        window.flow("output_kw", block.power, Role.SUPPLY if self.fault == "role" else Role.GENERATION)
        window.flow("fuel", [-block.power[t] * int(self.fault == "sign") for t in window.steps], Role.FUEL)
        window.cost(0.1 * self._hours(window.step_hours) * sum(block.power.values()))

    def expenses(self, prepared, flows):
        price = 0.2 if self.fault == "price" else 0.1
        return Expenses(fuel=price * self._hours(prepared.axis.step_hours) * flows["output_kw"].sum())

    def _hours(self, step_hours):
        return 1 if self.fault == "step" else step_hours


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("idle", "does nothing"),
        ("role", "from nothing"),
        ("sign", "flow fuel falls below zero"),
        ("price", "The optimiser sees a cost"),
        ("step", "Is `step_hours` missing"),
    ],
)
def test_an_asset_with_a_fault_is_caught(fault, said):
    with pytest.raises(AssertionError, match=said):
        check_asset(Faulty, {"fault": fault})


def test_the_same_asset_without_one_passes():
    check_asset(Faulty, {"fault": "none"})


class Forgetful(Subscription):
    """The optimiser is not told of the fee."""

    def build_horizon(self, block, horizon):
        pass


class PerStep(Metric):
    """Adds up power as if it were energy."""

    name = title = unit = category = "per_step"
    better = "less"

    def compute(self, outcome):
        return outcome.dispatch.total(Role.IMPORT).sum()


class Dividing(PerStep):
    """Takes a load for granted."""

    def compute(self, outcome):
        return 1 / outcome.dispatch.kwh_per_year(Role.DEMAND)


def test_so_are_a_tariff_and_metrics():
    with pytest.raises(AssertionError, match="The optimiser sees a cost"):
        check_tariff(Forgetful, {"fee_per_month": 9, "price_per_kwh": 0.2})
    with pytest.raises(AssertionError, match="in half hours"):
        check_metric(PerStep)
    with pytest.raises(AssertionError, match=r"with no load, .*ZeroDivisionError"):
        check_metric(Dividing)
