"""The editor's sections, of which one is drawn at a time."""

import io
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from gridwright._document import named_files
from gridwright.client import GridwrightError
from gridwright_dashboard._editor import inputs, what_if
from gridwright_dashboard._editor.draft import YAML_FIELD, Draft, Findings, Path
from gridwright_dashboard._editor.form import Form
from gridwright_dashboard._ui import elements
from gridwright_dashboard._ui.elements import literal, prose
from gridwright_dashboard._views.schema import Field
from gridwright_dashboard._views.table import Table
from gridwright_dashboard._views.words import metric_label, sentence

_GROUPS = {
    "Buses and converters": ("cable", ("buses", "converters")),
    "Limits": ("rule", ("limits",)),
    "Method": ("function", ("plan", "operate", "seed")),
}


def section_key(draft: Draft) -> str:
    """Under which a tab keeps the section that it shows."""
    return f"{draft.id} section"


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    icon: str
    paths: list[Path]
    draw: Callable[[], None]
    group: str


@dataclass(frozen=True)
class Editor:
    draft: Draft
    root: Field
    findings: Findings
    form: Form
    heading: DeltaGenerator
    """The row of the section's title."""

    def sections(self) -> list[Section]:
        placed = {"assets", "evaluate", "stand_ins", *(key for _, keys in _GROUPS.values() for key in keys)}
        general = [key for key in self.root.children() if key not in placed]
        found = [
            Section("", "Site and money", "location_on", [(key,) for key in general], partial(self._keys, general), "")
        ]
        found += [
            Section(f"assets.{name}", name, "bolt", [("assets", name)], partial(self._asset, name), "Assets")
            for name in self._asset_names
        ]
        found.append(Section("add", "Add an asset", "add", [], self._add_asset, "Assets"))
        found += [
            Section(title, title, icon, [(key,) for key in keys], partial(self._keys, list(keys)), "Study")
            for title, (icon, keys) in _GROUPS.items()
        ]
        return [
            *found,
            Section("ranking", "Ranking", "leaderboard", [("evaluate",)], self._ranking, "Study"),
            Section("what if", "What if", "ssid_chart", [], partial(what_if.draw, self.draft, self.findings), "Study"),
            Section("files", "Files", "attach_file", [], self._files, "Source"),
            Section(YAML_FIELD, "YAML", "code", [(YAML_FIELD,)], self._yaml, "Source"),
        ]

    @property
    def _asset_names(self) -> list[str]:
        assets = self.draft.get(("assets",))
        return list(assets) if isinstance(assets, dict) else []

    def _keys(self, keys: list[str]) -> None:
        for key in keys:
            self.form.fields((), self.root, only=[key])

    def _asset(self, name: str) -> None:
        draft, path = self.draft, ("assets", name)

        def rename(new: str) -> None:
            if not (new := new.strip()) or new in self._asset_names:
                st.toast(literal(f"The name stays '{name}': each asset needs one of its own."))
                return
            draft.rename_asset(name, new)
            st.session_state[section_key(draft)] = f"assets.{new}"

        def duplicate() -> None:
            new = self._free_name(name)
            draft.copy_asset(name, new)
            st.session_state[section_key(draft)] = f"assets.{new}"

        with self.heading:
            with st.popover("Rename", icon=":material/edit:", type="tertiary", key=f"{draft.id} rename {name}"):
                st.text_input("New name, then Enter", **inputs.bound(draft, path, name, rename, "name"))
            st.button("Copy", icon=":material/content_copy:", type="tertiary", on_click=duplicate)
            with st.popover("Remove", icon=":material/delete:", type="tertiary", key=f"{draft.id} remove {name}"):
                st.button(literal(f"Remove {name}"), type="primary", on_click=draft.remove, args=(path,))
        self.form.content(path, self.root.children()["assets"].item)

    def _free_name(self, name: str) -> str:
        names = [name, *(f"{name}_{count}" for count in range(2, len(self._asset_names) + 2))]
        return next(own for own in names if own not in self._asset_names)

    def _add_asset(self) -> None:
        def add(kind: str) -> None:
            name = self._free_name(kind)
            self.draft.set(("assets", name), {"kind": kind})
            st.session_state[section_key(self.draft)] = f"assets.{name}"

        for fault in self.root.catalogue.installed.faults:
            st.warning(literal(f"A plugin is left out: {fault}"))
        grid = st.grid(3, min_column_width=240, border=True)
        for own in self.root.catalogue.installed.assets:
            with grid.container():
                st.button(literal(f"Add {own.kind}"), icon=":material/add:", on_click=add, args=(own.kind,))
                st.caption(prose(" ".join(own.description.split("\n\n")[0].split())))

    def _ranking(self) -> None:
        path, metrics = ("evaluate", "weights"), {own.name: own for own in self.root.catalogue.installed.metrics}
        field = self.root.children()["evaluate"].children()["weights"]
        weights = self.draft.get(path) or field.default
        if not isinstance(weights, dict):
            self.form.single(path, field)
            return

        def choose(names: list[str]) -> None:
            self.draft.set(path, {name: weights.get(name, 1) for name in names} or None)

        st.caption(
            "Each figure is scaled from the worst design to the best, and counts by its weight. "
            "You can change the weights on the results too, without solving again."
        )
        labels = {name: name for name in weights} | {name: metric_label(own) for name, own in metrics.items()}
        options = inputs.bound(self.draft, path, list(weights), choose, "names")
        st.multiselect("Rank by", list(labels), format_func=labels.__getitem__, select_all=False, **options)
        self.form.slot(("evaluate",))
        grid = st.grid(3, min_column_width=200)
        for name in weights:
            about = metrics[name].description if name in metrics else ""
            given = {
                "type": "number",
                "title": f"Weight of {labels[name]}",
                "description": about,
                "default": weights[name],
            }
            with grid.container(gap="xsmall"):
                self.form.single((*path, name), replace(field, key=name, given=given))

    def _files(self) -> None:
        files, used = self.draft.files, list(named_files(self.draft.document))
        st.caption("A file with the name of another replaces it. To use a new one, choose it in the asset's form.")
        elements.uploader(
            "Add or replace files", f"{self.draft.id} files", files.__setitem__, accept_multiple_files=True
        )
        rows = [
            (
                name,
                f"{len(files[name]) / 1000:,.0f}" if name in files else "missing",
                ", ".join(at for at, own in used if own == name) or "nothing",
            )
            for name in dict.fromkeys([*files, *(name for _, name in used)])
        ]
        if rows:
            elements.table(Table(["File", "Size (kB)", "Used by"], rows, words=(0, 2)))

    def _yaml(self) -> None:
        draft, text = self.draft, self.draft.yaml()

        def read(new: str) -> None:
            if draft.yaml() != text:
                draft.unread = (
                    new,
                    "another tab has changed the scenario meanwhile. Edit this text again to overwrite that.",
                )
                return
            try:
                draft.read(new)
            except GridwrightError as error:
                draft.unread = new, error.message.removeprefix("scenario: ")

        with st.container(horizontal=True):
            name = partial(elements.file_name, draft.name)
            st.download_button("Download YAML", text, name("yaml"), icon=":material/download:", on_click="ignore")
            st.download_button(
                "With its files, as zip",
                partial(_zipped, draft),
                name("zip"),
                icon=":material/folder_zip:",
                on_click="ignore",
            )
        if draft.unread:
            st.error(prose(sentence(draft.unread[1])))
            st.button("Discard these edits", on_click=setattr, args=(draft, "unread", None))
        options = inputs.bound(draft, (), draft.unread[0] if draft.unread else text, read, "yaml")
        st.text_area("The scenario as YAML. Paste or edit, then click outside the box.", height=520, **options)


def _zipped(draft: Draft) -> bytes:
    """Unpacking it must not write outside its folder, so a file named so is kept under its bare name."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(elements.file_name(draft.name, "yaml"), draft.yaml())
        for name in {name for _, name in named_files(draft.document)} & set(draft.files):
            parts = name.replace("\\", "/").split("/")
            inside = all(own not in ("", "..") and ":" not in own for own in parts)
            archive.writestr(name if inside else parts[-1], draft.files[name])
    return content.getvalue()
