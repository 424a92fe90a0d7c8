"""A scenario that is being edited. It lives in the dashboard's process, so that a reload loses nothing."""

import copy
import hashlib
import io
import json
import threading
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ruamel.yaml import YAML

from gridwright._client._source import refusing_bad_documents
from gridwright._document import named_files, parse_document, stand_ins_left, value_at
from gridwright.client import Client, GridwrightError
from gridwright.v1.common_pb2 import Notice
from gridwright.v1.scenario_service_pb2 import Revision
from gridwright_dashboard._ui.navigation import new_id
from gridwright_dashboard._ui.server import is_gone

Path = tuple[str | int, ...]
YAML_FIELD = "YAML"
_MOST_DRAFTS = 50


def dotted(path: Path) -> str:
    return ".".join(map(str, path))


@dataclass(frozen=True)
class Findings:
    """What the server says of a draft. Each text comes with its field."""

    errors: Sequence[tuple[str, str]] = ()
    warnings: Sequence[tuple[str, str]] = ()
    effective: Mapping[str, Any] | None = None
    """With the defaults, if there are no errors."""


@dataclass
class Values:
    """What a form edits."""

    document: dict[str, Any] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    id: str = field(default_factory=new_id)
    opened_with: dict[str, Any] = field(init=False)
    _set_aside: dict[tuple[Path, str], Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.opened_with = copy.deepcopy(self.document)

    def get(self, path: Path) -> Any:
        return value_at(self.document, path)

    def set(self, path: Path, value: Any) -> None:
        """`None` removes it."""
        node: Any = self.document
        for key in path[:-1]:
            if not isinstance(value_at(node, (key,)), dict | list):
                node[key] = {}
            node = node[key]
        if value is not None:
            node[path[-1]] = value
        elif value_at(node, path[-1:]) is not None:
            del node[path[-1]]

    def remove(self, path: Path) -> None:
        """For good: what comes to stand in its place is another."""
        self.set(path, None)
        self._set_aside.clear()

    @property
    def stand_ins(self) -> list[str]:
        """The fields that hold a stand-in for the user's own value."""
        return stand_ins_left(self.document)

    def switch(self, path: Path, old: str, new: str, fresh: Any) -> None:
        """From one form of a field to another. What the old one held is there again on the way back."""
        self._set_aside[path, old] = self.get(path)
        self.set(path, self._set_aside.get((path, new), fresh))


@dataclass
class Draft(Values):
    unread: tuple[str, str] | None = None
    """YAML that was typed and cannot be taken, and why. Nothing else is edited or run until that is settled."""
    text: str = ""
    """The YAML that it came from, with its comments."""
    saved: Revision | None = None
    _saved_as: str = ""
    _checked: tuple[str, Findings] | None = None

    @property
    def name(self) -> str:
        return str(self.document.get("name") or "Untitled")

    @property
    def currency(self) -> str:
        return str(self.get(("site", "currency")) or "USD")

    def copy_asset(self, name: str, new: str) -> None:
        """What was a stand-in is one in the copy too."""
        self.set(("assets", new), copy.deepcopy(self.get(("assets", name))))
        self._keep_layout(name, new)
        for at in self.stand_ins:
            if at.startswith(prefix := f"assets.{name}."):
                self.set(("stand_ins", f"assets.{new}.{at.removeprefix(prefix)}"), self.get(("stand_ins", at)))

    def rename_asset(self, name: str, new: str) -> None:
        """It keeps its place, its stand-ins and its grant."""
        self.set(("assets",), {new if own == name else own: keys for own, keys in self.get(("assets",)).items()})
        self._keep_layout(name, new)
        if isinstance(listed := self.get(("stand_ins",)), dict):
            renamed = {at.replace(f"assets.{name}.", f"assets.{new}.", 1): own for at, own in listed.items()}
            self.set(("stand_ins",), renamed)
        if isinstance(granted := self.get(("finance", "grant", "assets")), list):
            granted[:] = [new if own == name else own for own in granted]

    def _keep_layout(self, name: str, new: str) -> None:
        """Which fields lead a form goes by the asset as it was opened."""
        if isinstance(opened := self.opened_with.get("assets"), dict):
            opened[new] = opened.get(name)

    def _digest(self) -> str:
        used = {name: hashlib.sha256(self.files.get(name, b"")).hexdigest() for _, name in named_files(self.document)}
        return json.dumps([self.document, used])

    @property
    def changed(self) -> bool:
        return self._digest() != self._saved_as

    def check(self, client: Client) -> Findings:
        if self.unread:
            return Findings(errors=[(YAML_FIELD, self.unread[1])])
        if self._checked is None or self._checked[0] != self._digest():
            self._checked = self._digest(), _findings(client, copy.deepcopy(self.document), dict(self.files))
        return self._checked[1]

    def save(self, client: Client) -> Revision:
        digest = self._digest()
        self.saved, self._saved_as = client.save_scenario(self.document, files=self.files), digest
        return self.saved

    def yaml(self) -> str:
        """Comments are kept until a form changes something."""
        if self.text and parse_document(self.text, "scenario") == self.document:
            return self.text
        yaml, stream = YAML(typ="safe", pure=True), io.StringIO()
        yaml.sort_base_mapping_type_on_output, yaml.default_flow_style, yaml.width = False, None, 120  # type: ignore[assignment]
        yaml.dump(self.document, stream)
        return stream.getvalue()

    def read(self, text: str) -> None:
        with refusing_bad_documents():
            self.document = parse_document(text, "scenario")
        self.text, self.unread, self.opened_with = text, None, copy.deepcopy(self.document)
        self._set_aside.clear()


def pairs_of(notices: Sequence[Notice]) -> list[tuple[str, str]]:
    return [(own.field, own.message) for own in notices]


def faults_of(error: GridwrightError) -> list[tuple[str, str]]:
    if is_gone(error):
        raise error
    return [(own.field, f"{own.cause}. {own.fix}".strip()) for own in error.violations] or [("", error.message)]


def _findings(client: Client, document: Mapping[str, Any], files: Mapping[str, bytes]) -> Findings:
    try:
        checked = client.check_scenario(document, files=files)
    except GridwrightError as error:
        return Findings(errors=faults_of(error))
    return Findings(warnings=pairs_of(checked.warnings), effective=json.loads(checked.effective_json))


_DRAFTS: OrderedDict[str, Draft] = OrderedDict()
_LOCK = threading.Lock()


def keep(draft: Draft) -> str:
    """Those that were seen longest ago make room."""
    with _LOCK:
        _DRAFTS[draft.id] = draft
        _DRAFTS.move_to_end(draft.id)
        while len(_DRAFTS) > _MOST_DRAFTS:
            _DRAFTS.popitem(last=False)
    return draft.id


def find(draft_id: str) -> Draft | None:
    if draft := _DRAFTS.get(draft_id):
        keep(draft)
    return draft


def from_text(text: str, files: Mapping[str, bytes]) -> Draft:
    draft = Draft(files=dict(files))
    draft.read(text)
    return draft


def from_example(client: Client, name: str) -> Draft:
    files = client.example_files(name)
    return from_text(files.pop(f"{name}.yaml").decode(), files)


def from_revision(client: Client, revision_id: str, draft_id: str = "") -> Draft:
    revision = client.revision(revision_id)
    files = {name: client.file(file_id) for name, file_id in revision.files.items()}
    draft = Draft(client.scenario(revision_id), files, id=draft_id or new_id(), saved=revision)
    draft._saved_as = draft._digest()
    return draft


def duplicate(draft: Draft) -> Draft:
    return Draft(copy.deepcopy(draft.document) | {"name": f"{draft.name} (copy)"}, dict(draft.files))
