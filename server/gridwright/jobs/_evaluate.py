"""Takes a run through Evaluate."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from gridwright._errors import refuse
from gridwright.evaluate._compare import Standing, rank
from gridwright.jobs._messages import metric_columns, metric_messages, set_score, stored_of
from gridwright.jobs._tasks import ScoreStored, Stored
from gridwright.jobs._work import Work, chunks
from gridwright.scenario._problem import Notice
from gridwright.sdk import InputError, Values
from gridwright.store import _candidates
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.common_pb2 import STAGE_EVALUATE
from gridwright.v1.plugin_service_pb2 import BETTER_MORE, Metric

_CANDIDATES_PER_TASK = 24


def evaluate(work: Work, weights: Mapping[str, float], *, rescore: bool) -> None:
    """No candidate is stored or announced before the end, so an earlier ranking survives a failure."""
    journal, run, candidates = work.journal, work.journal.run, work.candidates()
    metrics = metric_messages(work.registry, run.currency)
    rescore |= metrics != list(run.metrics)
    score_stored(work, [own for own in candidates if rescore or not own.HasField("costs")], len(candidates))

    weights = dict(sorted(weights.items()))
    faults = check_faults(candidates, weights)
    columns = metric_columns(candidates)
    for candidate, standing in zip(candidates, standings(metrics, candidates, weights), strict=True):
        candidate.rank, candidate.score, candidate.pareto = standing.rank, standing.score, standing.pareto

    run.ClearField("metrics")
    run.ClearField("weights")
    run.metrics.extend(metrics)
    run.weights.update(weights)
    journal.keep(candidates)
    notices = [Notice("evaluate", f"{fault}. Its value is left undefined.") for fault in faults.values()]
    notices += _notices(candidates, {name: columns[name] for name in weights if weights[name]})
    journal.warn(STAGE_EVALUATE, notices)


def check_faults(candidates: Sequence[Candidate], weights: Mapping[str, float]) -> dict[str, str]:
    """Why metrics failed, by name. None of them may have a weight."""
    faults = {metric.name: metric.fault for own in candidates for metric in own.metrics if metric.fault}
    for name in faults:
        if weights.get(name):
            fault = InputError(f"evaluate.weights.{name}", faults[name], "Mend the plugin, or rank by other metrics.")
            raise refuse(fault, code="INTERNAL", reason="PLUGIN_FAILED")
    return faults


def standings(
    metrics: Iterable[Metric], candidates: Sequence[Candidate], weights: Mapping[str, float]
) -> list[Standing]:
    """Those that keep every limit come first; and among equals in that, those that were operated in full."""
    columns, signs = metric_columns(candidates), {own.name: 1 if own.better == BETTER_MORE else -1 for own in metrics}
    signed = [columns[name] * signs[name] for name in weights]
    tiers = np.array([2 * bool(own.broken_limits) + own.operation.relaxed for own in candidates])
    return rank(np.column_stack(signed), np.array(list(weights.values())), tiers)


def score_stored(work: Work, candidates: Sequence[Candidate], total: int | None = None) -> None:
    """With the run's `total`, it reports the progress of Evaluate."""

    def advance(done: int) -> None:
        if total is not None:
            work.journal.progress(STAGE_EVALUATE, total - len(candidates) + done, total)

    def load(batch: Sequence[Candidate]) -> list[Stored]:
        with work.database.read() as transaction:
            packed = _candidates.get_dispatch(transaction, work.journal.run.id, [own.index for own in batch])
        return [stored_of(work.problem, own, packed[own.index]) for own in batch]

    done, batches = 0, chunks(candidates, _CANDIDATES_PER_TASK)
    advance(done)
    with work.map(ScoreStored(work.problem, list(work.registry.metrics.values())), map(load, batches)) as results:
        for batch, scores in zip(batches, results, strict=True):
            for candidate, score in zip(batch, scores, strict=True):
                set_score(candidate, score)
            done += len(batch)
            advance(done)


def _notices(candidates: Sequence[Candidate], weighted: Mapping[str, Values]) -> Iterator[Notice]:
    total = len(candidates)
    for name, values in weighted.items():
        if undefined := int(np.isnan(values).sum()):
            message = f"{name} is undefined for {undefined} of {total} candidates, which score 0 on it."
            yield Notice(f"evaluate.weights.{name}", message)
    best = min(candidates, key=lambda own: own.rank)
    for own in () if best.broken_limits else best.shortfalls:  # A broken limit names them itself.
        yield Notice(own.field, f"with the {'best ' * (total > 1)}design, {own.message}")
    marked = sorted((candidate for candidate in candidates if candidate.broken_limits), key=lambda own: own.rank)
    if len(marked) == total:
        lead = "the design" if total == 1 else "no candidate keeps every limit. Even the best"
        for limit in marked[0].broken_limits:
            yield Notice(limit.field, f"{lead} breaks this limit: {limit.message}")
    else:
        for field in dict.fromkeys(limit.field for candidate in marked for limit in candidate.broken_limits):
            count = sum(any(limit.field == field for limit in candidate.broken_limits) for candidate in marked)
            yield Notice(field, f"{count} of {total} candidates break this limit. They are marked, and rank last.")
