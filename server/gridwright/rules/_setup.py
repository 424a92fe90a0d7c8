"""Writes one design's parts into the records of the compiled simulator."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridwright.rules._layout import CYCLE_CHARGING, EDGE, HYBRID_INVERTER, LOAD_FOLLOWING, PORT, Site
from gridwright.rules._network import Network
from gridwright.scenario._problem import Problem
from gridwright.sdk import ConnectionPart, ConsumerPart, GeneratorPart, LinkPart, Part, SourcePart, StoragePart, Values

_RULES = {"load_following": LOAD_FOLLOWING, "cycle_charging": CYCLE_CHARGING, "hybrid_inverter": HYBRID_INVERTER}
_BLANK: dict[str, Any] = dict.fromkeys(PORT.names or (), 0) | {"outage": -1}
_NOISE = 1e-11
# A fast store returns to its centre this many times more slowly than its filter settles.
_SETTLING = 10


@dataclass(frozen=True)
class Passage:
    """The converters between an asset and one bus, taken together."""

    out_gain: float = 1.0
    in_cost: float = 1.0
    most_out_kw: float = math.inf
    most_in_kw: float = math.inf
    """Both limits are at the asset's side."""


_DIRECT = Passage()


class Setup:
    """With `cut_off`, every connection is down throughout, and what can wait is not served."""

    def __init__(self, problem: Problem, network: Network, parts: Mapping[str, Part], *, cut_off: bool = False) -> None:
        self._problem, self._network, self._parts, self._cut_off = problem, network, parts, cut_off
        self._rule = _RULES[problem.scenario.operate.rule]
        self._rows: list[Values] = []
        self._peak_kw = 0.0
        self._passages = self._find_passages()
        self._outage_rows: dict[int, int] = {}
        self.demand_kw: dict[str, Values] = {}
        """By consumer, without what is switched off."""
        self.result_of: dict[str, int] = {}
        """By asset, its first row of results."""
        self.result_rows = 0
        self.ports = np.array([self._port(at, name) for at, name in enumerate(network.names)], PORT)
        self.edges = np.array([self._edge(name, to) for name, to, _ in network.shape.links], EDGE)
        self.series = np.array(self._rows or [np.zeros(problem.axis.steps)], dtype=np.float64)
        if self.series.shape[1:] != (problem.axis.steps,):
            raise ValueError("a part's series does not span the axis")
        self.site = Site._make(
            [*map(np.uint32, network.borders), self._rule, problem.axis.step_hours, _NOISE * self._peak_kw]
        )

    def passage(self, name: str, bus: str | None = None) -> Passage:
        return self._passages.get((name, bus or self._problem.assets[name].bus), _DIRECT)

    def _find_passages(self) -> dict[tuple[str, str], Passage]:
        found: dict[tuple[str, str], Passage] = {}
        for name, placed in self._problem.placed.items():
            link, share, direction = self._parts[name], placed.terminal.share, placed.terminal.direction
            assert isinstance(link, LinkPart)
            so_far = found.get(key := (placed.asset, placed.converter.bus), _DIRECT)
            gives, takes = direction != "in", direction != "out"
            found[key] = Passage(
                so_far.out_gain - gives * share * (1 - link.efficiency),
                so_far.in_cost + takes * share * (1 / link.efficiency - 1),
                min(so_far.most_out_kw, link.output_kw / link.efficiency / share if gives else math.inf),
                min(so_far.most_in_kw, link.output_kw / share if takes else math.inf),
            )
        return found

    def _row(self, *series: Values) -> int:
        self._rows += series
        return len(self._rows) - len(series)

    def _results(self, name: str, count: int) -> int:
        self.result_of[name], self.result_rows = self.result_rows, self.result_rows + count
        return self.result_of[name]

    def _outage_row(self, port: int) -> int:
        """The series that is 1 where all connections on the buses that are linked to it are down, or -1."""
        network, group = self._network, self._network.groups[port]
        if group not in self._outage_rows:
            outages = [self._outage_of(network.names[at]) for at in network.linked(port, range(*network.borders[3:5]))]
            known = [own for own in outages if own is not None]
            self._outage_rows[group] = self._row(np.prod(known, axis=0)) if 0 < len(known) == len(outages) else -1
        return self._outage_rows[group]

    def _outage_of(self, name: str) -> Values | None:
        part = self._parts[name]
        assert isinstance(part, ConnectionPart)
        return np.ones(self._problem.axis.steps) if self._cut_off else part.outage

    def _port(self, at: int, name: str) -> tuple[Any, ...]:
        part, passage, network = self._parts[name], self.passage(name), self._network
        own: dict[str, Any]
        if isinstance(part, ConsumerPart):
            own = self._consumer(at, name, part)
        elif isinstance(part, SourcePart):
            own = {"series": self._row(part.available_kw), "result": self._results(name, 2)}
        elif isinstance(part, StoragePart):
            own = self._store(at, name, part) | (self._fast(at, part) if part.smoothing_minutes else {})
        elif isinstance(part, ConnectionPart):
            outage = self._outage_of(name)
            own = {"most_own_out": part.import_kw, "most_own_in": part.export_kw, "result": self._results(name, 2)}
            own["outage"] = -1 if outage is None else self._row(outage)
        else:
            assert isinstance(part, GeneratorPart)
            own = self._generator(name, part)
        own["most_own_out"] = min(own.get("most_own_out", math.inf), passage.most_out_kw)
        own["most_own_in"] = min(own.get("most_own_in", math.inf), passage.most_in_kw)
        own["out_gain"], own["in_cost"] = passage.out_gain, passage.in_cost
        own["group"], own["lists"] = network.groups[at], network.own_lists.get(at, 0)
        return tuple((_BLANK | own).values())

    def _consumer(self, at: int, name: str, part: ConsumerPart) -> dict[str, Any]:
        demand_kw, rows = part.demand_kw, []
        self._peak_kw += float(demand_kw.max())
        if part.critical_share < 1 and (row := self._outage_row(at)) >= 0:
            demand_kw = demand_kw * (1 - (1 - part.critical_share) * self._rows[row])
        if part.may_wait_kwh is not None and self._cut_off:
            demand_kw = np.zeros_like(demand_kw)
        elif part.may_wait_kwh is not None:
            rows = [part.may_wait_kwh, np.full_like(demand_kw, math.inf) if part.most_kw is None else part.most_kw]
        self.demand_kw[name] = demand_kw
        return {
            "series": self._row(demand_kw, *rows),
            "waits": bool(rows),
            "result": self._results(name, 1 + bool(rows)),
        }

    def _store(self, at: int, name: str, part: StoragePart) -> dict[str, Any]:
        options, hours = self._problem.scenario.operate, self._problem.axis.step_hours
        ceiling_kwh, tapers = min(part.ceiling_kwh, part.size_kwh), self._rule == HYBRID_INVERTER
        return {
            "most_own_out": part.discharge_kw,
            "most_own_in": part.charge_kw,
            "floor": part.floor_kwh,
            "ceiling": ceiling_kwh,
            "reserve": max(part.floor_kwh, part.reserve_kwh),
            "set_level": min(options.charge_to_soc * part.size_kwh, ceiling_kwh),
            "size": part.size_kwh,
            "fill_hours": hours * part.charge_efficiency,
            "drain_hours": hours / part.discharge_efficiency,
            "kept": (1 - part.self_discharge_per_hour) ** hours,
            "taper": options.charge_rate_per_hour if tapers and not part.smoothing_minutes else 0.0,
            "outage": self._outage_row(at) if part.reserve_kwh > part.floor_kwh else -1,
            "result": self._results(name, 3),
        }

    def _fast(self, at: int, part: StoragePart) -> dict[str, Any]:
        """Those on linked buses share the fast part by their size."""
        assert part.smoothing_minutes
        axis, network = self._problem.axis, self._network
        peers = network.linked(at, range(*network.borders[2:4]))
        whole_kwh = sum(getattr(self._parts[network.names[own]], "size_kwh", 0.0) for own in peers)
        smoothing = -math.expm1(-axis.step_minutes / part.smoothing_minutes)
        return {
            "smoothing": smoothing,
            "lag_hours": axis.step_hours * (1 - smoothing) / smoothing,
            "settle_hours": max(_SETTLING * part.smoothing_minutes / 60, axis.step_hours),
            "share": whole_kwh and part.size_kwh / whole_kwh,
            "ramp_kw": part.ramp_limit_kw_per_minute * axis.step_minutes,
            "ramp_share": part.ramp_share,
        }

    def _generator(self, name: str, part: GeneratorPart) -> dict[str, Any]:
        return {
            "unit": part.unit_kw,
            "units": part.units * (part.unit_kw > 0),
            "least": part.min_load,
            "run_steps": math.ceil(round(part.min_run_hours / self._problem.axis.step_hours, 9)),
            "dumps": part.may_dump,
            "result": self._results(name, 3),
        }

    def _edge(self, name: str, to: str) -> tuple[Any, ...]:
        link, ends = self._parts[name], (self.passage(name), self.passage(name, to))
        assert isinstance(link, LinkPart)
        gains, limits = [], []
        for first, second in (ends, ends[::-1]):
            gains.append(link.efficiency * second.out_gain / first.in_cost)
            own_kw = min(first.most_in_kw, min(link.output_kw, second.most_out_kw) / link.efficiency)
            limits.append(first.in_cost * own_kw)
        return 0.0, 0.0, *gains, *limits, self._results(name, 1)
