"""The dashboard's charts, words and forms, without a browser."""

import asyncio
import copy
import itertools
import logging

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from streamlit.proto.BackMsg_pb2 import BackendOperationRequest
from streamlit.runtime.backend_operation_handler import DeferredFileHandler
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.runtime.memory_media_file_storage import MemoryMediaFileStorage

from gridwright._document import parse_document
from gridwright.client import Results
from gridwright.v1.candidate_pb2 import Candidate, Operation
from gridwright.v1.common_pb2 import STAGE_OPERATE, STAGE_PLAN
from gridwright.v1.run_pb2 import Progress, Run, RunEvent
from gridwright_dashboard import _launch
from gridwright_dashboard._editor import draft as drafts
from gridwright_dashboard._editor import inputs
from gridwright_dashboard._results.follower import Follower, Standing
from gridwright_dashboard._views import answer, candidates, dispatch, money, style, sweep
from gridwright_dashboard._views.assumptions import assumptions, differences
from gridwright_dashboard._views.balance import balance_of
from gridwright_dashboard._views.schema import Catalogue
from gridwright_dashboard._views.study import Study
from gridwright_datasets._examples import EXAMPLES
from support import processes, sites
from support.forms import every_form
from support.seeds import seeds
from support.streets import street


def study_of(client, results):
    return Study(results, client.scenario(results.run.revision_id))


def traces_of(figure):
    return {own.name: own for own in figure.data}


def test_what_feeds_a_site_or_a_building_equals_what_takes_from_it(client):
    document = street(0, days=2, types=["ac", "dc"]) | {"plan": {"method": "optimal"}}
    study = study_of(client, client.study(document))
    response = client.traces(study.run.id, 0)
    for buses in ([], ["a"], ["b"]):
        balance = balance_of(study, response, buses)
        taken = sum(own.mean for own in (*balance.demand, *balance.taking))
        assert sum(own.mean for own in balance.feeding) == approx(taken, abs=1e-5)
        assert not [own for own in balance.feeding if (own.kind, own.role) == ("ev_parking", "supply")]
        assert "losses" in [own.label for own in balance.taking]


def test_the_flow_diagram_has_the_energies_of_the_totals(client, studied):
    best, study = studied.best.index, study_of(client, studied)
    [diagram] = dispatch.energy_flow(study, client.traces(study.run.id, best, most_points=1)).data
    names = [label.partition(":")[0] for label in diagram.node.label]
    links = zip(diagram.link.source, diagram.link.target, diagram.link.value, strict=True)
    totals = client.totals(study.run.id, best).sum()
    assert {(names[source], names[target]): value for source, target, value in links} == approx(
        {
            ("pv", "site"): totals.renewable_kwh,
            ("pv", "pv curtailed"): totals.curtailed_kwh,
            ("battery discharge", "site"): totals.discharge_kwh,
            ("grid import", "site"): totals.import_kwh,
            ("site", "home"): totals.demand_kwh,
            ("site", "battery charge"): totals.charge_kwh,
        }
    )


def test_the_dispatch_chart_has_charge_in_percent_and_when_thinned_the_peaks(client, studied):
    best, study = studied.best, study_of(client, studied)
    table = client.dispatch(study.run.id, best.index)
    fine, thin = (
        traces_of(
            dispatch.dispatch(study, client.traces(study.run.id, best.index, most_points=most), best.design.sizes)
        )
        for most in (720, 30)
    )
    assert fine["battery state of charge"].y == approx(100 * table["battery.stored_kwh"] / best.design.sizes[1].value)
    assert fine["battery charge"].y[:-1] == approx(-table["battery.charge_kw"])
    assert max(thin["grid import"].y) < max(thin["grid import peak"].y) == table["grid.import_kw"].max()
    colours = {own.line.color for name, own in thin.items() if name.startswith("battery")}
    assert colours == {own.colour for own in answer.parts(study, best) if own.name == "battery"}


