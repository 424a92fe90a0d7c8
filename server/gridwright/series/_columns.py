"""Chooses among a file's columns: by the name that the user gave, by unit, or by what the header means."""

import re

import numpy as np

from gridwright.sdk import InputError
from gridwright.sdk._errors import suggest
from gridwright.series._content import Column, Content
from gridwright.series._units import Dimension, given_unit
from gridwright.series.table._times import words

IRRADIANCES = "ghi_w_per_m2", "dni_w_per_m2", "dhi_w_per_m2", "plane_w_per_m2"
WEATHER_UNITS = dict.fromkeys(IRRADIANCES, given_unit("W/m2")) | {
    "temperature_c": given_unit("°C"),
    "wind_m_per_s": given_unit("m/s"),
}
_MOST_LISTED = 25
# By the field of the SDK's `Weather`, best first.
_WEATHER_NAMES = {
    "ghi_w_per_m2": (
        r"(?:.* )?ghi(?: .*)?|global horizontal.*|shortwave radiation(?! instant).*|"
        r"allsky sfc sw dwn|g h|globalstrahlung.*",
        r"shortwave radiation.*|(?:solar |global )?(?:ir)?radia(?:tion|nce)(?: k?wh? .*)?",
    ),
    "dni_w_per_m2": (r"(?:.* )?dni(?: .*)?|direct normal.*|beam irradiance.*|gb n",),
    "dhi_w_per_m2": (r"(?:.* )?dhi(?: .*)?|diffuse (?:horizontal|radiation|irradiance).*|allsky sfc sw diff|gd h",),
    "plane_w_per_m2": (r"poa(?: (?:global|irr|k?wh? ).*)?|plane of array.*|global tilted.*|g i",),
    "temperature_c": (
        r"temp air.*|t2 ?m|temperature 2m.*|(?:air|ambient|outdoor|dry bulb) temp.*|tamb.*",
        r"temp(?:eratur|erature)?(?: (?:deg )?[cfk])?",
    ),
    "wind_m_per_s": (r"wind ?speed 10m.*|ws10 ?m", r"wind ?speed.*|ws\d+ ?m|wind(?: m s| km h| mph)?"),
}


def named(content: Content, wanted: str, key: str) -> Column:
    """The column of that name; else the one whose name starts so, or holds those words."""
    folded = wanted.casefold()
    for fits in (
        lambda name: name == wanted,
        lambda name: name.casefold() == folded,
        lambda name: name.casefold().startswith(folded),
        lambda name: bool(words(wanted)) and f" {words(wanted)} " in f" {words(name)} ",
    ):
        found = [column for column in content.columns if fits(column.name)]
        if len(found) == 1:
            return found[0]
        if len({column.name for column in found}) == 1:
            raise InputError(key, f"it has {len(found)} columns called '{found[0].name}'", "Rename one.")
        if found:
            raise InputError(key, f"several of its columns fit '{wanted:.60}'", f"Choose from: {_listed(found)}.")
    names = [column.name for column in content.columns]
    raise InputError(key, f"it has no column '{wanted:.60}' with numbers", suggest(wanted, names[: 4 * _MOST_LISTED]))


def by_default(content: Content, dimension: Dimension | None) -> list[Column]:
    """Those that the format is about, or the one that is left when all of other units are set aside."""
    fitting = [column for column in content.columns if _may_be(column, dimension)]
    defaults = [name.casefold() for name in content.default]
    if chosen := [column for column in fitting if column.name.casefold() in defaults]:
        return chosen
    if len(fitting) == 1 or len(content.columns) == 1:
        return fitting or content.columns
    with_unit = [column for column in fitting if column.unit]
    if dimension is Dimension.SPEED and len(with_unit) == 1:
        return with_unit
    if not fitting:
        cause = f"none of its columns is in {dimension or 'a unit that is known here'}: {_listed(content.columns)}"
        raise InputError("column", cause.replace("{currency}", "money"), "Check that it is the right kind of file.")
    raise InputError("column", "it has several columns", f"Set `column` to one of: {_listed(fitting)}.")


def _may_be(column: Column, dimension: Dimension | None) -> bool:
    if column.unit is None or dimension is None:
        return column.unit is None or column.unit.dimension is not Dimension.OTHER
    return column.unit.dimension is dimension or (dimension, column.unit.dimension) == (
        Dimension.YIELD,
        Dimension.POWER,
    )


def weather_columns(content: Content) -> dict[str, Column]:
    """By role, the column that is named for it. One in another kind of unit comes last."""
    real = [(words(own.name), own) for own in content.columns if not re.search(r"clear|clr|extra", words(own.name))]
    found = {}
    for role, patterns in _WEATHER_NAMES.items():
        if fitting := [column for pattern in patterns for name, column in real if re.fullmatch(pattern, name)]:
            found[role] = next((own for own in fitting if _may_be(own, WEATHER_UNITS[role].dimension)), fitting[0])
    return found


def usable_weather(content: Content) -> dict[str, Column]:
    """By role, the columns that have values in a unit of it. They must tell the light on an array."""
    usable, faults = {}, []
    for role, column in weather_columns(content).items():
        if column.unit and column.unit.dimension is not WEATHER_UNITS[role].dimension:
            faults += [f"column '{column.name}' is in {column.unit.label}"] * (role in IRRADIANCES)
        elif np.isnan(column.values()).all():
            faults += [f"column '{column.name}' has no values"] * (role in IRRADIANCES)
        else:
            usable[role] = column
    if {"ghi_w_per_m2", "plane_w_per_m2"} & set(usable) or {"dni_w_per_m2", "dhi_w_per_m2"} <= set(usable):
        return usable
    if faults:
        raise InputError("file", f"it has no irradiance: {faults[0]}", "It needs a column of GHI in W/m2.")
    names = ", ".join(column.name for column in content.columns)
    fix = "Give it as output_per_kw." if content.rated_kw else "It needs a column of GHI; download one with it."
    raise InputError("file", f"it has no irradiance, only {names:.200}", fix)


def _listed(columns: list[Column]) -> str:
    more = f" and {len(columns) - _MOST_LISTED} more" if len(columns) > _MOST_LISTED else ""
    return "; ".join(f"{column.name:.60}" for column in columns[:_MOST_LISTED]) + more
