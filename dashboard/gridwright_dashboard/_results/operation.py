"""The tabs on how one design runs."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import streamlit as st

from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.candidate_service_pb2 import GetTracesResponse
from gridwright_dashboard._ui import elements, server
from gridwright_dashboard._ui.elements import showing
from gridwright_dashboard._views import dispatch
from gridwright_dashboard._views.balance import days_of, trace_label
from gridwright_dashboard._views.study import Study
from gridwright_dashboard._views.words import counted, step_text

_SPANS = {"Day": 1, "Week": 7, "Month": 31, "All": math.inf}
_POINTS, _POINTS_IN_A_DAY, _POINTS_IN_A_MAP = 750, 1500, 40_000
_MAPPED = "import", "generation", "renewable", "discharge", "demand"


@dataclass(frozen=True)
class Scope:
    """The year and the building that are looked at."""

    study: Study
    candidate: Candidate
    year: int = 1
    building: str = ""

    @property
    def buses(self) -> list[str]:
        return [bus for own in self.candidate.buildings if own.name == self.building for bus in own.buses]

    def traces(self, **options: Any) -> GetTracesResponse:
        found: GetTracesResponse = server.about(self.study.run, "traces", self.candidate.index, self.year, **options)
        return found

    def whole(self) -> GetTracesResponse:
        """Each flow as one point, with the axis and the years. The tabs and the downloads share this one answer."""
        return self.traces(most_points=1)


def choose_scope(study: Study, candidate: Candidate, *, by_building: bool = True) -> Scope:
    years, year, building = list(Scope(study, candidate).whole().years), 1, None
    if len(years) > 1:
        year = st.selectbox(
            "Year of the project", years, width=150, key=f"year {study.run.id}", persist_state="session"
        )
    if candidate.buildings and by_building:
        names, key = [own.name for own in candidate.buildings], f"building {study.run.id}"
        building = st.selectbox(
            "Building", names, index=None, placeholder="The whole site", width=200, key=key, persist_state="session"
        )
    return Scope(study, candidate, year, building or "")


@dataclass
class _Window:
    """The days that are shown."""

    begin: date
    end: date
    first: date
    days: int

    @property
    def last(self) -> date:
        return self.first + timedelta(self.days - 1)

    def move(self, first: date, days: float) -> None:
        self.days = int(min(max(days, 1), (self.end - self.begin).days + 1))
        self.first = min(max(first, self.begin), self.end - timedelta(self.days - 1))


def _choose_days(window: _Window) -> None:
    def resize() -> None:
        window.move(window.first, _SPANS.get(st.session_state["span"], window.days))

    whole = (window.first, window.last) == (window.begin, window.end)
    span = "All" if whole else next((name for name, days in _SPANS.items() if days == window.days), None)
    st.segmented_control("Span", list(_SPANS), key=showing("span", span), on_change=resize)
    key = showing("first day", window.first)
    st.date_input(
        "From",
        min_value=window.begin,
        max_value=window.end,
        format="YYYY-MM-DD",
        width=140,
        key=key,
        on_change=lambda: window.move(st.session_state[key] or window.first, window.days),
    )
    for label, icon, sign, at_end in (
        ("Earlier", "chevron_left", -1, window.first == window.begin),
        ("Later", "chevron_right", 1, window.last == window.end),
    ):
        moved = window.first + timedelta(sign * window.days)
        st.button(label, icon=f":material/{icon}:", disabled=at_end, on_click=window.move, args=(moved, window.days))


def over_time(study: Study, candidate: Candidate) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        scope = choose_scope(study, candidate)
        whole = scope.whole()
        begin, end = days_of(whole.axis)
        window = st.session_state.setdefault(
            f"days {study.run.id}", _Window(begin, end, begin, min(7, (end - begin).days + 1))
        )
        _choose_days(window)

    def zoom() -> None:
        for box in st.session_state["dispatch"].selection.box:
            first, last = sorted(date.fromisoformat(str(own)[:10]) for own in box["x"])
            window.move(first, (last - max(first, begin)).days + 1)

    most = _POINTS if window.days > 1 else _POINTS_IN_A_DAY
    found = scope.traces(first_day=window.first, last_day=window.last, most_points=most)
    design = candidate.design.stages[scope.year - 1] if candidate.design.stages else candidate.design
    figure = dispatch.dispatch(study, found, design.sizes, scope.buses)
    about = "Power, state of charge and price over time"
    if window.days > 1:
        figure.update_layout(dragmode="select", selectdirection="h")
        elements.chart(figure, about, key="dispatch", on_select=zoom, selection_mode="box")
    else:
        elements.chart(figure, about, key="one day")
    said = "Above zero is what feeds the site; below it, what takes power besides demand. Drag to zoom in."
    if found.steps_per_point > 1:
        length = step_text(found.steps_per_point * found.axis.step_minutes)
        said += f" Each point is the mean of {length}, and a band is its range."
    st.caption(said)
    _heat_map(scope, whole)


def _heat_map(scope: Scope, whole: GetTracesResponse) -> None:
    used = [own for own in whole.traces if own.unit and any(own.envelope.high or own.envelope.mean)]
    used = [own for own in used if "." not in own.asset and (not scope.buses or own.bus in scope.buses)]
    if not used:
        return
    used.sort(key=lambda own: _MAPPED.index(own.role) if own.role in _MAPPED else len(_MAPPED))
    labels = {f"{own.asset}.{own.name}": f"{trace_label(own)} ({own.unit})" for own in used}
    st.subheader("By day and hour", anchor=False)
    name = st.selectbox(
        "Show", list(labels), format_func=labels.__getitem__, width=340, key=f"mapped {scope.study.run.id}"
    )
    axis, (first, last) = whole.axis, days_of(whole.axis)
    each_hour = 1 if 60 % axis.step_minutes == 0 else 2
    most_days = _POINTS_IN_A_MAP // 25 // each_hour
    cut = min(last, first + timedelta(most_days - 1))
    hours = min(math.ceil(axis.steps * axis.step_minutes / 60), 25 * most_days)
    found = scope.traces(names=[name], last_day=cut, most_points=each_hour * hours)
    elements.chart(dispatch.heat_map(scope.study, found), f"{labels[name]} by day and hour")
    if cut < last:
        st.caption(f"It shows the first {counted(most_days, 'day')}.")


def energy(study: Study, candidate: Candidate) -> None:
    with st.container(horizontal=True):
        scope = choose_scope(study, candidate)
    whole = scope.whole()
    days = round(whole.axis.steps * whole.axis.step_minutes / 1440)
    elements.chart(
        dispatch.energy_flow(study, whole, scope.buses, scope.building or "site"), "Where energy comes from and goes"
    )
    st.caption(
        f"Energy over the {counted(days, 'day')} studied. A store is on both sides; the difference is mostly its loss."
    )