def test_the_heat_map_goes_by_the_wall_clock(client):
    hours = [*range(24), 0, 1, *range(3, 24), *range(24)]
    document = sites.site(hours, tariff=sites.flat(1), start="2025-03-29 00:00", site={"timezone": "Europe/Berlin"})
    study = study_of(client, client.study(document))
    [cells] = dispatch.heat_map(study, client.traces(study.run.id, 0, names=["grid.import_kw"])).data
    expected = np.tile(np.arange(24.0), (3, 1)).T
    expected[2, 1] = np.nan
    assert cells.z == approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("capex_per_kw", "shown"),
    [
        # 1 kW yields 4,380 kWh a year, worth 876, and lasts the project's ten years.
        (1752, {"Costs to build": "1,752 USD", "Saves a year": "701 USD", "Pays back in": "2.0 years"}),
        (10000, {"Costs to build": "10,000 USD", "Costs more each year": "124 USD", "Pays back": "Never"}),
    ],
)
def test_the_headlines_by_hand(client, capex_per_kw, shown):
    pv = {"size_kw": 1, "capex_per_kw": capex_per_kw}
    document = sites.site([1] * 24, sun=[1] * 12 + [0] * 12, pv=pv, tariff=sites.flat(0.2), finance={"years": 10})
    study = study_of(client, client.study(document))
    found = {own.label: own.value for own in answer.headlines(study, study.results.best)}
    assert found == shown | {"Self-sufficient": "50%"}
    bills = traces_of(money.monthly_bills(client.totals(study.run.id, 0), "USD"))
    assert [*bills["Before"].y, *bills["After: bill"].y] == approx([4.8, 2.4])
    saved = traces_of(money.cash_flow(client.cash_flow(study.run.id, 0), "USD"))["Saved so far"]
    assert saved.y[-1] == approx(8760 - capex_per_kw)


def test_what_stands_already_is_not_to_be_built_and_qualifies_the_payback(client):
    study = study_of(
        client,
        client.study(sites.fixed(sites.house(2), {"existing": 3, "min": 4, "max": 4}, {"existing": 2, "max": 2})),
    )
    assert [(own.name, own.size) for own in answer.parts(study, study.results.best)] == [("pv", "1.000 kW")]
    assert answer.qualifications(study, study.results.best)[0].startswith("3.000 kW of pv, 2.000 kWh of battery stands")


def test_a_battery_that_wears_out_is_not_given_the_life_of_its_power():
    years = pd.DataFrame()
    years.attrs["lives_years"] = {"a.size_kwh": 3.5, "a.size_kw": 15, "b.size_kwh": 9, "b.size_kw": 9, "c.kw": None}
    said = "Lives: a (Size kWh) lasts 3.5 years, a (Size kW) lasts 15 years, b lasts 9 years."
    assert money.lives_text(years) == said


def test_an_alternative_that_was_only_screened_is_marked():
    designs = [Candidate(rank=1), Candidate(index=1, rank=2, operation=Operation(relaxed=True))]
    table = answer.designs_table(Study(Results(Run(), designs), {}), designs)
    assert [row[0] for row in table.rows] == ["1", "2 (only screened)"]


def test_swept_values_that_differ_only_at_their_end_have_a_chart_each(client):
    tariffs = [sites.flat(price, export=0.01) | {"fixed_per_day": 0} for price in (0.1, 0.2)]
    vary = {"assets.home.annual_kwh": [1000], "assets.grid.tariff": tariffs}
    study = study_of(client, client.sweep(sites.site([1] * 24, tariff=sites.flat(1)), vary))
    costs = [cost for at in sweep.second_values(study) for cost in sweep.along(study, "", "TC", at).data[0].y]
    assert costs == approx([100, 200])


