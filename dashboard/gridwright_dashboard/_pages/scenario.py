"""The scenario editor."""

from itertools import groupby

import streamlit as st

from gridwright._client._numbers import local_time
from gridwright_dashboard._editor import draft as drafts
from gridwright_dashboard._editor.draft import Draft, Findings
from gridwright_dashboard._editor.form import Form, lies_in
from gridwright_dashboard._editor.sections import Editor, Section, section_key
from gridwright_dashboard._ui import elements, navigation, server
from gridwright_dashboard._ui.elements import literal, prose
from gridwright_dashboard._views.words import counted

_REVISIONS_LISTED = 20


def show() -> None:
    if (revision_id := st.query_params.get("revision")) and not drafts.find(st.query_params.get("draft", "")):
        opened = drafts.from_revision(server.client(), revision_id, st.query_params.get("draft", ""))
        st.query_params["draft"] = drafts.keep(opened)
    draft_id = navigation.subject("draft")
    if (draft := drafts.find(draft_id or "")) is None:
        st.title("No scenario is open", anchor=False)
        if draft_id:
            st.info("The dashboard no longer holds this draft. What was saved or run is in the history.")
        navigation.link("start", "Start from files or an example", "home")
        navigation.link("history", "Open a saved scenario", "history", tab="Scenarios")
        return

    heading, status = st.container(horizontal=True, vertical_alignment="center"), st.container()
    menu, body = st.columns([1, 4], gap="medium")
    with heading:
        asked = _toolbar(draft)
    findings = draft.check(server.client())
    form = Form(draft, findings)
    title = body.container(horizontal=True, vertical_alignment="center")
    sections = Editor(draft, server.catalogue().scenario(draft.currency), findings, form, title).sections()
    if draft.unread:
        st.session_state[section_key(draft)] = drafts.YAML_FIELD
    chosen = next((own for own in sections if own.key == st.session_state.get(section_key(draft))), sections[0])
    with status, server.explained():
        _act(draft, asked, findings)
        _status(draft, findings, sections)
    with menu:
        _menu(draft, findings, sections, chosen)
    with body:
        title.header(literal(chosen.title), anchor=False, width="stretch")
        chosen.draw()
        form.finish()


def _toolbar(draft: Draft) -> str | None:
    st.title(literal(draft.name), anchor=False, width="stretch")
    with st.popover("Revisions", icon=":material/history:", key=f"{draft.id} revisions"):
        revisions = [own for own in server.client().scenarios() if own.name == draft.name and not own.swept]
        for own in revisions[:_REVISIONS_LISTED]:
            navigation.edit_link(f"Revision {own.number}, {local_time(own.create_time)}", own.id)
        st.caption(
            "Each save of a change under this name adds one. Opening one leaves this draft behind the Back button."
        )
    clicked = {
        "duplicate": st.button("Duplicate", icon=":material/content_copy:"),
        "save": st.button("Save", icon=":material/save:"),
        "plan": st.button("Plan only", help="Finds the designs, without operating or ranking them."),
        "study": st.button("Run", type="primary", icon=":material/play_arrow:"),
    }
    return next((name for name in clicked if clicked[name]), None)


def _act(draft: Draft, asked: str | None, findings: Findings) -> None:
    if asked == "duplicate":
        navigation.go("scenario", draft=drafts.keep(drafts.duplicate(draft)))
    elif asked and findings.errors:
        st.toast("It cannot be saved or run until its errors are mended.", icon=":material/error:")
    elif asked:
        client = server.client()
        revision = draft.save(client)
        if asked == "save":
            st.rerun()  # For the list of revisions.
        navigation.go("run", run=getattr(client, asked)(revision, wait=False).run.id)


def _status(draft: Draft, findings: Findings, sections: list[Section]) -> None:
    """On one line while all is well, so that the forms below stay where they are."""
    saved = draft.saved and f"revision {draft.saved.number}"
    state = f"Saved as {saved}" if not draft.changed else f"Changed since {saved}" if saved else "Not saved yet"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.badge(state, color="gray")
        if findings.errors:
            st.badge(counted(len(findings.errors), "error"), color="red", icon=":material/error:")
        else:
            st.badge("Ready to run", color="green", icon=":material/check:")
        if draft.stand_ins:
            st.badge(
                f"{counted(len(draft.stand_ins), 'stand-in')}: the answer rests on them",
                color="orange",
                icon=":material/edit:",
            )
        if findings.warnings:
            with st.popover(
                counted(len(findings.warnings), "warning"), icon=":material/warning:", type="tertiary", size="small"
            ):
                for field, text in findings.warnings:
                    st.markdown(prose(f"{field}: {text}" if field else text))
    for field, text in findings.errors:
        if not _section_of(field, sections):
            st.error(prose(f"{field}: {text}" if field else text))


def _section_of(field: str, sections: list[Section]) -> Section | None:
    return next((own for own in sections if any(lies_in(field, path) for path in own.paths)), None)


def _menu(draft: Draft, findings: Findings, sections: list[Section], chosen: Section) -> None:
    marks = {
        own.key: mark
        for mark, fields in (
            (":orange[:material/edit:]", draft.stand_ins),
            (":red[:material/error:]", dict(findings.errors)),
        )
        for field in fields
        if (own := _section_of(field, sections))
    }
    with st.container(key="sections", gap="xxsmall"):
        for group, members in groupby(sections, lambda own: own.group):
            elements.note(group)
            for own in members:
                st.button(
                    f"{literal(own.title)} {marks.get(own.key, '')}",
                    icon=f":material/{own.icon}:",
                    key=f"section {own.key}",
                    type="secondary" if own is chosen else "tertiary",
                    width="stretch",
                    size="small",
                    disabled=bool(draft.unread) and own is not chosen,
                    on_click=st.session_state.update,
                    args=({section_key(draft): own.key},),
                )
