"""Finds the rate in a download from the Utility Rate Database."""

import json
import re
from typing import Any

from gridwright.sdk import InputError

_LARGEST_BYTES = 32 * 2**20
_MOST_LISTED = 8
_STRUCTURES = "energyratestructure", "flatdemandstructure", "demandratestructure"


def looks_like_urdb(content: bytes) -> bool:
    plain = content[:_LARGEST_BYTES].replace(b"\x00", b"")
    return bool(re.search(rb'(?i)"(?:(?:energyrate|flatdemand|demandrate)str(?:ucture|ux)|items|eiaid)\\?"\s*:', plain))


def rate_in(content: bytes, label: str | None) -> dict[str, Any]:
    """With its keys in lower case. The API wraps rates in `items`, and some tools save that as one JSON string."""
    if len(content) > _LARGEST_BYTES:
        raise InputError("", f"it is larger than {_LARGEST_BYTES // 2**20} MiB", "Download the one rate.")
    try:
        document = json.loads(content.decode(json.detect_encoding(content), errors="replace"))
        document = json.loads(document) if isinstance(document, str) else document
    except (ValueError, RecursionError) as error:
        raise InputError("", f"its JSON cannot be read: {error!s:.150}", "Download the rate again, as JSON.") from None
    document = document.get("items", document) if isinstance(document, dict) else document
    items = [item for item in (document if isinstance(document, list) else [document]) if isinstance(item, dict)]
    rates = [{key.lower(): value for key, value in item.items() if value not in (None, "", [])} for item in items]
    chosen = [rate for rate in rates if label is None or label in (rate.get("label"), rate.get("name"))]
    if len(chosen) != 1 and rates:
        listed = "; ".join(f"{rate.get('label')} ({rate.get('name')!s:.50})" for rate in rates[:_MOST_LISTED])
        cause = f"it holds {len(chosen)} rates" + ("" if label is None else f" called '{label:.60}'")
        raise InputError("label", cause, f"Set `label` to one of: {listed}.")
    if not (chosen and any(key in chosen[0] for key in _STRUCTURES)):
        cause = "it holds no rate with an energyratestructure or a demand structure"
        raise InputError("", cause, "Download the rate from the API with format=json and detail=full.")
    return chosen[0]
