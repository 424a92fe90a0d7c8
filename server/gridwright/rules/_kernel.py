"""The rules, compiled. docs/rules.md gives their order in words.

numba's cache on disk notices changes to this file alone, so all compiled code is here. Its arguments are the records of
`_layout`, and `net` is the tuple (ports, edges, hops, moves, lists), where list k is moves[lists[k]:lists[k + 1]].
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from gridwright.rules._layout import (
    CYCLE_CHARGING,
    EXPORT,
    HYBRID_INVERTER,
    LAST_RESORT,
    RECHARGE,
    RELEASE,
    SUPPLY,
    Site,
)

_Function = TypeVar("_Function", bound=Callable[..., Any])
_WHOLE = 1e-9


def _compiled(*, inline: bool = False, cache: bool = False) -> Callable[[_Function], _Function]:
    """Nothing here allocates, and counting references to the arrays would take longer than the rules."""
    compiler = numba.njit(cache=cache, forceinline=inline, nogil=True, error_model="numpy", _nrt=False)
    return cast(Callable[[_Function], _Function], compiler)


@_compiled()
def _along(net: Any, move: Any, most: float, tiny: float) -> float:
    """Power that meets an opposite flow takes its place first, and so saves that flow's loss."""
    ports, edges, hops, _, _ = net
    giver, taker, given = ports[move.giver], ports[move.taker], 0.0
    for _ in range(move.end_hop - move.first_hop + 1):
        power, gain = min(most - given, giver.high - giver.kw), 1.0
        for at in range(move.first_hop, move.end_hop):
            edge, sign = edges[hops[at].edge], hops[at].sign
            if sign * edge.kw < -tiny:
                opposite = edge.back_gain if sign > 0 else edge.gain
                power = min(power, -sign * edge.kw * opposite / gain)
                gain /= opposite
            else:
                power = min(power, ((edge.most if sign > 0 else edge.back_most) - sign * edge.kw) / gain)
                gain *= edge.gain if sign > 0 else edge.back_gain
        power = min(power, (taker.kw - taker.low) / gain)
        if power <= tiny / 8:
            break
        giver.kw += power
        given += power
        for at in range(move.first_hop, move.end_hop):
            edge, sign = edges[hops[at].edge], hops[at].sign
            if sign * edge.kw < -tiny:
                power /= edge.back_gain if sign > 0 else edge.gain
                edge.kw += sign * power
            else:
                edge.kw += sign * power
                power *= edge.gain if sign > 0 else edge.back_gain
        taker.kw -= power
    return given


@_compiled(inline=True)
def _run(net: Any, number: int, tiny: float, most: float) -> None:
    """Makes the moves of a list in turn, until they have given `most`."""
    ports, _, _, moves, lists = net
    for at in range(lists[number], lists[number + 1]):
        move = moves[at]
        giver, taker = ports[move.giver], ports[move.taker]
        power = min(giver.high - giver.kw, taker.kw - taker.low)
        if power > tiny:
            if move.first_hop == move.end_hop:
                power = min(power, most)
                giver.kw += power
                taker.kw -= power
                most -= power
            else:
                most -= _along(net, move, most, tiny)


@_compiled(inline=True)
def _short(ports: Any, site: Site) -> bool:
    for at in range(site.sources):  # noqa: SIM110  numba compiles no `any` of a generator.
        if ports[at].kw - ports[at].low > site.tiny:
            return True
    return False


@_compiled(inline=True)
def _is_out(port: Any, series: Any, step: int) -> bool:
    return bool(port.outage >= 0 and series[port.outage, step] > 0)


@_compiled(inline=True)
def _charging_to(store: Any, level: float) -> float:
    """The `low` with which it gets no fuller than that."""
    return float(max(store.room, min(0.0, (store.level - level) / store.fill_hours * store.in_cost)))


@_compiled(inline=True)
def _open(ports: Any, site: Site, series: Any, step: int) -> None:
    """What every port could do in this step."""
    for at in range(site.sources):
        port = ports[at]
        port.wanted = series[port.series, step]
        if port.waits:
            port.wanted = min(port.wanted + port.owed / site.hours, series[port.series + 2, step])
        port.kw, port.low = 0.0, -min(port.wanted, port.most_own_in) * port.in_cost
    for at in range(site.sources, site.slow):
        port = ports[at]
        port.kw, port.high = 0.0, min(series[port.series, step], port.most_own_out) * port.out_gain
    for at in range(site.slow, site.connections):
        port = ports[at]
        if port.kept < 1 and port.level > port.floor:
            port.level = port.floor + (port.level - port.floor) * port.kept
        least = port.floor if _is_out(port, series, step) else port.reserve
        most_in = min(port.most_own_in, (port.ceiling - port.level) / port.fill_hours)
        if port.taper:
            most_in = min(most_in, port.taper * (port.size - port.level))
        port.room = -max(0.0, most_in) * port.in_cost
        port.stock = max(0.0, min(port.most_own_out, (port.level - least) / port.drain_hours)) * port.out_gain
        port.kw, port.low, port.high = 0.0, port.room, 0.0 if port.held else port.stock
    for at in range(site.connections, site.generators):
        port = ports[at]
        port.kw, port.low = 0.0, 0.0
        port.high = 0.0 if _is_out(port, series, step) else port.most_own_out * port.out_gain
    for at in range(site.generators, site.end):
        port = ports[at]
        port.kw, port.low, port.dumped = 0.0, 0.0, 0.0


