"""Comparison, survival, cash flow and totals, through the client and the command line."""

import numpy as np
import pytest
from pytest import approx

from gridwright.client import GridwrightError
from support import processes, sites


def house(days=4, **keys):
    document = sites.fixed(sites.house(days, export=0.05, start="2025-01-30 00:00", **keys), 3, 8)
    document["assets"]["grid"]["outages"] = {"schedule": "19:00-20:00"}
    document["assets"]["pv"]["degradation_per_year"] = 0.01
    return document


@pytest.fixture(scope="module")
def aged(client):
    return client.study(house(finance={"years": 20, "discount_rate": 0.04, "escalation": {"bill": 0.02}}))


def test_each_way_comes_to_what_a_study_with_its_keys_does(client):
    table = client.compare(client.plan(house()).run.id, 0)
    assert list(table.index) == [
        "perfect",
        "persistence",
        "noisy",
        "load_following",
        "cycle_charging",
        "hybrid_inverter",
    ]
    for way, key in (("perfect", "forecast"), ("noisy", "forecast"), ("hybrid_inverter", "strategy")):
        studied = client.study(house(operate={key: way})).table().iloc[0]
        assert table.loc[way, ["TC", "PGI", "LPSP"]].tolist() == approx(studied[["TC", "PGI", "LPSP"]].tolist())
    assert table.TC.nunique() == 5


def test_a_way_that_cannot_run_says_why_and_the_others_run(client):
    document = sites.site([1] * 24, tariff=sites.flat(1), assets={"well": {"kind": "pump", "power_kw": 1}})
    table = client.compare(client.plan(document).run.id, 0, ["load_following", "perfect"])
    assert (table.fault.iloc[0].startswith("assets.well: rules cannot"), table.TC.iloc[1]) == (True, approx(2 * 8760))
    fine = sites.site([1] * 24, tariff=sites.flat(1), step_minutes=5, operate={"window_hours": 2, "commit_hours": 2})
    assert list(client.compare(client.plan(fine).run.id, 0).query("fault != ''").index) == ["persistence", "noisy"]


def test_the_cash_flow_adds_up_to_the_metrics(client, aged):
    table, metrics = client.cash_flow(aged.run.id, 0), aged.table().iloc[0]
    assert (table.discounted_total.sum(), table.discounted_savings.sum()) == approx((metrics.NPC, metrics.NPV))
    assert (list(table.index), table.attrs["lives_years"]) == ([*range(21)], {"pv.size_kw": 25, "battery.size_kwh": 15})


def test_that_of_yearly_stages_has_each_years_investment(client):
    document = sites.house(
        4, finance={"years": 3, "discount_rate": 0.05}, plan={"method": "optimal", "stages": "yearly"}
    )
    document["assets"]["home"]["growth_per_year"] = 0.5
    results = client.study(document)
    table = client.cash_flow(results.run.id, 0)
    assert table.investment.tolist() == approx([*(own.investment for own in results.best.design.stages), 0])
    assert table.bill[1:].tolist() == approx([own.bill_per_year for own in results.best.yearly_costs])
    assert table.discounted_total.sum() == approx(results.best.costs.net_present)


def test_the_first_and_the_most_aged_year_can_be_fetched(client, aged):
    first, last = (client.dispatch(aged.run.id, 0, year).filter(like="pv.").sum().sum() for year in (1, 20))
    assert last / first == approx(0.99**19)
    with pytest.raises(GridwrightError, match="those that were operated: 1, 10, 20"):
        client.totals(aged.run.id, 0, 2)


def test_a_days_totals_are_those_of_its_hours(client, aged):
    dispatch, days = client.dispatch(aged.run.id, 0), client.totals(aged.run.id, 0, period="day")
    hour = dispatch.index.hour
    price = np.select([(hour >= 7) & (hour < 14), (hour >= 14) & (hour < 21)], [0.25, 0.54], 0.15)
    bill = price * dispatch["grid.import_kw"] - 0.05 * dispatch["grid.export_kw"]
    baseline = price * dispatch["home.demand_kw"] * (hour != 19)
    assert list(days.index) == ["2025-01-30", "2025-01-31", "2025-02-01", "2025-02-02"]
    assert days.savings.tolist() == approx((baseline - bill).resample("D").sum().tolist())
    assert days.import_kwh.tolist() == approx(dispatch["grid.import_kw"].resample("D").sum().tolist())


def test_a_months_bill_is_the_tariffs_and_its_days_add_up_to_it(client):
    tiers = [{"up_to_kwh": 2, "price_per_kwh": 1}, {"price_per_kwh": 3}]
    tariff = {"kind": "tiered", "tiers": tiers, "fixed_per_month": 868}
    run = client.study(sites.site([1] * 96, tariff=tariff, start="2025-01-30 00:00")).run.id
    months, days = (client.totals(run, 0, period=own).bill for own in ("month", "day"))
    load = {"file": "load.csv"}
    rows = "".join(f"{stamp:%Y-%m-%d %H:%M},1\n" for stamp in client.dispatch(run, 0).index)
    billed = client.bill(load, tariff, files={"load.csv": f"time,load_kw\n{rows}".encode()})
    assert months.tolist() == approx([own.charges.total for own in billed.months])
    assert (days.iloc[1], days.iloc[:2].sum(), days.iloc[2:].sum()) == approx((72 + 28, *months))


def test_survival_has_a_start_for_every_hour(client, aged):
    table = client.survival(aged.run.id, 0, most_hours=30)
    assert (len(table), str(table.index[1]), table.attrs["rule"]) == (96, "2025-01-30 01:00:00+00:00", "load_following")
    assert table.attrs["survived"][4] == approx((table.hours >= 4).mean())
    assert 0 < table.attrs["survived"][4] < 1


def test_refusals_name_their_field(client, aged):
    planned, alone = client.plan(house()).run.id, client.study(sites.site([1] * 24, sun=[1] * 24)).run.id
    for call, field in (
        (lambda: client.compare(aged.run.id, 0, ["persistance"]), "ways"),
        (lambda: client.cash_flow(aged.run.id, 1), "candidate_index"),
        (lambda: client.cash_flow(planned, 0), "candidate_index"),
        (lambda: client.totals(aged.run.id, 0, period="week"), "period"),
        (lambda: client.survival(aged.run.id, 0, most_hours=9999), "most_hours"),
        (lambda: client.survival(alone, 0), "assets"),
    ):
        with pytest.raises(GridwrightError) as raised:
            call()
        assert raised.value.violations[0].field == field


@pytest.mark.parametrize(
    ("command", "words", "key", "count"),
    [
        (["compare", "--way", "perfect", "--way", "load_following"], "over perfect", "ways", 2),
        (["survival", "--most-hours", "5"], "At worst it is", "survived", 5),
        (["cashflow"], "Lives in years: pv.size_kw 25", "years", 21),
        (["totals", "--by", "day"], "2025-02-02", "periods", 4),
    ],
)
def test_the_commands(shared_home, run, aged, command, words, key, count):
    done = run(*command, aged.run.id)
    assert (done.returncode, done.stderr, words in done.stdout) == (0, "", True)
    assert len(processes.run_json(shared_home, *command, aged.run.id)[key]) == count
