"""The general table reader, on small files whose right reading is plain to see."""

import io
import json
import zipfile
from datetime import UTC, date, datetime, time, timedelta

import numpy as np
import pytest
from pytest import approx

from support.reading import MONDAY, demand, inspected, load_kw, said, studied, table, workbook
from support.stages import refusal

CLEAN = "time,kw\n2025-01-13 00:00,1\n2025-01-13 00:30,2.5\n2025-01-13 01:00,4\n"


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


ALIKE = {
    "no last line end": CLEAN.rstrip(),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "blank rows": CLEAN.replace("\n", "\n\n"),
    "rows of separators": CLEAN.replace("\n", "\n,\n"),
    "padding": CLEAN.replace(",", " , "),
    "quotes": CLEAN.replace("2.5", '"2.5"').replace("kw", '"kw"'),
    "quoted decimal comma": CLEAN.replace("2.5", '"2,5"'),
    "upper case": CLEAN.upper(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "Excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace("time", "date time").replace(",", " "),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.replace("kw", "Zähler (kW)").encode("cp1252"),
    "Shift JIS": CLEAN.replace("time,kw", "日時,使用電力 (kW)").encode("cp932"),
    "no header": CLEAN.removeprefix("time,kw\n"),
    "preamble": "Meter report\nCustomer,4711\nFrom,2025-01-13\n\n" + CLEAN,
    "row of units": CLEAN.replace("time,kw\n", "time,power\n,kW\n"),
    "repeated header": CLEAN.replace("2025-01-13 01", "time,kw\n2025-01-13 01"),
    "total": CLEAN + "Total,7.5\nPrinted by the utility\n",
    "newest first": "time,kw\n2025-01-13 01:00,4\n2025-01-13 00:30,2.5\n2025-01-13 00:00,1\n",
    "shuffled": "time,kw\n2025-01-13 00:30,2.5\n2025-01-13 00:00,1\n2025-01-13 01:00,4\n",
    "same row twice": CLEAN + "2025-01-13 01:00,4\n",
    "ISO": CLEAN.replace(" ", "T"),
    "day first": CLEAN.replace("2025-01-13", "13/01/2025"),
    "month first": CLEAN.replace("2025-01-13", "1/13/25"),
    "month's name": CLEAN.replace("2025-01-13", "13-Jan-2025"),
    "AM": "time,kw\n1/13/2025 12:00 AM,1\n1/13/2025 12:30 AM,2.5\n1/13/2025 1:00 AM,4\n",
    "offset": "time,kw\n2025-01-13T01:00+01:00,1\n2025-01-13T01:30+01:00,2.5\n2025-01-13T02:00+01:00,4\n",
    "zone in the header": "time (UTC-5),kw\n2025-01-12 19:00,1\n2025-01-12 19:30,2.5\n2025-01-12 20:00,4\n",
    "Unix time": "timestamp,kw\n1736726400,1\n1736728200,2.5\n1736730000,4\n",
    "date and time": CLEAN.replace("time", "date,time").replace(" ", ","),
    "parts": "year,month,day,hour,minute,kw\n2025,1,13,0,0,1\n2025,1,13,0,30,2.5\n2025,1,13,1,0,4\n",
    "ranges": "day,span,kw\n13.01.2025,00:00 - 00:30,1\n13.01.2025,00:30 - 01:00,2.5\n13.01.2025,01:00 - 01:30,4\n",
    "ends": "Interval end,kw\n2025-01-13 00:30,1\n2025-01-13 01:00,2.5\n2025-01-13 01:30,4\n",
    "jitter": "time,kw\n2025-01-12 23:59:58,1\n2025-01-13 00:30:03,2.5\n2025-01-13 01:00:00,4\n",
    "watts": table([1000, 2500, 4000], "time,Power [W]", minutes=30),
    "thousands": "time;W\n2025-01-13 00:00;1.000,0\n2025-01-13 00:30;2.500,0\n2025-01-13 01:00;4.000,0\n",
    "kWh": table([0.5, 1.25, 2], "time,Usage (kWh)", minutes=30),
    "kWh an hour": table([1, 2.5, 4], "time,Usage (kWh/hr)", minutes=30),
    "unit column": table(["500,Wh", "1250,Wh", "2000,Wh"], "time,usage,units", minutes=30),
    "cost beside it": table(["0.5,$0.10", "1.25,$0.25", "2,$0.40"], "time,kWh,cost", minutes=30),
    "counter": table([9000, 9000.5, 9001.75, 9003.75], "time,Meter reading (kWh)", minutes=30),
    "flag that looks like a unit": table(["0.5,W", "1.25,W", "2,W"], "time,Verbrauch (kWh),Status", minutes=30),
    "unit after a register": table([0.5, 1.25, 2], "time,Import T1 kWh", minutes=30),
    "unit after an OBIS code": table([0.5, 1.25, 2], "time,1-1:1.29.0 kWh", minutes=30),
    "unit in words": table([0.5, 1.25, 2], "time,Kilowattstunden", minutes=30),
    "unit in a text": table(["Import (kWh),0.5", "Import (kWh),1.25", "Import (kWh),2"], "time,type,v", minutes=30),
    "unit with a space": table([0.5, 1.25, 2], "time,Usage (K Wh)", minutes=30),
    "word that ends in k": table([1000, 2500, 4000], "time,Peak W", minutes=30),
    "phase": table([500, 1250, 2000], "time,Active energy Wh (A)", minutes=30),
    "rating in the preamble": "Connection (MW),3\n\n" + CLEAN.replace("kw", "load"),
    "zone in the preamble": "Time zone,UTC-5\n" + table([1, 2.5, 4], start=MONDAY - timedelta(hours=5), minutes=30),
    "zone in a column": table(["CET,1", "CET,2.5", "CET,4"], "time,tz,kw", MONDAY + timedelta(hours=1), 30),
    "Australian zone": table([1, 2.5, 4], "time (AEST),kw", MONDAY + timedelta(hours=10), 30),
    "Dutch ends": table([1, 2.5, 4], "Eindtijd,kw", MONDAY + timedelta(minutes=30), 30),
    "date once a day": "date,time,kw\n2025-01-13,00:00,1\n,00:30,2.5\n,01:00,4\n",
    "date of revision": "Revision date,date,time,kw\n"
    + "".join(f"2025-02-20 08:15,2025-01-13,{own}\n" for own in ("00:00,1", "00:30,2.5", "01:00,4")),
    "Octopus consumption": json.dumps(
        {
            "results": [
                {"consumption": kwh, "interval_start": f"2025-01-13T{start}Z", "interval_end": f"2025-01-13T{end}Z"}
                for kwh, start, end in ((2, "01:00", "01:30"), (1.25, "00:30", "01:00"), (0.5, "00:00", "00:30"))
            ]
        }
    ),
    "zip": zipped(meter=CLEAN),
    "JSON records": '[{"time": "2025-01-13T00:00", "kw": 1}, {"time": "2025-01-13T00:30", "kw": 2.5},'
    ' {"time": "2025-01-13T01:00", "kw": 4}]',
    "workbook of text": workbook(Data=[line.split(",") for line in CLEAN.splitlines()]),
    "workbook of dates": workbook(
        About=[],
        Data=[["Report"], [], [None, "Date", "Time", "KW"]]
        + [[None, date(2025, 1, 13), time(*at), own] for at, own in (((0, 0), 1), ((0, 30), 2.5), ((1, 0), 4))]
        + [[None, "Total", None, 7.5]],
    ),
}


@pytest.mark.parametrize("name", ALIKE)
def test_ways_of_writing_one_load_read_alike(name):
    problem, _ = studied(ALIKE[name])
    assert demand(problem) == approx([1, 2.5, 4])
    assert (problem.axis.start, problem.axis.step_minutes) == (MONDAY.replace(tzinfo=UTC), 30)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("2.5", "inf"), "line 3 has 'inf'"),
        (CLEAN.replace("2.5", "2_5"), "line 3 has '2_5'"),
        (CLEAN.replace("2.5", "1e99"), "line 3 has '1e99'"),
        (CLEAN.replace("2.5", "-2"), "-2 at line 3 of a.csv is below 0"),
        (CLEAN.replace("2.5", "2,5"), "line 3 has 3 cells"),
        (CLEAN.replace("2025-01-13 00:30", "2025-02-30 00:30"), "line 3 has day 30 of month 2"),
        (CLEAN.replace("00:30", "25:30"), "line 3 has a time that no day has"),
        (table(range(9)).replace("2025-01-13 03:00", "soon"), "line 5, 'soon 3', does not fit"),
        (table(range(40)).replace(",3\n", ',"3\n'), "line 5 opens a quotation"),
        ("time,kw\n13/01/2025 00:00,1\n01/14/2025 00:00,1\n", "line 2 starts its date with a day, but line 3"),
        (table([1, 2], minutes=1440), "longer than an hour"),
        (table([1, 2], "time,Voltage (V)"), "is in V, which is not a power"),
        ("time,kw\n2025-01-13 00:00,1\n", "too few rows"),
        (table(["900 W", "1.2 kW", "800 W"], "time,power"), "is in W, but line 3 has '1.2 kW'"),
        ("time,kw\n2025-12-01 23:00,1\n13/01/2025 00:00,1\n13/01/2025 01:00,1\n", "of different kinds"),
        (table([300] * 12, "time,kWh", minutes=30 * 1440), "as those of bills are"),
        ("", "empty"),
        ("<html><body>Please log in</body></html>", "no Green Button readings"),
        (b"\xff\x00\x81PK\x01\x02", "neither text nor a workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "an old or encrypted workbook"),
        (ALIKE["workbook of text"][:-99], "cannot be unpacked"),
        (zipped(one=CLEAN, two=CLEAN), "an archive of 2 files (one, two)"),
    ],
)
def test_damage_is_refused_with_its_place(content, cause):
    fault = refusal(studied, content)
    assert fault.field.startswith("assets.home.power_kw")
    assert cause in fault.cause
    assert fault.fix


