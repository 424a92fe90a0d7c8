"""Takes a run through Operate."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from gridwright.engine._survey import Survey, mip_gap
from gridwright.jobs._evaluate import score_stored, standings
from gridwright.jobs._messages import buses_of, design_of, held_by, metric_messages, set_operation, set_score, stages_of
from gridwright.jobs._tasks import Batch, Operated, OperateDesigns
from gridwright.jobs._work import Work
from gridwright.operate._batches import batches
from gridwright.operate._report import Report
from gridwright.scenario._problem import Notice
from gridwright.store._codec import Blob
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.common_pb2 import STAGE_OPERATE

_Group = list[Candidate]
"""Candidates of one design and one window, which share a solve."""


def operate(work: Work, *, scoring: bool) -> None:
    """Takes up where an earlier attempt stopped."""
    problem, run, candidates = work.problem, work.journal.run, work.candidates()
    alike: dict[object, _Group] = defaultdict(list)
    for candidate in candidates:
        stages = stages_of(problem, candidate)
        alike[_window_key(candidate), *(tuple(design.values()) for design in stages)].append(candidate)
    groups, window, shortlist = list(alike.values()), Survey(problem).window, problem.scenario.operate.shortlist
    screening = problem.scenario.operate.strategy == "rolling" and bool(window.commitments) and len(groups) > shortlist
    if scoring or screening:
        run.ClearField("metrics")
        run.metrics.extend(metric_messages(work.registry, run.currency))

    wanted = [not group[0].HasField("operation") for group in groups]
    _operate(work, groups, wanted, scoring=scoring or screening, relaxed=screening)
    notices = []
    if screening:
        chosen = _shortlist(work, groups, shortlist)
        _operate(work, chosen, [group[0].operation.relaxed for group in chosen], scoring=True, relaxed=False)
        said = (
            f"{len(groups)} designs were screened with generators' commitment relaxed, and the best {len(chosen)} "
            "operated in full. The others are labelled, cost more than they show, and rank after those."
        )
        notices.append(Notice("operate.shortlist", said))
    if loose := [own.operation.largest_gap for own in candidates if own.operation.largest_gap > mip_gap(window)]:
        said = f"{len(loose)} candidates have windows that were not proved to this gap; the widest is {max(loose):.2g}."
        notices.append(Notice("operate.mip_gap", said))
    work.journal.warn(STAGE_OPERATE, notices)


def _window_key(candidate: Candidate) -> object:
    """Candidates with other buses, or a limit of their own, need a window of their own."""
    return held_by(candidate), *buses_of(candidate).values()


def _shortlist(work: Work, groups: Sequence[_Group], length: int) -> list[_Group]:
    """The optimum and those that an earlier attempt finished, then the best of the rest by the run's weights."""
    score_stored(work, [own for group in groups for own in group if not own.HasField("costs")])
    weights = {name: weight for name, weight in work.journal.run.weights.items() if name in work.registry.metrics}
    leaders = [group[0] for group in groups]
    ranks = [own.rank for own in standings(work.journal.run.metrics, leaders, weights or {"TC": 1.0})]
    sure = [not group[0].operation.relaxed or any(own.method == "optimal" for own in group) for group in groups]
    return [groups[at] for at in sorted(range(len(groups)), key=lambda at: (not sure[at], ranks[at]))[:length]]


def _operate(work: Work, groups: Sequence[_Group], wanted: list[bool], *, scoring: bool, relaxed: bool) -> None:
    journal, problem, stages = work.journal, work.problem, [stages_of(work.problem, group[0]) for group in groups]
    left = [own for batch in _batches(groups) if (own := [index for index in batch if wanted[index]])]
    years = range(len(problem.stages))
    items = (
        Batch([stages[at][year] for at in own], buses_of(groups[own[0]][0]), year, held_by(groups[own[0]][0]))
        for own in left
        for year in years
    )
    metrics = list(work.registry.metrics.values()) if scoring and len(years) == 1 else None

    total = sum(map(len, groups))
    done = total - sum(len(groups[index]) for batch in left for index in batch)
    journal.progress(STAGE_OPERATE, done, total)
    with work.map(OperateDesigns(problem, metrics, relaxed), items) as results:
        for batch in left:
            by_design = zip(*[next(results) for _ in years], strict=True)
            for index, operated in zip(batch, map(_joined, by_design), strict=True):
                for candidate in groups[index]:
                    set_operation(candidate, operated.report, relaxed=relaxed)
                    candidate.ClearField("costs")
                    if operated.score:
                        set_score(candidate, operated.score)
                    journal.keep([candidate], {candidate.index: operated.dispatch})
                    done += 1
            journal.progress(STAGE_OPERATE, done, total)


def _batches(groups: Sequence[_Group]) -> Iterator[list[int]]:
    by_window = defaultdict(list)
    for index, group in enumerate(groups):
        by_window[_window_key(group[0])].append(index)
    for indices in by_window.values():
        for batch in batches([design_of(groups[index][0].design) for index in indices]):
            yield [indices[at] for at in batch]


def _joined(years: Sequence[Operated]) -> Operated:
    if len(years) == 1:
        return years[0]
    report = Report()
    for year in years:
        report.extend(year.report)
    flows = {flow: np.concatenate([year.dispatch[flow].values() for year in years]) for flow in years[0].dispatch}
    return Operated({flow: Blob.of_values(values) for flow, values in flows.items()}, report, None)
