"""The exact planner beside PyPSA on HiGHS, how it grows with the series, and a year of committed generators."""

import subprocess
import sys

from benchmarks.measure import spread, watched
from benchmarks.sizing_run import CASES


def run(side, case):
    """HiGHS writes a banner to standard output, so the figures come on the other stream."""
    command = ["sh", "-c", 'exec "$0" -m benchmarks.sizing_run "$1" "$2" 2>&1 >/dev/null', sys.executable, side, case]
    measured = watched(lambda: subprocess.Popen(command, stdout=subprocess.PIPE))
    return measured.document | {"mb": measured.peak_mb}


def ratios(runs, others, key):
    return spread([own[key] / other[key] for own, other in zip(runs, others, strict=True)], "times")


def figures(runs):
    return f"{spread([own['seconds'] for own in runs], 's')}, {max(own['mb'] for own in runs):,.0f} MB"


def in_turns(rounds, *cases):
    """So that a slow spell of the machine hits all alike."""
    return zip(*([run(*case) for case in cases] for _ in range(rounds)), strict=True)


def report(rounds):
    print(f"Exact sizing of the {'reference cases' if CASES.exists() else 'examples'} on one core, {rounds} rounds.")
    for case, aim in (("house", 3), ("island", 3), ("factory", 1)):
        ours, theirs = in_turns(rounds, ("gridwright", case), ("pypsa", case))
        difference = ours[0]["result"] / theirs[0]["result"] - 1
        print(f"{case}: {figures(ours)}; PyPSA {figures(theirs)}")
        print(f"  {ratios(theirs, ours, 'seconds')} as fast; the aim is {aim} or more")
        print(f"  objective {ours[0]['result']:,.4f}, {difference:+.1e} from PyPSA's")

    cases = (("gridwright", f"house{variant}") for variant in ("", ":quarters", ":decade"))
    hours, quarters, decade = in_turns(rounds, *cases)
    for title, runs in (("in steps of 15 minutes, 4", quarters), ("over ten years, 10", decade)):
        print(f"house {title} times the steps: {figures(runs)}")
        print(f"  {ratios(runs, hours, 'seconds')} the time, {ratios(runs, hours, 'mb')} the memory")

    [committed] = in_turns(rounds, ("gridwright", "island:committed"))
    print(f"A year of operation with two committed generators: {figures(committed)}; the aim is under 120 s")
    print(f"  the widest gap of a window is {committed[0]['result']:.2%}")
