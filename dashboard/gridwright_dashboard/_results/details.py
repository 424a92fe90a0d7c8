"""The tabs on one design's money, robustness, site and assumptions."""

import streamlit as st

from gridwright._client._results import notice_text
from gridwright.client import GridwrightError
from gridwright.v1.candidate_pb2 import Candidate
from gridwright_dashboard._results.operation import choose_scope
from gridwright_dashboard._ui import elements, server
from gridwright_dashboard._ui.elements import literal, prose
from gridwright_dashboard._views import answer, money, robustness, site
from gridwright_dashboard._views.assumptions import assumptions, by_group
from gridwright_dashboard._views.study import Study


def bills_and_cash(study: Study, candidate: Candidate) -> None:
    run = study.run
    with st.container(horizontal=True):
        year = choose_scope(study, candidate, by_building=False).year
    monthly, yearly = st.columns(2, gap="medium")
    with monthly, st.spinner():
        st.subheader("Monthly bills, before and after", anchor=False)
        elements.chart(
            money.monthly_bills(server.about(run, "totals", candidate.index, year), run.currency), "Monthly bills"
        )
    years = server.about(run, "cash_flow", candidate.index)
    with yearly:
        st.subheader("Cash flow", anchor=False)
        elements.chart(money.cash_flow(years, run.currency), "Cash flow by year")
    elements.note(f"In {run.currency}, undiscounted and without inflation. {money.lives_text(years)}")
    elements.table(money.cash_flow_table(years))


def outages(study: Study, candidate: Candidate) -> None:
    with st.container(horizontal=True):
        year = choose_scope(study, candidate, by_building=False).year
    try:
        with st.spinner("Trying an outage at every hour of the year"):
            starts = server.about(study.run, "survival", candidate.index, year)
    except GridwrightError as error:
        if error.reason != "NO_CONNECTION":
            raise
        st.info("This site has no grid connection that could fail. Figures tells what share of the load it sheds.")
        return
    elements.say([robustness.survival_text(starts)])
    elements.chart(robustness.survival(starts), "The share of outages that are carried, by their length")


def foresight(study: Study, candidate: Candidate) -> None:
    st.markdown("What is left of the savings when the controller has only a forecast, or follows simple rules?")
    asked = f"compared {study.run.id} {candidate.index}"
    if not (st.session_state.get(asked) or st.button("Operate this design in six ways", type="primary")):
        st.caption("It takes a few seconds for a house, and minutes for a site with generators or many assets.")
        return
    with st.spinner("Operating it with foresight, on two forecasts and under three rules", show_time=True):
        compared = server.about(study.run, "compare", candidate.index)
    st.session_state[asked] = True
    if (compared.fault == "").any():
        elements.chart(robustness.ways(study, compared), "Total cost by way of operating")
        elements.table(robustness.ways_table(study, compared))
    for way, row in compared.iterrows():
        for line in (
            *(f"breaks {own}" for own in row.broken_limits),
            *[f"has no result: {row.fault}"] * bool(row.fault),
        ):
            elements.note(f"{robustness.WAYS.get(way, way)} {line}")


def stages(study: Study, candidate: Candidate) -> None:
    elements.chart(site.stages(study, candidate), "What stands in each year")
    elements.table(site.stages_table(study, candidate))


def buses(study: Study, candidate: Candidate) -> None:
    if candidate.bus_choices:
        if figure := site.ac_against_dc(study, candidate):
            st.markdown("What DC costs more than AC at each bus, with the others as chosen. Below zero, DC is cheaper.")
            elements.chart(figure, "The cost of DC less that of AC")
        elements.table(site.bus_choices_table(study, candidate))
    if (converters := answer.converters_table(candidate)).rows:
        st.subheader("Converters", anchor=False)
        elements.table(converters)


def buildings(study: Study, candidate: Candidate) -> None:
    elements.table(site.buildings_table(study, candidate))
    st.caption(
        "What a building buys from another counts as its import. Dispatch and Energy can show one building alone."
    )


def figures(study: Study, candidate: Candidate) -> None:
    elements.table(answer.metrics_table(study, candidate))
    for limit in candidate.binding_limits:
        elements.note(f"The limit {limit} binds: the plan would cost less without it.")


def assumed(study: Study) -> None:
    effective = server.document(study.run.revision_id, effective=True)
    grid = st.grid(2, min_column_width=380, gap="medium")
    for group, given, defaults in by_group(assumptions(server.catalogue(), effective, study.document)):
        with grid.container(gap="xsmall"):
            st.markdown(f"**{literal(group)}**")
            if given.rows:
                elements.table(given)
            elements.note(defaults)


def warnings(study: Study) -> None:
    for own in study.run.warnings:
        st.warning(prose(notice_text(own)))
