"""A run: live while it is at work, and then its results."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from gridwright._client import _verdict
from gridwright._client._numbers import amount, local_time, percent
from gridwright._client._results import notice_text
from gridwright.client import GridwrightError
from gridwright.v1 import run_pb2
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.common_pb2 import STAGE_EVALUATE, STAGE_PLAN
from gridwright.v1.run_pb2 import Run
from gridwright_dashboard._results import cards, choosing, details, downloads, live, operation, sweeping
from gridwright_dashboard._ui import elements, navigation, server
from gridwright_dashboard._ui.elements import literal, prose
from gridwright_dashboard._views.study import Study
from gridwright_dashboard._views.words import counted, duration


def show() -> None:
    if (run := _find()) is None:
        return
    heading = st.container(horizontal=True, vertical_alignment="center")
    heading.title(literal(run.scenario_name), anchor=False, width="stretch")
    if run.state in (run_pb2.RUN_STATE_QUEUED, run_pb2.RUN_STATE_RUNNING):
        if heading.button("Cancel", icon=":material/stop:"):
            server.client().cancel(run.id)
            st.rerun()
        with st.container(key="live"):
            live.show(run)
        return

    study = _study(run)
    chosen = None if run.HasField("sweep") else _chosen(study)
    with heading:
        if run.sweep_id:
            navigation.link("run", "Back to the sweep", "arrow_back", run=run.sweep_id)
        navigation.edit_link("Edit the scenario", run.revision_id)
        if chosen is not None and chosen.HasField("rank"):
            navigation.link("compare", "Compare", "compare_arrows", a=run.id, a_design=str(chosen.index))
        if study.results.candidates:
            downloads.show(study, chosen)
    with st.container(key="results"):
        _unfinished(run)
        if run.HasField("sweep") and study.results.candidates:
            sweeping.show(study)
        if chosen is None:
            details.warnings(study)
        else:
            _answer(study, chosen)
            _tabs(study, run, chosen)
        seconds = run.plan_seconds + run.operate_seconds + run.evaluate_seconds
        took = f"{counted(run.candidate_count, 'candidate')} in {duration(seconds)}"
        st.caption(f"Run {run.id} of revision {run.revision_number}, {local_time(run.create_time)}: {took}.")


def _find() -> Run | None:
    run_id = navigation.subject("run")
    try:
        if run_id:
            return server.client().run(run_id)
    except GridwrightError as error:
        if error.reason != "NOT_FOUND":
            raise
        navigation.forget("run")
    st.title("This run is not here" if run_id else "No run is open", anchor=False)
    if run_id:
        st.markdown("It has been deleted, or belongs to another server.")
    navigation.link("start", "Start from files or an example", "home")
    navigation.link("history", "Open an earlier run", "history")
    return None


def _study(run: Run) -> Study:
    """Ranked by this tab's weights."""
    results, weights = server.about(run, "results"), choosing.weights_of(run)
    if results.best is not None and any(weights.values()) and weights != dict(run.weights):
        with server.explained():
            results = server.about(run, "rank", dict(weights))
    return Study(results, server.document(run.revision_id))


def _chosen(study: Study) -> Candidate | None:
    found, asked = study.results.candidates, st.query_params.get("design")
    if asked is not None:
        if named := [own for own in found if str(own.index) == asked]:
            return named[0]
        st.warning(literal(f"This run has no design '{asked:.20}'."))
    exact = [own for own in found if own.method != "daily"]
    return study.results.best or next(iter(exact or found), None)


def _unfinished(run: Run) -> None:
    if run.state == run_pb2.RUN_STATE_FAILED:
        interrupted = run.error.reason == "INTERRUPTED"
        st.error(
            prose(run.error.message), title="The run was interrupted" if interrupted else "The run found no answer"
        )
    elif run.state == run_pb2.RUN_STATE_CANCELLED:
        st.info("What it had finished is kept.", title="The run was cancelled")
    done = run.completed_stage == (STAGE_PLAN if run.HasField("sweep") else STAGE_EVALUATE)
    label = "Go on: operate and rank the designs" if run.completed_stage else "Go on from what is finished"
    if (
        not done
        and run.error.code != "INVALID_ARGUMENT"
        and st.button(label, type="primary", icon=":material/play_arrow:")
    ):
        server.client().resume(run.id, "evaluate", wait=False)
        st.rerun()


def _answer(study: Study, chosen: Candidate) -> None:
    run, best = study.run, study.results.best
    with st.container(horizontal=True, vertical_alignment="center"):
        if best is None:
            st.markdown(f"**Design #{chosen.index}** of {run.candidate_count:,}, not ranked yet", width="content")
        elif run.candidate_count > 1:
            title = "The best design" if chosen is best else f"Design #{chosen.index}"
            st.markdown(f"**{title}**, rank {chosen.rank} of {run.candidate_count:,}", width="content")
            if chosen is not best:
                st.button(
                    "Back to the best",
                    type="tertiary",
                    size="small",
                    icon=":material/undo:",
                    on_click=choosing.open_design,
                    args=(None,),
                )
    cards.show(study, chosen)
    for line in (*_verdict.caveats(chosen), *(() if chosen.broken_limits else map(notice_text, chosen.shortfalls))):
        st.error(prose(line), icon=":material/report:")
    if best is not None:
        elements.note(" ".join(_verdict.others(study.results, chosen)))
    elif chosen.HasField("gap") and not chosen.day:
        when = "in present value" if chosen.design.stages else "a year"
        elements.note(
            f"As planned it costs {amount(chosen.objective, run.currency)} {when}, "
            f"within {percent(chosen.gap)}% of the proven bound."
        )


def _tabs(study: Study, run: Run, chosen: Candidate) -> None:
    several, ranked, operated = run.candidate_count > 1, study.results.best is not None, chosen.HasField("operation")
    daily = sum(bool(own.day) for own in study.results.candidates) > 1

    def of(draw: Callable[[Study, Candidate], None]) -> Callable[[], None]:
        return partial(draw, study, chosen)

    tabs: list[tuple[str, object, Callable[[], None]]] = [
        ("Trade-offs", several and ranked, partial(choosing.trade_offs, study, run, chosen)),
        ("Candidates", several and not ranked, partial(choosing.table, study)),
        ("Stages", chosen.design.stages, of(details.stages)),
        ("AC or DC", chosen.design.buses, of(details.buses)),
        ("Dispatch", operated, of(operation.over_time)),
        ("Energy", operated, of(operation.energy)),
        ("Money", operated, of(details.bills_and_cash)),
        ("Outages", operated, of(details.outages)),
        ("Foresight", chosen.HasField("costs"), of(details.foresight)),
        ("Buildings", chosen.buildings, of(details.buildings)),
        ("Patterns", daily or (ranked and run.candidate_count > 2), partial(choosing.patterns, study, run)),
        ("Figures", chosen.HasField("costs"), of(details.figures)),
        ("Assumptions", True, partial(details.assumed, study)),
        (f"Warnings ({len(run.warnings)})", run.warnings, partial(details.warnings, study)),
    ]
    shown = {title: draw for title, wanted, draw in tabs if wanted}
    for tab, draw in zip(st.tabs(list(shown), key="tab", bind="query-params"), shown.values(), strict=True):
        if tab.open:
            with tab, server.explained():
                draw()
