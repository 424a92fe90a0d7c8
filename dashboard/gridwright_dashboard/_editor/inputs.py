"""The widget for one value. What is typed goes into the scenario as it is, for the server to judge."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import streamlit as st

from gridwright._document import DocumentError, parse_value
from gridwright_dashboard._editor.draft import Path, Values
from gridwright_dashboard._ui.elements import literal, showing, uploader
from gridwright_dashboard._views.schema import Field, value_text

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)
_LONGEST_TEXT = 2000


def parse_number(text: str) -> Any:
    """Anything else stays text, so that 1,5 is refused and not guessed at."""
    return parse_value(repr(float(text)), "") if _NUMBER.fullmatch(text) and len(text) < 40 else text


def parse(field: Field, text: str) -> Any:
    if not (text := text.strip()):
        return None
    if field.shape == "text":
        return text
    if field.shape == "number":
        return parse_number(text)
    if field.shape == "list" and not text.startswith("["):
        return [parse(field.item, own) for own in text.split(",") if own.strip()]
    with suppress(DocumentError):
        return parse_value(text, "")
    return text


def text_of(field: Field, value: Any) -> str:
    """What `parse` turns back into the value."""
    if value is None:
        return ""
    return text if parse(field, text := value_text(value)) == value or isinstance(value, str) else json.dumps(value)


def bound(values: Values, path: Path, shown: Any, take: Callable[[Any], object], part: str = "") -> dict[str, Any]:
    """The options of a widget that shows this, and hands on a change."""
    key = showing(f"{values.id} {json.dumps(path)} {part}", shown)
    return {"key": key, "on_change": lambda: take(st.session_state[key])}


def draw(values: Values, path: Path, field: Field, default: Any) -> None:
    value, label = values.get(path), literal(field.label)
    hint = (
        "Required"
        if field.required
        else "Not set"
        if default in (None, [], {})
        else f"{value_text(default)} by default"
    )

    def widget(shown: Any, convert: Callable[[Any], Any] = lambda own: own) -> dict[str, Any]:
        return bound(values, path, shown, lambda own: values.set(path, convert(own)), field.shape)

    if field.key == "file" and field.shape == "text" and isinstance(value, str | None):
        names = list(dict.fromkeys([*values.files, *filter(None, [value])]))
        st.selectbox(label, names, index=None, placeholder="Choose a file", **widget(value))
        with st.popover("Upload another" if values.files else "Upload", icon=":material/upload:", type="tertiary"):
            uploader("File", f"{values.id} upload {path}", lambda *file: _take_file(values, path, *file))
    elif field.shape == "flag" and isinstance(value, bool | None):
        said = {True: "yes", False: "no"}
        hint = f"{said[default]} by default" if isinstance(default, bool) else hint
        st.selectbox(label, list(said), index=None, format_func=said.__getitem__, placeholder=hint, **widget(value))
    elif field.shape == "choice" and (value is None or value in field.choices):
        st.selectbox(label, field.choices, index=None, format_func=value_text, placeholder=hint, **widget(value))
    elif field.shape == "choices" and all(own in field.item.choices for own in _listed(value)):
        options = widget(_listed(value), lambda own: list(own) or None)
        st.multiselect(label, field.item.choices, format_func=value_text, placeholder=hint, wrap=True, **options)
    elif len(text := text_of(field, value)) > _LONGEST_TEXT:
        st.text_input(label, placeholder="Too long for a form: see YAML", disabled=True, key=f"{values.id} {path} long")
    else:
        hint += ", with commas between" * (field.shape == "list" and not default)
        options = bound(values, path, text, lambda own: values.set(path, parse(field, own)))
        st.text_input(label, placeholder=hint, autocomplete="off", **options)


def _take_file(values: Values, path: Path, name: str, content: bytes) -> None:
    values.files[name] = content
    values.set(path, name)


def _listed(value: Any) -> list[Any]:
    return [] if value is None else value if isinstance(value, list) else [value]
