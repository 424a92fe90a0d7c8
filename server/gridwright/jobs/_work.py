"""What a stage is given."""

import threading
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass

from gridwright.jobs._executor import Executor, Item, Result
from gridwright.jobs._journal import Journal
from gridwright.scenario._problem import Problem
from gridwright.scenario._registry import Registry
from gridwright.store import _candidates
from gridwright.store._database import Database
from gridwright.v1.candidate_pb2 import Candidate


@dataclass(frozen=True)
class Work:
    problem: Problem
    journal: Journal
    database: Database
    registry: Registry
    executor: Executor
    cancel: threading.Event

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> closing[Generator[Result, None, None]]:
        return closing(self.executor.map(task, items, self.journal.run.workers, self.cancel))

    def stream(self, task: Callable[[], Iterable[Result]]) -> closing[Generator[Result, None, None]]:
        return closing(self.executor.stream(task, self.cancel))

    def candidates(self) -> list[Candidate]:
        with self.database.read() as transaction:
            return _candidates.get(transaction, self.journal.run.id)


def chunks(items: Sequence[Item], length: int) -> list[Sequence[Item]]:
    return [items[start : start + length] for start in range(0, len(items), length)]
