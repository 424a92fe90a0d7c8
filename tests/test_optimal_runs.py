"""Exact plans through the real server, client and command."""

import numpy as np
import pytest
from pytest import approx

from gridwright.client import GridwrightError
from gridwright.v1.run_pb2 import RUN_STATE_CANCELLED
from support import processes, sites
from support.streets import street


def growing():
    document = sites.house(
        8, finance={"years": 3, "discount_rate": 0.05}, plan={"method": "optimal", "stages": "yearly"}
    )
    document["assets"]["home"]["growth_per_year"] = 0.5
    return document


def test_one_study_ranks_the_days_beside_the_optimum_and_the_frontier(client):
    events = []
    plan = {"method": ["daily", "optimal", "frontier"], "frontier": {"points": 3}}
    document = sites.house(20, plan=plan, limits={"budget": 1e5})
    document["assets"]["battery"]["soc_initial"] = 0.1
    results = client.study(document, on_event=events.append)
    assert [own.method for own in results.candidates] == ["daily"] * 20 + ["optimal"] + ["frontier"] * 3
    assert sorted(own.rank for own in results.candidates) == list(range(1, 25))
    assert client.scenario(results.run.revision_id)["plan"] == plan

    best, *frontier = results.candidates[20:]
    assert best.bound <= best.objective <= results.table().TC.min() + 1e-3
    assert [own.frontier.value for own in frontier] == approx(np.linspace(frontier[0].frontier.value, 0, 3))
    assert frontier[0].objective < frontier[1].objective < frontier[2].objective
    streamed = [event.progress for event in events if event.progress.HasField("gap")]
    assert all(own.bound <= own.best + 1e-6 for own in streamed)
    assert streamed[-1].gap <= 1e-6


def test_operate_and_evaluate_follow_the_stages(client):
    results = client.study(growing())
    [best], run = results.candidates, results.run.id
    assert [stage.year for stage in best.design.stages] == [1, 2, 3]
    assert best.design.sizes == best.design.stages[-1].sizes
    assert [stage.investment for stage in best.design.stages] == approx([own.investment for own in best.yearly_costs])

    import_kwh = []
    for stage in best.design.stages:
        pv_kw, battery_kwh = (size.value for size in stage.sizes)
        alone = client.study(
            sites.fixed(sites.house(8), pv_kw, battery_kwh),
            {"assets.home.power_kw.values": (sites.weather(8)[0] * 1.5 ** (stage.year - 1)).tolist()},
        )
        assert best.yearly_costs[stage.year - 1].bill_per_year == approx(alone.best.costs.bill_per_year)
        dispatch = client.dispatch(run, 0, stage.year)
        assert dispatch.to_numpy() == approx(client.dispatch(alone.run.id, 0).to_numpy(), abs=1e-6)
        import_kwh.append(dispatch["grid.import_kw"].mean() * 8760)
    metrics = results.table().iloc[0]
    assert metrics["ALED"] == approx(np.mean(import_kwh))
    assert metrics["NPC"] == approx(
        sum(own.total_per_year / 1.05**year for year, own in enumerate(best.yearly_costs, 1))
    )
    assert metrics["TC"] == approx(metrics["NPC"] * 0.05 / (1 - 1.05**-3))
    with pytest.raises(GridwrightError, match="has no year 4"):
        client.dispatch(run, 0, 4)


def test_the_command_prints_the_stages_and_the_worth_of_a_limit(server, shared_home, write):
    arguments = "plan", write(growing()), "--set", "limits.budget=2000"
    [found] = processes.run_json(shared_home, *arguments)["candidates"]
    assert found["design"]["stages"][0]["investment"] == approx(2000)
    assert (found["binding_limits"], list(found["limit_worth"])) == (["limits.budget"], ["limits.budget"])
    done = processes.run(shared_home, *arguments)
    assert "builds in each year" in done.stdout
    assert f"relaxing it by 1 saves {found['limit_worth']['limits.budget']:.4g} USD in present value" in done.stderr


def test_spells_do_not_run_on_into_the_next_year(client):
    document = sites.site([1] * 72, sun=[1] * 72, finance={"years": 3}, plan={"method": "optimal"})
    single, yearly = (client.study(document, {"plan.stages": own}).table().iloc[0] for own in ("single", "yearly"))
    assert (yearly["MDLS"], yearly["ALSO"]) == approx((72, single["ALSO"]))


def test_methods_that_a_fixed_design_leaves_out_are_named(client):
    results = client.plan(sites.fixed(sites.house(3, plan={"method": ["daily", "frontier"]}), 2, 4))
    assert [own.method for own in results.candidates] == ["fixed"]
    assert "Leave daily out to run frontier" in results.warnings[-1]


def test_a_search_can_be_cancelled(client, gate):
    document, _ = gate

    def cancel(event):
        if event.HasField("progress"):
            cancelled.append(client.cancel(event.run_id))

    cancelled = []
    with pytest.raises(GridwrightError) as caught:
        client.plan(document | {"plan": {"method": "optimal"}}, on_event=cancel)
    assert (caught.value.code, cancelled[0].state) == ("CANCELLED", RUN_STATE_CANCELLED)
    assert client.plan(sites.house(3, plan={"method": "optimal"})).candidates[0].gap <= 1e-6


def test_many_committed_designs_are_screened_and_a_shortlist_is_operated_in_full(client):
    diesel = {"kind": "diesel", "size_kw": 3, "fuel_l_per_kwh": 0.25, "fuel_price_per_l": 1, "min_load": 0.3}
    diesel["idle_fuel_l_per_kw_hour"] = 0.08
    document = sites.house(
        10, assets={"diesel": diesel}, plan={"method": ["daily", "optimal"]}, operate={"shortlist": 3}
    )
    del document["assets"]["grid"]
    results = client.study(document)
    table = results.table()
    full = table[~table.relaxed]
    assert len(full.drop_duplicates(["pv.size_kw", "battery.size_kwh"])) == 3 < len(table) - len(full)
    assert "optimal" in set(full.method)
    assert full["rank"].max() < table[table.relaxed]["rank"].min()
    assert any(warning.startswith("operate.shortlist") for warning in results.warnings)
    whole = table.index.map(lambda at: set(client.dispatch(results.run.id, at)["diesel.running_kw"].round(6)) <= {0, 3})
    assert whole[~table.relaxed].all()
    assert not whole[table.relaxed].all()


@pytest.mark.parametrize("method", ["optimal", "genetic"])
@pytest.mark.thorough
def test_a_choice_of_buses_that_time_cut_short_says_so(client, method):
    document = street(0, days=2, types=["choose", "dc"]) | {"plan": {"method": method}}
    for seconds, hurried in ((1e-3, True), (600, False)):
        results = client.plan(document, {"plan.time_limit_seconds": seconds, "plan.genetic.generations": 3})
        assert any("for 2 of the 2 sets of bus types" in own for own in results.warnings) == hurried
