"""Prints the figures of docs/performance.md. Run it alone on the machine."""

import argparse

from benchmarks import buildings, dashboard, reading, rules, sizing, study

parser = argparse.ArgumentParser(prog="make bench BENCH_ARGS=")
parser.add_argument("--only", choices=["study", "sizing", "buildings", "rules", "reading", "dashboard"])
parser.add_argument("--scenario", default=str(study.REFERENCE) if study.REFERENCE.exists() else "house")
parser.add_argument("--rounds", type=int, default=3)
options = parser.parse_args()

if options.only in (None, "study"):
    study.report(options.scenario, options.rounds)
if options.only in (None, "sizing"):
    sizing.report(options.rounds)
if options.only in (None, "buildings"):
    buildings.report(options.rounds)
if options.only in (None, "rules"):
    rules.report(options.rounds)
if options.only in (None, "reading"):
    reading.report(options.rounds)
if options.only in (None, "dashboard"):
    dashboard.report(options.rounds)
