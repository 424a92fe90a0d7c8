"""Reading long files with `gridwright inspect`, beside pandas, which is told each file's format."""

import math
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import cold_command, spread, warm_seconds, watched

ZONE = "Europe/Berlin"
PEER = """
import sys, pandas as pd
table = pd.{read}
times = pd.DatetimeIndex({times})
assert times.is_monotonic_increasing
print(table.kW.sum() / 60)
"""
ON_THE_CLOCK = f".dt.tz_localize('{ZONE}', ambiguous='infer')"


def minutes(years):
    times = pd.date_range("2015", str(2015 + years), freq="min", tz=ZONE, inclusive="left")
    return times, np.random.default_rng(0).uniform(0, 5, len(times)).round(3)


def iso(path, years):
    times, load_kw = minutes(years)
    stamps = np.datetime_as_string(times.tz_convert(None).to_numpy(), "m", "UTC")
    pd.DataFrame({"time": stamps, "kW": load_kw}).to_csv(path, index=False)
    return "read_csv(sys.argv[1])", "pd.to_datetime(table.time, format='ISO8601')"


def german(path, years):
    times, load_kw = minutes(years)
    table = pd.DataFrame({"time": times.tz_localize(None).strftime("%d.%m.%Y %H:%M"), "kW": load_kw})
    table.to_csv(path, index=False, sep=";", decimal=",", quoting=1, encoding="utf-16")
    read = "read_csv(sys.argv[1], sep=';', decimal=',', encoding='utf-16')"
    return read, f"pd.to_datetime(table.time, format='%d.%m.%Y %H:%M'){ON_THE_CLOCK}"


def workbook(path, years):
    times, load_kw = minutes(years)
    pd.DataFrame({"time": times.tz_localize(None), "kW": load_kw}).to_excel(path, index=False)
    return "read_excel(sys.argv[1], engine='calamine')", f"table.time.dt.round('s'){ON_THE_CLOCK}"


FILES = [
    ("A year of minutes, CSV with ISO stamps", "a.csv", iso, 1),
    ("The same in UTF-16 with quotes, decimal commas and local stamps", "b.csv", german, 1),
    ("The same as a workbook", "c.xlsx", workbook, 1),
    ("Ten years of minutes, CSV with ISO stamps", "d.csv", iso, 10),
]


def report(rounds):
    print(f"Reading: medians and ranges of {rounds} rounds.")
    with tempfile.TemporaryDirectory() as folder:
        for title, name, write, years in FILES:
            path = Path(folder) / name
            read, times = write(path, years)
            peer = [sys.executable, "-c", PEER.format(read=read, times=times), path]
            ours, warm, theirs = [], [], []
            for _ in range(rounds):
                ours.append(cold_command("inspect", path, "--timezone", ZONE))
                warm.append(warm_seconds("inspect", path, "--timezone", ZONE))
                theirs.append(watched(lambda peer=peer: subprocess.Popen(peer, stdout=subprocess.PIPE)))
                if not math.isclose(ours[-1].document["total_kwh"], theirs[-1].document):
                    raise SystemExit(f"{title}: the totals differ")
            our_mb, their_mb = (max(own.peak_mb for own in runs) for runs in (ours, theirs))
            print(f"{title}, {path.stat().st_size / 1e6:,.0f} MB; the aim is {3 * years} s and {500 * years:,} MB:")
            for how, seconds in (("With a running server", warm), ("Starting one", [own.seconds for own in ours])):
                ratios = [own / other.seconds for own, other in zip(seconds, theirs, strict=True)]
                print(f"  {how}: {spread(seconds, 's')}, {spread(ratios, 'times')} as long as pandas")
            print(f"  {our_mb:,.0f} MB of memory, {our_mb / their_mb:.1f} times that of pandas")
