"""Says in the user's terms why a scenario has no best design."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

from gridwright._errors import Failure, refuse
from gridwright.engine._benders import Endless, Infeasible, Point
from gridwright.engine._lp import Unbounded
from gridwright.engine._refusals import no_best_design
from gridwright.plan._binding import binding_limits
from gridwright.plan._chain import Chain, Cover
from gridwright.plan._replay import Replay
from gridwright.scenario._limits import LPSP, Limit, first_shortage, limits_of, shortfalls
from gridwright.scenario._problem import Problem, size_field
from gridwright.sdk import InputError, Role

_GAP = 1e-6
_LPSP_NOISE = 1e-11
_HUGE_OVER_PEAK = 1e3


@dataclass(frozen=True)
class Reach:
    """How far a limit must give way if all others are kept."""

    value: float
    chain: Chain
    point: Point


def reach(problem: Problem, limit: Limit, cover: Cover, deadline: float = math.inf) -> Reach | None:
    """`None` if no value of it is enough, or if time ran out."""
    chain = Chain(problem, cover, limit)
    try:
        for _ in chain.search.run(_GAP, deadline):
            pass
    except (Infeasible, Endless):
        return None
    best = None if time.monotonic() >= deadline else chain.search.best
    return Reach(float(best.values[chain.column_of(limit.field)]), chain, best) if best else None


def check_size_limits(problem: Problem) -> None:
    """Refuses limits that no sizes keep, whatever the dispatch."""
    if not (limits := [limit for limit in limits_of(problem) if limit.of_size]):
        return
    if reach(problem, LPSP, "sizes alone") is None:
        faults = [fault for limit in limits for fault in _too_tight(problem, limit, "sizes alone")]
        cause = f"no sizes keep {' and '.join(limit.field for limit in limits)} together"
        raise refuse(*faults or [InputError("limits", cause, "Relax more than one.")], reason="INFEASIBLE")


def infeasible(problem: Problem, deadline: float) -> Failure | None:
    """One fault for each limit that would mend it by giving way alone. `None` if a design does keep them all."""
    check_size_limits(problem)
    shed = reach(problem, LPSP, "axis", deadline)
    if shed and shed.value <= problem.scenario.limits.max_lpsp + _LPSP_NOISE:
        return None
    others = [limit for limit in limits_of(problem) if limit is not LPSP]
    faults = [fault for limit in others for fault in _too_tight(problem, limit, "axis", deadline)]
    # Shedding is the remedy that users want least, so it comes last.
    if shed:
        faults += _short_of_supply(problem, shed, deadline)
    elif not faults:
        without = problem.with_limits(**{limit.key: None for limit in others if limit.roles})
        shed = reach(without, LPSP, "axis", deadline) if any(limit.roles for limit in others) else None
        faults += _short_of_supply(without, shed, deadline) if shed else ()
    if time.monotonic() >= deadline:
        cause = (
            "time ran out before every limit was checked, so there may be other remedies"
            if faults
            else "no design that keeps the limits was found, and time ran out before it was clear why"
        )
        faults.append(InputError("plan.time_limit_seconds", cause, "Raise it."))
    elif not faults and others:
        cause = f"no design keeps {' and '.join(limit.field for limit in others)} together"
        faults.append(InputError("limits", cause, "Relax more than one."))
    elif not faults:
        fix = "Look for power that must be produced and has nowhere to go."
        faults.append(InputError("assets", "their own rules cannot all hold, even if load is shed", fix))
    return refuse(*faults, reason="INFEASIBLE")


def _too_tight(problem: Problem, limit: Limit, cover: Cover, deadline: float = math.inf) -> Iterator[InputError]:
    value, found = limit.value(problem) or 0.0, reach(problem, limit, cover, deadline)
    if found and not math.isclose(found.value, value, rel_tol=1e-9):
        asked, had, short = (limit.text(own, problem) for own in (value, found.value, abs(found.value - value)))
        cause = (
            f"no design reaches {asked}. The highest {limit.what} is {had}, which is {short} short"
            if limit.at_least
            else f"no design keeps within {asked}. The least {limit.what} is {had}, which is {short} more"
        )
        in_the_way = " or ".join(binding_limits(found.chain, _GAP, deadline).worth)
        others = f", or relax {in_the_way}" if in_the_way else ""
        yield InputError(limit.field, cause, f"{'Lower' if limit.at_least else 'Raise'} it{others}.")


def _short_of_supply(problem: Problem, shed: Reach, deadline: float) -> Iterator[InputError]:
    allowed, years = LPSP.value(problem) or 0.0, Replay(shed.chain, deadline=0).dispatches(shed.point)
    for year, dispatch in zip(problem.stages, years, strict=True):
        unserved_kwh = dispatch.kwh_per_year(Role.UNSERVED)
        if unserved_kwh > allowed * (1 + 1e-9) * dispatch.kwh_per_year(Role.DEMAND):
            fields = list(binding_limits(shed.chain, _GAP, deadline).worth)
            cause = (
                f"no design serves the load: at best {LPSP.text(shed.value, problem)} of it is shed, where "
                f"{LPSP.text(allowed, problem)} is allowed. Supply {first_shortage(year, dispatch)}, "
                f"and by {unserved_kwh:,.6g} kWh a year"
            )
            short = [own.field for own in shortfalls(year, dispatch)]
            remedy = "".join(f"change {own}, or " for own in short) + "add supply or storage"
            remedy = f"Relax {' or '.join(fields)}" if fields else remedy[0].upper() + remedy[1:]
            yield InputError([*fields, *short, "assets"][0], cause, f"{remedy}, or allow shedding with {LPSP.field}.")
            return


def endless(chain: Chain, found: Endless | Unbounded) -> Failure:
    window = chain.outline.window
    sizes, flows = [], [cap.field for cap in window.limits if cap.maximum is None]
    if isinstance(found, Endless):
        huge, values = _HUGE_OVER_PEAK * chain.unit, found.point.values
        for key in chain.problem.sizes:
            columns = chain.matrix.columns_of([own[key] for own in chain.model.sizes])
            sizes += [size_field(key)] * bool(found.columns[columns].any() or values[columns].max() > huge)
        reached = {
            cap.field
            for piece, own in zip(chain.weights, found.point.responses, strict=True)
            for cap in piece.linked.window.limits
            if own.solution is not None
            and piece.expand(own.given, own.solution)[0, piece.linked.matrix.columns_of(cap.by_step)].max() > huge
        }
        flows = [field for field in flows if field in reached]
    return no_best_design(sizes, flows, proved=isinstance(found, Endless) or found.proved)
