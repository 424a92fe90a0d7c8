"""A pool whose workers are the threads of a Dask cluster. Only this module and its host's side need Dask."""

import logging
import secrets
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from hashlib import sha256
from typing import Any
from weakref import WeakKeyDictionary

from distributed import Client

from gridwright._errors import Failure
from gridwright.jobs import _dask_host
from gridwright.jobs._executor import Cancelled
from gridwright.jobs._pool import Pool
from gridwright.jobs._worker import Allowance, Packed, WorkerDied

_POLL_SECONDS, _ROLL_CALL_SECONDS, _CONNECT_SECONDS = 0.2, 1.0, 10
_log = logging.getLogger(__name__)


@dataclass(eq=False)
class _Machine:
    """One Dask worker."""

    client: Any
    address: str
    hands: list["_Thread"] = field(default_factory=list)
    gone: bool = False
    sending: threading.Lock = field(default_factory=threading.Lock)

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Beside its tasks, and at once."""
        return self.client.run(function, *arguments, workers=[self.address])[self.address]

    def check(self, unwanted: Callable[[], bool]) -> None:
        if unwanted():
            raise Cancelled
        if self.gone:
            raise ConnectionError

    def answer(self, ask: Callable[[], Any], unwanted: Callable[[], bool]) -> Any:
        """A machine that has frozen answers nothing and breaks no connection, so `ask` waits in a thread of its own."""
        answer: Future[Any] = Future()

        def work() -> None:
            try:
                answer.set_result(ask())
            except BaseException as error:
                answer.set_exception(error)

        threading.Thread(target=work, name="asking", daemon=True).start()
        while not wait([answer], _POLL_SECONDS).done:
            self.check(unwanted)
        return answer.result()


@dataclass(eq=False)
class _Thread:
    machine: _Machine
    allowance: Allowance
    names: Callable[[Packed], list[str]]

    def start(self) -> None:
        pass

    def stop(self) -> None:
        pass

    def call(
        self, task: Packed, item: Any, unwanted: Callable[[], bool], take: Callable[[Any], None] | None = None
    ) -> Any:
        try:
            while isinstance(outcome := self._try(task, item, unwanted, take), _dask_host.Lacking):
                self.machine.answer(partial(self._send, task), unwanted)
        except Cancelled:
            raise
        except Exception as error:  # What the task itself raises comes back as a value.
            for _ in range(round(3 * _ROLL_CALL_SECONDS / _POLL_SECONDS)):  # So that it is not tried here again.
                time.sleep(0 if self.machine.gone or unwanted() else _POLL_SECONDS)
            raise WorkerDied(f"{type(error).__name__} at {self.machine.address}", "", "") from error
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def _send(self, task: Packed) -> None:
        pieces = dict(zip(self.names(task), [task.head, *task.arrays], strict=True))
        with self.machine.sending:
            if lacking := self.machine.run(_dask_host.lacking, list(pieces)):
                self.machine.run(_dask_host.hold, {name: pieces[name] for name in lacking}, list(pieces))
                sent_kb = sum(len(pieces[name]) for name in lacking) / 1e3
                _log.info("Sent %.0f kB of a task to %s", sent_kb, self.machine.address)

    def _try(self, task: Packed, item: Any, unwanted: Callable[[], bool], take: Callable[[Any], None] | None) -> Any:
        def hand_on(values: Iterable[Any]) -> None:
            for value in values:
                assert take
                take(value)

        machine, key = self.machine, f"gridwright-{secrets.token_hex(8)}"
        order = _dask_host.Order(key, self.names(task), Packed.of(item), take is not None, self.allowance)
        future = machine.client.submit(_dask_host.work, order, key=key, workers=[machine.address])
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        try:
            while not done.wait(_POLL_SECONDS):
                machine.check(unwanted)
                if take:
                    hand_on(machine.answer(partial(machine.run, _dask_host.yielded, key), unwanted))
            rest, outcome = machine.answer(future.result, unwanted).task()
        finally:
            future.release()  # The host sees that, and kills the process if it is still at work.
        hand_on(rest)
        return outcome


class DaskPool(Pool):
    """Workers may come and go. One whose plugins differ from the server's gets no task."""

    def __init__(self, scheduler: str, allowance: Allowance) -> None:
        super().__init__()
        self._scheduler, self._allowance = scheduler, allowance
        self._machines: dict[str, _Machine] = {}
        self._names: WeakKeyDictionary[Packed, list[str]] = WeakKeyDictionary()
        self._closed = threading.Event()
        try:
            self._client = self._connect()
        except (OSError, ValueError) as error:
            message = f"--scheduler: no Dask scheduler answers at {scheduler}: {error}"
            raise Failure("FAILED_PRECONDITION", "NO_CLUSTER", message) from None
        self._expected = _dask_host.installed()
        if refused := self._call_roll():
            self._client.close()
            raise Failure("FAILED_PRECONDITION", "WORKER_DIFFERS", refused[0])
        self._watcher = threading.Thread(target=self._watch, name="cluster", daemon=True)
        self._watcher.start()

    def _connect(self) -> Any:
        return Client(self._scheduler, timeout=_CONNECT_SECONDS, set_as_default=False, name="gridwright")

    def _named(self, task: Packed) -> list[str]:
        if task not in self._names:
            self._names[task] = [sha256(own).hexdigest() for own in (task.head, *task.arrays)]
        return self._names[task]

    def _watch(self) -> None:
        while not self._closed.wait(_ROLL_CALL_SECONDS):
            try:
                for refusal in self._call_roll():
                    _log.error("%s", refusal)
            except Exception as error:
                _log.warning("The Dask scheduler at %s does not answer: %s", self._scheduler, error)
                self._dismiss(list(self._machines))
                with suppress(Exception):
                    self._client.close()
                with suppress(Exception):
                    self._client = self._connect()

    def _call_roll(self) -> list[str]:
        """Says why each newcomer that is refused is so."""
        threads, refused = self._client.nthreads(), []
        self._dismiss([own for own in self._machines if own not in threads])
        newcomers = [own for own in threads if own not in self._machines]
        answers = self._client.run(_dask_host.describe, workers=newcomers, on_error="return") if newcomers else {}
        for address, theirs in answers.items():
            if isinstance(theirs, OSError):  # It has left again.
                continue
            machine = self._machines[address] = _Machine(self._client, address)
            if theirs != self._expected:
                refused.append(f"The Dask worker {address} is refused: {self._difference(theirs)}")
                continue
            machine.hands = [_Thread(machine, self._allowance, self._named) for _ in range(threads[address])]
            for hand in machine.hands:
                self.add(hand)
            _log.info("The Dask worker %s joins with %d threads", address, threads[address])
        return refused

    def _difference(self, theirs: Any) -> str:
        if not isinstance(theirs, dict):
            return f"it cannot run Gridwright ({theirs}). Install it there."
        names = sorted(name for name in theirs | self._expected if theirs.get(name) != self._expected.get(name))
        told = (
            f"{name} is {theirs.get(name, 'missing')} there and {self._expected.get(name, 'missing')} here"
            for name in names
        )
        return f"{'; '.join(told)}. Install the same on both."

    def _dismiss(self, addresses: list[str]) -> None:
        for address in addresses:
            machine = self._machines.pop(address)
            machine.gone = True
            for hand in machine.hands:
                self.remove(hand)
            _log.warning("The Dask worker %s has left", address)

    def close(self) -> None:
        self._closed.set()
        self._watcher.join()
        super().close()
        self._client.close()
