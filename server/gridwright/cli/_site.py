"""Prints one candidate's converters, its choice of buses, and its buildings."""

from gridwright._client._numbers import column, number
from gridwright._client._results import is_placed
from gridwright.cli._columns import ALWAYS_SHOWN, metric_columns
from gridwright.cli._tables import print_columns, print_table, say
from gridwright.v1.candidate_pb2 import BusOption, Candidate
from gridwright.v1.run_pb2 import Run

_PARTS = "converters", "equipment", "running"
_LEAST_SHOWN_KW = 1e-4


def print_site(run: Run, candidate: Candidate) -> None:
    if placed := [size for size in candidate.design.sizes if is_placed(size) and size.value >= _LEAST_SHOWN_KW]:
        say("", f"The converters of #{candidate.index}:", "")
        rows = [(*size.asset.split(".")[:2], f"{number(size.value)} {size.unit}") for size in placed]
        print_table(["asset", "converter", "rating"], rows, left=(0, 1))
    if candidate.bus_choices:
        _print_choices(run, candidate)
    if buildings := candidate.buildings:
        say("", f"The buildings of #{candidate.index}. What one buys from another counts as its import:", "")
        print_columns(
            [
                ("building", [own.name for own in buildings]),
                (f"investment\n{run.currency}", column([own.costs.investment for own in buildings])),
                (f"bill\n{run.currency}/yr", column([own.costs.bill_per_year for own in buildings])),
                ("bought\nkWh/yr", column([own.bought_kwh_per_year for own in buildings])),
                ("sold\nkWh/yr", column([own.sold_kwh_per_year for own in buildings])),
                *metric_columns(run, ALWAYS_SHOWN, buildings),
            ]
        )


def _print_choices(run: Run, candidate: Candidate) -> None:
    chosen = {own.bus: own.type for own in candidate.design.buses}
    when = "in present value" if candidate.design.stages else "a year"
    when = f"over the three days from {candidate.day}" if candidate.day else when
    others = ", with the other buses as chosen" * (len(candidate.bus_choices) > 1)
    say("", f"What the site costs as planned, in {run.currency} {when}{others}:", "")
    rows: list[tuple[str, str, BusOption, BusOption | None]] = []
    for choice in candidate.bus_choices:
        for current, option in (("ac", choice.ac), ("dc", choice.dc)):
            rows.append((choice.bus, current.upper() + " *" * (chosen[choice.bus] == current), option, None))
        rows.append((choice.bus, "DC - AC", choice.dc, choice.ac))

    def cells(name: str) -> list[str]:
        return column([_difference(name, option, less) for _, _, option, less in rows])

    print_columns(
        [
            ("bus", [row[0] for row in rows]),
            ("type", [f"{row[1]:<7}" for row in rows]),
            ("total", cells("objective")),
            *((name, cells(name)) for name in _PARTS),
            ("losses\nkWh/yr", cells("loss_kwh_per_year")),
        ]
    )
    say("", "* chosen. Losses are paid for under running and equipment.")
    for bus, current, option, less in rows:
        if option.fault and less is None:
            say(f"With {bus} as {current[:2]}: {option.fault}")


def _difference(name: str, option: BusOption, less: BusOption | None) -> float | None:
    if any(own is not None and not own.HasField("objective") for own in (option, less)):
        return None
    return float(getattr(option, name) - getattr(less, name, 0.0))
