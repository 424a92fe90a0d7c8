"""Shows what each uploaded file holds, and drafts a scenario around them."""

import json
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from gridwright._client._files import FIGURES, inspection_dict
from gridwright._client._numbers import number
from gridwright._document import DocumentError, parse_document
from gridwright._text import decode_text
from gridwright.client import GridwrightError
from gridwright.v1.file_service_pb2 import SERIES_KIND_WEATHER, InspectFileResponse
from gridwright_dashboard._editor.draft import Findings, Values, faults_of, pairs_of
from gridwright_dashboard._editor.form import Form
from gridwright_dashboard._ui import elements, server
from gridwright_dashboard._ui.elements import literal, prose
from gridwright_dashboard._views import preview
from gridwright_dashboard._views.words import sentence, step_text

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
    columns: list[str] = field(default_factory=list)
    asked_for: dict[str, None] = field(default_factory=dict)
    """The keys that errors have named. Their fields stay in sight."""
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
        if self._read_with == (asked := json.dumps([self.series, timezone, _fingerprints(files)])):
            return
        client, self.found, self.is_tariff = server.client(), None, False
        try:
            self.found = client.inspect(self.series, timezone=timezone, files=files, preview_points=_POINTS)
            self.findings, self.columns = Findings(warnings=pairs_of(self.found.warnings)), list(self.found.columns)
        except GridwrightError as error:
            self.findings = Findings(errors=faults_of(error))
            self.asked_for |= dict.fromkeys(at for at, _ in self.findings.errors)
            if "column" in self.asked_for:
                with suppress(GridwrightError):
                    self.columns = list(client.inspect(self.series, files=files, columns_only=True).columns)
            elif not self.options.document:
                self._read_as_tariff(timezone, files)
        self._read_with = asked

    def _read_as_tariff(self, timezone: str, files: dict[str, bytes]) -> None:
        """Of all that holds no series, a draft takes only tariffs."""
        try:
            drafted = server.client().draft_scenario([self.series], timezone=timezone or "UTC", files=files)
        except GridwrightError as error:
            if any("tariff" in at for at, _ in faults_of(error)):
                self.is_tariff, self.findings = True, Findings(errors=faults_of(error))
        else:
            said, self.is_tariff = pairs_of(drafted.warnings), True
            own = [(at, text) for at, text in said if "tariff" in at]
            self.findings = Findings(warnings=own) if drafted.valid else Findings(errors=said[:1])


def _fingerprints(files: dict[str, bytes]) -> dict[str, int]:
    """Of all uploads, since a tariff may name another, which can be replaced under the same name."""
    return {name: hash(content) for name, content in files.items()}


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
            for _, text in said:
                show(prose(sentence(text.removeprefix(f"{upload.name}: "))))
        if not upload.is_tariff:
            _options(upload)


def _facts(found: dict[str, Any]) -> list[str]:
    days = found["steps"] * found["step_minutes"] / 1440
    span = "A typical year" if found["undated"] else f"From {found['start'][:10]}"
    return [
        f"Read as {found['format']}: {found['column']}" + f", in {found['unit']}" * bool(found["unit"]),
        f"{span}: {days:,.4g} days in steps of {step_text(found['step_minutes'])}",
        *(
            f"{sentence(label)}: {number(found[name])} {unit}"
            for name, (label, unit) in FIGURES.items()
            if name in found
        ),
        f"Gaps: {found['gap_count'] or 'none'}",
    ]


def _options(upload: Upload) -> None:
    """The errors stand above, and name the keys."""
    fields = server.catalogue().series().children()
    fields = {key: own for key, own in fields.items() if key not in ("file", "values", "constant")}
    shown = {key: fields[key] for key in upload.asked_for if key in fields}
    if len(upload.columns) > 1 and not (upload.found and upload.found.kind == SERIES_KIND_WEATHER):
        shown["column"] = replace(fields["column"], given={"enum": upload.columns, "description": "Which one to read."})
    form = Form(upload.options, Findings())
    form.rows((), shown)
    folded = st.expander("How to read it", key=f"options {upload.options.id}", on_change="rerun", type="compact")
    if folded.open:
        others = sorted((key for key in fields if key not in shown), key=lambda key: key not in ("unit", "year"))
        with folded:
            form.rows((), {key: fields[key] for key in others})


def draw_bills(load: Upload, tariff: Upload, timezone: str, files: dict[str, bytes]) -> None:
    asked = json.dumps([load.series, tariff.name, timezone, _fingerprints(files)])
    with server.explained():
        if st.session_state.get("bills", [None])[0] != asked:
            st.session_state["bills"] = (
                asked,
                server.client().bill(load.series, tariff.name, timezone=timezone, files=files),
            )
        billed = st.session_state["bills"][1]
        with st.container(border=True):
            days, total = billed.axis.steps * billed.axis.step_minutes / 1440, billed.charges.total
            yearly = f", or {number(total * 365 / days)} for 365 such days" * (round(days) not in (365, 366))
            st.markdown(f"**Your bills today: {number(total)} in {days:,.4g} days{yearly}**")
            st.caption("This load under this tariff, in the tariff's currency. Check it against your real bills.")
            elements.chart(preview.bills(billed), "The monthly bills")
