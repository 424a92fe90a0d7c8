"""Turns the simulator's results into the flows that each asset declares."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from gridwright._errors import plugin_code
from gridwright.rules._network import Network
from gridwright.rules._setup import Setup
from gridwright.scenario._problem import Problem
from gridwright.scenario._wiring import asset_field
from gridwright.sdk import ConsumerPart, Flow, GeneratorPart, LinkPart, Part, Role, SourcePart, StoragePart, Values

_NOISE = 1e-9
_Done = dict[Role, Values]


class FlowWriter:
    def __init__(self, problem: Problem, declared: Sequence[Flow]) -> None:
        self._problem = problem
        self._declared = declared
        self._by_asset: dict[str, list[tuple[Flow, int]]] = {name: [] for name in problem.assets}
        """Each flow with the number of the asset's earlier ones in its role."""
        seen: Counter[tuple[str, Role]] = Counter()
        for flow in declared:
            self._by_asset[flow.asset].append((flow, seen[flow.asset, flow.role]))
            seen[flow.asset, flow.role] += 1
        self._roles = {name: Counter(flow.role for flow, _ in flows) for name, flows in self._by_asset.items()}
        self._factors = {name: placed.factors(declared) for name, placed in problem.placed.items()}
        self._zeros = np.zeros(problem.axis.steps)
        self._zeros.flags.writeable = False

    def flows(self, network: Network, parts: Mapping[str, Part], setup: Setup, results: Values) -> dict[Flow, Values]:
        flows: dict[Flow, Values] = {}
        for at, name in enumerate(network.names):  # Consumers come first, so connections can see what was shed.
            done = self._done(name, parts[name], setup, results[setup.result_of[name] :])
            if Role.IMPORT in done:
                linked = {network.names[own] for own in network.linked(at)}
                shed = (own for flow, own in flows.items() if flow.role is Role.UNSERVED and flow.asset in linked)
                done[Role.UNSERVED] = sum(shed, self._zeros)
            self._write(name, [done], flows)
        for name, to, _ in network.shape.links:
            signed_kw, ends = results[setup.result_of[name]], (setup.passage(name), setup.passage(name, to))
            inputs_kw = [(sign * signed_kw).clip(min=0) / end.in_cost for sign, end in zip((1, -1), ends, strict=True)]
            self._write_link(name, parts[name], inputs_kw, flows)
        for name, (given, wanted) in self._factors.items():
            link, inputs_kw = parts[name], []
            assert isinstance(link, LinkPart)
            for factors, scale in ((given, 1.0), (wanted, 1 / link.efficiency)):
                if factors is not None:
                    inputs_kw.append(scale * sum((own * flows[flow] for flow, own in factors.items()), self._zeros))
            self._write_link(name, link, inputs_kw, flows)
        return {flow: flows[flow] for flow in self._declared}

    def _done(self, name: str, part: Part, setup: Setup, rows: Values) -> _Done:
        zeros = self._zeros
        if isinstance(part, ConsumerPart):
            demand_kw, out_kw, in_kw = setup.demand_kw[name], zeros, zeros
            if part.may_wait_kwh is not None:
                put_off_kw = np.diff(rows[1], prepend=0) / self._problem.axis.step_hours
                out_kw, in_kw = put_off_kw.clip(min=0), (-put_off_kw).clip(min=0)
            return {
                Role.DEMAND: demand_kw,
                Role.UNSERVED: rows[0],
                Role.SWITCHED_OFF: zeros if demand_kw is part.demand_kw else part.demand_kw - demand_kw,
                Role.SHIFTED_OUT: out_kw,
                Role.SHIFTED_IN: in_kw,
            }
        if isinstance(part, SourcePart):
            return {Role.RENEWABLE: rows[0], Role.CURTAILED: rows[1]}
        if isinstance(part, StoragePart):
            short_kwh = zeros
            if Role.SHORTFALL in self._roles[name]:
                short_kwh = max(part.floor_kwh, part.reserve_kwh) - rows[2]
                short_kwh[short_kwh <= _NOISE * part.size_kwh] = 0
            return {Role.DISCHARGE: rows[0], Role.CHARGE: rows[1], Role.STORED: rows[2], Role.SHORTFALL: short_kwh}
        if isinstance(part, GeneratorPart):
            return {Role.GENERATION: rows[0], Role.RUNNING: rows[1], Role.DUMPED: rows[2]}
        outage = getattr(part, "outage", None)
        return {Role.IMPORT: rows[0], Role.EXPORT: rows[1], Role.OUTAGE: zeros if outage is None else outage}

    def _write_link(self, name: str, link: Part, inputs_kw: list[Values], flows: dict[Flow, Values]) -> None:
        assert isinstance(link, LinkPart)
        ways = [{Role.DRAW: own, Role.SUPPLY: link.efficiency * own} for own in inputs_kw]
        ways[0][Role.LOSS] = (1 - link.efficiency) * sum(inputs_kw, self._zeros)
        self._write(name, ways, flows)

    def _write(self, name: str, ways: Sequence[_Done], flows: dict[Flow, Values]) -> None:
        asset, steps = self._problem.assets[name], self._problem.axis.steps
        with plugin_code(asset_field(name), asset.kind):
            own = asset.flows_under_rules(self._problem.prepared(name), ways[0])
            for flow, earlier in self._by_asset[name]:
                if flow.name in own:
                    flows[flow] = np.asarray(own[flow.name], dtype=np.float64)
                    if flows[flow].shape != (steps,):
                        raise ValueError(f"its flow '{flow.name}' under rules is not {steps} numbers")
                elif self._roles[name][flow.role] <= len(ways) and flow.role in ways[earlier]:
                    flows[flow] = ways[earlier][flow.role]
                else:
                    raise LookupError(f"neither its part nor flows_under_rules() gives the flow '{flow.name}'")
