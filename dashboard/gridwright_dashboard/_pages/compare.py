"""A design of each of two runs, by default the best, side by side."""

import streamlit as st

from gridwright._client import _verdict
from gridwright._client._numbers import local_time
from gridwright._client._results import metrics_dict
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.common_pb2 import STAGE_EVALUATE
from gridwright.v1.run_pb2 import Run
from gridwright_dashboard._results import cards
from gridwright_dashboard._ui import elements, navigation, server
from gridwright_dashboard._ui.elements import prose, showing
from gridwright_dashboard._views import money
from gridwright_dashboard._views.assumptions import assumptions, differences
from gridwright_dashboard._views.study import Study
from gridwright_dashboard._views.table import Table
from gridwright_dashboard._views.words import metric_label, metric_text

_SIDES = "a", "b"


def show() -> None:
    st.title("Two runs side by side", anchor=False)
    runs = {own.id: own for own in server.client().runs() if own.completed_stage == STAGE_EVALUATE}
    runs = {name: own for name, own in runs.items() if not own.sweep_id or name in map(st.query_params.get, _SIDES)}
    if len(runs) < 2:
        st.info("This needs two finished runs. Change something in a scenario, and run it again.")
        navigation.link("history", "See the runs so far", "history")
        return
    sides: list[tuple[Study, Candidate]] = []
    for side, place in zip(_SIDES, st.columns(2, gap="medium"), strict=True):
        with place:
            run = _choose(side, runs, sides[0][0].run if sides else None)
            study = Study(server.about(run, "results"), server.document(run.revision_id))
            asked = st.query_params.get(f"{side}_design")
            design = next((own for own in study.results.candidates if str(own.index) == asked), study.results.best)
            assert design is not None
            sides.append((study, design))
            st.caption(
                f"Design #{design.index}, rank {design.rank} of {run.candidate_count:,} by the run's stored weights"
            )
            cards.show(study, design, narrow=True)
            for line in _verdict.caveats(design):
                st.error(prose(line))
            navigation.link("run", "Open this run", "monitoring", run=run.id, design=str(design.index))

    inputs, outputs = st.columns(2, gap="medium")
    with outputs:
        st.subheader("All figures", anchor=False)
        elements.table(_figures(*sides))
    with inputs:
        with server.explained():
            _cash(sides)
        with server.explained():
            _inputs([study for study, _ in sides])


def _choose(side: str, runs: dict[str, Run], other: Run | None) -> Run:
    """The second begins as another run of the same scenario, if there is one."""
    if (chosen := st.query_params.get(side)) not in runs:
        rest = [own for own in runs.values() if other is None or own.id != other.id]
        chosen = min(rest, key=lambda own: other is not None and own.scenario_name != other.scenario_name).id
        st.query_params[side] = chosen
    labels = {
        name: f"{own.scenario_name}, revision {own.revision_number}, {local_time(own.create_time)} ({name})"
        for name, own in runs.items()
    }
    key = showing(f"run {side}", chosen)
    st.selectbox(
        f"Run {side.upper()}",
        list(labels),
        format_func=labels.__getitem__,
        key=key,
        on_change=lambda: st.query_params.update({side: st.session_state[key], f"{side}_design": "best"}),
    )
    return runs[str(chosen)]


def _figures(first: tuple[Study, Candidate], second: tuple[Study, Candidate]) -> Table:
    rows, ones, others = [], metrics_dict(first[1]), metrics_dict(second[1])
    for name, metric in sorted(first[0].metrics.items(), key=lambda item: item[1].category):
        one, other, theirs = ones.get(name), others.get(name), second[0].metrics.get(name, metric)
        if (one, other) != (None, None):
            alike = metric.unit == theirs.unit
            change = other - one if one is not None and other is not None and alike else None
            unit = (metric.unit or "%") if alike else f"{metric.unit}; {theirs.unit}"
            rows.append([metric_label(metric), unit, *(metric_text(metric, own) for own in (one, other, change))])
    return Table(["Figure", "Unit", "A", "B", "B less A"], rows, words=(0, 1))


def _cash(sides: list[tuple[Study, Candidate]]) -> None:
    if len(currencies := {study.run.currency for study, _ in sides}) == 1:
        st.subheader("What each has cost by then", anchor=False)
        years = {
            f"Run {side.upper()}": server.about(study.run, "cash_flow", best.index)
            for side, (study, best) in zip(_SIDES, sides, strict=True)
        }
        elements.chart(money.paid_so_far(years, *currencies), "What each design has cost by each year")


def _inputs(studies: list[Study]) -> None:
    st.subheader("How the scenarios differ", anchor=False)
    catalogue, client = server.catalogue(), server.client()
    rows = differences(
        *(assumptions(catalogue, server.document(own.run.revision_id, effective=True), own.document) for own in studies)
    )
    first, second = (client.revision(own.run.revision_id).files for own in studies)
    rows += [
        (f"The content of {name}", "one", "another")
        for name in sorted(first)
        if second.get(name, first[name]) != first[name]
    ]
    if rows:
        elements.table(Table(["Setting", "A", "B"], rows, words=(0, 1, 2)))
    else:
        st.caption("Their settings and files are the same.")