@_compiled()
def _load_and_net(ports: Any, site: Site, group: int) -> tuple[float, float]:
    load = available = 0.0
    for at in range(site.slow):
        if ports[at].group == group:
            if at < site.sources:
                load -= ports[at].low
            else:
                available += ports[at].high
    return load, load - available


@_compiled()
def _split(ports: Any, site: Site, store: Any, first: bool) -> None:
    """A fast store takes what its filter removes, and drifts back to where the filter's history would have left it."""
    _, net_kw = _load_and_net(ports, site, store.group)
    if first:
        store.filtered = store.last_net = net_kw
    store.filtered += store.smoothing * (net_kw - store.filtered)
    centre = (store.reserve + store.ceiling) / 2 - store.share * store.lag_hours * store.filtered
    centre = min(max(centre, store.reserve), store.ceiling)
    wanted = store.share * (net_kw - store.filtered) + (store.level - centre) / store.settle_hours
    store.low = min(max(wanted, store.room), store.stock)  # Above zero, so that nothing displaces its discharge.
    store.high = max(0.0, store.low)


@_compiled()
def _ramp(net: Any, site: Site, store: Any) -> None:
    ports = net[0]
    load, net_kw = _load_and_net(ports, site, store.group)
    rise, store.last_net = net_kw - store.last_net, net_kw
    if rise <= store.ramp_kw:
        return
    missing = store.ramp_share * load
    for at in range(site.slow, site.connections):
        if ports[at].group == store.group:
            missing -= ports[at].kw
            ports[at].high = ports[at].stock
    _run(net, store.lists, site.tiny, max(missing, 0.0))
    for at in range(site.slow, site.connections):
        if ports[at].group == store.group:
            ports[at].low = ports[at].room = ports[at].kw


@_compiled()
def _keep_or_undo(net: Any, keep: bool) -> None:
    for port in net[0]:
        port.kw = port.saved = port.kw if keep else port.saved
    for edge in net[1]:
        edge.kw = edge.saved = edge.kw if keep else edge.saved


@_compiled(inline=True)
def _generate(net: Any, site: Site, unit: Any, starts: Any, count: int) -> None:
    """One asset's generators: as few as the shortage takes, or as must still run. `starts` is a ring, by step."""
    ports, tiny, most = net[0], site.tiny, unit.most_own_out * unit.out_gain
    each = unit.unit * unit.out_gain
    if unit.least and not unit.dumps:
        _keep_or_undo(net, True)
    allowed = unit.units
    while True:
        unit.high = min(most, allowed * each)
        _run(net, unit.lists, tiny, math.inf)
        needed = math.ceil(unit.kw / each - _WHOLE) if unit.kw > 0 else 0
        running = min(allowed, max(needed, unit.bound, unit.running * unit.held))
        if running and site.rule == CYCLE_CHARGING:
            for at in range(site.slow, site.fast):
                ports[at].low = _charging_to(ports[at], ports[at].set_level)
            unit.high = min(most, running * each)
            _run(net, unit.lists + 1, tiny, math.inf)
            running = running if unit.kw > 0 else min(running, unit.bound)
        least = unit.least * running * each
        if least - unit.kw > tiny:
            for at in range(site.slow, site.connections):
                ports[at].low = ports[at].room
            unit.high = min(most, least)
            _run(net, unit.lists + 1, tiny, math.inf)
            _run(net, unit.lists + 2, tiny, math.inf)
        if least - unit.kw <= tiny or unit.dumps:
            break
        _keep_or_undo(net, False)
        allowed = running - 1
    unit.low = min(unit.kw, least)
    unit.dumped = (least - unit.kw) / unit.out_gain if least - unit.kw > tiny else 0.0
    if unit.run_steps > 1:
        starts[count % unit.run_steps], starts[(count + 1) % unit.run_steps] = max(0, running - unit.running), 0
        unit.bound = 0
        for ago in range(unit.run_steps):
            unit.bound += starts[ago]
        unit.bound = min(unit.bound, running)
    unit.running = running


@_compiled(inline=True)
def _recharge(net: Any, site: Site) -> None:
    """From the grid: a store that has reached its floor under `hybrid_inverter`, a reserve, and a fast store."""
    ports = net[0]
    for at in range(site.slow, site.connections):
        store = ports[at]
        wanted = _charging_to(store, max(store.set_level * store.held, store.reserve * (store.reserve > store.floor)))
        wanted = wanted if at < site.fast else min(wanted, store.low)
        store.low = wanted if wanted < 0 else store.kw
    _run(net, RECHARGE, site.tiny, math.inf)


@_compiled(inline=True)
def _hold(store: Any, site: Site) -> None:
    if store.level >= store.set_level - site.tiny:
        store.held = 0
    elif store.level <= store.reserve + site.tiny:
        store.held = 1