TWO_SHEETS = workbook(
    Old=[["time", "kw"], [MONDAY, 9], [MONDAY + timedelta(hours=1), 9]],
    New=[["time", "kw"], [MONDAY, 1], [MONDAY + timedelta(hours=1), 2]],
)
TWO_CHANNELS = "time,Type,kw\n" + "".join(
    f"2025-01-13 0{hour}:00,Import,{hour + 1}\n2025-01-13 0{hour}:00,Export,9\n" for hour in range(2)
)


@pytest.mark.parametrize(
    ("content", "key", "value"),
    [
        ("time,kw\n01/02/2025 00:00,1\n01/02/2025 01:00,2\n", "date_order", "mdy"),
        (table(["9,1", "9,2"], "time,heat_kw,house_kw"), "column", "house"),
        ("time\tW\n2025-01-13 00:00\t1,000\n2025-01-13 01:00\t2,000\n", "decimal", "point"),
        (TWO_SHEETS, "sheet", "new"),
        (TWO_CHANNELS, "where", {"type": "Imp"}),
        (table([1, 7]) + "2025-01-13 01:00,2\n", "duplicates", "last"),
        (table([1, 2]) + "2025-01-13 01:00,7\n", "duplicates", "first"),
        (table([1, 1]) + "2025-01-13 01:00,3\n", "duplicates", "mean"),
        ("kw\n1\n2\n", "step_minutes", 60),
        (table([5, 6, 8], "time,Meter reading"), "unit", "kWh"),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_key_that_settles_it(content, key, value):
    fault = refusal(studied, content)
    assert (fault.field, f"`{key}`" in fault.fix) == (f"assets.home.power_kw.{key}", True)
    assert load_kw(content, **{key: value}) == approx([1, 2])


def test_the_order_of_day_and_month_is_taken_as_told():
    content = "time,kw\n01/02/2025 00:00,1\n01/02/2025 01:00,2\n"
    assert [studied(content, date_order=own)[0].axis.start.month for own in ("dmy", "mdy")] == [2, 1]


def test_a_unit_that_is_stated_nowhere_is_kw_with_a_warning_and_a_given_one_wins():
    problem, [warning] = studied(table([1, 2], "time,load", minutes=15))
    assert (demand(problem), warning.field) == ([1, 2], "assets.home.power_kw.unit")
    problem, [warning] = studied(table([1, 2], minutes=15), unit="kWh")
    assert (demand(problem), "though the file says kW" in warning.message) == ([4, 8], True)


def test_columns_add_up_to_the_load_behind_a_generator():
    content = table(["2,0,0", "0,1000,3"], "time,Import (kW),Export (W),Solar (kWh)")
    assert load_kw(content, column="import", plus=["solar"], minus=["export"]) == approx([2, 2])


@pytest.mark.parametrize(
    "labels",
    [
        [f"{at // 2}:{at % 2 * 30:02}" for at in range(48)],
        [f"{at // 2 % 24}:{at % 2 * 30:02}" for at in range(1, 49)],
        [f"{at // 2:02}:{at % 2 * 30:02}-{(at + 1) // 2:02}:{(at + 1) % 2 * 30:02}" for at in range(48)],
        [str(at / 2) for at in range(48)],
        [f"P{at}" for at in range(1, 49)],
    ],
)
def test_a_row_a_day_with_a_column_for_each_interval(labels):
    days = np.arange(144).reshape(3, 48) % 7
    rows = (f"4711,{13 + at}/01/2025,{','.join(map(str, day))},{day.sum()}\n" for at, day in enumerate(days))
    problem, _ = studied(f"Meter,Date,{','.join(labels)},Total\n" + "".join(rows), unit="kWh")
    assert demand(problem) == approx(2 * days.ravel())
    assert problem.axis.start == MONDAY.replace(tzinfo=UTC)


def test_stamps_from_one_step_past_midnight_to_midnight_end_their_steps():
    problem, [warning] = studied(content := table(range(24), start=MONDAY + timedelta(hours=1)))
    assert (problem.axis.start.hour, warning.field) == (0, "assets.home.power_kw.stamps")
    assert studied(content, stamps="start")[0].axis.start.hour == 1
    assert studied(content.replace("14 00:00", "13 24:00"))[0].axis.start.hour == 0


def test_each_row_counts_for_its_own_step_where_the_step_changes():
    later = table([3] * 8, start=MONDAY + timedelta(hours=4)).removeprefix("time,kw\n")
    for header, first_kw in (("time,kw", 1), ("time,kwh", 2)):
        problem, warnings = studied(table([1] * 8, header, minutes=30) + later)
        assert demand(problem) == [first_kw] * 8 + [3] * 16
        assert "between 30 and 60 minutes" in said(warnings)


@pytest.mark.parametrize(("rows", "minutes", "year"), [(8760, 60, 2018), (8784, 60, 2024), (35040, 15, 2018)])
def test_a_year_of_bare_numbers_starts_on_1_january(rows, minutes, year):
    problem, warnings = studied("0,5\n" * rows)
    assert (problem.axis.start, problem.axis.step_minutes) == (datetime(year, 1, 1, tzinfo=UTC), minutes)
    assert set(demand(problem)) == {0.5}
    assert "begins on a Monday" in said(warnings)


def test_23_59_stands_for_the_end_of_the_day():
    content = table(range(48), start=MONDAY + timedelta(hours=1))
    problem, _ = studied(content.replace("14 00:00", "13 23:59").replace("15 00:00", "14 23:59"))
    assert (demand(problem), problem.axis.start.hour) == (list(range(48)), 0)


def test_a_spreadsheets_midnight_that_drifted_leaves_stamps_at_the_start():
    problem, _ = studied(table(range(48)).replace("14 00:00", "13 23:59:59.9"))
    assert (demand(problem), problem.axis.start) == (list(range(48)), MONDAY.replace(tzinfo=UTC))


@pytest.mark.parametrize(("minutes", "ahead_hours"), [(15, 1), (30, 2), (60, 1), (60, 2)])
@pytest.mark.parametrize("mark", ["start", "end"])
def test_local_time_beside_utc_does_not_end_the_rows(minutes, ahead_hours, mark):
    step, values = timedelta(minutes=minutes), [at % 3 for at in range(24)]
    first = MONDAY + step * (mark == "end")
    cells = [f"{first + at * step + timedelta(hours=ahead_hours)},{own}" for at, own in enumerate(values)]
    problem, _ = studied(table(cells, f"{mark} (UTC),{mark} (local),kw", first, minutes))
    assert (problem.axis.start, problem.axis.step_minutes) == (MONDAY.replace(tzinfo=UTC), minutes)
    assert demand(problem) == values


def test_hours_with_their_quarters():
    rows = "".join(f"2025-01-13,{at // 4 + 1},{at % 4 + 1},{at}\n" for at in range(96))
    problem, _ = studied("date,hour,quarter,kw\n" + rows)
    assert (demand(problem), problem.axis.step_minutes, problem.axis.start.hour) == (list(range(96)), 15, 0)


def test_columns_that_take_turns_add_up():
    content = table(["1,", "2,", ",3", ",4"], "time,Night (kWh),Day (kWh)")
    assert load_kw(content, column="night", plus=["day"]) == [1, 2, 3, 4]


def test_a_day_register_with_no_unit_is_not_taken_for_a_part_of_the_date():
    content = table(["0,1", "0,2", "3,0", "4,0"], "time,Day,Night")
    assert refusal(studied, content).field == "assets.home.power_kw.column"
    assert load_kw(content, column="night", plus=["day"]) == [1, 2, 3, 4]


def test_a_blank_line_among_counted_rows_is_reported():
    keys = {"start": "2025-01-13", "step_minutes": 60}
    problem, [warning] = studied("kw\n1\n2\n\n4\n", **keys)
    assert (demand(problem), "after line 3" in warning.message) == ([1, 2, 4], True)
    assert load_kw("kw\n1\n2\nNaN\n4\n", **keys) == [1, 2, 3, 4]


def test_a_load_by_the_day_says_that_it_hides_peaks():
    problem, warnings = studied(table([24, 48], "time,kWh", minutes=1440), time={"step_minutes": 60})
    assert (demand(problem), "flat within each" in said(warnings)) == ([1] * 24 + [2] * 24, True)


def test_a_long_workbook_that_declares_a_namespace_called_r():
    rows = [[MONDAY + timedelta(hours=at), at % 5] for at in range(300)]
    with zipfile.ZipFile(io.BytesIO(workbook(Data=[["time", "kw"], *rows]))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace(b"<worksheet ", b'<worksheet xmlns:r="http://example.org/r" ')
    assert load_kw(zipped(**parts)) == [at % 5 for at in range(300)]


def test_noise_below_zero_counts_as_zero_with_a_warning():
    problem, [warning] = studied(table([5, -0.01, 3]))
    assert (demand(problem), "count as 0" in warning.message) == ([5, 0, 3], True)


def test_year_takes_one_calendar_year_on_the_sites_clock():
    content = table(range(6), "time (UTC),kw", start=datetime(2024, 12, 31, 21))
    assert [load_kw(content, "Europe/Berlin", year=year) for year in (2024, 2025)] == [[0, 1], [2, 3, 4, 5]]
    assert "outside 2023" in refusal(lambda: studied(content, year=2023)).cause


def test_a_workbook_keeps_the_digits_of_long_numbers_and_may_start_anywhere():
    meters = {1234567890123: 1e-7, 1234567890124: 5}
    rows = [[None, 202501010000 + 100 * hour, meter, kw] for hour in range(3) for meter, kw in meters.items()]
    content = workbook(Data=[[], [None, "time", "mpan", "kw"], *rows])
    found = inspected(content, where={"mpan": 1234567890123})
    assert found.samples.values.tolist() == [1e-7] * 3
    assert found.samples.lines.tolist() == [3, 5, 7]
    assert found.axis.step_minutes == 60


@pytest.mark.parametrize("quote", ["", '"'])
def test_lines_are_counted_through_a_long_file(quote):
    stamps = np.datetime64("2025-01-01T00:00") + np.arange(60_000)
    rows = [f"{quote}{stamp}{quote},{at % 7}\n" + "\n" * (at % 1000 == 0) for at, stamp in enumerate(stamps)]
    samples = inspected("time,kw\n" + "".join(rows)).samples
    assert (samples.values == np.arange(60_000) % 7).all()
    assert (samples.lines == 2 + np.arange(60_000) + -(-np.arange(60_000) // 1000)).all()
