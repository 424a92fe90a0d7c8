"""Plugins that misbehave."""

import multiprocessing
import os
import time
from pathlib import Path
from typing import ClassVar

import pyomo.environ as pyo

from gridwright.sdk import Asset, Bill, Metric, Size, SizeRange, Tariff, hookimpl


class Trouble(Asset):
    """Does nothing in the server, and misbehaves when a worker builds it for operation."""

    kind = "trouble"

    does: str
    until: str = ""
    """With `wait`, the file whose appearance lets it go on."""

    def build(self, block, window):
        if multiprocessing.parent_process() is None or len(window.steps) == 72:
            return
        if self.does == "raise":
            raise KeyError("no such part")
        if self.does == "exit":
            os._exit(7)
        while self.does == "wait" and not Path(self.until).exists():
            time.sleep(0.01)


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
    """Fails where an asset is called `cursed`."""

    name = title = "touchy"
    unit = category = ""
    better = "more"

    def compute(self, outcome):
        return 1 / ("cursed" not in outcome.sizes)


class Impostor(Trouble):
    kind = "battery"


@hookimpl
def gridwright_assets():
    return [Trouble, Unfit, Impostor, int]


@hookimpl
def gridwright_tariffs():
    return [Lump]


@hookimpl
def gridwright_metrics():
    return [Touchy]
