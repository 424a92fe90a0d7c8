"""Cumulative meters: telling their readings from amounts per step, and what was used between them."""

import re

import numpy as np

from gridwright.sdk import InputError, Values
from gridwright.series._content import DAY_SECONDS, Integers, Mask, Notes
from gridwright.series._units import Unit
from gridwright.series.table._times import words

_NAMED = re.compile(
    r"cumul|kumul|counter|meter ?(?:reading|stand)|zahlerstand|meterstand|\bindex\b|register|odometer|today"
)
_FEWEST_RISES = 10
_RISES_TO_A_FALL = 50
_NAMED_RISES_TO_A_FALL = 4
_SURELY_RISES = 200
_GLITCH_ROWS = 12
_MOST_LEAPS, _LEAP_FACTOR = 5, 100


def rises(
    name: str, instants: Integers, values: Values, unit: Unit | None, counter: bool | None, notes: Notes
) -> tuple[Integers, Integers, Values] | None:
    """If the values are a counter's: the rows of each two neighbouring readings, and the amount between them."""
    rows = np.flatnonzero(~np.isnan(values))
    if counter is False or (counter is None and not _looks_cumulative(name, instants[rows], values[rows], unit)):
        return None
    if unit is None or not unit.per_step:
        cause = f"column '{name}' is a counter's readings, which are energy" + (f", not {unit.label}" if unit else "")
        raise InputError("unit", cause, "Set `unit` to kWh or Wh; or `counter` to false, if they are not.")
    if counter is None:
        notes.append(
            ("counter", f"column '{name}' keeps rising, so it is read as a counter. If not, set `counter` to false.")
        )
    kept = rows[~_glitches(values[rows])]
    if len(kept) < 2:
        raise InputError("counter", f"column '{name}' has fewer than two readings", "Check `column`.")
    amounts = np.diff(values[kept])
    if (leaps := _leaps(amounts / np.diff(instants[kept]))).any():
        said = f"the counter leaps by {amounts[leaps][0]:,.6g} in one step, as after a change of meter."
        notes.append(("counter", f"{said} Each such leap, {leaps.sum()} in all, is taken as a gap."))
        amounts[leaps] = np.nan
    # After a restart from zero, the new reading is what was used. After any other fall, that is unknown.
    restarted = values[kept[1:]] <= np.nanmax(amounts)
    # A reading of zero is taken at the restart, which has wiped out that step's use, if there was any.
    restarted &= (values[kept[1:]] != 0) | (np.append(1.0, amounts[:-1]) == 0)
    if falls := int((amounts < 0).sum()) + len(rows) - len(kept):
        said = "A reading out of line is left out, a restart counts from zero, and a step of unknown use is a gap."
        notes.append(("counter", f"the counter falls {falls:,} times. {said}"))
    return kept[:-1], kept[1:], np.where(amounts >= 0, amounts, np.where(restarted & ~leaps, values[kept[1:]], np.nan))


def _looks_cumulative(name: str, instants: Integers, readings: Values, unit: Unit | None) -> bool:
    if unit and not unit.per_step:
        return False
    steps = np.diff(readings)
    up, down = int((steps > 0).sum()), int((steps < 0).sum())
    if _NAMED.search(words(name)):
        return up > 0 and up >= _NAMED_RISES_TO_A_FALL * down
    if unit is None:
        return up >= _SURELY_RISES and up >= _RISES_TO_A_FALL * down
    far_from_zero = up >= 2 and not down and readings[0] > _RISES_TO_A_FALL * steps.max()
    days_apart = np.diff(instants[1:][steps < 0]) / DAY_SECONDS
    restarts_daily = down > 1 and up >= _FEWEST_RISES * down and np.allclose(days_apart, 1, atol=0.05)
    return bool(far_from_zero or restarts_daily or (up >= _FEWEST_RISES and up >= _RISES_TO_A_FALL * down))


def may_be_idle_counter(values: Values, unit: Unit | None) -> bool:
    """A register that is seldom used rises too little to show what it is. Its rows may be newest first."""
    steps = np.diff(values[~np.isnan(values)])
    return bool(unit and unit.per_step and steps.size and ((steps >= 0).all() or (steps <= 0).all()))


def _leaps(rates: Values) -> Mask:
    """The few rates, if any, that are far above all others."""
    ranked = np.sort(rates[rates > 0])[::-1]
    highest = ranked[: max(0, min(_MOST_LEAPS + 1, len(ranked) - _FEWEST_RISES))]
    cliffs = np.flatnonzero(highest[:-1] > _LEAP_FACTOR * highest[1:])
    return rates >= (highest[cliffs[-1]] if cliffs.size else np.inf)


def _glitches(readings: Values) -> Mask:
    """A reading far above both its neighbours, or a dip after which the counter goes on from where it was."""
    bad = np.zeros(len(readings), dtype=bool)
    steps = np.diff(readings)
    usual = np.quantile(steps[steps > 0], 0.9, method="lower") if (steps > 0).any() else 0.0
    for at in (np.flatnonzero(steps < 0) + 1).tolist():
        before = readings[at - 1]
        if bad[at]:
            continue
        if at > 1 and readings[at - 2] <= readings[at] and readings[at] > usual:
            bad[at - 1] = True
            continue
        # A counter that restarts each day may pass its old reading soon too, but in ordinary steps.
        end = at + int(np.argmax(np.append(readings[at:] >= before, True)))
        small = before - readings[at] <= usual / 2 and readings[at] > usual
        jumps_back = end < len(readings) and steps[end - 1] > _GLITCH_ROWS * usual
        if (small and end < len(readings)) or (jumps_back and readings[end - 1] < before / 2):
            bad[at:end] = True
    return bad
