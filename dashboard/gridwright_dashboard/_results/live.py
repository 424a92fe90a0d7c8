"""A run at work."""

import time
from collections.abc import Mapping
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from gridwright._client._numbers import number, percent
from gridwright._client._verdict import design_text
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.common_pb2 import STAGE_EVALUATE, STAGE_OPERATE, STAGE_PLAN
from gridwright.v1.run_pb2 import RUN_STATE_QUEUED, Run
from gridwright_dashboard._results import sweeping
from gridwright_dashboard._results.follower import Follower, Standing, follow
from gridwright_dashboard._ui import elements, server
from gridwright_dashboard._ui.elements import literal
from gridwright_dashboard._views import candidates, sweep
from gridwright_dashboard._views.study import Study
from gridwright_dashboard._views.words import duration

_TICK_SECONDS = 0.6
_STAGES = {
    STAGE_PLAN: ("Plan", "Finding designs"),
    STAGE_OPERATE: ("Operate", "Running each design through the year"),
    STAGE_EVALUATE: ("Evaluate", "Scoring and ranking"),
}


def show(run: Run) -> None:
    _live(follow(server.client(), run), server.document(run.revision_id), time.monotonic())


@st.fragment(run_every=_TICK_SECONDS)
def _live(follower: Follower, document: Mapping[str, Any], drawn_at: float) -> None:
    if follower.ended and time.monotonic() - drawn_at > _TICK_SECONDS / 2:
        st.rerun()
    standing = follower.standing()
    study, progress = Study(standing.results, document), standing.progress
    stage, doing = _STAGES[progress.stage if progress else min(standing.run.completed_stage + 1, STAGE_EVALUATE)]  # type: ignore[index]
    if study.run.HasField("sweep"):
        stage, doing = "Sweep", "Studying each point"
    if standing.run.state == RUN_STATE_QUEUED:
        stage, doing = "Waiting", "Other runs come first"

    figures = st.grid(4, min_column_width=160)
    figures.metric("Stage", stage, border=True)
    figures.metric("Candidates found", f"{len(standing.candidates):,}", border=True)
    left = standing.seconds_left(time.monotonic())
    figures.metric(
        "Time left in this stage", "Not known yet" if left is None else f"About {duration(left)}", border=True
    )
    label, value = _leading(standing, _unit(study))
    figures.metric(label, literal(value), border=True)
    if progress and progress.total:
        st.progress(min(1.0, progress.done / progress.total), f"{doing}: {progress.done:,} of {progress.total:,}")
    else:
        st.progress(0.0, doing)

    if figure := _chart(study, standing):
        elements.chart(figure, "What the run has found so far", key="found so far")
    else:
        st.container(height=420, border=True, horizontal_alignment="center", vertical_alignment="center").caption(
            "Results appear here as they come. The run goes on if you close this page.", width="content"
        )
    if progress and progress.leaders:
        elements.note(f"In the lead: {design_text(Candidate(design=progress.leaders[0].design))}.")


def _unit(study: Study) -> str:
    """That of what a search minimises."""
    yearly = study.document.get("plan", {}).get("stages") == "yearly"
    return study.run.currency + ("" if yearly else "/yr")


def _leading(standing: Standing, unit: str) -> tuple[str, str]:
    for last in standing.search[-1:]:
        if last.HasField("gap"):
            return "Gap to the proven bound", f"{percent(last.gap)}%"
        if last.HasField("best"):
            return "Cheapest so far", f"{number(last.best)} {unit}"
        return "Nothing can cost less than", f"{number(last.bound)} {unit}"
    kept = [own for own in standing.candidates.values() if own.HasField("costs") and not own.broken_limits]
    costs = [own.costs.total_per_year for own in kept if not own.operation.relaxed]
    return "Cheapest so far", f"{number(min(costs))} {standing.run.currency}/yr" if costs else "Not known yet"


def _chart(study: Study, standing: Standing) -> go.Figure | None:
    found = study.results.candidates
    if study.run.HasField("sweep"):
        metric, at = "TC" if "TC" in study.metrics else None, next(iter(sweep.second_values(study)), None)
        return sweep.along(study, sweeping.titles(study)[0], metric, at) if found else None
    if len(standing.search) > (2 if len(found) > 1 else 0):
        return candidates.search(standing.search, _unit(study))
    if any(own.HasField("costs") for own in found) and len(study.metrics) > 1:
        return candidates.trade_off(study, *candidates.usual_axes(study))
    return candidates.sizes_found(study)
