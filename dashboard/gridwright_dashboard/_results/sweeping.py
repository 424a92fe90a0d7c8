"""The results of a sweep."""

from contextlib import suppress

import streamlit as st

from gridwright._client._sweep import threshold_sentences
from gridwright.client import GridwrightError
from gridwright_dashboard._results.choosing import numbers
from gridwright_dashboard._ui import elements, navigation, server
from gridwright_dashboard._ui.elements import literal
from gridwright_dashboard._views import sweep
from gridwright_dashboard._views.assumptions import assumptions
from gridwright_dashboard._views.study import Study
from gridwright_dashboard._views.words import metric_label


def show(study: Study) -> None:
    run, named = study.run, titles(study)
    for line in threshold_sentences(run, named):
        st.info(literal(line), icon=":material/swap_horiz:")
    metric = at = None
    with st.container(horizontal=True):
        if labels := {name: metric_label(own) for name, own in study.metrics.items()}:
            usual = list(labels).index("TC") if "TC" in labels else 0
            metric = st.selectbox("Figure", list(labels), usual, format_func=labels.__getitem__, width=300)
        if values := sweep.second_values(study):
            at = st.selectbox(literal(named[1]), values, width=300)
    if not all(own.point.HasField("error") for own in study.results.candidates):
        elements.chart(sweep.along(study, named[0], metric, at), "Cost and sizes along the sweep")
    st.subheader("The best design at each point", anchor=False)
    shown = sweep.table(study).rename(columns=dict(zip((own.field for own in run.sweep.fields), named, strict=True)))
    numbers(shown, key=f"points {run.id}", on_select="rerun", selection_mode="single-row")
    st.caption("Click the box at a row's start to open that point's own run.")
    for row in st.session_state[f"points {run.id}"].selection.rows:
        if point := study.results.candidates[row].point.run_id:
            navigation.go("run", run=point)


def titles(study: Study) -> list[str]:
    """The swept fields in words, as far as the scenario has them."""
    labels = {}
    with suppress(GridwrightError):  # Its plugin may be gone, and the results are still there.
        effective = server.document(study.run.revision_id, effective=True)
        labels = {own.path: own.label for own in assumptions(server.catalogue(), effective, study.document)}
    return [labels.get(own.field, own.field) for own in study.run.sweep.fields]
