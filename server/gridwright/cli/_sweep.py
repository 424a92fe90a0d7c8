"""Prints a sweep's points and thresholds."""

from gridwright._client._numbers import column
from gridwright._client._results import flat_row
from gridwright._client._sweep import point_values, threshold_sentences, value_text
from gridwright.cli._columns import ALWAYS_SHOWN, design_columns, metric_columns
from gridwright.cli._tables import print_columns, say
from gridwright.client import Results
from gridwright.v1.candidate_pb2 import Candidate

_LONGEST_CELL = 60


def print_sweep(results: Results) -> None:
    run, points = results.run, [own for own in results.candidates if not own.point.searched]
    if not points:
        return
    values, fields = [point_values(run, own) for own in points], [own.field for own in run.sweep.fields]
    if run.sweep.plan_only:
        money = []
        for staged, unit in ((False, f"{run.currency}/yr"), (True, run.currency)):
            amounts = [flat_row(own)["objective"] if bool(own.design.stages) == staged else None for own in points]
            money += [(f"objective\n{unit}", column(amounts))] * any(own is not None for own in amounts)
    else:
        investments = column([flat_row(own).get("investment") for own in points])
        money = [(f"investment\n{run.currency}", investments), *metric_columns(run, ALWAYS_SHOWN, points)]
    print_columns(
        [
            ("#", [f"{own.index}{_mark(own)}" for own in points]),
            *((".\n".join(field.rsplit(".", 1)), [_cell(own[field]) for own in values]) for field in fields),
            *design_columns(points),
            *money,
            ("run", [own.point.run_id or "-" for own in points]),
        ]
    )
    marks = {_mark(own) for own in points}
    key = "Each row is its point's best design. `gridwright runs show` gives a point's run in full, with its warnings."
    say("", key + " ! breaks a limit." * ("!" in marks) + " x has no design." * ("x" in marks))
    if searched := len(results.candidates) - len(points):
        say(f"The search added {searched} points, which --json and `gridwright export` list.")
    say(*[""] * bool(run.thresholds))
    say(*threshold_sentences(run))


def _cell(value: object) -> str:
    text = value_text(value)
    return text if len(text) <= _LONGEST_CELL else f"{text[: _LONGEST_CELL - 3]}..."


def _mark(point: Candidate) -> str:
    return "x" if point.point.HasField("error") else "!" if point.broken_limits else " "