def test_a_download_of_a_run_that_is_gone_is_logged_in_one_line(client, caplog, monkeypatch):
    logger, media = logging.getLogger(DeferredFileHandler.__module__), MediaFileManager(MemoryMediaFileStorage("/"))
    monkeypatch.setattr(logger, "filters", [_launch._without_traceback])
    monkeypatch.setattr(logger, "handlers", [caplog.handler])
    for make in (lambda: client.results("gone"), lambda: 1 / 0):
        request = BackendOperationRequest(deferred_file={"file_id": media.add_deferred(make, None, "")})
        assert asyncio.run(DeferredFileHandler(lambda: media).handle(request, "")).error_msg
    refused, fault = (own for own in caplog.records if own.name == logger.name)
    assert ("gone" in refused.getMessage(), bool(refused.exc_info), bool(fault.exc_info)) == (True, False, True)


def test_an_asset_keeps_its_stand_ins_when_copied_and_its_grant_when_renamed():
    text = "assets: {pv: {capex_per_kw: 900}}\nstand_ins: {assets.pv.capex_per_kw: 900}\n"
    draft = drafts.from_text(text + "finance: {grant: {assets: [pv]}}", {})
    draft.copy_asset("pv", "shed")
    draft.rename_asset("pv", "roof")
    assert draft.stand_ins == ["assets.roof.capex_per_kw", "assets.shed.capex_per_kw"]
    assert (list(draft.get(("assets",))), draft.get(("finance", "grant", "assets"))) == (["roof", "shed"], ["roof"])


def test_a_form_that_was_set_aside_comes_back_until_its_asset_is_removed():
    values, path = drafts.Values({"assets": {"pv": {"size_kw": 7}}}), ("assets", "pv", "size_kw")
    values.switch(path, "number", "full", {})
    values.switch(path, "full", "number", "")
    assert values.get(path) == 7
    values.remove(path[:2])
    values.switch(path, "full", "number", "")
    assert values.get(path) == ""


def test_the_table_is_by_rank_and_names_metrics_in_full(client, studied):
    table = candidates.table(study_of(client, studied))
    assert table.index[0] == studied.best.index
    assert table["Self-sufficient hours (h/yr)"].sort_index().tolist() == studied.table().ALSH.tolist()
    assert table["Grid independence (%)"].sort_index().tolist() == approx((100 * studied.table().PGI).tolist())


