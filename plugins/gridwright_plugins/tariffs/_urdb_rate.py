"""Puts a rate of the Utility Rate Database into our form, and names what it cannot."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise
from math import inf, isfinite
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridwright.sdk import InputError
from gridwright_plugins._calendar import SLOTS
from gridwright_plugins.tariffs._charges import NetBilling, NetMetering, Ratchet
from gridwright_plugins.tariffs._rate import Block, Demand, Ladders, Rate

_MEND = "Correct the file against the utility's rate sheet."
_NO_LIMIT = 1e30
_MOST_PERIODS, _MOST_TIERS = 100, 20
_ENERGY_UNITS = {
    "kwh": (False, False),
    "kwh daily": (True, False),
    "kwh/kw": (False, True),
    "kwh/kw daily": (True, True),
}
_MONTHS = "January February March April May June July August September October November December"
# They describe the rate or say who may take it, and move no bill of one meter.
_DESCRIPTIVE = re.compile(
    r"label|uri|name|utility|eiaid|sector|servicetype|description|source\w*|country|approved|is_default|startdate|"
    r"supersedes|revisions|latest_update|\w*comments|phasewiring|voltage\w*|peakkw\w*|fixedchargeeaaddl|"
    r"(?:flatdemand|demandrate|demand|coincidentrate|fixedcharge|mincharge)units?|"
    r"servicemax|_id|isdefault"
)
_ONLY_IN_TEXT = re.compile(
    r"(?i)[^.\n]{0,80}\b(?:minimum (?:monthly )?(?:charge|bill)|monthly minimum|ratchet|not (?:be )?less than)"
    r"[^\n]{0,100}"
)


class Translation:
    def __init__(self, fields: dict[str, Any]) -> None:
        self._fields = dict(fields)
        """What is not yet taken."""
        self._all = fields
        self.notes: list[str] = []

    def rate(self, *, own_export_rules: bool) -> Rate:
        periods = self._structure("energyratestructure")
        period_at = self._schedule("energy", len(periods)) if periods else np.zeros(SLOTS, dtype=np.int16)
        if not periods:
            self.notes.append("it has no energyratestructure, so energy costs nothing.")
        periods = periods or [[{"rate": 0}]]
        ladders = Ladders.of([self._blocks(f"energyratestructure.{at}", own) for at, own in enumerate(periods)])
        rate = Rate(
            ladders=ladders, export_prices=self._sell(periods), period_at=period_at, demands=self._demands(ladders)
        )
        self._add_fuel_adjustments(rate)
        self._add_standing_charges(rate)
        self._add_export_rules(rate, own_export_rules)
        self.notes += self._unmodelled()
        return rate

    def _number(self, key: str) -> float:
        return _number(key, self._fields.pop(key, 0))

    def _monthly(self, key: str) -> list[float]:
        given = self._fields.pop(key, [0] * 12)
        if not isinstance(given, list) or len(given) != 12:
            raise InputError("", f"{key} is not a list of 12 values", _MEND)
        return [_number(key, own or 0) for own in given]

    def _structure(self, key: str) -> list[list[dict[str, Any]]]:
        periods = self._fields.pop(key, [])
        well_formed = isinstance(periods, list) and len(periods) <= _MOST_PERIODS
        if not (well_formed and all(isinstance(tiers, list) and 0 < len(tiers) <= _MOST_TIERS for tiers in periods)):
            raise InputError("", f"{key} is not a list of up to {_MOST_PERIODS} periods, each a list of tiers", _MEND)
        if not all(isinstance(tier, dict) for tiers in periods for tier in tiers):
            raise InputError("", f"a tier of {key} is not a mapping", _MEND)
        return [
            [{name.lower(): own for name, own in tier.items() if own is not None} for tier in tiers]
            for tiers in periods
        ]

    def _blocks(self, field: str, tiers: list[dict[str, Any]]) -> list[Block]:
        blocks, energy = [], field.startswith("energy")
        # A tier without a unit has that of the one before.
        unit = "kwh" if energy else "kw"
        for at, tier in enumerate(tiers):
            if not {"rate", "adj"} & set(tier):
                self.notes.append(f"{field}.{at} has no rate, and is taken as 0.")
            if unknown := set(tier) - {"rate", "adj", "max", "unit", "sell"}:
                self.notes.append(f"{', '.join(sorted(unknown)):.100} in {field}.{at} is not modelled.")
            price = sum(_number(f"{field}.{at}.{key}", tier.get(key, 0)) for key in ("rate", "adj"))
            limit, unit = _number(f"{field}.{at}.max", tier.get("max", _NO_LIMIT)), str(tier.get("unit", unit)).lower()
            last = at == len(tiers) - 1 or limit >= _NO_LIMIT
            if not energy:
                self._check_demand(f"{field}.{at}", unit, price)
            elif unit not in _ENERGY_UNITS and not last:
                raise InputError("", f"the limit of {field}.{at} is in '{unit:.30}', which is not modelled", _MEND)
            if last and limit < _NO_LIMIT:
                self.notes.append(f"the last tier of {field} ends at {limit:g}. Use above that is given its price too.")
            blocks.append(Block(price) if last else Block(price, limit, *_ENERGY_UNITS.get(unit, (False, False))))
            if last:
                break
        if len(blocks) < len(tiers):
            raise InputError("", f"{field}.{len(blocks) - 1} has no max, but further tiers follow it", _MEND)
        if len({(own.per_day, own.per_kw) for own in blocks[:-1]}) > 1:
            fix = (
                "Blocks within blocks are not modelled. Write a `tiered` tariff with the limits that apply to the site."
            )
            raise InputError("", f"the tiers of {field} have limits in several units", fix)
        if any(lower >= higher for lower, higher in pairwise([-inf, *(own.up_to for own in blocks)])):
            raise InputError("", f"the limits of {field} do not rise, though each counts from zero", _MEND)
        return blocks

    def _check_demand(self, field: str, unit: str, price: float) -> None:
        key = "flatdemandunit" if field.startswith("flat") else "demandrateunit"
        stated = self._all.get(key) or self._all.get(f"{key}s") or "kW"
        for own in {unit, str(stated).lower()} - {"kw"}:
            if own != "kva":
                raise InputError("", f"{field} is priced by '{own:.30}', which is not modelled", "Give it for each kW.")
            self.notes.append("demand is priced by kVA, which is taken as kW: a power factor of 1.")
        if price < 0:
            raise InputError("", f"{field} has a price below zero, which is not modelled", _MEND)

    def _schedule(self, kind: str, periods: int) -> NDArray[np.int16]:
        """Holidays follow the weekend's."""
        period_at = np.zeros(SLOTS, dtype=np.int16)
        for key, days in ((f"{kind}weekdayschedule", slice(5)), (f"{kind}weekendschedule", slice(5, None))):
            rows = self._fields.pop(key, None)
            if rows is None and periods == 1:
                continue
            if not (
                isinstance(rows, list)
                and len(rows) == 12
                and all(isinstance(row, list) and len(row) == 24 for row in rows)
            ):
                raise InputError("", f"{key} is missing, or is not 12 months of 24 hours", _MEND)
            table = [
                [_period(key, f"{kind}ratestructure", periods, month, own) for own in row]
                for month, row in enumerate(rows)
            ]
            period_at[:, days] = np.repeat(table, 60, axis=1)[:, np.newaxis]
        return period_at

    def _sell(self, periods: list[list[dict[str, Any]]]) -> list[float | None]:
        prices = [[_number("sell", tier.get("sell", 0)) for tier in tiers] for tiers in periods]
        if any(len(set(own)) > 1 for own in prices):
            self.notes.append("sell differs between tiers, which is not modelled. That of the first tier is used.")
        return [own[0] if any(map(any, prices)) else None for own in prices]

    def _demands(self, energy: Ladders) -> list[Demand]:
        interval_minutes = round(self._number("demandwindow")) or None
        if not 1 <= (interval_minutes or 1) <= 1440:
            raise InputError("", "demandwindow is not between 1 and 1440 minutes", _MEND)
        flat = self._structure("flatdemandstructure")
        if len(flat) > 1 and "flatdemandmonths" not in self._fields:
            raise InputError("", "flatdemandstructure has several periods, but flatdemandmonths is missing", _MEND)
        months = self._monthly("flatdemandmonths")
        demands = []
        if flat or energy.per_kw.any():
            ladders = [self._blocks(f"flatdemandstructure.{at}", own) for at, own in enumerate(flat)] or [[Block(0)]]
            chosen = [
                _period("flatdemandmonths", "flatdemandstructure", len(ladders), *own) for own in enumerate(months)
            ]
            by_month = Ladders.of([ladders[period] for period in chosen])
            demands.append(Demand(slots=np.ones(SLOTS, bool), ladders=by_month, ratchet=self._ratchet()))
        timed = self._structure("demandratestructure")
        period_at = self._schedule("demand", len(timed)) if timed else None
        for period, tiers in enumerate(timed):
            blocks, slots = self._blocks(f"demandratestructure.{period}", tiers), np.asarray(period_at == period)
            if slots.any() and any(own.price for own in blocks):
                demands.append(Demand(slots=slots, ladders=Ladders.of([blocks] * 12)))
        if demands[1:] and demands[0].ratchet:
            self.notes.append("lookbackpercent is applied to the flat demand charge, and not to those by period.")
        return [replace(own, interval_minutes=interval_minutes) for own in demands]

    def _ratchet(self) -> Ratchet | None:
        share, months = self._number("lookbackpercent"), self._monthly("lookbackmonths")
        span = round(self._number("lookbackrange"))
        if not share:
            return None
        if not (0 < share <= 1 and 0 <= span <= 60):
            raise InputError("", "lookbackpercent is not a fraction, or lookbackrange is beyond 60 months", _MEND)
        chosen = [number for number, counts in enumerate(months, 1) if counts]
        if not span:
            self.notes.append("lookbackrange is not given, so the ratchet looks back 11 months.")
        return Ratchet(share=share, lookback_months=span or 11, months=chosen or None)

    def _add_fuel_adjustments(self, rate: Rate) -> None:
        """Each different monthly adjustment makes periods of its own."""
        amounts, of_month = np.unique(self._monthly("fueladjustmentsmonthly"), return_inverse=True)
        if not amounts.any():
            return
        used, period_at = np.unique(of_month[:, None, None] * rate.periods + rate.period_at, return_inverse=True)
        amount, period = np.divmod(used, rate.periods)
        old = rate.ladders
        first_price = old.first_price[period] + amounts[amount]
        rate.ladders = Ladders(
            first_price, old.limit[period], old.change[period], old.per_day[period], old.per_kw[period]
        )
        rate.export_prices = [rate.export_prices[own] for own in period]
        rate.period_at = period_at.reshape(SLOTS).astype(np.int16)
        self.notes.append("fueladjustmentsmonthly is added to each month's price of energy.")

    def _add_standing_charges(self, rate: Rate) -> None:
        """Older versions of the API name the unit in the key."""
        fixed = self._by_unit("fixedchargefirstmeter", "fixedchargeunits", month="fixedmonthlycharge")
        rate.fixed_per_day, rate.fixed_per_month = fixed["day"], fixed["month"] + fixed["year"] / 12
        least = self._by_unit("mincharge", "minchargeunits", month="minmonthlycharge", year="annualmincharge")
        rate.minimum_per_day, rate.minimum_per_month, rate.minimum_per_year = (own or None for own in least.values())

    def _by_unit(self, key: str, unit_key: str, **older: str) -> dict[str, float]:
        amounts = {span: self._number(older.get(span, "")) for span in ("day", "month", "year")}
        if amount := self._number(key):
            if unit_key not in self._all:
                self.notes.append(f"{unit_key} is missing, so {key} is taken as monthly.")
            span = str(self._all.get(unit_key, "month")).rpartition("/")[2].strip().lower()
            if span not in amounts:
                raise InputError("", f"{unit_key} is '{span:.30}', not a day, a month or a year", _MEND)
            amounts[span] = amount
        return amounts

    def _add_export_rules(self, rate: Rate, wanted: bool) -> None:
        """As in SAM, tiers fill in the order of time under net billing."""
        flagged = self._fields.pop("usenetmetering", False)
        rules = str(self._fields.pop("dgrules", "Net Metering" if flagged else ""))
        rate.tiers_in_order = rules.lower() not in ("", "net metering")
        if rules.lower() == "net billing hourly":
            rate.net_billing = NetBilling(interval_minutes=60, pay_out=True)
        if not wanted:
            return
        sells = any(rate.export_prices)
        if rules.lower() == "net metering":
            rate.net_metering = NetMetering()
            unused = " Its sell prices are not used." if sells else ""
            self.notes.append(
                f"it has net metering, but no terms. A surplus lapses each December.{unused} See `net_metering`."
            )
        elif rules and not rules.lower().startswith("net billing"):
            self.notes.append(
                f"dgrules '{rules:.40}' is not modelled. The site uses its own power, and sells only the rest."
            )
        if not (sells or rate.net_metering):
            self.notes.append(
                "it gives export no price. If export is paid, set `export_price_per_kwh` or `net_metering`."
            )

    def _unmodelled(self) -> Iterator[str]:
        ended = self._fields.pop("enddate", None)
        if isinstance(ended, int | float) and 0 < ended < 4e9:
            yield f"the rate ends on {datetime.fromtimestamp(ended, UTC):%Y-%m-%d}. Check that it is the one in force."
        left = [
            key for key, own in self._fields.items() if not (_DESCRIPTIVE.fullmatch(key) or key.endswith("schedule"))
        ]
        if left := [key for key in left if _says_something(self._fields[key])]:
            yield f"{', '.join(left):.300} {'is' if len(left) == 1 else 'are'} not modelled, and left out of the bill."
        texts = [str(own) for key, own in self._all.items() if key == "description" or key.endswith("comments")]
        for text in texts:
            if found := _ONLY_IN_TEXT.search(text):
                yield f"its text says '{found[0].strip()}'. Only its numeric fields are billed."


def _says_something(value: Any, depth: int = 0) -> bool:
    if isinstance(value, dict | list) and depth < 4:
        items = [own for key, own in value.items() if key != "unit"] if isinstance(value, dict) else value
        return any(_says_something(own, depth + 1) for own in items)
    return bool(value)


def _number(field: str, given: Any) -> float:
    try:
        if isfinite(number := float(given)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError("", f"{field} is {given!r:.40}, which is not a number", _MEND)


def _period(key: str, structure: str, periods: int, month: int, given: Any) -> int:
    number = _number(key, given)
    if number % 1 or not 0 <= number < periods:
        has = "only period 0" if periods == 1 else f"only periods 0 to {periods - 1}"
        cause = (
            f"{key} points to period {number:g} in {_MONTHS.split()[month]}, which is missing: {structure} has {has}"
        )
        raise InputError("", cause, f"Periods count from 0. {_MEND}")
    return int(number)
