"""Streamlit's elements, with users' text kept as text."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import plotly.graph_objects as go
import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from gridwright_dashboard._views.style import CONFIG
from gridwright_dashboard._views.table import Table

# Streamlit finds links, emoji, icons and arrows after escapes are undone. An unseen word joiner breaks them up.
_FOUND_LATER = re.compile(r":(?=[^\s\d])|:(?=\d+:)|@|www(?=\.)|[-<>~](?=[-=>])", re.IGNORECASE)
# No more than can be markup, since screen readers are given a label with its escapes.
_MARKUP = re.compile(r"[\\`*\[\]<>~$&|#]|(?<![^\W_])_|_(?![^\W_])|^[-+=]|(?<=\d)[.)](?=\s|$)")


def literal(text: str) -> str:
    """Markdown that shows exactly this text. Nearly every label and message in Streamlit is Markdown."""
    lines = _FOUND_LATER.sub("\\g<0>\u2060", text).splitlines()
    return "  \n".join(_MARKUP.sub(_escaped, line.strip()) for line in lines)


def _escaped(found: re.Match[str]) -> str:
    """A point or bracket matters only after a number that begins the line."""
    harmless = found[0] in ".)" and not found.string[: found.start()].isdecimal()
    return found[0] if harmless else f"\\{found[0]}"


def prose(text: str) -> str:
    """As `literal`, but for the `keys` that the server sets in backticks."""
    return "".join(f"`{own}`" if at % 2 else _inner(own) for at, own in enumerate(re.split(r"`([^`\n]+)`", text)))


def _inner(text: str) -> str:
    return " " * text.startswith(" ") + literal(text) + " " * text.endswith(" ")


def say(lines: Iterable[str]) -> None:
    if text := " ".join(lines):
        st.markdown(literal(text))


def note(text: str) -> None:
    if text:
        st.caption(literal(text))


def chart(figure: go.Figure, about: str, **options: Any) -> Any:
    """`about` is for those who cannot see it."""
    return st.plotly_chart(figure, config=CONFIG, alt=about, **options)


def table(shown: Table) -> None:
    st.html(str(shown.__html__()))


def showing(key: str, value: Any) -> str:
    """Has the widget of this key show the value. Setting it needlessly would wipe what is being typed."""
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    return key


def uploader(label: str, key: str, take: Callable[[str, bytes], object], **options: Any) -> None:
    """Hands each file on, and is empty again."""
    own = f"{key} {st.session_state.setdefault(key, 0)}"

    def hand_on() -> None:
        given: UploadedFile | list[UploadedFile] | None = st.session_state[own]
        for file in given if isinstance(given, list) else filter(None, [given]):
            take(file.name, file.getvalue())
        st.session_state[key] += 1

    st.file_uploader(label, key=own, on_change=hand_on, **options)


def file_name(name: str, ending: str) -> str:
    words = "-".join(re.findall(r"[^\W_]+", name))
    return f"{words[:80] or 'gridwright'}.{ending}"