def lab(colour, vision):
    """CIELAB, as seen through one of the matrices in Machado, Oliveira and Fernandes (2009)."""
    srgb = np.array(list(bytes.fromhex(colour[1:]))) / 255
    linear = (vision @ np.where(srgb > 0.04045, ((srgb + 0.055) / 1.055) ** 2.4, srgb / 12.92)).clip(1e-4, 1)
    to_xyz = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
    x, y, z = np.cbrt(to_xyz @ linear / to_xyz.sum(axis=1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize(
    "vision",
    [
        np.eye(3),
        np.array([[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]]),
        np.array([[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]]),
        np.array([[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]]),
    ],
    ids=["full", "protanopia", "deuteranopia", "tritanopia"],
)
def test_technologies_differ_from_each_other_and_from_both_backgrounds(vision):
    seen = {kind: lab(colour, vision) for kind, colour in style.TECHNOLOGIES.items()}
    distances = {
        (one, other): np.linalg.norm(seen[one] - seen[other]) for one, other in itertools.combinations(seen, 2)
    }
    assert {pair: own for pair, own in distances.items() if own < 15} == {}
    assert all(35 < own[0] < 76 for own in seen.values())  # The backgrounds' lightness is 8 and 100.


def test_time_left_goes_by_the_pace_seen_and_not_by_events_from_before_joining():
    standing = Standing(Run())
    for done, seen_at in ((10, None), (20, None), (30, 100.0)):
        standing.take(RunEvent(progress=Progress(stage=STAGE_PLAN, done=done, total=100)), seen_at)
    assert standing.seconds_left(101) is None
    standing.take(RunEvent(progress=Progress(stage=STAGE_PLAN, done=50, total=100)), 104.0)
    assert [standing.seconds_left(now) for now in (104, 107, 999)] == approx([10, 7, 0.2])
    standing.take(RunEvent(progress=Progress(stage=STAGE_OPERATE, done=1, total=100)), 105.0)
    assert standing.seconds_left(106) is None


def test_the_gap_of_an_exact_plan_closes_on_the_chart(client):
    run = client.plan(sites.house(20, plan={"method": "optimal"})).run
    follower = Follower(client, run)
    processes.wait_until(lambda: follower.ended)
    standing = follower.standing()
    shown = traces_of(candidates.search(standing.search, "USD/yr"))
    bounds, objective = shown["Proven lower bound"].y, standing.candidates[0].objective
    assert bounds[0] < bounds[-1] == approx(objective, rel=1e-6)
    assert shown["Best design so far"].y[-1] == objective


def test_assumptions_have_units_and_two_scenarios_differ_where_they_were_changed(client):
    catalogue, sides = Catalogue(client.plugins()), []
    for changes in ({}, {"assets.battery.soc_min": 0.2, "assets.pv.size_kw": 3}):
        revision = client.save_scenario(sites.house(1), changes)
        sides.append(assumptions(catalogue, client.scenario(revision.id, effective=True), client.scenario(revision.id)))
    assert differences(*sides) == [("battery: Lowest state of charge", "10%", "20%"), ("pv: Size", "-", "3 kW")]
    texts = {own.path: (own.text, own.given) for own in sides[0]}
    assert texts["assets.grid.tariff.periods.1.price_per_kwh"] == ("0.54 USD/kWh", True)
    assert texts["finance.discount_rate"] == ("0%", False)


@pytest.mark.parametrize(
    ("key", "typed", "value"),
    [
        ("annual_kwh", " 1e3 ", 1000),
        ("annual_kwh", ".5", 0.5),
        *(("annual_kwh", text, text) for text in ("1,5", "1_000", "nan", "0x10", "5%", "1e999")),
        ("annual_kwh", "", None),
        ("bus", "007", "007"),
        ("monthly_kwh", "1, 2.5,", [1, 2.5]),
        ("monthly_kwh", "[1, 2]", [1, 2]),
    ],
)
def test_what_is_typed_is_a_number_only_where_that_is_beyond_doubt(client, key, typed, value):
    field = Catalogue(client.plugins()).scenario("USD").children()["assets"].item.children("load")[key]
    assert inputs.parse(field, typed) == value
    assert inputs.parse(field, inputs.text_of(field, value)) == value


@pytest.mark.parametrize("name", seeds(sorted(EXAMPLES, key=lambda name: name != "rooftop"), 2))
def test_looking_at_every_form_of_an_example_changes_nothing(server, client, name):
    draft = drafts.from_example(client, name)
    draft.set(("time", "days"), 3)
    before = copy.deepcopy(draft.document)
    assert every_form(server, draft).errors == []
    assert parse_document(draft.yaml(), "") == draft.document == before


def test_every_kind_has_a_form_when_it_is_new(server, client):
    installed = client.plugins()
    assets = {own.kind: {"kind": own.kind} for own in installed.assets}
    assets |= {f"under_{own.kind}": {"kind": "grid", "tariff": {"kind": own.kind}} for own in installed.tariffs}
    assert "This key is required. Add it." in every_form(server, drafts.Draft({"assets": assets})).errors


@pytest.mark.parametrize(
    "text",
    [
        "assets: 5\nsite: [1]\nplan: {method: 7, frontier: x}\nevaluate: {weights: [a]}\nbuses: {a: 1}",
        "assets: {a: 1, b: {kind: [x]}, c: {kind: pv, size_kw: [1], weather: {file: 3}, colour: red}}\nevaluate: 1",
        "assets: {g: {kind: grid, tariff: {kind: tiered, tiers: [1, null, {price_per_kwh: {a: 1}}]}}}\nname: [1]",
        "asets: {}",
    ],
)
def test_a_scenario_of_the_wrong_shape_is_shown_with_its_errors(server, text):
    assert every_form(server, drafts.from_text(text, {})).errors
