"""Sorts a user's files by what they hold, and has a scenario written around them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from gridwright._document import named_files, parse_document
from gridwright._errors import Failure, as_failure
from gridwright._text import days_text
from gridwright.jobs._scenarios import check
from gridwright.scenario._bill import tariff_in
from gridwright.scenario._problem import Notice
from gridwright.scenario._registry import Registry
from gridwright.scenario._validate import validate_as
from gridwright.sdk import InputError, Series, TimeAxis
from gridwright.sdk._series import not_sent
from gridwright.series._inspect import Inspection, inspect
from gridwright.series._reader import about
from gridwright.series._zones import fixed_zone, zone_name
from gridwright_datasets._starter import Found, starter

_YEAR_DAYS = 365


@dataclass(frozen=True)
class Draft:
    document: str
    notices: list[Notice]
    valid: bool


def draft(
    name: str, inputs: Sequence[dict[str, Any]], files: Mapping[str, bytes], timezone: str, registry: Registry
) -> Draft:
    tariffs, inspected = [], []
    for index, keys in enumerate(inputs):
        field, file = f"inputs.{index}", keys.get("file", "")
        with about(field, file):
            if file not in files:
                raise not_sent(file)
            if tariff := tariff_in(file, files[file], registry):
                tariffs.append(tariff)
            else:
                inspected.append((keys, inspect(files, validate_as(Series, keys, registry, files), timezone)))
    tariffs_own = {file for _, file in named_files(tariffs)}
    inspected = [(keys, own) for keys, own in inspected if own.kind != "price" or keys["file"] not in tariffs_own]
    if len(tariffs) + sum(own.kind == "price" for _, own in inspected) > 1:
        raise InputError("inputs", "several of the files are tariffs or prices", "Give one, and add the rest by hand.")

    inspections = sorted((own for _, own in inspected), key=lambda own: own.kind != "load")
    zone, notices = _site_zone(inspections, timezone)
    document = starter(
        name=name or "My site",
        timezone=zone,
        timezone_given=bool(timezone),
        currency=next((own.unit.currency for own in inspections if own.unit and own.unit.currency), None),
        time=_one_year(inspections[0].axis) if inspections else {"start": "2025-01-01", "days": _YEAR_DAYS},
        found=[_found(keys, own) for keys, own in inspected],
        tariff=next(iter(tariffs), None),
    )
    try:
        return Draft(document, [*notices, *check(parse_document(document, "document"), registry, files)[1]], True)
    except (Failure, InputError) as error:
        faults = [Notice(own.field, f"{own.cause}. {own.fix}") for own in as_failure(error).faults]
        return Draft(document, [*faults, *notices], False)


def _site_zone(inspections: Sequence[Inspection], given: str) -> tuple[str, list[Notice]]:
    if given and inspections:
        return inspections[0].axis.timezone, []
    zone = given or next((own.axis.timezone for own in inspections if own.timezone_known), None)
    if zone is None:
        longitude = next((own.content.longitude for own in inspections if own.content.longitude is not None), 0)
        zone = zone_name(fixed_zone(round(longitude / 15))) or "UTC"
    said = f"{zone} is a guess from the files. It sets the hours of the load and the tariff, so put in the site's own."
    return zone, [] if given else [Notice("site.timezone", said)]


def _one_year(axis: TimeAxis) -> dict[str, Any]:
    """Of a longer series: its last calendar year, else its last 365 days."""
    first, end = (axis.time_at(step).replace(tzinfo=None) for step in (0, axis.steps))
    if end - first <= timedelta(days=_YEAR_DAYS + 1, hours=1):
        return {}
    end = end.replace(hour=0, minute=0)
    new_year = end.replace(month=1, day=1)
    start = new_year.replace(year=new_year.year - 1)
    start, end = (start, new_year) if start >= first else (end - timedelta(days=_YEAR_DAYS), end)
    return {"start": f"{start:%Y-%m-%d}", "days": (end - start).days}


def _found(keys: dict[str, Any], own: Inspection) -> Found:
    keys, span = dict(keys), days_text(round(own.axis.hours / 24))
    if own.kind != "weather" and len(own.content.columns) > 1 and own.column in (c.name for c in own.content.columns):
        keys["column"] = own.column
    return Found(
        kind=own.kind,
        keys=keys,
        figures=own.figures,
        column=own.column,
        about=f"{own.content.format}, {span} in steps of {own.axis.step_minutes} minutes",
        idle_share=float(np.mean(own.samples.values <= 0)),
    )
