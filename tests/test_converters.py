"""Converters and the choice of a bus, on cases that are solved by hand."""

import numpy as np
import pytest
from pytest import approx

from gridwright._document import override, plain
from gridwright.jobs._scenarios import check
from gridwright.plan._buses import Option, choose_buses
from support import sites, stages
from support.stages import operate, optimum, plan, prepared, refusal
from support.streets import TABLE, cars, catalogue

LOAD_KW, PRICE, YEARS = 10.0, 0.2, 10
EFFICIENCIES = {"inverter": 0.96, "rectifier": 0.9, "bidirectional": 0.95, "transformer": 0.99}


def constant(dc_share, bus_type, days=3, **keys):
    document = sites.site([LOAD_KW] * 24 * days, tariff=sites.flat(PRICE), finance={"years": YEARS}, **keys)
    document["assets"]["home"]["dc_share"] = dc_share
    return document | {"buses": {"main": {"type": bus_type}}, "converters": catalogue(**EFFICIENCIES)}


def by_hand(share, bus_type):
    """The yearly cost of converters, and the import in kW."""
    if bus_type == "ac":
        bus_kw = LOAD_KW * (1 - share + share / 0.9)
        return (30 * bus_kw + 40 * share * LOAD_KW) / YEARS, bus_kw / 0.99
    bus_kw = LOAD_KW * (share + (1 - share) / 0.96)
    return (80 * bus_kw + 58 * (1 - share) * LOAD_KW) / YEARS, bus_kw / 0.95


def yearly(share, bus_type):
    converters, import_kw = by_hand(share, bus_type)
    return converters + 8760 * PRICE * import_kw


# Both costs are linear in the share, so they cross where the line between the two ends' differences does.
AT_0, AT_1 = (yearly(share, "dc") - yearly(share, "ac") for share in (0, 1))
FLIP = AT_0 / (AT_0 - AT_1)


@pytest.mark.parametrize("method", ["daily", "optimal"])
@pytest.mark.parametrize(("share", "chosen"), [(0, "ac"), (FLIP - 1e-4, "ac"), (FLIP + 1e-4, "dc"), (1, "dc")])
def test_a_constant_load_flips_at_the_share_worked_out_by_hand(client, method, share, chosen):
    best = client.study(constant(share, "choose", plan={"method": method})).best
    assert [(own.bus, own.type) for own in best.design.buses] == [("main", chosen)]
    assert best.costs.total_per_year == approx(yearly(share, chosen), rel=1e-8)
    assert best.costs.baseline_per_year == approx(8760 * PRICE * LOAD_KW)
    of_year = 3 / 365 if method == "daily" else 1
    for bus_type in ("ac", "dc"):
        option, (converters, import_kw) = getattr(best.bus_choices[0], bus_type), by_hand(share, bus_type)
        expected = yearly(share, bus_type), converters, 0, 8760 * PRICE * import_kw
        found = option.objective, option.converters, option.equipment, option.running
        assert found == approx(of_year * np.array(expected), rel=1e-7)
        assert option.loss_kwh_per_year == approx(8760 * (import_kw - LOAD_KW))


def test_the_search_finds_that_share(client):
    assert approx(0.572, abs=1e-3) == FLIP
    document, vary = constant(0, "choose", plan={"method": "optimal"}), {"assets.home.dc_share": [0, 1]}
    [threshold] = client.sweep(document, vary, find=["buses.main"], plan_only=True).run.thresholds
    assert (threshold.decision, threshold.below, threshold.above) == ("buses.main", "ac", "dc")
    assert threshold.high - 1e-3 <= threshold.low < FLIP < threshold.high


def everything(bus_type):
    sun = sites.series([0.5] * 24)
    assets = {
        "wind": {"kind": "wind", "output_per_kw": sun, "size_kw": 1},
        "cars": cars(),
        "diesel": {"kind": "diesel", "size_kw": 1},
    }
    return constant(0.5, bus_type, 1, sun=[0.5] * 24, battery={"size_kwh": 1}, assets=assets)


