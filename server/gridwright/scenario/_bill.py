"""The bills of a load under a tariff, with no study."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from gridwright._document import parse_value
from gridwright._errors import plugin_code
from gridwright._text import days_text, decode_text
from gridwright.scenario._inputs import ScenarioInputs
from gridwright.scenario._prepare import checked, read_all
from gridwright.scenario._problem import Notice
from gridwright.scenario._registry import Registry
from gridwright.scenario._validate import validate_as
from gridwright.sdk import Parameters, Prepared, Series, Tariff, TimeAxis, Values, quantity
from gridwright.series._axis import choose_axis
from gridwright.series._inspect import reader_for
from gridwright.series._reader import about
from gridwright.series._samples import Samples

_LONGEST_TARIFF_BYTES = 2**18


class _Account(Parameters):
    load: Series = quantity(..., "kW", "Demand; below zero, export.")
    generation: Series | None = quantity(None, "kW", "Taken off the load.")
    tariff: Tariff = Field(description="What it costs.")


@dataclass(frozen=True)
class Billed:
    axis: TimeAxis
    months: dict[str, Values]
    """The parts of the bill and the quantities billed, by name."""
    notices: list[Notice]


def tariff_in(name: str, content: bytes, registry: Registry) -> dict[str, Any] | None:
    """The tariff that a file holds, if a plugin reads it or it is a tariff's own YAML or JSON."""
    for kind, plugin in registry.tariffs.items():
        with plugin_code("tariff", kind):
            if (keys := plugin.keys_for_file(name, content)) is not None:
                return {"kind": kind, **keys}
    try:
        text = decode_text(content) if len(content) <= _LONGEST_TARIFF_BYTES else ""
    except UnicodeError:
        return None
    document = parse_value(text, "tariff") if re.search(r"\bkind\"?\s*:", text) else None
    return document if isinstance(document, dict) and "kind" in document else None


def bill(document: dict[str, Any], files: Mapping[str, bytes], timezone: str, registry: Registry) -> Billed:
    account, notices = validate_as(_Account, document, registry, files), list[Notice]()
    with about("load", account.load.file):
        reader, zone_known = reader_for(files, account.load, timezone)
    samples = read_all(reader, {"": account}, ["load"], None)
    load = samples["load"]
    assert isinstance(load, Samples)
    steps = [own.step_minutes for own in samples.values() if isinstance(own, Samples)]
    axis = choose_axis({"load": load}, zone_known or "UTC", None, None, min(steps) if load.step_minutes <= 60 else None)
    inputs = ScenarioInputs(account, "", axis, samples, notices, optimised=False)
    net_kw = inputs.read("load")
    if net_kw.min() < 0:
        inputs.warn("load", f"it falls to {net_kw.min():.4g} kW. What is below zero is billed as export.")
    if account.generation:
        net_kw = net_kw - inputs.read("generation", minimum=0)
    if not (zone_known or timezone) and load.has_offsets:
        inputs.warn("timezone", "none is given, and the load is in UTC, so tariff hours are too.")
    if axis.per_year != 1:
        inputs.warn(
            "load", f"it covers {days_text(axis.hours / 24)}. A part of a month bears its share of monthly charges."
        )

    import_kw, export_kw = net_kw.clip(min=0), (-net_kw).clip(min=0)
    with plugin_code("tariff", account.tariff.kind):
        series = {key: checked(key, own, axis) for key, own in account.tariff.prepare(inputs.within("tariff")).items()}
        charges = account.tariff.bill(Prepared(axis=axis, series=series), import_kw, export_kw)
        parts = {name: getattr(charges, name) for name in ("energy", "demand", "fixed", "minimum")}
        months = {name: np.zeros(len(axis.months)) + (0 if own is None else own) for name, own in parts.items()}
    months["total"] = np.sum(list(months.values()), axis=0)
    for name, power_kw in (("import_kwh", import_kw), ("export_kwh", export_kw)):
        months[name] = axis.sum_by_month(power_kw) * axis.step_hours
    months["peak_kw"] = axis.max_by_month(import_kw)
    return Billed(axis, months, notices)
