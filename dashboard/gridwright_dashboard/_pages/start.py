"""The first page: the user's own files, or an example."""

from functools import cache
from zoneinfo import available_timezones

import streamlit as st

from gridwright.v1.file_service_pb2 import SERIES_KIND_LOAD
from gridwright_dashboard._editor import draft, intake
from gridwright_dashboard._editor.intake import Upload
from gridwright_dashboard._ui import elements, navigation, server
from gridwright_dashboard._ui.elements import literal


def show() -> None:
    st.title("What should this site build?", anchor=False)
    st.markdown(
        "Bring a load, weather and a tariff, and learn what to build, how it will run, and what it costs and saves."
    )
    _own_files()
    _examples()


@cache
def _zones() -> list[str]:
    return sorted(own for own in available_timezones() if own == "UTC" or ("/" in own and not own.startswith("Etc/")))


def _own_files() -> None:
    uploads: dict[str, Upload] = st.session_state.setdefault("uploads", {})
    st.header("Start from your files", anchor=False)
    elements.uploader(
        "A meter export, weather, prices or a URDB rate, as you downloaded them; or a scenario's YAML with its files",
        "start upload",
        lambda name, content: uploads.update({name: Upload(name, content)}),
        accept_multiple_files=True,
    )
    if not uploads:
        if st.button("No files? Start from a typical household", type="tertiary", icon=":material/arrow_forward:"):
            _open(server.client().draft_scenario([]).document, {})
        return

    files = {name: own.content for name, own in uploads.items()}
    scenario = next(filter(None, (own.scenario_text for own in uploads.values())), None)
    cards, actions = st.container(), st.container(horizontal=True, vertical_alignment="bottom")
    zone = ""
    if scenario is None:
        name = actions.text_input(
            "Name of the site", placeholder="My site", width=260, key="site", persist_state="session"
        )
        hint = "As the files suggest"
        zone = (
            actions.selectbox(
                "Its time zone", _zones(), index=None, placeholder=hint, width=260, key="zone", persist_state="session"
            )
            or ""
        )
    with cards:
        for own in list(uploads.values()):
            if scenario is None:
                with st.spinner(literal(f"Reading {own.name}")):
                    own.read(zone, files)
                intake.draw(own, uploads)
            else:  # The scenario tells how to read the others.
                intake.draw_unread(own, uploads)
        loads = [own for own in uploads.values() if own.found and own.found.kind == SERIES_KIND_LOAD]
        tariffs = [own for own in uploads.values() if own.is_tariff and not own.findings.errors]
        if scenario is None and len(loads) == len(tariffs) == 1:
            intake.draw_bills(loads[0], tariffs[0], zone, files)

    unusable = scenario is None and any(own.findings.errors for own in uploads.values())
    label = "Next: prices and limits" if scenario is None else "Open the scenario"
    if actions.button(label, type="primary", icon=":material/arrow_forward:", disabled=unusable):
        with server.explained():
            if scenario is None:
                inputs = [own.series for own in uploads.values()]
                scenario = (
                    server.client().draft_scenario(inputs, name=name.strip(), timezone=zone, files=files).document
                )
            _open(scenario, {name: own.content for name, own in uploads.items() if not own.scenario_text})
    if unusable:
        st.caption("To go on, tell how to read the file that cannot be used, or remove it.")


def _open(text: str, files: dict[str, bytes]) -> None:
    navigation.go("scenario", draft=draft.keep(draft.from_text(text, files)))


def _examples() -> None:
    st.header("Or try an example", anchor=False)
    client = server.client()
    examples, grid = client.examples(), st.grid(3, min_column_width=280, border=True)
    for example in examples:
        with grid.container(height="stretch", gap="xsmall", key=f"example-{example.name}"):
            st.markdown(f"**{literal(example.name.capitalize())}**")
            elements.note(example.description)
            st.space("stretch")
            with st.container(horizontal=True):
                run = st.button("Run", icon=":material/play_arrow:", type="primary", key=f"run {example.name}")
                edit = st.button("Open and edit", key=f"edit {example.name}")
            if run:
                navigation.go("run", run=client.study(example.name, wait=False).run.id)
            if edit:
                navigation.go("scenario", draft=draft.keep(draft.from_example(client, example.name)))
