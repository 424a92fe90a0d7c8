"""Shows a run's progress and warnings on standard error."""

import time
from typing import Self

from rich import progress as bars

from gridwright._client._numbers import percent
from gridwright._client._results import notice_text, stage_name
from gridwright.cli._options import printable
from gridwright.cli._report import next_command
from gridwright.cli._tables import new_console
from gridwright.v1.run_pb2 import RUN_STATE_CANCELLED, Progress, Run, RunEvent

_LINE_SECONDS = 3.0


class LiveProgress:
    """Bars on a terminal; elsewhere a line every few seconds."""

    def __init__(self, *, workers: int | None = None, cancels: bool = False) -> None:
        self._cancels = cancels
        self._workers = workers
        self._console = new_console(stderr=True)
        self._bars = bars.Progress(
            bars.SpinnerColumn(),
            bars.TextColumn("{task.description:<8}"),
            bars.BarColumn(),
            bars.MofNCompleteColumn(),
            bars.TimeRemainingColumn(elapsed_when_finished=True),
            bars.TextColumn("{task.fields[search]}"),
            console=self._console,
        )
        self._tasks: dict[int, bars.TaskID] = {}
        self._run: Run | None = None
        self._count = 0, 0
        self._last_line = 0.0

    def __enter__(self) -> Self:
        if self._console.is_interactive:
            self._bars.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self._console.is_interactive:
            self._bars.stop()
        if kind is KeyboardInterrupt and self._cancels:
            self._say(_after_cancel(self._run))

    def show(self, event: RunEvent) -> None:
        if event.HasField("run"):
            if self._run is None:
                self._say(f"Run {event.run_id}: {event.run.scenario_name}")
                if self._workers and self._workers > event.run.workers:
                    self._say(f"Warning: --workers: the server has only {event.run.workers}.")
            self._run = event.run
        elif event.HasField("warning"):
            self._say(f"Warning: {notice_text(event.warning)}")
        elif event.HasField("progress"):
            self._advance(event.progress)

    def _advance(self, progress: Progress) -> None:
        name = "Sweep" if self._run and self._run.HasField("sweep") else stage_name(progress.stage).capitalize()
        known = [f"{key} {getattr(progress, key):,.2f}" for key in ("bound", "best") if progress.HasField(key)]
        search = ", ".join([*known, *[f"gap {percent(progress.gap)}%"] * progress.HasField("gap")])
        if progress.stage not in self._tasks:
            self._tasks[progress.stage] = self._bars.add_task(name, completed=progress.done, search="")
        task = self._tasks[progress.stage]
        if (progress.stage, progress.total) != self._count:  # A stage may count anew, for another method or pass.
            self._count = progress.stage, progress.total
            self._bars.reset(task, total=progress.total, completed=progress.done)
        self._bars.update(task, completed=progress.done, search=search)
        due = progress.done == progress.total or time.monotonic() - self._last_line >= _LINE_SECONDS
        if due and not self._console.is_interactive:
            self._last_line = time.monotonic()
            self._say(f"{name} {progress.done}/{progress.total} {search}".strip())

    def _say(self, text: str) -> None:
        self._console.print(printable(text), soft_wrap=True)


def _after_cancel(run: Run | None) -> str:
    if run is None:
        return "Cancelled."
    if run.state != RUN_STATE_CANCELLED:
        return f"Run {run.id} was not cancelled. See how it stands with: gridwright runs show {run.id}"
    command = next_command(run)
    return f"Run {run.id} is cancelled." + (f" What was finished is kept; go on with: {command}" if command else "")