@_compiled()
def _cycle(net: Any, site: Site, unit: Any) -> None:
    """A generator that runs goes on while a store within its reach is below the set level."""
    ports, _, _, moves, lists = net
    unit.held = 0
    for at in range(lists[unit.lists + 1], lists[unit.lists + 2]):
        store = ports[moves[at].taker]
        if moves[at].taker < site.fast and store.most_own_in > 0 and store.level < store.set_level - site.tiny:
            unit.held = min(1, unit.running)


@_compiled(inline=True)
def _close(net: Any, site: Site, series: Any, step: int, results: Any, column: int) -> bool:
    """Moves the state on, writes what was done at each terminal, and tells whether load was shed."""
    ports, edges, tiny, shed = net[0], net[1], site.tiny, False
    for at in range(site.sources):
        port = ports[at]
        unserved = series[port.series, step] + port.kw / port.in_cost
        if port.waits:
            owed = max(0.0, port.owed + unserved * site.hours)
            port.owed = results[port.result + 1, column] = min(owed, series[port.series + 1, step])
            unserved = (owed - port.owed) / site.hours
        results[port.result, column] = unserved if unserved > 2 * tiny else 0.0
        shed |= unserved > 2 * tiny
    for at in range(site.sources, site.slow):
        port = ports[at]
        available, used = series[port.series, step], max(0.0, port.kw / port.out_gain)
        used = used if available - used > tiny else available
        results[port.result, column], results[port.result + 1, column] = used, available - used
    for at in range(site.slow, site.generators):
        port = ports[at]
        given = port.kw / port.out_gain if port.kw > tiny else 0.0
        taken = -port.kw / port.in_cost if port.kw < -tiny else 0.0
        results[port.result, column], results[port.result + 1, column] = given, taken
        if at < site.connections:
            port.level = max(0.0, port.level + taken * port.fill_hours - given * port.drain_hours)
            results[port.result + 2, column] = port.level
            if site.rule == HYBRID_INVERTER and at < site.fast:
                _hold(port, site)
    for at in range(site.generators, site.end):
        port = ports[at]
        results[port.result, column] = port.kw / port.out_gain + port.dumped
        results[port.result + 1, column] = port.running * port.unit
        results[port.result + 2, column] = port.dumped
        if site.rule == CYCLE_CHARGING:
            _cycle(net, site, port)
    for edge in edges:
        results[edge.result, column], edge.kw = edge.kw if abs(edge.kw) > tiny else 0.0, 0.0
    return shed


@_compiled()
def _steps(net: Any, site: Site, series: Any, starts: Any, results: Any, first: int, steps: int, record: bool) -> int:
    """Without `record`, it stops at the first step that sheds load. Gives the number of steps before that."""
    ports, tiny = net[0], site.tiny
    if site.rule == HYBRID_INVERTER:
        for at in range(site.slow, site.fast):
            _hold(ports[at], site)
    following = first
    for count in range(steps):
        step = numba.uint32(following)
        _open(ports, site, series, step)
        for at in range(site.fast, site.connections):
            _split(ports, site, ports[at], count == 0)
        _run(net, SUPPLY, tiny, math.inf)
        if site.rule == HYBRID_INVERTER:
            for at in range(site.slow, site.fast):
                ports[at].high = ports[at].stock
            _run(net, RELEASE, tiny, math.inf)
        for at in range(site.fast, site.connections):
            _ramp(net, site, ports[at])
        for at in range(site.generators, site.end):
            if ports[at].units and (ports[at].running or _short(ports, site)):
                _generate(net, site, ports[at], starts[at - site.generators], count)
        if site.fast < site.connections:
            for at in range(site.fast, site.connections):
                ports[at].high = ports[at].stock
            _run(net, LAST_RESORT, tiny, math.inf)
        if site.connections < site.generators:
            _recharge(net, site)
            for at in range(site.connections, site.generators):
                port = ports[at]
                port.low = 0.0 if _is_out(port, series, step) else -port.most_own_in * port.in_cost
            _run(net, EXPORT, tiny, math.inf)
        if _close(net, site, series, step, results, numba.uint32(step * record)) and not record:
            return count
        following = following + 1 if following + 1 < series.shape[1] else 0
    return steps


@_compiled(cache=True)
def simulate(
    net: Any, site: Site, series: Any, starts: Any, results: Any, firsts: Any, levels: Any, steps: int, carried: Any
) -> None:
    """From each of `firsts`, with that row of the stores' `levels`. If `carried` is empty, all steps are recorded.

    Else it takes the number of steps before load is shed. `series` wrap round.
    """
    ports = net[0]
    for row in range(len(firsts)):
        for at in range(site.end):
            port = ports[at]
            port.owed, port.held, port.running, port.bound = 0.0, 0, 0, 0
            if site.slow <= at < site.connections:
                port.level = levels[row, at - site.slow]
        for unit in range(starts.shape[0]):
            for ago in range(starts.shape[1]):
                starts[unit, ago] = 0
        done = _steps(net, site, series, starts, results, firsts[row], steps, len(carried) == 0)
        if len(carried):
            carried[row] = done
