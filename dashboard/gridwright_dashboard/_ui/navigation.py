"""Pages, and what their addresses hold."""

import secrets
from collections.abc import Mapping
from typing import Any, NoReturn

import streamlit as st


def menu(pages: Mapping[str, Any]) -> Any:
    st.session_state["pages"] = pages
    return st.navigation(list(pages.values()), position="top")


def go(page: str, **query: str) -> NoReturn:
    st.switch_page(st.session_state["pages"][page], query_params=query)


def link(page: str, label: str, icon: str, **query: str) -> None:
    st.page_link(st.session_state["pages"][page], label=label, icon=f":material/{icon}:", query_params=query)


def edit_link(label: str, revision_id: str) -> None:
    """It names the new draft too, so that the address need not change on arrival and Back works."""
    link("scenario", label, "edit_note", revision=revision_id, draft=new_id())


def new_id() -> str:
    return secrets.token_hex(6)


def subject(name: str) -> str | None:
    """What the address names. The menu's links name nothing, and lead to what this tab showed last."""
    if found := st.query_params.get(name) or st.session_state.get(f"last {name}"):
        st.session_state[f"last {name}"] = found
        if st.query_params.get(name) != found:
            st.query_params[name] = found
    return found or None


def forget(name: str) -> None:
    st.session_state.pop(f"last {name}", None)
