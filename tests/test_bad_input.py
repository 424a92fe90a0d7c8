"""Bad input gets the field, the cause and the likely fix, and stores nothing."""

import pytest

from gridwright.client import Client, GridwrightError
from support import processes

SCENARIO = """
name: Small
assets:
  home: {kind: load, power_kw: {file: site.csv, column: load_kw}}
  pv: {kind: pv, size_kw: 2, output_per_kw: {file: site.csv, column: sun}}
  battery: {kind: battery, size_kwh: 3, duration_hours: 1}
  grid:
    kind: grid
    tariff: {kind: time_of_use, price_per_kwh: 0.2, periods: [{hours: 17:00-21:00, price_per_kwh: 0.5}]}
"""
CSV = "time,load_kw,sun,holed\n2025-01-01 00:00,1,0,1\n2025-01-01 01:00,2,0.5,l.5\n2025-01-01 02:00,3,0,1\n"
LATER = {"values": [0, 0], "start": "2026-03-01", "step_minutes": 60}

# The field that is set, its value, the field that is named if it is another, and parts of the cause and of the fix.
CASES = [
    ("assets.pv.capex_per_kwh", 5, None, "unknown", "Did you mean 'capex_per_kw'?"),
    ("finanse.years", 5, "finanse", "unknown", "Did you mean 'finance'?"),
    ("assets.battery.kind", "batery", None, "no installed asset is called 'batery'", "Did you mean 'battery'?"),
    ("assets.grid.tariff.kind", "tou", None, "no installed tariff", "flat, time_of_use"),
    ("assets.batery.size_kwh", 3, "assets.batery.kind", "has no kind", "check its name"),
    ("assets.home.power_kw.file", "sight.csv", None, "there is no file", "Did you mean 'site.csv'?"),
    ("assets.home.power_kw.file", ".", None, "cannot be read", "Give a file"),
    ("assets.home.power_kw.column", "laod_kw", None, "has no column 'laod_kw'", "Did you mean 'load_kw'?"),
    ("assets.home.power_kw.column", "holed", "assets.home.power_kw", "site.csv: line 3 has 'l.5'", "Mend the cell"),
    ("assets.pv.capex_per_kw", float("nan"), None, "nan is not a finite number", "Give a number"),
    ("assets.pv.size_kw", float("nan"), None, "cannot be nan", "Give 0 or more"),
    ("assets.pv.size_kw", -1, None, "cannot be -1", "Give 0 or more"),
    ("assets.pv.size_kw", "5 kW", None, "is not a size", "bare number"),
    ("assets.pv.size_kw", {"min": 4, "max": 3}, "assets.pv.size_kw.min", "above max", "Lower min"),
    ("assets.pv.size_kw", None, None, "costs nothing", "Give the asset a price"),
    ("assets.battery.charge_efficiency", 1.05, None, "1.05 is above 1", "Give 1 or less"),
    ("assets.battery.discharge_efficiency", 95, None, "95 is above 1", "write 95% as 0.95"),
    ("assets.battery.charge_efficiency", True, None, "is not a number", "Write it bare"),
    ("assets.battery.size_kw", 9, None, "duration_hours already sets", "one of the two"),
    ("assets.pv.output_per_kw", LATER, None, "does not overlap the study", "same period"),
    ("assets.pv.output_per_kw", LATER | {"start": "2025-01-01"}, None, "covers only part", "time.start and time.days"),
    (
        "assets.pv.output_per_kw.column",
        "load_kw",
        "assets.pv.output_per_kw",
        "3 at line 4 of site.csv is above",
        "unit",
    ),
    ("assets.pv.bus", "mian", None, "nothing else is on the bus", "Did you mean 'main'?"),
    ("assets.grid.tariff", None, None, "required", "Add it"),
    ("assets.grid.tariff.periods.0.hours", "5pm-9pm", None, "not a span", "'07:00-14:00'"),
    ("assets.grid.tariff.periods.1.hours", "1:00-2:00", None, "has no item", "count from 0"),
    (
        "assets.grid.tariff.periods.0.days",
        "workdays",
        "assets.grid.tariff.periods.0.days.0",
        "not a kind of day",
        "weekdays",
    ),
    ("assets.grid.tariff.periods.0.days", "holidays", None, "no holidays are listed", "Add the tariff's holidays"),
    ("assets.grid.tariff.periods.0.months", [0], "assets.grid.tariff.periods.0.months.0", "below 1", "Give 1 or more"),
    ("assets.grid.tariff.holidays", ["25-12"], "assets.grid.tariff.holidays.0", "not a date", "12-25"),
    ("assets.grid.tariff.holidays", ["12-25"], None, "no period tells days apart", "days: weekdays"),
    ("site.timezone", "Europe/Berln", None, "not a time zone", "Europe/Berlin"),
    ("plan.method", "dayly", None, "not a choice", "Did you mean 'daily'?"),
    ("operate.commit_hours", 96, None, "longer than window_hours", "Shorten it"),
    ("finance.discount_rate", 5, None, "not below 1", "write 5% as 0.05"),
    ("evaluate.weights.lcoe", 1, None, "no installed metric", "Did you mean 'LCOE'?"),
    ("evaluate.weights.TC", -1, None, "cannot be -1", "which direction is better"),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("input")
    (path / "site.yaml").write_text(SCENARIO)
    (path / "site.csv").write_text(CSV)
    return path


def test_the_scenario_is_good_as_it_stands(client, folder):
    assert client.study(folder / "site.yaml").best.rank == 1


@pytest.mark.parametrize(("path", "value", "field", "cause", "fix"), CASES)
def test_the_field_the_cause_and_the_fix_are_named(client, folder, path, value, field, cause, fix):
    with pytest.raises(GridwrightError) as raised:
        client.study(folder / "site.yaml", {path: value})
    [violation] = raised.value.violations
    assert (raised.value.code, raised.value.reason) == ("INVALID_ARGUMENT", "INVALID_INPUT")
    assert violation.field == (field or path)
    assert cause in violation.cause
    assert fix in violation.fix
    assert str(raised.value) == f"{violation.field}: {violation.cause}. {violation.fix}"


def test_nothing_is_stored(home, folder):
    with Client(home=home) as client:
        for path, value, *_ in CASES:
            with pytest.raises(GridwrightError):
                client.study(folder / "site.yaml", {path: value})
    assert processes.filled_tables(home) == ["meta"]


def test_faults_in_several_fields_are_told_at_once(client, folder):
    with pytest.raises(GridwrightError) as raised:
        client.study(folder / "site.yaml", {"finance.years": 0, "assets.battery.soc_min": 2})
    assert [own.field for own in raised.value.violations] == ["finance.years", "assets.battery.soc_min"]


def test_a_huge_fault_still_reaches_the_client(client, folder):
    with pytest.raises(GridwrightError) as raised:
        client.study(folder / "site.yaml", {f"assets.{'é' * 9000}{number}.kind": "x" * 9000 for number in range(20)})
    assert raised.value.reason == "INVALID_INPUT"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("assets: [\n", "line 2"),
        ("name: a\nname: b\n", "duplicate key"),
        ('{"name": "a", "name": "b"}', "given twice"),
        ("", "not a scenario"),
        ("- a\n", "not a scenario"),
        ("name: !!python/object/apply:os.getcwd []\n", "cannot be read"),
        ("a: &a [*a]\n", "aliases"),
    ],
)
def test_a_file_that_is_no_scenario(client, tmp_path, text, said):
    (tmp_path / "bad.yaml").write_text(text)
    with pytest.raises(GridwrightError, match=said):
        client.study(tmp_path / "bad.yaml")


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["study", "site.yaml", "--set", "assets.battery.charge_efficiency=1.2"], "charge_efficiency: 1.2 is above 1"),
        (["plan", "site.yaml", "--set", "assets.pv.size_kw=.nan"], "assets.pv.size_kw: a size cannot be nan"),
        (["study", "site.yaml", "--set", "assets.pv.size_kw="], "gives no value"),
        (["study", "site.yaml", "--set", "assets.pv.size_kw={max: 3"], "assets.pv.size_kw: the YAML cannot be read"),
        (["study", "site.yaml", "--set", "name=\udcff"], "name"),
        (["study", "site.yaml", "--workers", "0"], "--workers"),
        (["study", "sit.yaml"], "Did you mean 'site.yaml'?"),
        (["study", "hous"], "Did you mean 'house'?"),
        (["operate", "nope"], "there is no run 'nope'"),
        (["runs", "show", "\udcff"], "not valid text"),
        (["evaluate", "nope", "--weight", "TC=heavy"], "is not a number"),
        (["export", "nope", "out.txt"], ".csv"),
        (["plugins", "batery"], "Try battery"),
    ],
)
def test_the_command_exits_with_2_and_no_traceback(server, shared_home, folder, arguments, said):
    done = processes.run(shared_home, *arguments, "--json", cwd=folder)
    assert (done.returncode, done.stdout) == (2, "")
    assert said in done.stderr
    assert "Traceback" not in done.stderr
