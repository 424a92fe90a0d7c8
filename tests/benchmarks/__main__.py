"""Prints the figures of docs/performance.md. Run it alone on the machine."""

import argparse
from functools import partial

from benchmarks import buildings, cluster, dashboard, reading, rules, sharing, sizing, study

PARTS = {
    own.__name__.rpartition(".")[2]: own.report
    for own in (study, sizing, buildings, rules, reading, dashboard, sharing, cluster)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="make bench BENCH_ARGS=")
    parser.add_argument("--only", choices=PARTS)
    parser.add_argument("--scenario", default=str(study.REFERENCE) if study.REFERENCE.exists() else "house")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    for name, report in (PARTS | {"study": partial(study.report, options.scenario)}).items():
        if options.only in (None, name):
            report(options.rounds)
