"""The files that `export` and `report` write. Other libraries read them back."""

import io
import json
from functools import partial

import openpyxl
import pandas as pd
import pytest
from pytest import approx

from gridwright._client._export import SHEET_ROWS, WRITERS
from gridwright.client import GridwrightError
from support import sites

read_excel = partial(pd.read_excel, engine="openpyxl")
FORMULAS = "=1+1", "+A1", "-A1", "@SUM(A1)", "{=1+1}", "http://127.0.0.1/"


def test_each_format_holds_the_same_candidates(studied):
    table = studied.table()
    readers = {"csv": pd.read_csv, "xlsx": read_excel, "parquet": lambda own: pd.read_parquet(own).reset_index()}
    for ending, read in readers.items():
        back = read(io.BytesIO(WRITERS[ending](table))).set_index("candidate")
        pd.testing.assert_frame_equal(back, table, check_dtype=False, rtol=1e-14)


def test_csv_leads_text_that_starts_like_a_formula_and_leaves_numbers_alone():
    table = pd.DataFrame({"=a": ["-A1", "b"], "mixed": [-1, " @A1"], "kw": [-1.5, None]}).rename_axis("row")
    before = table.copy()
    assert WRITERS["csv"](table).decode().splitlines() == ["row,'=a,mixed,kw", "0,'-A1,-1,-1.5", "1,b,' @A1,"]
    assert table.equals(before)


def test_a_workbook_keeps_text_as_text_in_cells_and_headings():
    table = pd.DataFrame(dict.fromkeys(FORMULAS, FORMULAS)).rename_axis("row")
    sheet = openpyxl.load_workbook(io.BytesIO(WRITERS["xlsx"](table))).active
    cells = [cell for row in sheet.iter_rows(min_col=2) for cell in row]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}
    assert {cell.value for cell in cells} == set(FORMULAS)


def test_a_workbook_tells_apart_the_hour_that_comes_twice():
    stamps = pd.date_range("2025-10-26 01:00", periods=3, freq="h", tz="Europe/Berlin", name="time")
    back = read_excel(io.BytesIO(WRITERS["xlsx"](pd.DataFrame({"a_kw": [1, 2, 3]}, stamps))))
    assert (back.time.dt.hour.tolist(), back.utc_offset_hours.tolist()) == ([1, 2, 2], [2, 2, 1])


def test_what_no_sheet_can_hold_is_refused_and_not_cut():
    with pytest.raises(GridwrightError, match="1,048,576 rows"):
        WRITERS["xlsx"](pd.DataFrame({"a": range(SHEET_ROWS)}))


def test_a_sweep_over_values_of_several_types_is_written(client):
    table = client.sweep(sites.house(1), {"assets.pv.size_kw": [1, {"max": 3}]}).table()
    assert pd.read_parquet(io.BytesIO(WRITERS["parquet"](table)))["assets.pv.size_kw"].tolist() == ["1", '{"max": 3}']
    assert read_excel(io.BytesIO(WRITERS["xlsx"](table)))["assets.pv.size_kw"].tolist() == [1, '{"max": 3}']


def test_the_command_writes_a_cash_flow_totals_and_a_dispatch(run, client, studied, tmp_path):
    run("export", studied.run.id, "cash.XLSX", "--cashflow", "best")
    assert read_excel(tmp_path / "cash.XLSX").discounted_total.sum() == approx(studied.best.costs.net_present)
    run("export", studied.run.id, "months.parquet", "--totals", "4")
    assert pd.read_parquet(tmp_path / "months.parquet").equals(client.totals(studied.run.id, 4))
    done = run("export", studied.run.id, "both.csv", "--dispatch", "best", "--totals", "best")
    assert (done.returncode, "--totals: a file holds one table" in done.stderr) == (2, True)


def test_the_report_command_takes_weights_and_refuses_a_run_that_is_only_planned(run, client, studied, tmp_path):
    written = json.loads(run("report", studied.run.id, "--weight", "RF=1", "--json").stdout)
    best = client.rank(studied.run.id, {"RF": 1}).best
    assert written == {"file": "report.html", "candidate": best.index}
    assert f"{best.costs.investment:,.0f} USD" in (tmp_path / "report.html").read_text(encoding="utf-8")
    done = run("report", client.plan(sites.house(1)).run.id, "plan.html", "--candidate", "0")
    assert (done.returncode, "Run operate first" in done.stderr, (tmp_path / "plan.html").exists()) == (2, True, False)
