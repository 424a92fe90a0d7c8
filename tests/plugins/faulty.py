"""Plugins that misbehave."""

import os
import signal
import time
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar

import pyomo.environ as pyo

from gridwright.sdk import Asset, Bill, Metric, Size, SizeRange, Tariff, hookimpl


def misbehave(does, until=""):
    if does == "raise":
        raise KeyError("no such part")
    if does == "exit":
        os._exit(7)
    while does == "wait" and not Path(until).exists():
        time.sleep(0.01)
    if does == "spin":  # In C, where neither a signal's handler nor another thread gets a turn.
        Path(until).write_text(str(os.getpid()))
        sum(range(10**15))
    hoard = []
    while does == "hoard" and len(hoard) < 100:
        hoard.append(b"x" * 20_000_000)
        time.sleep(0.02)


class Trouble(Asset):
    """Misbehaves when it is built for operation, or prepared."""

    kind = "trouble"

    does: str
    until: str = ""
    """With `wait`, the file whose appearance lets it go on. With `spin`, the file that gets its process's id."""
    when: str = "operating"

    def model_post_init(self, _):
        misbehave(self.when == "validating" and self.does, self.until)

    def prepare(self, inputs):
        misbehave(self.when == "saving" and self.does, self.until)
        return {}

    def build(self, block, window):
        misbehave(window.operating and self.when == "operating" and self.does, self.until)


class Stalling(Tariff):
    """Never finishes a bill, and hoards memory over a file called hoard."""

    kind = "stalling"
    prices_export: ClassVar[bool] = False

    @classmethod
    def keys_for_file(cls, name, content):
        misbehave(name == "hoard" and name)

    def build(self, block, window, import_kw, export_kw):
        pass

    def bill(self, prepared, import_kw, export_kw):
        """It is deaf at first, like a worker that a busy machine gives no turn."""
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
        time.sleep(4)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGUSR1])
        time.sleep(1000)


class Unfit(Asset):
    """Writes Pyomo that the engine cannot honour."""

    kind = "unfit"

    writes: str

    def sizes(self):
        return [Size(name="size_kw", unit="kW", bounds=SizeRange(min=2, max=2))]

    def build(self, block, window):
        block.power = power = pyo.Var(window.steps, bounds=(0, 9))
        size_kw, start = window.size("size_kw"), window.carry(power, initial=0)
        block.rule = {
            "square": lambda: pyo.Constraint(expr=power[0] ** 2 <= 1),
            "size times variable": lambda: pyo.Constraint(expr=size_kw * power[0] <= 1),
            "state times variable": lambda: pyo.Constraint(expr=start * power[0] <= 1),
            "value of size": lambda: pyo.Constraint(expr=power[0] <= pyo.value(size_kw)),
            "range up to size": lambda: pyo.Constraint(expr=(0, power[0], size_kw)),
            "sos": lambda: pyo.SOSConstraint(var=power, sos=1),
            "piecewise": lambda: pyo.Piecewise(
                power[1], power[0], pw_pts=[0, 1, 9], f_rule=[0, 5, 6], pw_constr_type="EQ"
            ),
            "objective": lambda: pyo.Objective(expr=power[0]),
            "odd domain": lambda: pyo.Var(within=pyo.RangeSet(0, 6, 3)),
        }[self.writes]()


class Lump(Tariff):
    """Bills a bare number."""

    kind = "lump"
    prices_export: ClassVar[bool] = False

    def build(self, block, window, import_kw, export_kw):
        pass

    def bill(self, prepared, import_kw, export_kw):
        return Bill(energy=10.0)


class Touchy(Metric):
    """Fails where an asset is called `cursed`, and hangs where one is called `slow`."""

    name = title = "touchy"
    unit = category = ""
    better = "more"

    def compute(self, outcome):
        time.sleep(1000 * ("slow" in outcome.sizes))
        return 1 / ("cursed" not in outcome.sizes)


class Impostor(Trouble):
    kind = "battery"


class Outdated(Asset):
    kind = "outdated"

    def build(self, window):
        pass


class Shapeless(Trouble):
    kind = "shapeless"

    curve: Callable[[float], float]


@hookimpl
def gridwright_assets():
    class Local(Trouble):
        kind = "local"

    return [Trouble, Unfit, Impostor, int, Outdated, Shapeless, Local]


@hookimpl
def gridwright_tariffs():
    return [Lump, Stalling]


@hookimpl
def gridwright_metrics():
    return [Touchy]