@pytest.mark.parametrize("bus_type", ["ac", "dc"])
def test_each_asset_gets_the_converter_of_moradis_table(bus_type):
    rows = {"home": "load", "pv": "pv", "wind": "wind", "battery": "store", "cars": "store", "grid": "line"}
    expected = {f"{asset}.{TABLE[bus_type][row]}" for asset, row in rows.items()}
    assert set(prepared(everything(bus_type))[0].placed) == expected | (
        {"diesel.rectifier"} if bus_type == "dc" else set()
    )


def test_an_asset_with_its_own_converter_needs_none_and_a_model_may_serve_one_asset():
    document = everything("ac")
    document["assets"]["battery"]["current"] = document["assets"]["pv"]["current"] = "ac"
    document["converters"]["charger"] = {"kind": "bidirectional", "serves": ["cars"]}
    assert set(prepared(document)[0].placed) == {
        "home.rectifier",
        "cars.charger",
        "wind.transformer",
        "grid.transformer",
    }


def test_a_model_that_works_both_ways_stands_in_for_a_one_way_one():
    document = constant(0.5, "dc")
    del document["converters"]["inverter"]
    assert set(prepared(document)[0].placed) == {"home.bidirectional", "grid.bidirectional"}


def test_a_converter_is_bought_again_at_the_end_of_its_life():
    document = constant(0, "ac")
    document["converters"]["transformer"] |= {"life_years": 2.5, "om_per_kw_year": 1}
    assert optimum(document).objective == approx(yearly(0, "ac") + LOAD_KW * (30 / 2.5 - 30 / YEARS + 1))


def test_a_fixed_rating_is_on_the_output_and_sheds_the_rest():
    document = constant(0.5, "ac")
    document["converters"] = {"rectifier": {"size_kw": 4, "efficiency": 0.8}}
    done = operate(document)
    # 4 kW of DC is half of the 8 kW that can be served, and takes 5 kW from the bus.
    assert (done["home.unserved_kw"], done["grid.import_kw"], done["home.rectifier.loss_kw"]) == tuple(
        map(approx, (2, 9, 1))
    )
    assert refusal(optimum, document).field == "converters.rectifier.size_kw"
    assert plan(document)[0].limits == ["converters.rectifier.size_kw"]


def test_the_max_of_a_model_binds_all_of_its_converters_at_once():
    arrays = {name: {"kind": "pv", "output_per_kw": sites.series([1] * 72), "size_kw": 4} for name in ("east", "west")}
    document = constant(0, "ac", assets=arrays)
    document["converters"] = {"inverter": {"size_kw": {"max": 1}, "capex_per_kw": 58}}
    assert optimum(document).binding_limits == {"converters.inverter.size_kw.max": approx(2 * (8760 * PRICE - 5.8))}


def hybrid(inverter, battery_kwh=0):
    document = sites.site(
        [0, 0, 3, 3],
        sun=[1, 1, 0, 0],
        pv={"size_kw": 5, "bus": "dc"},
        battery={"size_kwh": battery_kwh, "soc_initial": 0, "bus": "dc"},
        tariff=sites.flat(0.3, export=0.1),
        assets={"inverter": {"kind": "inverter", "bus": "dc", "to": "main", "efficiency": 0.9, **inverter}},
        operate=sites.one_window(4),
    )
    return document | {"buses": {"dc": {"type": "dc"}, "main": {"type": "ac"}}}


def test_a_hybrid_inverter_clips_what_the_battery_does_not_take():
    alone, stored = operate(hybrid({"size_kw": 2.7})), operate(hybrid({"size_kw": 2.7}, 3))
    assert (alone["pv.curtailed_kw"], alone["grid.export_kw"]) == (approx([2, 2, 0, 0]), approx([2.7, 2.7, 0, 0]))
    assert (stored["pv.curtailed_kw"].sum(), stored["grid.import_kw"].sum()) == approx((1, 6 - 2.7))
    assert stored.costs.baseline_per_year == approx(0.3 * 6 * 8760 / 4)


