"""Draws the form of any part of a scenario from its schema. It knows no plugin."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from itertools import groupby

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from gridwright._document import value_at
from gridwright_dashboard._editor import inputs
from gridwright_dashboard._editor.draft import Findings, Path, Values, dotted
from gridwright_dashboard._ui.elements import literal, prose
from gridwright_dashboard._views.schema import Field
from gridwright_dashboard._views.words import sentence

# Of the SDK's own types: the keys that most people need, and what to call their forms.
_LEADING = {"SizeRange": ("min", "max"), "Series": ("file", "column"), "WeatherFile": ("file",)}
_FORMS = {"SizeRange": ("Let the planner choose", "Fixed"), "Series": ("From a file", "Constant")}
_FEW_FIELDS = 8
_CONTAINERS = {"record": dict, "plugin": dict, "named": dict, "records": list}


def lies_in(field: str, path: Path) -> bool:
    return not path or f"{field}.".startswith(f"{dotted(path)}.")


def _is_set(field: Field, at_first: object) -> bool:
    return field.required or not field.given or (isinstance(at_first, dict) and field.key in at_first)


def _leads(field: Field, parent: Field, siblings: list[str], at_first: object) -> bool:
    """It goes by the scenario as it was opened, so that no field moves while it is edited."""
    if _is_set(field, at_first):
        return True
    if parent.model in _LEADING:
        return field.key in _LEADING[parent.model]
    if field.key == "bus":
        return False
    if len(siblings) <= _FEW_FIELDS or (at_first is None if parent.shape == "plugin" else field.key == siblings[0]):
        return True
    return field.is_money or field.unit == "yr" or (field.model == "SizeRange" and not field.optional)


def _place(field: Field, first: str, at_first: object) -> tuple[int, bool]:
    """What an asset is all about, then single values with unused prices last, then other parts."""
    main = (field.model == "SizeRange" and not field.optional) or (field.model == "Series" and field.key == first)
    return 0 if main else 2 if field.shape in _CONTAINERS else 1, field.is_money and not _is_set(field, at_first)


class Form:
    def __init__(self, values: Values, findings: Findings) -> None:
        self._values = values
        self._findings = findings
        self._slots: dict[str, DeltaGenerator] = {}

    def finish(self) -> None:
        """Puts each error and warning at its field, or at the nearest part that holds it."""
        for show, found in (("error", self._findings.errors), ("warning", self._findings.warnings)):
            for field, text in found:
                if places := [own for own in self._slots if not own or f"{field}.".startswith(f"{own}.")]:
                    place = max(places, key=len)
                    rest = field[len(place) :].lstrip(".")
                    getattr(self._slots[place], show)(prose(f"{rest}: {text}" if rest else sentence(text)))

    def fields(self, path: Path, field: Field, only: Collection[str] | None = None) -> None:
        """Those of a record or a plugin. What few people need is folded away."""
        value = self._values.get(path) if isinstance(self._values.get(path), dict) else {}
        children = {key: own.within(field) for key, own in field.children(field.kind_of(value, path)).items()}
        unknown = [key for key in value if key not in children and (key != "kind" or field.shape != "plugin")]
        if only is None:  # A key that the server will refuse needs a field, to be cleared in.
            children |= {key: replace(field, key=key, given={}, required=False) for key in unknown}
        children = {key: own for key, own in children.items() if only is None or key in only}
        at_first = value_at(self._values.opened_with, path)
        leading = {key: own for key, own in children.items() if _leads(own, field, list(children), at_first)}
        first = next(iter(leading), "")
        self.rows(path, dict(sorted(leading.items(), key=lambda item: _place(item[1], first, at_first))))
        if more := {key: own for key, own in children.items() if key not in leading}:
            name = f"{self._values.id} {path} more"
            if any(lies_in(at, (*path, key)) for at, _ in self._findings.errors for key in more):
                st.session_state[name] = True
            used = sum(key in value for key in more)
            label = f"More settings{f' ({used} set)' * bool(used)}"
            if (folded := st.expander(label, key=name, on_change="rerun", type="compact")).open:
                with folded:
                    self.rows(path, more)

    def rows(self, path: Path, fields: Mapping[str, Field]) -> None:
        for boxed, group in groupby(fields.items(), lambda item: self._is_boxed((*path, item[0]), item[1])):
            place = st.container() if boxed else st.grid(3, min_column_width=200, gap="small")
            for key, field in group:
                with place.container(border=boxed, gap="small" if boxed else "xsmall"):
                    (self.box if boxed else self.single)((*path, key), field)

    def _is_boxed(self, path: Path, field: Field) -> bool:
        """A value of the wrong type is shown as text, so that it can be mended."""
        value = self._values.get(path)
        fits = value is None or isinstance(value, _CONTAINERS.get(field.shape, ()))
        return field.shape in _CONTAINERS and (fits or (field.or_number and not isinstance(value, list)))

    def single(self, path: Path, field: Field, *, described: bool = True) -> None:
        effective = value_at(self._findings.effective, path) if self._values.get(path) is None else None
        inputs.draw(self._values, path, field, field.default if effective is None else effective)
        if dotted(path) in self._values.stand_ins:
            with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
                st.badge("A stand-in", color="orange", icon=":material/edit:")
                self._button("It is right", "check", path, lambda: self._values.set(("stand_ins", dotted(path)), None))
        self.slot(path)
        if described and field.description and field.key != "file":
            st.caption(prose(field.description))

    def slot(self, path: Path) -> None:
        """Where the errors of this part stand."""
        if any(lies_in(field, path) for field, _ in (*self._findings.errors, *self._findings.warnings)):
            self._slots[dotted(path)] = st.container()

    def box(self, path: Path, field: Field) -> None:
        with st.container(horizontal=True, vertical_alignment="center"):
            description = "" if field.model == "SizeRange" and not field.given.get("description") else field.description
            st.markdown(f"**{literal(field.label)}** &ensp; :small[:gray[{prose(description)}]]", width="stretch")
            form = self._choose_form(path, field)
        if form == "number":
            with st.grid(3, min_column_width=200, gap="small").container(gap="xsmall"):
                given = {"type": "number", "title": field.name + " ", "x-unit": field.given.get("x-unit", "")}
                self.single(path, replace(field, given=given, required=True), described=False)
        elif form == "none":
            self.slot(path)
        else:
            self.content(path, field)

    def content(self, path: Path, field: Field) -> None:
        if not self._is_boxed(path, field):
            self.single(path, replace(field, given={}))
            return
        self.slot(path)
        if field.shape == "records":
            self._records(path, field)
        elif field.shape == "named":
            self._named(path, field)
        else:
            if field.shape == "plugin":
                self._choose_kind(path, field)
            self.fields(path, field)

    def _choose_form(self, path: Path, field: Field) -> str:
        value = self._values.get(path)
        forms = dict(zip(("full", "number"), _FORMS.get(field.model, ("On", "One number")), strict=True))
        if not field.or_number:
            del forms["number"]
        if field.optional and field.shape != "records":
            forms = {"none": "Off", **forms}
        now = "full" if isinstance(value, dict | list) else "number"
        now = ("none" if "none" in forms else "full") if value is None else now
        if len(forms) > 1:
            fresh: dict[str, object] = {"none": None, "full": {}, "number": ""}
            options = inputs.bound(
                self._values, path, now, lambda new: self._values.switch(path, now, new, fresh[new]), "form"
            )
            label = literal(f"Form of {field.name}")
            st.segmented_control(
                label,
                list(forms),
                format_func=forms.__getitem__,
                required=True,
                label_visibility="collapsed",
                **options,
            )
        return now

    def _choose_kind(self, path: Path, field: Field) -> None:
        given = self._values.get(path) or {}
        kind = field.kind_of(given, path)

        def change(new: str | None) -> None:
            kept = {key: own for key, own in given.items() if key in field.children(new)}
            self._values.switch(path, str(kind), str(new), {"kind": new, **kept} if new else kept)

        kinds = list(dict.fromkeys([*field.kinds, *[str(kind)] * (kind is not None)]))
        with st.container(horizontal=True, vertical_alignment="bottom"):
            options = inputs.bound(self._values, path, kind and str(kind), change, "kind")
            st.selectbox(
                "Kind", kinds, index=None if kind is None else 0, placeholder="Choose one", width=240, **options
            )
            about = " ".join(field.kinds.get(str(kind), {}).get("description", "").split())
            st.caption(prose(about), width="stretch")

    def _records(self, path: Path, field: Field) -> None:
        items = self._values.get(path) or []
        for at in range(len(items)):
            self._entry((*path, at), field.item, f"{field.name.removesuffix('s')} {at + 1}")
        self._button("Add one", "add", path, lambda: self._values.set(path, [*items, {}]))

    def _named(self, path: Path, field: Field) -> None:
        entries = self._values.get(path) or {}
        for name in entries:
            self._entry((*path, name), field.item, name)
        key = f"{self._values.id} {path} new"

        def add() -> None:
            if (name := st.session_state[key].strip()) and name not in entries:
                self._values.set((*path, name), {})
            st.session_state[key] = ""

        st.text_input(
            literal(f"Add to {field.name.lower()}"), placeholder="A name, then Enter", key=key, on_change=add, width=300
        )

    def _entry(self, path: Path, field: Field, title: str) -> None:
        def remove() -> None:
            self._values.remove(path)
            if not self._values.get(path[:-1]):
                self._values.set(path[:-1], None)

        with st.container(border=True):
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(f"**{literal(title)}**", width="stretch")
                self._button("Remove", "delete", path, remove)
            self.content(path, field)

    def _button(self, label: str, icon: str, path: Path, act: Callable[[], None]) -> None:
        st.button(
            label, icon=f":material/{icon}:", key=f"{self._values.id} {path} {icon}", type="tertiary", on_click=act
        )
