"""The answer, which heads the results."""

import streamlit as st
from markupsafe import Markup

from gridwright.v1.candidate_pb2 import Candidate
from gridwright_dashboard._ui import elements
from gridwright_dashboard._ui.elements import literal, prose
from gridwright_dashboard._views import answer
from gridwright_dashboard._views.study import Study

_PARTS_BESIDE_FIGURES = 2


def show(study: Study, candidate: Candidate, *, narrow: bool = False) -> None:
    parts = answer.parts(study, candidate)
    headlines = answer.headlines(study, candidate) if candidate.HasField("costs") else []
    beside = bool(headlines) and not narrow and len(parts) <= _PARTS_BESIDE_FIGURES
    if beside:
        first, *places = st.columns([1.25, *[1] * len(headlines)], border=True)
    else:
        first, grid = st.container(border=True), st.grid(2 if narrow else 4, min_column_width=160, border=True)
        places = [grid.container() for _ in headlines]
    with first, st.container(gap="xsmall"):
        st.markdown(":small[What to build]")
        part = Markup('<div style="border-color: {0.colour}">{0.name}<b>{0.size}</b></div>')
        listed = Markup().join(map(part.format, parts)) or Markup("<b>Nothing</b>")
        st.html(str(Markup('<div class="gw-parts">{}</div>').format(listed)))
        elements.note(answer.parts_note(candidate))
    for place, own in zip(places, headlines, strict=True):
        with place, st.container(gap="xsmall"):
            st.metric(own.label, literal(own.value))
            elements.note(own.note)
    for line in answer.qualifications(study, candidate) if headlines else ():
        st.warning(prose(line), icon=":material/info:")
