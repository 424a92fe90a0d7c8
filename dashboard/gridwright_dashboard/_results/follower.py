"""Follows a run's events in the background, once for all the tabs that show it."""

import threading
import time
from dataclasses import dataclass, field, replace

from gridwright.client import Client, GridwrightError, Results
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.run_pb2 import RUN_STATE_QUEUED, Progress, Run, RunEvent

_LEAST_SECONDS_TO_JUDGE = 0.5


@dataclass
class Standing:
    """How a run stands after the events so far."""

    run: Run
    candidates: dict[int, Candidate] = field(default_factory=dict)
    progress: Progress | None = None
    search: list[Progress] = field(default_factory=list)
    """The reports of the latest search for one design."""
    _marks: list[tuple[float, int]] = field(default_factory=list)
    """When the present count was first and last seen to advance."""

    def take(self, event: RunEvent, seen_at: float | None) -> None:
        """An event from before joining has no time."""
        if event.HasField("run"):
            self.run = event.run
            if event.run.state == RUN_STATE_QUEUED:
                self.progress, self.search = None, []
        elif event.HasField("candidate"):
            self.candidates[event.candidate.index] = event.candidate
        elif event.HasField("progress"):
            self._advance(event.progress, seen_at)

    def _advance(self, progress: Progress, seen_at: float | None) -> None:
        before, self.progress = self.progress, progress
        anew = (
            before is None
            or (before.stage, before.total) != (progress.stage, progress.total)
            or progress.done < before.done
        )
        if anew:
            self._marks, self.search = [], []
        if seen_at is not None and progress.done and (not self._marks or progress.done > self._marks[-1][1]):
            self._marks = [*self._marks[:1], (seen_at, progress.done)]
        if progress.HasField("best") or progress.HasField("bound"):
            next_design = len(self.search) > 1 and self.search[-1].done > self.search[-2].done and not progress.leaders
            self.search = [*([] if next_design else self.search), progress]

    def seconds_left(self, now: float) -> float | None:
        """In this stage, at its pace so far. The first piece is left out, since workers start during it."""
        if self.progress is None or len(self._marks) < 2:
            return None
        (began, first), (last_at, done) = self._marks
        if last_at - began < _LEAST_SECONDS_TO_JUDGE:
            return None
        each = (last_at - began) / (done - first)
        left = (self.progress.total - done) * each
        return max(left - (now - last_at), min(left, each))

    @property
    def results(self) -> Results:
        return Results(self.run, list(self.candidates.values()))


class Follower:
    def __init__(self, client: Client, run: Run) -> None:
        self._standing = Standing(run)
        self._lock = threading.Lock()
        self._caught_up = threading.Event()
        self._thread = threading.Thread(target=self._follow, args=(client, run), daemon=True)
        self._thread.start()

    def _follow(self, client: Client, run: Run) -> None:
        try:
            for event in client.watch(run.id):
                # The metrics are announced only at the end of the stage that first uses them.
                unnamed = event.candidate.metrics and not self._standing.run.metrics
                described = client.run(run.id) if unnamed else None
                with self._lock:
                    self._standing.take(event, time.monotonic() if event.sequence > run.last_sequence else None)
                    self._standing.run = described or self._standing.run
                if event.sequence >= run.last_sequence:
                    self._caught_up.set()
        except GridwrightError:
            pass  # It has ended, and so the page asks the server how the run stands.
        finally:
            self._caught_up.set()

    @property
    def ended(self) -> bool:
        return not self._thread.is_alive()

    def standing(self) -> Standing:
        self._caught_up.wait(1)
        with self._lock:
            return replace(self._standing, candidates=dict(self._standing.candidates))


_FOLLOWERS: dict[str, Follower] = {}
_LOCK = threading.Lock()


def follow(client: Client, run: Run) -> Follower:
    with _LOCK:
        for run_id in [run_id for run_id, own in _FOLLOWERS.items() if own.ended]:
            del _FOLLOWERS[run_id]
        if run.id not in _FOLLOWERS:
            _FOLLOWERS[run.id] = Follower(client, run)
        return _FOLLOWERS[run.id]
