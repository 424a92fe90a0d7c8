"""Finds the candidate, dispatch, year and days that a request names."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridwright._errors import not_found, refuse
from gridwright.sdk import InputError, TimeAxis
from gridwright.store import _candidates, _runs
from gridwright.store._candidates import PackedDispatch
from gridwright.store._database import Transaction
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.run_pb2 import Run


def find_candidate(transaction: Transaction, run_id: str, index: int) -> tuple[Run, Candidate]:
    """For a sweep's point, they are that point's own run and its best candidate."""
    run = _runs.get(transaction, run_id)
    if not 0 <= index < run.candidate_count:
        fix = f"Its {run.candidate_count} candidates count from 0."
        raise not_found("candidate_index", f"the run {run.id} has no candidate {index}", fix)
    [candidate] = _candidates.get(transaction, run.id, index - 1, 1)
    if not run.HasField("sweep"):
        return run, candidate
    if candidate.point.HasField("error"):
        raise not_found("candidate_index", f"point {index} has no design", candidate.point.error.message)
    return find_candidate(transaction, candidate.point.run_id, candidate.point.candidate_index)


def find_dispatch(transaction: Transaction, run: Run, candidate: Candidate) -> PackedDispatch:
    if packed := _candidates.get_dispatch(transaction, run.id, [candidate.index]):
        return packed[candidate.index]
    what, fix = f"candidate {candidate.index}", "Run operate first."
    if run.sweep_id:
        what, fix = "the point", f"Run operate on {run.id} first."
    fault = InputError("candidate_index", f"{what} has no dispatch yet", fix)
    raise refuse(fault, code="FAILED_PRECONDITION", reason="STAGE_INCOMPLETE")


def stage_of(run: Run, years: Sequence[int], year: int) -> int:
    """`years` are those that were operated."""
    if (year or 1) in years:
        return years.index(year or 1)
    if len(years) == 1:
        fix = "Its years are all alike: leave this out."
    elif years[-1] == len(years):
        fix = f"Give 1 to {len(years)}."
    else:
        fix = f"Give one of those that were operated: {', '.join(map(str, years))}."
    raise InputError("year", f"the run {run.id} has no year {year}", fix)


def span_of(axis: TimeAxis, first: tuple[str, str], last: tuple[str, str]) -> tuple[slice, TimeAxis]:
    """From one day to another on the site's clock. Each comes with its field, and is the study's own if it is empty."""
    days = axis.wall_clock.astype("datetime64[D]")
    known = {str(day): day for day in np.unique(days)}
    for field, day in (first, last):
        if day and day not in known:
            raise InputError(field, f"'{day:.40}' is no day of the study", f"Give one from {days[0]} to {days[-1]}.")
    inside = np.flatnonzero((days >= known.get(first[1], days.min())) & (days <= known.get(last[1], days.max())))
    if not len(inside):
        raise InputError(last[0], f"{last[1]} is before {first[1]}", "Give the earlier day first.")
    start, end = int(inside[0]), int(inside[-1]) + 1
    return slice(start, end), replace(axis, start=axis.time_at(start), steps=end - start)
