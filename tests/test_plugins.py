"""Plugins from other distributions, found by their entry points."""

import json
import shutil

import pytest
from pytest import approx

from gridwright.client import Client, GridwrightError
from support import processes, sites


def test_they_are_listed_with_their_schemas(client):
    installed = client.plugins()
    assets = {own.kind: own for own in installed.assets}
    assert (assets["flywheel"].distribution, assets["flywheel"].version) == ("extras", "1.0")
    assert json.loads(assets["flywheel"].json_schema)["properties"]["size_kwh"]["x-unit"] == "kWh"
    built_in = ["flat", "time_of_use", "tiered", "price_series", "urdb"]
    assert [own.kind for own in installed.tariffs] == [*built_in, "subscription", "lump", "stalling"]
    assert "peak_import" in [own.name for own in installed.metrics]


def test_one_that_is_unfit_is_reported_and_left_out(client):
    installed = client.plugins()
    assert next(own for own in installed.assets if own.kind == "battery").distribution == "gridwright"
    for said in (
        "No module named 'no_such_module'",
        "takes the name 'battery'",
        "not a subclass of Asset",
        "future needs gridwright>=99",
        "has a method build that does not take (self, block, window)",
        "has no JSON Schema",
        "is not at the top level",
    ):
        assert any(said in fault for fault in installed.faults), said


def test_a_plugins_asset_is_sized_operated_and_scored(client):
    wheel = {"kind": "flywheel", "capex_per_kwh": 200, "loss_per_hour": 0.02}
    results = client.study(sites.house(5), {"assets.battery": None, "assets.wheel": wheel})
    best = results.table().loc[results.best.index]
    dispatch = client.dispatch(results.run.id, results.best.index)
    assert dispatch["wheel.stored_kwh"].max() == approx(best["wheel.size_kwh"])
    assert best["wheel.size_kwh"] > 1
    assert best.peak_import == dispatch["grid.import_kw"].max()


@pytest.mark.parametrize(
    ("does", "reason", "said"),
    [
        ("raise", "PLUGIN_FAILED", "assets.odd: the plugin 'trouble' failed with KeyError"),
        ("exit", "WORKER_DIED", "assets.odd: the plugin 'trouble' ended its worker twice, with exit code 7"),
    ],
)
def test_one_that_misbehaves_fails_its_own_run_only(client, does, reason, said):
    document = sites.house(3, assets={"odd": {"kind": "trouble", "does": does}}, operate={"window_hours": 48})
    with pytest.raises(GridwrightError, match=said) as raised:
        client.study(document)
    assert raised.value.reason == reason
    assert client.study(sites.house(3)).best


@pytest.mark.parametrize(
    ("writes", "said"),
    [
        ("square", "not linear in rule"),
        ("size times variable", "not linear in rule"),
        ("state times variable", "not linear in rule"),
        ("value of size", "'unfit' failed with ValueError"),
        ("range up to size", "'unfit' failed with"),
        ("sos", "cannot hold a Pyomo SOSConstraint"),
        ("piecewise", "cannot hold a Pyomo"),
        ("objective", "cannot hold a Pyomo Objective"),
        ("odd domain", "domain of rule"),
    ],
)
def test_pyomo_that_the_engine_would_not_honour_is_refused_on_saving(client, writes, said):
    with pytest.raises(GridwrightError, match=f"assets.odd: .*{said}") as raised:
        client.save_scenario(sites.house(3, assets={"odd": {"kind": "unfit", "writes": writes}}))
    assert raised.value.reason == "PLUGIN_FAILED"


def test_a_tariffs_fault_is_not_laid_on_the_grid(client):
    with pytest.raises(GridwrightError, match=r"the plugin 'lump' failed .* one amount for each month"):
        client.study(sites.site([1, 1], tariff={"kind": "lump"}))


def test_a_metric_that_fails_is_undefined_unless_it_has_a_weight(client):
    document = sites.house(3)
    document["assets"]["cursed"] = document["assets"].pop("pv")
    results = client.study(document)
    assert results.table().touchy.isna().all()
    assert "the plugin 'touchy' failed with ZeroDivisionError" in results.warnings[-1]
    with pytest.raises(GridwrightError, match=r"weights\.touchy: the plugin 'touchy' failed"):
        client.evaluate(results.run.id, {"touchy": 1}, rescore=True)
    replayed = {own.candidate.index: own.candidate for own in client.watch(results.run.id) if own.HasField("candidate")}
    assert list(replayed.values()) == results.candidates == client.results(results.run.id).candidates


@pytest.mark.thorough
def test_an_edited_plugin_needs_a_restart_and_a_removed_one_other_weights(home, tmp_path):
    plugins = shutil.copytree(processes.PLUGINS, tmp_path / "plugins")
    with processes.serving(home, PYTHONPATH=plugins) as server, Client(server.address) as client:
        run_id = client.study(sites.house(3, evaluate={"weights": {"peak_import": 1}})).run.id
        (plugins / "extras.py").write_text("")
        with pytest.raises(GridwrightError, match=r"extras\.py has changed"):
            client.evaluate(run_id, rescore=True)
    with processes.serving(home) as server, Client(server.address) as client:
        with pytest.raises(GridwrightError, match="no installed metric is called 'peak_import'"):
            client.evaluate(run_id)
        assert "peak_import" not in client.evaluate(run_id, {"TC": 1}).table()


@pytest.mark.thorough
def test_a_metric_installed_later_scores_a_stored_run_from_its_dispatch(home, write):
    before = processes.run_json(home, "study", write(sites.house(5)))
    # The first command's server is still there, and knows nothing of the new plugin.
    after = processes.run_json(
        home, "evaluate", before["run"], "--weight", "peak_import=1", PYTHONPATH=processes.PLUGINS
    )
    peaks = [own["metrics"].pop("peak_import") for own in after["candidates"]]
    for old, new in zip(before["candidates"], after["candidates"], strict=True):
        assert old["metrics"].items() <= new["metrics"].items()
    assert after["candidates"][peaks.index(min(peaks))]["rank"] == 1
    assert after["seconds"]["operate"] == before["seconds"]["operate"]
