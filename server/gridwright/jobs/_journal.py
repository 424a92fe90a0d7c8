"""Records what happens in a run."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from gridwright.jobs._messages import notice_message
from gridwright.scenario._problem import Notice
from gridwright.store import _candidates, _runs
from gridwright.store._candidates import PackedDispatch
from gridwright.store._database import Database, Transaction
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.common_pb2 import Stage
from gridwright.v1.run_pb2 import Progress, Run, RunEvent


class Journal:
    """Gathers changes to a run with their events, and commits them together.

    Clients are served from the store alone, so they never hear of what is not stored, and a slow one stalls nothing.
    """

    def __init__(self, database: Database, run: Run, committed: Callable[[], None] = lambda: None) -> None:
        self.run = run
        self._database = database
        self._committed = committed
        self._events: list[RunEvent] = []
        self._candidates: list[Candidate] = []
        self._dispatch: dict[int, PackedDispatch] = {}
        self._found: dict[int, Candidate] = {}
        self._dropping = False
        self.added = 0

    def announce_run(self) -> None:
        self._event().run.CopyFrom(self.run)

    def plan_again(self, found: Sequence[Candidate]) -> None:
        """These are stored from an earlier attempt. `add` counts from 0 again, and passes over each that stands."""
        self._found = {own.index: own for own in found}

    def add(self, candidate: Candidate) -> None:
        """Gives a candidate the next index."""
        candidate.index, self.added = self.added, self.added + 1
        self.run.candidate_count = max(self.run.candidate_count, self.added)
        if self._found.get(candidate.index) != candidate:
            self.keep([candidate])

    def end_plan(self) -> None:
        """Under a time limit, an earlier attempt may have found more."""
        self.run.candidate_count, self._dropping = self.added, self.added < self.run.candidate_count

    def keep(self, candidates: list[Candidate], dispatch: Mapping[int, PackedDispatch] | None = None) -> None:
        self._candidates += candidates
        self._dispatch |= dispatch or {}
        for candidate in candidates:
            self._event().candidate.CopyFrom(candidate)

    def progress(self, stage: Stage.ValueType, done: int, total: int, **search: Any) -> None:
        self._event().progress.CopyFrom(Progress(stage=stage, done=done, total=total, **search))
        self.commit()

    def warn(self, stage: Stage.ValueType, notices: Iterable[Notice]) -> None:
        """Replaces the warnings of an earlier pass through the stage."""
        others = [warning for warning in self.run.warnings if warning.stage != stage]
        own = [notice_message(notice, stage) for notice in notices]
        self.run.ClearField("warnings")
        self.run.warnings.extend(sorted([*others, *own], key=lambda warning: warning.stage))
        for warning in own:
            self._event().warning.CopyFrom(warning)

    def commit(self) -> None:
        with self._database.write() as transaction:
            self.write(transaction)
        self._committed()

    def write(self, transaction: Transaction) -> None:
        _candidates.put(transaction, self.run.id, self._candidates)
        _candidates.put_dispatch(transaction, self.run.id, self._dispatch)
        if self._dropping:
            _candidates.drop_from(transaction, self.run.id, self.run.candidate_count)
        _runs.update(transaction, self.run, self._events)
        self._events, self._candidates, self._dispatch = [], [], {}

    def _event(self) -> RunEvent:
        self.run.last_sequence += 1
        self._events.append(RunEvent(run_id=self.run.id, sequence=self.run.last_sequence))
        return self._events[-1]
