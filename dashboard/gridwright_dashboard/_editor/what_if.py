"""Starts a sweep over one or two of a scenario's numbers."""

from collections.abc import Mapping

import streamlit as st

from gridwright._client._errors import invalid
from gridwright.client import Range
from gridwright_dashboard._editor.draft import Draft, Findings
from gridwright_dashboard._editor.inputs import parse_number
from gridwright_dashboard._ui import navigation, server
from gridwright_dashboard._views.assumptions import Assumption, assumptions
from gridwright_dashboard._views.schema import value_text

_PARTS = "From", "To", "Step"


def draw(draft: Draft, findings: Findings) -> None:
    st.caption("Studies the scenario at each value of a number, and shows how the best design changes.")
    if findings.effective is None:
        st.info("Mend the scenario's errors first.")
        return
    found = assumptions(server.catalogue(), findings.effective, draft.document)
    numbers = {own.path: own for own in sorted(found, key=lambda own: not own.given) if type(own.value) in (int, float)}
    ranges = [_choose(draft, label, numbers) for label in ("Vary", "And, for each of its values")]
    decisions = {
        f"assets.{name}": f"whether {name} is built"
        for name, own in findings.effective["assets"].items()
        if _is_sized(own)
    }
    decisions |= {
        f"buses.{name}": f"whether {name} is AC or DC"
        for name, own in findings.effective["buses"].items()
        if own.get("type") == "choose"
    }
    find = st.multiselect(
        "Find the value at which this changes",
        list(decisions),
        format_func=decisions.__getitem__,
        placeholder="Nothing",
        key=f"{draft.id} find",
        persist_state="session",
    )
    quick = st.toggle(
        "Quick: the optimum alone at each value, without operating it",
        True,
        key=f"{draft.id} quick",
        persist_state="session",
    )
    if st.button("Run the sweep", type="primary", icon=":material/play_arrow:", disabled=not ranges[0]):
        with server.explained():
            vary = {path: _range(numbers[path], *texts) for path, *texts in filter(None, ranges)}
            if len(vary) < len(list(filter(None, ranges))):
                raise invalid("What if", "the same number is chosen twice", "Choose another, or leave the second out.")
            client = server.client()
            revision = draft.save(client)
            # Under another name, so that the user's own scenario keeps its method.
            other = quick and draft.get(("plan", "method")) not in ("optimal", ["optimal"])
            only_optimum = {"plan.method": "optimal", "name": f"{draft.name:.180} (optimum alone)"} if other else None
            started = client.sweep(revision, vary, only_optimum, find=find, plan_only=quick, wait=False)
            navigation.go("run", run=started.run.id)


def _is_sized(asset: Mapping[str, object]) -> bool:
    return any(isinstance(own, dict) and "or_zero" in own and own.get("max") != own["min"] for own in asset.values())


def _choose(draft: Draft, label: str, numbers: Mapping[str, Assumption]) -> tuple[str, str, str, str] | None:
    field, *places = st.columns([3, 1, 1, 1])
    key = f"{draft.id} {label}"
    path = field.selectbox(
        label,
        list(numbers),
        index=None,
        format_func=lambda own: numbers[own].label,
        placeholder="Choose a number, or type to search",
        key=key,
        persist_state="session",
    )
    if path is None:
        return None
    usual = dict(zip(_PARTS, _around(numbers[path]), strict=True))
    start, stop, step = (
        place.text_input(name, usual[name], key=f"{key} {path} {name}", persist_state="session")
        for place, name in zip(places, usual, strict=True)
    )
    field.caption(f"Now {value_text(numbers[path].value)}")
    return path, start, stop, step


def _around(number: Assumption) -> list[str]:
    """Five values from half of it on."""
    if number.value <= 0:
        return [""] * len(_PARTS)
    low, high = number.value / 2, min(1.5 * number.value, 1) if number.unit == "fraction" else 1.5 * number.value
    return [f"{max(1, round(own)) if number.whole else own:.10g}" for own in (low, high, (high - low) / 4)]


def _range(number: Assumption, *texts: str) -> Range:
    """The step may be left out."""
    values = [parse_number(own.strip()) for own in (texts if texts[-1].strip() else texts[:-1])]
    for name, value in zip(_PARTS, values, strict=False):
        if isinstance(value, str):
            raise invalid(
                f"{number.label}, {name}", f"'{value}' is not a number", "Write it bare, with a decimal point."
            )
    return Range(*values)
