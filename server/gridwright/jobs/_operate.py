"""Takes a run through Operate."""

from collections import defaultdict

from gridwright.jobs._messages import design_of, metric_messages, set_operation, set_score
from gridwright.jobs._tasks import OperateDesigns
from gridwright.jobs._work import Work
from gridwright.operate._batches import batches
from gridwright.scenario._problem import Notice
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.common_pb2 import STAGE_OPERATE


def operate(work: Work, *, scoring: bool) -> None:
    """Takes up where an earlier attempt stopped. Candidates of the same design share one solve."""
    journal, candidates = work.journal, work.candidates()
    alike: dict[tuple[float, ...], list[Candidate]] = defaultdict(list)
    for candidate in candidates:
        alike[tuple(design_of(candidate).values())].append(candidate)
    groups = list(alike.values())
    designs = [design_of(group[0]) for group in groups]
    left = [[index for index in batch if not groups[index][0].HasField("operation")] for batch in batches(designs)]
    left = [batch for batch in left if batch]

    task = OperateDesigns(work.problem, list(work.registry.metrics.values()) if scoring else None)
    if scoring:
        journal.run.metrics.extend(metric_messages(work.registry, journal.run.currency))
    done = sum(candidate.HasField("operation") for candidate in candidates)
    journal.progress(STAGE_OPERATE, done, len(candidates))
    with work.map(task, ([designs[index] for index in batch] for batch in left)) as results:
        for batch, outcomes in zip(left, results, strict=True):
            for index, operated in zip(batch, outcomes, strict=True):
                for candidate in groups[index]:
                    set_operation(candidate, operated.report)
                    if operated.score:
                        set_score(candidate, operated.score)
                    journal.keep([candidate], {candidate.index: operated.dispatch})
                    done += 1
            journal.progress(STAGE_OPERATE, done, len(candidates))

    gaps = [candidate.operation.largest_gap for candidate in candidates]
    if loose := [gap for gap in gaps if gap > work.problem.scenario.operate.mip_gap]:
        message = (
            f"{len(loose)} candidates have windows that were not proved to this gap; the widest is {max(loose):.2g}."
        )
        journal.warn(STAGE_OPERATE, [Notice("operate.mip_gap", message)])
