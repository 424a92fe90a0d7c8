"""A car park with chargers."""

from collections.abc import Mapping
from datetime import UTC, timedelta
from typing import Any, Literal, Self

import numpy as np
import pyomo.environ as pyo
from pydantic import Field, field_validator, model_validator

from gridwright.sdk import (
    ConsumerPart,
    Expenses,
    InputError,
    Inputs,
    Prepared,
    Role,
    TimeAxis,
    Values,
    Window,
    quantity,
)
from gridwright_plugins._calendar import Holiday, Span, When, by_minute
from gridwright_plugins.assets._fleet import Timetable, course, steady_course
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
        block.charge_kw = charge = pyo.Var(steps, bounds=lambda _, t: (0, series("chargers_kw")[t]))
        block.ahead_kwh = ahead = pyo.Var(
            steps, bounds=lambda _, t: (series("lowest_kwh")[t] - usual[t], series("highest_kwh")[t] - usual[t])
        )
        short, discharge = self._short_kw(block, window), self._discharge_kw(block, window)
        start_kwh = window.carry(ahead, initial=0, restore=True)

        def storage(_: Any, t: int) -> Any:
            gain_kw = charge[t] * self.charge_efficiency - discharge[t] / self.discharge_efficiency + short[t]
            return ahead[t] == (ahead[t - 1] if t else start_kwh) + gain_kw * hours - series("usual_gain_kwh")[t]

        block.storage = pyo.Constraint(steps, rule=storage)
        if window.operating:  # Or it would leave more for later than a small converter or connection can pass.
            block.behind_kwh = pyo.Var(within=pyo.NonNegativeReals)
            block.on_course = pyo.Constraint(expr=ahead[steps.last()] + block.behind_kwh >= 0)
            window.penalise(block.behind_kwh)
        if window.operating and self.charging == "uncontrolled":
            block.throttled_kw = throttled = pyo.Var(steps, within=pyo.NonNegativeReals)
            block.at_once = pyo.Constraint(
                steps, rule=lambda _, t: charge[t] + throttled[t] >= series("uncontrolled_kw")[t]
            )
            window.penalise(hours * sum(throttled.values()))
        window.flow("charge_kw", charge, Role.CHARGE)
        window.flow("discharge_kw", discharge, Role.DISCHARGE)
        window.flow("stored_kwh", [usual[t] + ahead[t] for t in steps], Role.STORED)
        window.flow("driving_kw", driving_kw, Role.DEMAND)
        window.flow("unserved_kw", short, Role.UNSERVED)
        # The cars' own batteries meet the driving, so the last three flows cancel on the bus.
        window.flow("from_batteries_kw", [driving_kw[t] - short[t] for t in steps], Role.SUPPLY)

    def _short_kw(self, block: Any, window: Window) -> list[Any]:
        """What a departure lacks is charged elsewhere. That may replace the driving, but not feed the site."""
        steps, series = window.steps, window.series
        most_kw = [series("most_short_kw")[t] for t in steps]
        if not window.operating and self.charging == "uncontrolled":  # A plan must supply it as it comes.
            block.as_it_comes = pyo.Constraint(steps, rule=lambda _, t: block.ahead_kwh[t] >= 0)
            most_kw = [series("usual_gain_kwh")[t] / window.step_hours for t in steps]
        elif not (window.operating or window.chained):  # It must end on its course, whatever the supply.
            most_kw[-1] = self.cars * self.battery_kwh / window.step_hours
        block.short_kw = pyo.Var(steps, bounds=lambda _, t: (series("least_short_kw")[t], most_kw[t]))
        if not (window.operating and self.v2g_limit_kw):
            return list(block.short_kw.values())
        # An earlier window may have given back what this one cannot replace.
        block.drained_kw = pyo.Var(steps, bounds=lambda _, t: (0, series("most_drained_kw")[t]))
        window.penalise(window.step_hours * sum(block.drained_kw.values()))
        return [block.short_kw[t] + block.drained_kw[t] for t in steps]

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

        most_kwh = chargers_kw * self.charge_efficiency * hours

        def taken_kwh(level_kwh: Values) -> Values:
            taken = level_kwh - np.roll(level_kwh, 1) + times.driving_kwh
            return np.where(taken > _NOISE * top, taken, 0.0)

        at_once = course(most_kwh - times.driving_kwh, lowest, highest)
        short_kwh = np.where(taken_kwh(at_once) - most_kwh > _NOISE * top, taken_kwh(at_once) - most_kwh, 0.0)
        if short_kwh.any():
            said = _shortfall(inputs.axis, times.departure_minute, short_kwh / hours)
            inputs.warn("charger_kw", f"even at full power, {said}.")
        if self.charging == "uncontrolled":
            usual = highest = at_once
        else:
            usual = steady_course(most_kwh, times.driving_kwh, lowest, highest)
        return {
            "departure_minute": times.departure_minute,
            "driving_kw": times.driving_kwh / hours,
            "chargers_kw": chargers_kw,
            "uncontrolled_kw": np.minimum(taken_kwh(at_once), most_kwh) / self.charge_efficiency / hours,
            "most_discharge_kw": np.where(
                times.present < 1, np.minimum(chargers_kw, self.v2g_limit_kw * times.present), chargers_kw
            ),
            "least_short_kw": short_kwh / hours,
            "most_short_kw": np.maximum(taken_kwh(course(-times.driving_kwh, lowest, highest)), short_kwh) / hours,
            "most_drained_kw": leaves * (top - floor) / hours,
            "lowest_kwh": lowest,
            "highest_kwh": highest,
            "uncontrolled_kwh": at_once,
            "usual_kwh": usual,
            "usual_gain_kwh": np.maximum(taken_kwh(usual), short_kwh),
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

    def under_rules(self, prepared: Prepared, sizes: Mapping[str, float]) -> ConsumerPart:
        """A controller charges on arrival, catches up on what it could not, and takes nothing back."""
        series = prepared.series
        ahead_kwh = (series["uncontrolled_kwh"] - series["lowest_kwh"]).clip(min=0) / self.charge_efficiency
        return ConsumerPart(demand_kw=series["uncontrolled_kw"], may_wait_kwh=ahead_kwh, most_kw=series["chargers_kw"])

    def flows_under_rules(self, prepared: Prepared, done: Mapping[Role, Values]) -> dict[str, Values]:
        series, put_off_kw = prepared.series, done[Role.SHIFTED_OUT] - done[Role.SHIFTED_IN]
        short_kw = series["least_short_kw"] + self.charge_efficiency * done[Role.UNSERVED]
        behind_kwh = self.charge_efficiency * prepared.axis.step_hours * np.cumsum(put_off_kw)
        return {
            "charge_kw": (done[Role.DEMAND] - done[Role.UNSERVED] - put_off_kw).clip(min=0),
            "discharge_kw": np.zeros_like(short_kw),
            "stored_kwh": series["uncontrolled_kwh"] - behind_kwh,
            "driving_kw": series["driving_kw"],
            "unserved_kw": short_kw,
            "from_batteries_kw": series["driving_kw"] - short_kw,
        }

    def describe_unserved(self, prepared: Prepared, unserved_kw: Values) -> str:
        minute, beyond_chargers = prepared.series["departure_minute"], prepared.series["least_short_kw"].any()
        said = _shortfall(prepared.axis, minute, unserved_kw)
        if self.charging == "uncontrolled" and unserved_kw[minute < 0].any():
            said = f"unless the cars catch up on what they cannot charge on arrival, {said}"
        return said + "; charger_kw is too low for the driving" * bool(beyond_chargers)

    def expenses(self, prepared: Prepared, flows: Mapping[str, Values]) -> Expenses:
        return Expenses(om=self.v2g_cost_per_kwh * float(flows["discharge_kw"].sum()) * prepared.axis.step_hours)

    def baseline_demand_kw(self, prepared: Prepared, flows: Mapping[str, Values]) -> Values:
        """Uncontrolled charging, of as much energy as the cars got."""
        at_once_kw = prepared.series["uncontrolled_kw"]
        short_kw = flows["unserved_kw"] - prepared.series["least_short_kw"]
        return less_unserved(at_once_kw, at_once_kw * self.charge_efficiency, short_kw)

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


def _shortfall(axis: TimeAxis, departure_minute: Values, short_kw: Values) -> str:
    """What is lacking in a step belongs to the next departure."""
    if not (departures := np.flatnonzero(departure_minute >= 0)).size:
        return f"the cars lack {short_kw.sum() * axis.step_hours:.4g} kWh"
    following = np.searchsorted(departures, np.arange(axis.steps)) % len(departures)
    short_kwh = np.bincount(following, short_kw) * axis.step_hours
    first, *others = np.flatnonzero(short_kwh > 0)
    said = (
        f"the departure at {_stamp(axis, int(departures[first]), departure_minute)} is {short_kwh[first]:.4g} kWh short"
    )
    return said + f", and {len(others) + 1} departures lack {short_kwh.sum():,.6g} kWh in all" * bool(others)


def _stamp(axis: TimeAxis, step: int, departure_minute: Values) -> str:
    start = axis.time_at(step)
    moment = start.astimezone(UTC) + timedelta(minutes=float(departure_minute[step]))
    return f"{moment.astimezone(start.tzinfo):%Y-%m-%d %H:%M}"
