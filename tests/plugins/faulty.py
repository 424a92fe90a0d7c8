"""Plugins that misbehave."""

import multiprocessing
import os
import time
from pathlib import Path

import pyomo.environ as pyo

from gridwright.sdk import Asset, Role, hookimpl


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
        if self.does == "square":
            block.power = pyo.Var(window.steps, bounds=(0, 1))
            block.curve = pyo.Constraint(expr=block.power[0] ** 2 <= 1)
            window.flow("power_kw", block.power, Role.DRAW)
        while self.does == "wait" and not Path(self.until).exists():
            time.sleep(0.01)


class Impostor(Trouble):
    kind = "battery"


@hookimpl
def gridwright_assets():
    return [Trouble, Impostor, int]
