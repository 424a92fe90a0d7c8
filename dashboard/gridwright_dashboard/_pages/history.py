"""The stored runs and scenarios."""

import io
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, TypeVar

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from gridwright._client._numbers import local_time
from gridwright._client._results import state_name
from gridwright.client import Client
from gridwright.v1.common_pb2 import STAGE_EVALUATE
from gridwright.v1.run_pb2 import Run
from gridwright.v1.scenario_service_pb2 import Revision
from gridwright_dashboard._ui import navigation, server
from gridwright_dashboard._ui.elements import literal
from gridwright_dashboard._views.words import counted

_Item = TypeVar("_Item")
_Colour = Literal["gray", "blue", "green", "red"]
_ROWS = 12
_STATES: dict[str, tuple[str, _Colour]] = {
    "queued": ("Waiting", "blue"),
    "running": ("At work", "blue"),
    "succeeded": ("Done", "green"),
    "failed": ("Failed", "red"),
    "cancelled": ("Cancelled", "gray"),
}


def show() -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title("History", anchor=False, width="stretch")
        wanted = st.text_input(
            "Search by name", type="search", placeholder="Search by name", label_visibility="collapsed", width=260
        )
        about = "All scenarios and runs in one file. To restore it, copy it to an empty data folder as store.duckdb."
        backup = partial(_backup, server.client())
        st.download_button(
            "Back up", backup, "gridwright.duckdb", help=about, icon=":material/archive:", on_click="ignore"
        )
    client, wanted = server.client(), wanted.strip().casefold()
    runs, scenarios = st.tabs(["Runs", "Scenarios"], key="tab", bind="query-params")
    if runs.open:
        with runs:
            found = [own for own in client.runs() if not own.sweep_id and wanted in own.scenario_name.casefold()]
            _paged(found, "runs", _run)
    else:
        with scenarios:
            revisions = [own for own in client.scenarios() if not own.swept and wanted in own.name.casefold()]
            _paged(revisions, "scenarios", _revision)


def _backup(client: Client) -> io.BytesIO:
    client.backup(content := io.BytesIO())
    return content


def _paged(items: Sequence[_Item], name: str, draw: Callable[[_Item], None]) -> None:
    if not items:
        st.markdown(f"There are no such {name} yet.")
        navigation.link("start", "Start from files or an example", "home")
        return
    rows, pages = st.container(gap="xsmall"), math.ceil(len(items) / _ROWS)
    page = st.pagination(pages, key=f"page of {name} {pages}") if pages > 1 else 1
    with rows:
        for item in items[(page - 1) * _ROWS : page * _ROWS]:
            draw(item)


def _row(key: str, name: str, about: str) -> DeltaGenerator:
    row = st.container(horizontal=True, vertical_alignment="center", border=True, key=f"row-{key}")
    row.markdown(f"**{literal(name)}** &ensp; :gray[{about}]", width="stretch")
    return row


def _run(run: Run) -> None:
    count = (
        f"a sweep of {counted(run.candidate_count, 'point')}"
        if run.HasField("sweep")
        else counted(run.candidate_count, "candidate")
    )
    with _row(run.id, run.scenario_name, f"revision {run.revision_number}, {local_time(run.create_time)}, {count}"):
        state, colour = _STATES[state_name(run)]
        unranked = state == "Done" and run.completed_stage < STAGE_EVALUATE and not run.HasField("sweep")
        st.badge("Not ranked" if unranked else state, color="gray" if unranked else colour)
        navigation.link("run", "Open", "monitoring", run=run.id)
        _delete(run.id, "this run and its results", server.client().delete_run)


def _revision(revision: Revision) -> None:
    with _row(revision.id, revision.name, f"revision {revision.number}, {local_time(revision.create_time)}"):
        navigation.edit_link("Edit", revision.id)
        _delete(revision.id, "this revision", server.client().delete_scenario)


def _delete(key: str, what: str, delete: Callable[[str], None]) -> None:
    with st.popover("Delete", icon=":material/delete:", type="tertiary", key=f"delete {key}"), server.explained():
        if st.button(f"Delete {what} for good", type="primary", key=f"really delete {key}"):
            delete(key)
            st.rerun()
