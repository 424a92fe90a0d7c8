"""Shows what each uploaded file holds, and drafts a scenario around them."""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from gridwright._client._files import FIGURES, inspection_dict
from gridwright._client._numbers import number
from gridwright._document import DocumentError, parse_document
from gridwright._text import decode_text
from gridwright.client import GridwrightError
from gridwright.v1.file_service_pb2 import InspectFileResponse
from gridwright_dashboard._editor.draft import Findings, Values, faults_of, pairs_of
from gridwright_dashboard._editor.form import Form, sentence
from gridwright_dashboard._ui import elements, server
from gridwright_dashboard._ui.elements import literal, prose
from gridwright_dashboard._views import preview
from gridwright_dashboard._views.words import step_text

_POINTS = 400
_LONGEST_SCENARIO_BYTES = 2**22
_KINDS = {"load": "Load", "weather": "Weather", "yield": "Yield", "price": "Prices"}


@dataclass
class Upload:
    name: str
    content: bytes
    options: Values = field(default_factory=Values)
    """The keys that tell how to read it."""
    found: InspectFileResponse | None = None
    is_tariff: bool = False
    findings: Findings = field(default_factory=Findings)
    _read_with: str | None = None

    @property
    def series(self) -> dict[str, Any]:
        return {**self.options.document, "file": self.name}

    @cached_property
    def scenario_text(self) -> str | None:
        if self.name.lower().endswith((".yaml", ".yml", ".json")) and len(self.content) <= _LONGEST_SCENARIO_BYTES:
            with suppress(UnicodeError):
                text = decode_text(self.content)
                with suppress(DocumentError):
                    return text if "assets" in parse_document(text, "scenario") else None
                return text if "assets:" in text else None  # Opening it tells what is wrong with it.
        return None

    def read(self, timezone: str, files: dict[str, bytes]) -> None:
        if self._read_with == (asked := json.dumps([self.series, timezone, list(files)])):
            return
        client, self.found, self.is_tariff = server.client(), None, False
        try:
            self.found = client.inspect(self.series, timezone=timezone, files=files, preview_points=_POINTS)
            self.findings = Findings(warnings=pairs_of(self.found.warnings))
        except GridwrightError as error:
            self.findings = Findings(errors=faults_of(error))
            try:  # Of all that holds no series, a draft takes only tariffs.
                drafted = client.draft_scenario([self.series], timezone=timezone or "UTC", files=files)
            except GridwrightError as other:
                if any(at.startswith(("tariff", "inputs.0.tariff")) for at, _ in faults_of(other)):
                    self.findings = Findings(errors=faults_of(other))
            else:
                said = pairs_of(drafted.warnings)
                self.is_tariff = True
                self.findings = Findings(warnings=said) if drafted.valid else Findings(errors=said[:1])
        self._read_with = asked


def _card(upload: Upload, uploads: dict[str, Upload], kind: str | None) -> DeltaGenerator:
    def remove() -> None:
        uploads.pop(upload.name, None)

    card = st.container(border=True)
    with card, st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{literal(upload.name)}**", width="content")
        st.badge(kind or "Cannot be used yet", color="violet" if kind else "red")
        st.space("stretch")
        key = f"remove {upload.options.id}"
        st.button("Remove", icon=":material/close:", type="tertiary", key=key, on_click=remove)
    return card


def draw_unread(upload: Upload, uploads: dict[str, Upload]) -> None:
    _card(upload, uploads, "Scenario" if upload.scenario_text else "File of the scenario")


def draw(upload: Upload, uploads: dict[str, Upload]) -> None:
    found = inspection_dict(upload.found) if upload.found else None
    with _card(upload, uploads, None if upload.findings.errors else _KINDS[found["kind"]] if found else "Tariff"):
        if found and upload.found:
            words, picture = st.columns([2, 3])
            words.markdown(literal("\n".join(_facts(found))))
            with picture:
                elements.chart(
                    preview.series(upload.found), f"The values of {upload.name}", key=f"chart {upload.options.id}"
                )
        for show, said in ((st.error, upload.findings.errors), (st.warning, upload.findings.warnings)):
            for at, text in said:
                show(prose(sentence(text) if at in ("", "file") or upload.is_tariff else f"{at}: {text}"))
        if not upload.is_tariff:
            _options(upload)


def _facts(found: dict[str, Any]) -> list[str]:
    days = found["steps"] * found["step_minutes"] / 1440
    span = "A typical year" if found["undated"] else f"From {found['start'][:10]}"
    facts = [
        f"Read as {found['format']}: {found['column']}" + f", in {found['unit']}" * bool(found["unit"]),
        f"{span}: {days:,.4g} days in steps of {step_text(found['step_minutes'])}",
        *(
            f"{sentence(label)}: {number(found[name])} {unit}"
            for name, (label, unit) in FIGURES.items()
            if name in found
        ),
        f"Gaps: {found['gap_count'] or 'none'}",
    ]
    others = [name for name in found["columns"] if name not in found["column"].split(" + ")]
    return facts + [f"Other columns: {'; '.join(others):.160}"] * bool(others and found["kind"] != "weather")


def _options(upload: Upload) -> None:
    folded = st.expander("How to read it", key=f"options {upload.options.id}", on_change="rerun", type="compact")
    if folded.open:
        series = server.catalogue().series()
        with folded:
            form = Form(
                upload.options, Findings(errors=[own for own in upload.findings.errors if own[0] not in ("", "file")])
            )
            form.rows(
                (), {key: own for key, own in _in_order(series.children()) if key not in ("file", "values", "constant")}
            )
            form.finish()


def _in_order(fields: dict[str, Any]) -> list[tuple[str, Any]]:
    return sorted(fields.items(), key=lambda item: item[0] not in ("column", "unit", "year"))


def draw_bills(load: Upload, tariff: Upload, timezone: str, files: dict[str, bytes]) -> None:
    asked = json.dumps([load.series, load.options.id, tariff.options.id, timezone])
    with server.explained():
        if st.session_state.get("bills", [None])[0] != asked:
            st.session_state["bills"] = (
                asked,
                server.client().bill(load.series, tariff.name, timezone=timezone, files=files),
            )
        billed = st.session_state["bills"][1]
        with st.container(border=True):
            st.markdown(f"**Your bills today: {number(billed.charges.total)} in all**")
            st.caption("This load under this tariff, in the tariff's currency. Check it against your real bills.")
            elements.chart(preview.bills(billed), "The monthly bills")
