"""Plugins from other distributions, found by their entry points."""

import json

import pytest
from pytest import approx

from gridwright.client import GridwrightError
from support import processes, sites


def test_they_are_listed_with_their_schemas(client):
    installed = client.plugins()
    assets = {own.kind: own for own in installed.assets}
    assert (assets["flywheel"].distribution, assets["flywheel"].version) == ("extras", "1.0")
    assert json.loads(assets["flywheel"].json_schema)["properties"]["size_kwh"]["x-unit"] == "kWh"
    assert [own.kind for own in installed.tariffs] == ["flat", "time_of_use"]
    assert installed.metrics[-1].name == "peak_import"


def test_one_that_is_unfit_is_reported_and_left_out(client):
    installed = client.plugins()
    assert next(own for own in installed.assets if own.kind == "battery").distribution == "gridwright"
    for said in ("No module named 'no_such_module'", "takes the name 'battery'", "not a complete subclass of Asset"):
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
        ("square", "PLUGIN_FAILED", "assets.odd: its plugin's model is not linear in curve"),
        ("exit", "WORKER_DIED", "exit code 7"),
    ],
)
def test_one_that_misbehaves_fails_its_own_run_only(client, does, reason, said):
    document = sites.house(3, assets={"odd": {"kind": "trouble", "does": does}}, operate={"window_hours": 48})
    with pytest.raises(GridwrightError, match=said) as raised:
        client.study(document)
    assert raised.value.reason == reason
    assert client.study(sites.house(3)).best


def test_a_metric_installed_later_scores_a_stored_run_from_its_dispatch(home, write):
    before = processes.run_json(home, "study", write(sites.house(5)))
    # The first command's server is still there, and knows nothing of the new plugin.
    after = processes.run_json(
        home, "evaluate", before["run"], "--weight", "peak_import=1", PYTHONPATH=processes.PLUGINS
    )
    peaks = [own["metrics"].pop("peak_import") for own in after["candidates"]]
    assert [own["metrics"] for own in after["candidates"]] == [own["metrics"] for own in before["candidates"]]
    assert after["candidates"][peaks.index(min(peaks))]["rank"] == 1
    assert after["seconds"]["operate"] == before["seconds"]["operate"]
