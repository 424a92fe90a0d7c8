"""A run's tables and its report, as files."""

from collections.abc import Callable
from functools import partial

import pandas as pd
import streamlit as st

from gridwright._client._export import SHEET_ROWS, WRITERS
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.common_pb2 import STAGE_EVALUATE
from gridwright_dashboard._results.operation import Scope
from gridwright_dashboard._ui import server
from gridwright_dashboard._ui.elements import file_name
from gridwright_dashboard._views.report import report_html
from gridwright_dashboard._views.study import Study

_FORMATS = {"csv": "CSV", "xlsx": "Excel", "parquet": "Parquet"}


def show(study: Study, candidate: Candidate | None) -> None:
    """Each file is made when it is asked for."""
    client, run = server.client(), study.run
    tables: dict[str, Callable[[], pd.DataFrame]] = {"All candidates": study.results.table}
    with st.popover("Download", icon=":material/download:", key="downloads", on_change="rerun") as opened:
        if opened.open:
            steps = 0
            if candidate is not None and candidate.HasField("operation"):
                whole = Scope(study, candidate).whole()
                years, steps = list(whole.years), whole.axis.steps
                year = st.selectbox("Year of the project", years, key="year to download") if len(years) > 1 else 1
                tables["Dispatch"] = partial(client.dispatch, run.id, candidate.index, year)
                tables["Monthly totals"] = partial(client.totals, run.id, candidate.index, year)
                tables["Cash flow"] = partial(client.cash_flow, run.id, candidate.index)
            for title, table in tables.items():
                _row(
                    f"{run.scenario_name} {title.lower()}",
                    title,
                    table,
                    too_long=title == "Dispatch" and steps >= SHEET_ROWS,
                )
    if candidate is not None and run.completed_stage == STAGE_EVALUATE:
        report, name = (
            partial(report_html, client, study.results, candidate.index),
            file_name(f"{run.scenario_name} report", "html"),
        )
        about = "One HTML file on the design shown, with its charts and all assumptions."
        st.download_button(
            "Report",
            report,
            name,
            "text/html",
            help=about,
            icon=":material/description:",
            type="primary",
            on_click="ignore",
        )


def _row(name: str, title: str, table: Callable[[], pd.DataFrame], *, too_long: bool) -> None:
    def content(ending: str) -> bytes:
        return WRITERS[ending](table())

    with st.container(horizontal=True, vertical_alignment="center", width=420, key=f"download {title}"):
        st.markdown(title, width="stretch")
        for ending, label in _FORMATS.items():
            refused = too_long and ending == "xlsx"
            about = "A sheet cannot hold so many rows." if refused else None
            st.download_button(
                label,
                partial(content, ending),
                file_name(name, ending),
                key=f"{title} {ending}",
                disabled=refused,
                help=about,
                on_click="ignore",
            )
