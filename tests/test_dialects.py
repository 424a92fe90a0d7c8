"""A known load, written in seeded random dialects, must read back the same."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pytest import approx

from support.reading import demand, studied, workbook

# Each span holds a clock change, a leap day or a new year, and a day of the month above 12.
SPANS = [
    ("Europe/Berlin", datetime(2024, 3, 29)),
    ("Europe/Berlin", datetime(2023, 10, 27)),
    ("Europe/Lisbon", datetime(2024, 10, 25)),
    ("America/New_York", datetime(2021, 3, 12)),
    ("America/Los_Angeles", datetime(2020, 10, 30)),
    ("Australia/Adelaide", datetime(2023, 3, 31)),
    ("Asia/Kolkata", datetime(2024, 2, 27)),
    ("UTC", datetime(2019, 12, 30)),
]
DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%Y", "%d %B %Y", "%Y%m%d"]
TIMES = ["%H:%M", "%H:%M:%S", "%I:%M %p"]
UNITS = {"kW": 1, "W": 1000, "MW": 0.001, "kWh": 1, "Wh": 1000}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def stamp_columns(pick, zone, step):
    """The headers, and a function from a step's start in UTC to its cells."""
    day, clock, side = pick(DATES), pick(TIMES), pick(["start", "end"])

    def local(start, late=None):
        return (start + (step * (side == "end") if late is None else late)).astimezone(zone)

    return pick(
        [
            ([f"Interval {side}"], lambda at: [f"{local(at):{day} {clock}}"]),
            (["Date", f"{side} time"], lambda at: [f"{local(at):{day}}", f"{local(at):{clock}}"]),
            ([f"Period {side}"], lambda at: [local(at).isoformat()]),
            ([f"{side} (UTC)"], lambda at: [f"{local(at).astimezone(UTC):{day} {clock}}"]),
            (["From", "To"], lambda at: [f"{local(at, late):{day} {clock}}" for late in (0 * step, step)]),
            (["Span"], lambda at: [" - ".join(f"{local(at, late):{day} {clock}}" for late in (0 * step, step))]),
            (["timestamp"], lambda at: [str(int(at.timestamp()))]),
            (
                ["Year", "Month", "Day", "Hour", "Minute"],
                lambda at: [str(part) for part in local(at, 0 * step).timetuple()[:5]],
            ),
        ]
    )


def rows_of(rng, zone, starts, step, load_kw):
    pick = rng.choice
    headers, cells = stamp_columns(pick, zone, step)
    unit = pick(list(UNITS))
    values = load_kw * UNITS[unit] * (step / timedelta(hours=1) if unit.endswith("h") else 1)
    name = pick(["Load ({})", "Zähler [{}]", "load_{}", "Consommation en {}"]).format(unit)
    if unit.endswith("h") and headers[0].endswith("start") and rng.random() < 0.6:
        starts, values = [*starts, starts[-1] + step], np.cumsum([40_000, *values])
    rows = [[*cells(start), round(float(value), 9)] for start, value in zip(starts, values, strict=True)]
    header = [pick([str, str.upper, str.lower])(own) if "UTC" not in own else own for own in headers] + [name]
    if rng.random() < 0.3:
        header, rows = ["Meter", *header, "Status"], [["DE0001", *row, "ok"] for row in rows]
    if rng.random() < 0.2:
        rows.reverse()
    for extra in pick([[], [[]] * 3, [header] * 2]):
        rows.insert(rng.randrange(1, len(rows)), extra)
    above = pick([[], [["Consumption report"], []], [["Customer", "A. N."], ["Exported", "2025-02-01"], ["Tariff", 2]]])
    below = pick([[], [["Total", *[""] * (header.index(name) - 1), float(values.sum())]], [[], ["End of report"]]])
    return [*above, header, *rows, *below]


def as_file(rng, rows):
    if rng.random() < 0.15:
        return workbook(Sheet=rows)
    separator, mark, quote = rng.choice(",;\t|"), rng.choice(".,"), rng.random() < 0.3
    grouped = rng.random() < 0.3

    def text(cell):
        if isinstance(cell, float):
            cell = f"{cell:{',' * grouped}.9f}".translate({44: ".", 46: ","} if mark == "," else {})
        return f'"{cell}"' if quote or separator in str(cell) else str(cell)

    end = rng.choice(["\n", "\r\n", "\r"])
    return "".join(separator.join(map(text, row)) + end for row in rows).encode(rng.choice(ENCODINGS))


@pytest.mark.parametrize("seed", range(160))
def test_a_random_dialect_reads_back(seed):
    rng = random.Random(seed)
    name, midnight = rng.choice(SPANS)
    zone, step = ZoneInfo(name), timedelta(minutes=rng.choice([10, 15, 30, 60]))
    first, end = (own.replace(tzinfo=zone).astimezone(UTC) for own in (midnight, midnight + timedelta(days=4)))
    starts = [first + at * step for at in range((end - first) // step)]
    load_kw = np.random.default_rng(seed).uniform(0, 9, len(starts)).round(3)

    problem, _ = studied(as_file(rng, rows_of(rng, zone, starts, step, load_kw)), name)
    assert (problem.axis.start, problem.axis.step_minutes) == (first, step.seconds // 60)
    assert demand(problem) == approx(load_kw, abs=1e-5)
