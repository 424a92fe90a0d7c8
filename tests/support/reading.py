"""Reads files in this process, as a study and as `inspect` do."""

import io
from datetime import datetime, timedelta

from openpyxl import Workbook

from gridwright.sdk import Series
from gridwright.series._inspect import inspect
from gridwright.series._reader import about
from support.stages import prepared

MONDAY = datetime(2025, 1, 13)


def table(values, header="time,kw", start=MONDAY, minutes=60):
    """A value of `None` has no row."""
    rows = (f"{start + timedelta(minutes=at * minutes):%Y-%m-%d %H:%M},{own}\n" for at, own in enumerate(values))
    return f"{header}\n" + "".join(row for row in rows if not row.endswith("None\n"))


def as_bytes(content):
    return content if isinstance(content, bytes) else content.encode()


def studied(content, zone="UTC", time=None, **keys):
    """The problem of a study of this load, and its warnings but that of a short span."""
    load = {"kind": "load", "power_kw": {"file": "a.csv", **keys}}
    document = {"site": {"timezone": zone}, "time": time, "assets": {"home": load}}
    problem, warnings = prepared(document, {"a.csv": as_bytes(content)})
    return problem, [own for own in warnings if own.field != "time"]


def demand(problem):
    return problem.series["home"]["demand_kw"].tolist()


def load_kw(content, zone="UTC", **keys):
    return demand(studied(content, zone, **keys)[0])


def inspected(content, zone="", **keys):
    with about("", "a.csv"):
        return inspect({"a.csv": as_bytes(content)}, Series(file="a.csv", **keys), zone)


def said(warnings):
    return " ".join(own.message if hasattr(own, "message") else own[1] for own in warnings)


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()
