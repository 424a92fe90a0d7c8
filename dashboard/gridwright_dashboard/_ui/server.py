"""The connection that all tabs share, what is kept of its answers, and what a page shows while there is none."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from gridwright.client import Client, GridwrightError
from gridwright.v1.run_pb2 import Run
from gridwright_dashboard._ui.elements import prose
from gridwright_dashboard._views.schema import Catalogue

_RETRY_SECONDS = 1.0
_ANSWERS_KEPT = 64


@dataclass
class _Link:
    address: str | None = None
    client: Client | None = None
    catalogue: Catalogue | None = None
    lock: threading.Lock = field(default_factory=threading.Lock)


_LINK = _Link()


def use(address: str | None) -> None:
    """Without an address it is the data folder's server, which is started whenever none runs."""
    _LINK.address, _LINK.client = address, None


def client() -> Client:
    """It opens no path: whoever reaches the page need not be the user whose files this process may read."""
    with _LINK.lock:
        if _LINK.client is None:
            _LINK.client, _LINK.catalogue = Client(_LINK.address, read_files=False), None
        return _LINK.client


def catalogue() -> Catalogue:
    """Asked for on each page of forms, since a server may come back with other plugins."""
    installed, known = client().plugins(), _LINK.catalogue
    if known is None or known.installed != installed:
        known = _LINK.catalogue = Catalogue(installed)
    return known


def about(run: Run, method: str, *arguments: Any, **options: Any) -> Any:
    """Calls a method of the client on the run. Tabs share the answer until the run changes, so leave it as it is."""
    return _answer(run.id, run.last_sequence, method, arguments, options)


@st.cache_resource(max_entries=_ANSWERS_KEPT, show_spinner=False)
def _answer(run_id: str, sequence: int, method: str, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    return getattr(client(), method)(run_id, *arguments, **options)


@st.cache_resource(max_entries=_ANSWERS_KEPT, show_spinner=False)
def document(revision_id: str, *, effective: bool = False) -> dict[str, Any]:
    return client().scenario(revision_id, effective=effective)


def is_gone(error: GridwrightError) -> bool:
    return error.code == "UNAVAILABLE" or (error.reason == "NO_SERVER" and error.code != "UNIMPLEMENTED")


@contextmanager
def explained() -> Iterator[None]:
    """Shows a refusal in place, and lets the rest of the page go on."""
    try:
        yield
    except GridwrightError as error:
        if is_gone(error):
            raise
        st.error(prose(error.message))


@contextmanager
def awaited() -> Iterator[None]:
    """Around a page: if the server is gone, it says so at the top, and draws the page again once it is back."""
    top = st.container()
    try:
        with explained():
            yield
    except GridwrightError:
        _LINK.client = None  # Not closed, since other tabs may be in mid-call.
        with top:
            _wait()


@st.fragment(run_every=_RETRY_SECONDS)
def _wait() -> None:
    st.warning("This page goes on by itself once it is back. Nothing is lost.", title="The server does not answer")
    try:
        client().examples()
    except GridwrightError as error:
        _LINK.client = None
        st.caption(prose(error.message))
    else:
        st.rerun()
