"""A year under `load_following` with its costs, beside Microgrids.py, and the same year in minutes."""

import time

from benchmarks.measure import spread
from gridwright.rules._simulator import Simulator
from gridwright.scenario._costs import accounts_of, costs_of
from support import island
from support.stages import prepared

_SECONDS_PER_TURN = 1.0


def ours(year, step_minutes):
    problem, _ = prepared(island.scenario(year, **island.SIZES, step_minutes=step_minutes))
    simulator, design = Simulator(problem), problem.fixed_design
    return lambda: costs_of(accounts_of(problem, [design], [simulator.run(design)], baseline=False)).net_present


def mean_ms(call):
    began, calls = time.perf_counter(), 0
    while (seconds := time.perf_counter() - began) < _SECONDS_PER_TURN:
        call()
        calls += 1
    return 1000 * seconds / calls


def report(rounds):
    year = island.ouessant() if island.REFERENCE.exists() else island.stand_in()
    grid = island.peer(year, **island.SIZES)
    calls = ours(year, 60), lambda: grid.simulate()[1].npc, ours(year, 1)
    npc, peers_npc, _ = (call() for call in calls)  # This also compiles, or loads what was compiled.
    hours, peers, minutes = zip(*([mean_ms(call) for call in calls] for _ in range(3 * rounds)), strict=True)

    def over(slower):
        return spread([own / other for own, other in zip(slower, hours, strict=True)], "times")

    print(f"A year of {'Ouessant' if island.REFERENCE.exists() else 'a stand-in island'} with its costs, on one core.")
    print(f"In hours: {spread(hours, 'ms')}; Microgrids.py {spread(peers, 'ms')}")
    print(f"  {over(peers)} as fast; the aim is 20 or more")
    print(f"  NPC {npc:,.2f}, {npc / peers_npc - 1:+.1e} from the peer's")
    print(f"In minutes: {spread(minutes, 'ms')}, {over(minutes)} that of hours; the aim is 100 or less")
