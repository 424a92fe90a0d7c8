"""A car park with chargers."""

from collections.abc import Mapping
from datetime import UTC, timedelta
from typing import Any, Literal, Self

import numpy as np
import pyomo.environ as pyo
from pydantic import Field, field_validator, model_validator

from gridwright.sdk import Expenses, InputError, Inputs, Prepared, Role, TimeAxis, Values, Window, quantity
from gridwright_plugins._calendar import Holiday, Span, When, by_minute
from gridwright_plugins.assets._fleet import Timetable, course, least_course
from gridwright_plugins.assets._store import Store
from gridwright_plugins.assets.load import less_unserved

_NOISE = 1e-9


class EvParking(Store):
    """A fleet of equal cars, as one store that is here on a schedule. What they drive is demand."""

    kind = "ev_parking"

    cars: int = Field(ge=1, description="How many.")
    battery_kwh: float = quantity(..., "kWh", "The battery of one car.", gt=0)
    charger_kw: float = quantity(..., "kW", "The most that one car takes or gives.", gt=0)
    weekday_hours: list[Span] = Field(description="When they are parked on weekdays: `20:00-06:00`, or a list of such.")
    weekend_hours: list[Span] | None = Field(
        None, description="The same at weekends; `[]` is never. As on weekdays if left out."
    )
    holidays: list[Holiday] = Field(
        [], description="Dates that count as weekends: `2025-04-18`, or `12-25` every year."
    )
    driving_kwh_per_day: float = quantity(..., "kWh/d", "What one car uses on a day on which it leaves.", ge=0)
    weekend_driving_kwh_per_day: float | None = quantity(None, "kWh/d", "The same at weekends, if it differs.", ge=0)
    departure_kwh: float = quantity(
        0.0, "kWh", "What one car must hold when it leaves; never less than its trip needs.", ge=0
    )
    charging: Literal["smart", "uncontrolled"] = Field(
        "smart",
        description="`smart` is optimised. `uncontrolled` charges at full power on arrival, as the baseline does.",
    )
    v2g_limit_kw: float = quantity(0.0, "kW", "The most that the whole fleet may give back.", ge=0)
    v2g_cost_per_kwh: float = quantity(
        0.0, "{currency}/kWh", "Wear, or pay to the owners, for what it gives back.", ge=0
    )

    def build(self, block: Any, window: Window) -> None:
        """The state is the energy held above a usual course, since the level itself depends on the day and the hour."""
        steps, hours, series = window.steps, window.step_hours, window.series
        usual, driving_kw = series("usual_kwh"), series("driving_kw")
        lowest, most_short = ([series(name)[t] for t in steps] for name in ("lowest_kwh", "most_short_kwh"))
        if not window.chained:  # It must leave enough for the departures that lie beyond it.
            lowest[-1], most_short[-1] = series("least_kwh")[steps.last()], self.cars * self.battery_kwh

        block.charge_kw = charge = pyo.Var(steps, bounds=lambda _, t: (0, series("most_charge_kw")[t]))
        block.short_kw = short = pyo.Var(steps, bounds=lambda _, t: (0, most_short[t] / hours))
        block.ahead_kwh = ahead = pyo.Var(
            steps, bounds=lambda _, t: (lowest[t] - usual[t], series("highest_kwh")[t] - usual[t])
        )
        discharge, start_kwh = self._discharge_kw(block, window), window.carry(ahead, initial=0, restore=True)

        def storage(_: Any, t: int) -> Any:
            gain_kw = charge[t] * self.charge_efficiency - discharge[t] / self.discharge_efficiency + short[t]
            return ahead[t] == (ahead[t - 1] if t else start_kwh) + gain_kw * hours - series("usual_gain_kwh")[t]

        block.storage = pyo.Constraint(steps, rule=storage)
        window.flow("charge_kw", charge, Role.CHARGE)
        window.flow("discharge_kw", discharge, Role.DISCHARGE)
        window.flow("stored_kwh", [usual[t] + ahead[t] for t in steps], Role.STORED)
        window.flow("driving_kw", driving_kw, Role.DEMAND)
        window.flow("unserved_kw", short, Role.UNSERVED)
        # The cars' own batteries meet the driving, so the last three flows cancel on the bus.
        window.flow("from_batteries_kw", [driving_kw[t] - short[t] for t in steps], Role.SUPPLY)

    def _discharge_kw(self, block: Any, window: Window) -> Any:
        if not self.v2g_limit_kw or self.charging == "uncontrolled":
            return [0.0 for _ in window.steps]
        block.discharge_kw = pyo.Var(window.steps, bounds=lambda _, t: (0, window.series("most_discharge_kw")[t]))
        window.limit("v2g_limit_kw", block.discharge_kw, self.v2g_limit_kw)
        window.either_or(block.charge_kw, block.discharge_kw)
        window.cost(self.v2g_cost_per_kwh * window.step_hours * sum(block.discharge_kw[t] for t in window.steps))
        return block.discharge_kw

    def prepare(self, inputs: Inputs) -> dict[str, Values]:
        times, hours = self._timetable(inputs), inputs.axis.step_hours
        floor, top = (self.cars * self.battery_kwh * soc for soc in (self.soc_min, self.soc_max))
        leaves, chargers_kw = times.departure_minute >= 0, self.cars * self.charger_kw * times.present
        self._check_trips(inputs.axis, times, top - floor)
        highest = top - times.driven_since_kwh
        due = np.minimum(np.maximum(self.cars * self.departure_kwh, floor + times.trip_kwh), top)
        lowest = np.where(leaves, due - times.driven_since_kwh, floor)

        gain = chargers_kw * self.charge_efficiency * hours - times.driving_kwh
        at_once = course(gain, lowest, highest)
        taken_kwh = at_once - np.roll(at_once, 1) + times.driving_kwh
        at_once_kw = (taken_kwh / self.charge_efficiency / hours).clip(0, chargers_kw)
        short_kw = (taken_kwh / hours - at_once_kw * self.charge_efficiency) * leaves
        if (short_kw > _NOISE * top).any():
            said = self._shortfall(inputs.axis, times.departure_minute, short_kw * (short_kw > _NOISE * top))
            inputs.warn("charger_kw", f"even at full power, {said}.")

        if self.charging == "uncontrolled":
            lowest, least, usual = np.where(leaves, at_once, floor), at_once, at_once
        else:  # Halfway between charging at once and at the last moment.
            least = least_course(gain, lowest, at_once)
            usual = (at_once + course(-times.driving_kwh, least, highest)) / 2
        return {
            "departure_minute": times.departure_minute,
            "driving_kw": times.driving_kwh / hours,
            "uncontrolled_kw": at_once_kw,
            "most_charge_kw": at_once_kw if self.charging == "uncontrolled" else chargers_kw,
            "most_discharge_kw": np.where(
                times.present < 1, np.minimum(chargers_kw, self.v2g_limit_kw * times.present), chargers_kw
            ),
            "most_short_kwh": np.where(leaves, top - floor, 0.0),
            "lowest_kwh": lowest,
            "least_kwh": least,
            "highest_kwh": highest,
            "usual_kwh": usual,
            "usual_gain_kwh": usual - np.roll(usual, 1) + times.driving_kwh,
        }

    def _timetable(self, inputs: Inputs) -> Timetable:
        weekend_hours = self.weekday_hours if self.weekend_hours is None else self.weekend_hours
        times = [When(hours=span, days=["weekdays"]) for span in self.weekday_hours]
        times += [When(hours=span, days=["weekends"]) for span in weekend_hours]
        parked = by_minute(inputs, times, self.holidays)
        if not parked.any():
            raise InputError("weekday_hours", "the cars are never parked in the study", "Give the hours when they are.")
        if parked.all() and self.driving_kwh_per_day:
            inputs.warn("weekday_hours", "the cars never leave in the study, so they drive nothing.")
        weekend_kwh = self.weekend_driving_kwh_per_day
        weekend = by_minute(inputs, [When(days=["weekends"])] * (weekend_kwh is not None), self.holidays)
        day_kwh = self.cars * np.where(weekend, weekend_kwh or 0, self.driving_kwh_per_day)
        return Timetable.of(parked, inputs.axis.wall_clock_by_minute().astype("datetime64[D]"), day_kwh)

    def _check_trips(self, axis: TimeAxis, times: Timetable, usable_kwh: float) -> None:
        if (too_long := np.flatnonzero(times.trip_kwh > usable_kwh * (1 + _NOISE))).size:
            step = int(too_long[0])
            trip, usable = times.trip_kwh[step] / self.cars, usable_kwh / self.cars
            cause = (
                f"the trip from the departure at {_stamp(axis, step, times.departure_minute)} takes {trip:.4g} kWh a "
                f"car, which is {trip - usable:.4g} kWh more than its battery can give"
            )
            raise InputError("driving_kwh_per_day", cause, "Count only the driving that is charged here.")

    def describe_unserved(self, prepared: Prepared, unserved_kw: Values) -> str:
        return self._shortfall(prepared.axis, prepared.series["departure_minute"], unserved_kw)

    def _shortfall(self, axis: TimeAxis, departure_minute: Values, short_kw: Values) -> str:
        """What a window gives up at its end belongs to the next departure."""
        if not (departures := np.flatnonzero(departure_minute >= 0)).size:
            return f"the cars lack {short_kw.sum() * axis.step_hours:.4g} kWh"
        following = np.searchsorted(departures, np.arange(axis.steps)) % len(departures)
        short_kwh = np.bincount(following, short_kw) * axis.step_hours
        first, *others = np.flatnonzero(short_kwh > 0)
        when = _stamp(axis, int(departures[first]), departure_minute)
        said = f"the departure at {when} is {short_kwh[first]:.4g} kWh short"
        return said + f", and {len(others) + 1} departures lack {short_kwh.sum():,.6g} kWh in all" * bool(others)

    def expenses(self, prepared: Prepared, flows: Mapping[str, Values]) -> Expenses:
        return Expenses(om=self.v2g_cost_per_kwh * float(flows["discharge_kw"].sum()) * prepared.axis.step_hours)

    def baseline_demand_kw(self, prepared: Prepared, flows: Mapping[str, Values]) -> Values:
        """Uncontrolled charging, of as much energy as the cars got."""
        at_once_kw = prepared.series["uncontrolled_kw"]
        stored_kw = at_once_kw * self.charge_efficiency
        beyond_chargers = flows["driving_kw"] - stored_kw
        return less_unserved(at_once_kw, stored_kw, flows["unserved_kw"] - beyond_chargers)

    @field_validator("weekday_hours", "weekend_hours", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.soc_min > self.soc_max:
            raise InputError("soc_min", f"{self.soc_min:g} is above soc_max, {self.soc_max:g}", "Lower it.")
        if self.departure_kwh > (most_kwh := self.soc_max * self.battery_kwh) * (1 + _NOISE):
            cause = f"{self.departure_kwh:g} is above the {most_kwh:g} kWh that one car holds at soc_max"
            raise InputError("departure_kwh", cause, "Give it for one car, or raise soc_max.")
        return self


def _stamp(axis: TimeAxis, step: int, departure_minute: Values) -> str:
    start = axis.time_at(step)
    moment = start.astimezone(UTC) + timedelta(minutes=float(departure_minute[step]))
    return f"{moment.astimezone(start.tzinfo):%Y-%m-%d %H:%M}"
