"""The tabs on all candidates, in which a design is chosen and the weights are changed."""

from collections.abc import Sequence
from functools import partial

import pandas as pd
import streamlit as st

from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.common_pb2 import STAGE_EVALUATE
from gridwright.v1.run_pb2 import Run
from gridwright_dashboard._ui import elements, server
from gridwright_dashboard._ui.elements import literal, showing
from gridwright_dashboard._views import candidates
from gridwright_dashboard._views.study import Study
from gridwright_dashboard._views.words import metric_label

_USUAL_MOST_WEIGHT = 10.0
_CORRELATED = "TC", "TOS", "PGI", "ALSH", "LEED", "RF", "REC"


def weights_of(run: Run) -> dict[str, float]:
    """This tab's, which begin as the stored ones."""
    weights: dict[str, float] = st.session_state.setdefault(f"weights {run.id} {run.last_sequence}", {})
    if not weights:
        weights.update(sorted(run.weights.items(), key=lambda item: (-item[1], item[0])))
    return weights


def open_design(index: int | None) -> None:
    if index is None:
        st.query_params.pop("design", None)
    else:
        st.query_params["design"] = str(index)


def _open_point(key: str) -> None:
    for point in st.session_state[key].selection.points:
        if "customdata" in point:
            open_design(point["customdata"])


def trade_offs(study: Study, stored: Run, chosen: Candidate) -> None:
    picture, side = st.columns([5, 2], gap="medium")
    with side:
        _weights(study, stored)
    drawing = picture.container()
    with picture:
        labels = {name: metric_label(own) for name, own in study.metrics.items()}
        usual_x, usual_y = st.session_state.setdefault(f"axes {stored.id}", candidates.usual_axes(study))
        y, x = (
            place.selectbox(
                side,
                list(labels),
                list(labels).index(usual),
                format_func=labels.__getitem__,
                key=f"{side} {stored.id}",
                persist_state="session",
            )
            for place, side, usual in zip(st.columns(2), ("Upward", "Across"), (usual_y, usual_x), strict=True)
        )
        with drawing, server.explained():
            front = [own.index for own in server.about(stored, "rank", {x: 1, y: 1}).candidates if own.pareto]
            figure = candidates.trade_off(study, x, y, front, chosen.index)
            click = partial(_open_point, "trade-off")
            elements.chart(
                figure, "The designs, by two figures", key="trade-off", on_select=click, selection_mode="points"
            )
            st.caption(
                "Click a design to show it above and in the other tabs. On the front, no design is better in both."
            )
    table(study)


def _weights(study: Study, stored: Run) -> None:
    weights, labels = weights_of(stored), {name: metric_label(own) for name, own in study.metrics.items()}

    def change(name: str) -> None:
        weights[name] = st.session_state[f"weight {name}"]
        open_design(None)

    def add() -> None:
        weights[st.session_state["weigh"]] = 1.0
        st.session_state["weigh"] = None
        open_design(None)

    st.markdown("**What matters to you**")
    for name, weight in weights.items():
        most = max(_USUAL_MOST_WEIGHT, *stored.weights.values())
        about = literal(" ".join(study.metrics[name].description.split()))
        key = showing(f"weight {name}", float(weight))
        st.slider(
            literal(labels[name]), 0.0, most, step=0.5, format="%g", key=key, help=about, on_change=change, args=(name,)
        )
    others = [name for name in labels if name not in weights]
    st.selectbox(
        "Also weigh",
        others,
        index=None,
        format_func=labels.__getitem__,
        placeholder="Another figure",
        key="weigh",
        on_change=add,
    )
    if not any(weights.values()):
        st.warning("Give at least one figure a weight. Until then the stored ranking is shown.")
    elif weights != dict(stored.weights):
        with st.container(horizontal=True):
            if st.button("Keep these weights", help="Stores them with the run, for everyone who opens it."):
                server.client().evaluate(stored.id, {name: own for name, own in weights.items() if own})
                st.rerun()
            st.button("Reset", type="tertiary", on_click=weights.clear)


def table(study: Study) -> None:
    shown = candidates.table(study)

    def open_row() -> None:
        for row in st.session_state["designs"].selection.rows:
            open_design(int(shown.index[row]))

    st.subheader("All candidates", anchor=False)
    numbers(shown, key="designs", on_select=open_row, selection_mode="single-row")
    st.caption("Click a heading to sort, and the box at a row's start to show that design.")


def numbers(shown: pd.DataFrame, **options: object) -> None:
    """A sortable table, with four digits of each column's largest number."""
    formats = {}
    for name in shown.select_dtypes("float"):
        whole = len(f"{largest:.0f}") if (largest := shown[name].abs().max()) >= 1 else 0
        formats[name] = st.column_config.NumberColumn(format=f"%,.{max(0, 4 - whole)}f")
    st.dataframe(shown, hide_index=True, column_config=formats, placeholder="-", **options)  # type: ignore[call-overload]


def patterns(study: Study, stored: Run) -> None:
    if by_day := candidates.sizes_by_day(study):
        st.subheader("Sizes by day", anchor=False)
        st.caption("What would be best if every day were like that one and the two after it.")
        elements.chart(by_day, "The best sizes for each day")
    if stored.completed_stage == STAGE_EVALUATE:
        _correlations(
            study, stored, [name for name in dict.fromkeys([*stored.weights, *_CORRELATED]) if name in study.metrics]
        )


def _correlations(study: Study, stored: Run, usual: Sequence[str]) -> None:
    st.subheader("What moves together", anchor=False)
    st.caption("Across the designs: 1 means that two rise together, and -1 that one falls as the other rises.")
    labels = {name: metric_label(own) for name, own in study.metrics.items()}
    names = st.multiselect(
        "Figures", list(labels), usual, format_func=labels.__getitem__, key=f"correlated {stored.id}", wrap=True
    )
    if figure := candidates.correlations(study, server.about(stored, "correlations"), names):
        elements.chart(figure, "Correlations of sizes and figures")
    else:
        st.info("Fewer than two of these differ between the designs.")