@pytest.mark.parametrize(("price", "rating_kw"), [(430, 4.5), (440, 0)])
def test_an_inverter_is_rated_for_what_it_earns(price, rating_kw):
    """A kW of it exports for half of the year at 0.10, which is 438."""
    assert optimum(hybrid({"capex_per_kw": price, "life_years": 1})).stages[0]["inverter", "size_kw"] == approx(
        rating_kw
    )


def test_a_link_does_not_burn_energy_by_running_both_ways():
    document = hybrid({"kind": "bidirectional", "size_kw": 50})
    document["assets"]["grid"] = {"kind": "grid", "tariff": sites.flat(-1), "import_limit_kw": 20}
    assert operate(document)["grid.import_kw"] == approx([0, 0, 3, 3])
    assert optimum(document).objective == approx(-6 * 8760 / 4)


def test_daily_candidates_have_converters_for_the_peak_of_another_day(client):
    document = constant(0.5, "dc", 9)
    document["assets"]["home"]["power_kw"]["values"][100] = 50
    results = client.study(document)
    assert results.table()["home.inverter.size_kw"].tolist() == approx([25] * 9)
    assert not results.table().breaks_limit.any()


def test_days_may_choose_different_buses(client):
    document = constant(
        0,
        "choose",
        6,
        assets={"servers": {"kind": "load", "power_kw": sites.series([0] * 72 + [99] * 72), "dc_share": 1}},
    )
    results = client.study(document)
    assert results.table()["buses.main"].tolist() == ["ac", *["dc"] * 5]
    assert ["home.inverter.input_kw" in client.dispatch(results.run.id, index) for index in (0, 1)] == [False, True]
    assert client.correlations(results.run.id).loc["home.inverter.size_kw", "TC"] == approx(-1)
    again = client.evaluate(results.run.id, rescore=True)
    assert again.table().TC.tolist() == results.table().TC.tolist()


@pytest.mark.parametrize("method", ["daily", "optimal"])
def test_a_type_with_no_design_loses_and_says_why(client, method):
    document = constant(0.2, "choose", plan={"method": method})
    document["converters"]["rectifier"]["size_kw"] = {"max": 1}
    best = client.study(document).best
    assert (best.design.buses[0].type, best.bus_choices[0].ac.HasField("objective")) == ("dc", False)
    assert "falls short" in best.bus_choices[0].ac.fault


def test_a_frontier_and_yearly_stages_keep_the_chosen_bus(client):
    document = constant(1, "choose", sun=sites.weather(3)[1], pv={"capex_per_kw": 9000, "size_kw": {"max": 9}})
    document["assets"]["home"]["growth_per_year"] = 0.1
    document |= {"finance": {"years": 2}, "plan": {"method": "frontier", "stages": "yearly", "frontier": {"points": 2}}}
    results = client.study(document)
    assert results.table()["buses.main"].tolist() == ["dc", "dc"]
    cheapest, option = results.candidates[0], results.candidates[0].bus_choices[0].dc
    assert option.objective == approx(cheapest.costs.net_present)
    assert option.converters == approx(80 / 2 * LOAD_KW * (1 + 1.1))


class Costed:
    def __init__(self, buses, costs):
        self.option = Option(buses, costs.get("".join(own[0] for own in buses.values()), 9.0))


def test_buses_change_one_at_a_time_until_none_gains():
    loads = {bus: {"kind": "load", "bus": bus, "power_kw": sites.series([1] * 24)} for bus in "wxyz"}
    problem, _ = prepared(
        {"assets": loads, "buses": {bus: {"type": "choose"} for bus in loads}, "converters": catalogue()}
    )
    costs, tried = {"aaaa": 5.0, "dddd": 6.0, "daaa": 4.5, "aaad": 4.0, "adad": 3.0, "dada": 1.0}, []
    best, choices = choose_buses(problem, lambda wirings: [tried.append(own) or Costed(own, costs) for own in wirings])
    assert best.option.objective == 3
    assert {current: own.objective for current, own in choices["x"].items()} == {"ac": 4, "dc": 3}
    assert len(tried) == len({tuple(own.values()) for own in tried})


