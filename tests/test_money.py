"""Discounting, replacement and unused life, against cash flows written out year by year."""

import numpy as np
import pytest
from pytest import approx

from gridwright_plugins.assets.pv import PV
from support.sites import flat, site
from support.stages import operate


def scored(finance, **battery):
    """An idle battery of 2 kWh at 500 each, beside a bill of 876 a year."""
    keys = {"size_kwh": 2, "capex_per_kwh": 500, "soc_initial": 0, **battery}
    return operate(site(np.ones(24), battery=keys, tariff=flat(0.1), finance=finance))


def annuity(rate, years):
    return sum((1 + rate) ** -year for year in range(1, years + 1))


def test_a_15_year_battery_is_bought_again_in_year_15_and_a_third_is_credited_in_year_25():
    result = scored({"years": 25, "discount_rate": 0.05}, life_years=15, om_per_kwh_year=7)
    npc = 1000 + 1000 / 1.05**15 - 1000 / 3 / 1.05**25 + (876 + 14) * annuity(0.05, 25)
    assert result.costs.investment == 1000
    assert result.metrics["NPC"] == approx(npc)
    assert result.metrics["TC"] == approx(npc / annuity(0.05, 25))
    assert result.metrics["LCOE"] == approx(npc / annuity(0.05, 25) / 8760)


@pytest.mark.parametrize(
    ("life_years", "present"),
    [
        (None, 1000),
        (10, 1000),
        (40, 1000 - 750 / 1.08**10),
        (7.5, 1000 + 1000 / 1.08**7.5 - 1000 * 2 / 3 / 1.08**10),
        (10 / 3, 1000 + 1000 / 1.08 ** (10 / 3) + 1000 / 1.08 ** (20 / 3)),
    ],
)
def test_replacements_fall_at_multiples_of_the_life(life_years, present):
    result = scored({"years": 10, "discount_rate": 0.08}, life_years=life_years)
    assert result.metrics["NPC"] == approx(present + 876 * annuity(0.08, 10))


@pytest.mark.parametrize("rate", [0, 1e-15, -1e-15])
def test_at_a_rate_of_zero_an_asset_costs_its_price_over_its_life(rate):
    result = scored({"years": 25, "discount_rate": rate}, life_years=15)
    assert result.metrics["TC"] == approx(1000 / 15 + 876)
    assert result.metrics["NPC"] == approx(25 * (1000 / 15 + 876))


def test_wear_that_a_plugin_leaves_out_in_some_years_is_none_in_those(monkeypatch):
    def total(years_when_idle):
        def lives(self, prepared, sizes, flows):
            return {"size_kw": 5} if prepared.series["output_per_kw"].max() == 1 else years_when_idle

        monkeypatch.setattr(PV, "lives_by_use", lives)
        pv = {"size_kw": 1, "capex_per_kw": 1000, "degradation_per_year": 0.01}
        return operate(site(np.ones(24), sun=np.ones(24), pv=pv, tariff=flat(0.1))).metrics["TC"]

    assert total({}) == approx(total({"size_kw": np.inf}))


def test_a_cost_that_is_left_out_is_zero():
    assert scored({}, capex_per_kwh=None).metrics["TC"] == approx(876)


def test_annual_kwh_rescales_a_load():
    document = site(np.arange(48), tariff=flat(0.1))
    document["assets"]["home"]["annual_kwh"] = 5000
    assert operate(document).metrics["TC"] == approx(500)


def test_annual_kwh_keeps_the_season_of_a_part_of_the_series():
    document = site(np.repeat([1, 3], 24), tariff=flat(0.1), time={"days": 1})
    document["assets"]["home"]["annual_kwh"] = 4 * 8760
    assert operate(document)["home.demand_kw"] == approx([2] * 24)


def test_a_monthly_charge_is_prorated_over_parts_of_months():
    tariff = {"kind": "subscription", "fee_per_month": 10, "price_per_kwh": 0.5}
    result = operate(site(np.ones(5 * 24), tariff=tariff, start="2025-01-30"))
    assert result.bill == approx(10 * (2 / 31 + 3 / 28) + 60)


def test_the_baseline_is_the_first_connection_that_can_import(client):
    def connection(price, **keys):
        return {"kind": "grid", "tariff": flat(price), **keys}

    assets = {
        "feed": connection(0, import_limit_kw=0),
        "main": connection(0.3),
        "spare": connection(0.1, import_limit_kw=0.5),
    }
    results = client.study(site([1, 1], assets=assets))
    assert results.best.costs.baseline_per_year == approx(0.3 * 8760)
    assert "assets.main: savings are measured against this asset alone, not spare." in results.warnings