def checked(document):
    return check(plain(document, "scenario"), stages.registry(), {})


LINK = {"kind": "inverter", "bus": "main", "to": "shed"}
SHED = {"kind": "load", "bus": "shed", "power_kw": sites.series([1] * 72)}


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"converters.bidirectional": None}, "converters", "grid needs one between AC and DC"),
        ({"converters": None, "buses.main.type": "ac"}, "converters", "home needs one from AC to DC"),
        ({"converters": None}, "buses.main.type", "differ only by their converters"),
        ({"buses": None}, "converters", "buses.main.type"),
        ({"buses.mian.type": "ac"}, "buses.mian", "Did you mean 'main'"),
        ({"buses.main.type": "DC"}, "buses.main.type", "Did you mean 'dc'"),
        ({"converters.invertor": {}}, "converters.invertor.kind", "Did you mean 'inverter'"),
        ({"converters.battery": {}}, "converters.battery.kind", "no installed converter"),
        ({"converters.other": {"kind": "inverter"}}, "converters.other", "both convert from DC to AC"),
        ({"converters.inverter.serves": ["hom"]}, "converters.inverter.serves", "Did you mean 'home'"),
        ({"converters.inverter.to": "main"}, "converters.inverter.to", "move the converter to assets"),
        ({"converters.inverter.efficiency": 96}, "converters.inverter.efficiency", "0.96"),
        ({"converters.inverter": {"size_kw": {"min": 1}}}, "converters.inverter.size_kw", "costs nothing"),
        ({"assets.link": {"kind": "inverter"}}, "assets.link.to", "joins its bus to another"),
        ({"assets.link": LINK, "assets.shed": SHED}, "assets.link", "left to the planner"),
        ({"assets.link": LINK, "assets.shed": SHED, "buses.main.type": "ac"}, "assets.link", "'main' is AC"),
        ({"assets.link": LINK, "buses.main.type": "dc"}, "assets.link.to", "nothing else is on the bus 'shed'"),
        ({"assets.link": {"kind": "line", "to": "main"}}, "assets.link.to", "both ends"),
    ],
)
def test_what_cannot_be_wired_is_refused(changes, field, words):
    document = constant(0.5, "choose")
    for path, value in changes.items():
        override(document, path, value)
    fault = refusal(checked, document)
    assert (fault.field, words in str(fault)) == (field, True), fault


def test_what_is_joined_without_a_converter_is_said():
    document = constant(0.5, "ac", assets={"wheel": {"kind": "flywheel", "size_kwh": 1}})
    del document["converters"]["transformer"]
    said = {own.field: own.message for own in checked(document)[1]}
    assert "AC to AC" in said["converters"]
    assert "neither AC nor DC" in said["assets.wheel"]


@pytest.mark.parametrize("layout", ["placed", "hybrid"])
@pytest.mark.parametrize(
    ("limit", "rating_kw"), [({"backup_hours": 3}, LOAD_KW), ({"critical_share_of_peak": 0.4}, 0.4 * LOAD_KW)]
)
def test_equipment_counts_toward_a_limit_only_as_far_as_its_converter_passes_it(layout, limit, rating_kw):
    pv, battery = {"capex_per_kw": 1e4}, {"capex_per_kwh": 1e4}
    document = constant(0, "ac", sun=[0] * 72, pv=pv, battery=battery, limits=limit)
    name = "battery.bidirectional" if "backup_hours" in limit else "pv.inverter"
    if layout == "hybrid":
        name = "shared"
        document["assets"][name] = {"kind": "bidirectional", "bus": "roof", "to": "main", "capex_per_kw": 80}
        for own in ("pv", "battery"):
            document["assets"][own]["bus"] = "roof"
    for design in (optimum(document).stages[0], plan(document)[0].design):
        assert design[name, "size_kw"] == approx(rating_kw)
    problem, _ = prepared(document)
    kept, broken = stages.operate_designs(problem, [design, design | {(name, "size_kw"): 0.0}])
    assert (kept.broken_limits, [own.field for own in broken.broken_limits]) == ([], [f"limits.{key}" for key in limit])
