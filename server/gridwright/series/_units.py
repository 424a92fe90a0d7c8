"""Units as headers spell them, and their factors to the units of scenario keys."""

import re
from dataclasses import dataclass
from enum import StrEnum

from gridwright.sdk import InputError


class Dimension(StrEnum):
    """Each is the unit that values are converted to, as a plugin's `quantity` writes it."""

    POWER = "kW"
    YIELD = "kW/kW"
    PRICE = "{currency}/kWh"
    IRRADIANCE = "W/m2"
    SPEED = "m/s"
    TEMPERATURE = "°C"
    OTHER = "other"


@dataclass(frozen=True)
class Unit:
    label: str
    dimension: Dimension
    factor: float = 1.0
    per_step: bool = False
    """An amount in each step, such as kWh, that is divided by the step's hours."""
    offset: float = 0.0
    currency: str | None = None


_PREFIXES = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_CURRENCIES = {"€": "EUR", "euro": "EUR", "£": "GBP"}
_CODES = "eur|usd|gbp|chf|aud|cad|nzd|dkk|nok|sek|pln|czk|huf|ron|inr|pkr|jpy|cny|brl|zar"
_HUNDREDTHS = (
    "(?:euro|€)[ -]?c(?:ents?|t)?|cent(?:s|imes?|imos?|avos?|esimi)?|c(?:ts?)?€?|¢|pence|p|öre|øre|ore|rp|rappen|gr"
)
_BEGIN, _END = r"(?<![^\W_])", r"(?![^\W_])"
_PER = r"(?:\s*/\s*|[ _](?:per|pro|par|por|je)[ _])"
_SQUARE_METRE = rf"(?:{_PER}(?:m(?:\^|\*\*)?[2²]|sqm)|[ _]?m\^?-?2)"
_PRICE = re.compile(
    rf"(?:{_BEGIN}(?:(?P<small>{_HUNDREDTHS})\.?|(?P<money>{_CODES}|euro))(?:{_PER}|[ _])"
    rf"|(?<=[(\[])(?P<word>[^\W\d_]{{2,12}})(?<!wh)\.?{_PER}"
    rf"|(?P<sign>[€£$¥₹])\s*{_PER}|{_BEGIN}per[ _]|(?<![wW][hH])/\s*)(?P<prefix>[km])whe?{_END}",
    re.IGNORECASE,
)
_IRRADIANCE = re.compile(
    rf"{_BEGIN}(?P<prefix>[km]?)(?P<what>wh|w-hr|w|j)(?:{_SQUARE_METRE}|(?<!h)/hr|(?P<small>/cm\^?[2²])){_END}",
    re.IGNORECASE,
)
_YIELD = re.compile(rf"{_BEGIN}(?:(?P<prefix>k?)w(?P<hours>h?){_PER}|per[ _])kwp?{_END}", re.IGNORECASE)
_POWER = re.compile(
    rf"(?<![\d.,])(?<!\d )(?:{_BEGIN}|(?=kwh))(?P<prefix>kilo|mega|[kmg]?)(?:-|(?<=k) |(?<=kilo) )?w(?:atts?)?"
    r"(?P<hours>[ ·*-]?(?:h(?:ours?|rs?|s|eures?|oras?)?|stunden?|uur))?"
    rf"(?P<rate>/hr?)?{_END}",
    re.IGNORECASE,
)
_PLAIN = [
    (rf"m{_PER}s(?:ec)?|mps|m s-1", Unit("m/s", Dimension.SPEED)),
    (rf"km{_PER}h|kmh|kph", Unit("km/h", Dimension.SPEED, 1 / 3.6)),
    (r"mp/?h", Unit("mph", Dimension.SPEED, 0.44704)),
    (r"knots?|(?<=[(\[])(?:kts?|kn)(?=[)\]])", Unit("kn", Dimension.SPEED, 1852 / 3600)),
    (r"[°º] ?c|deg(?:rees?)?[ _]?c|celsius|(?<=[(\[])c(?=[)\]])", Unit("°C", Dimension.TEMPERATURE)),
    (
        r"[°º] ?f|deg(?:rees?)?[ _]?f|fahrenheit|(?<=[(\[])f(?=[)\]])",
        Unit("°F", Dimension.TEMPERATURE, 5 / 9, offset=-160 / 9),
    ),
    (r"kelvin|(?<=[(\[])k(?=[)\]])", Unit("K", Dimension.TEMPERATURE, offset=-273.15)),
    (r"(?<=[(\[])(?:%|percent)(?=[)\]])", Unit("%", Dimension.YIELD, 0.01)),
]
_OTHER = re.compile(
    rf"{_BEGIN}(?:[km]?varh?|[km]vah?|therms?|ccf|m3|m³|volt(?:s|age)?|(?:min|max|avg) v){_END}|"
    rf"(?<=[(\[])(?:va|v|a|hz|[$€£]|{_CODES})(?=[)\]])",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
# The number in `PV 5 kW` makes a rating of the unit. These numbers are only names.
_NUMBERED = re.compile(r"(?i)(?:\b[a-z]\d\d?|\d\.\d+\.\d+|\b(?:channel|kanal|phase|meter|tariff?|zone) ?\d\d?) (?=\D)")
_LONGEST_TEXT = 300


def unit_in(text: str) -> Unit | None:
    """The unit that a header or a title states. One in brackets goes before one among the words."""
    text = _NUMBERED.sub("", text[:_LONGEST_TEXT])
    places = [*reversed(_BRACKETS.findall(text)), text]
    if re.search(r"\([ABC]\)$", text) and _POWER.search(text):  # A phase, not amperes or degrees.
        places = places[1:]
    return next(filter(None, map(_search, places)), None)


def as_unit(text: str) -> Unit | None:
    """The unit, if the text is nothing else."""
    text = text.strip(" ()[]")
    return _search(f"({text})") if len(text) <= 16 and text.count(" ") <= 2 * len(re.findall(_PER, text)) else None


def given_unit(text: str) -> Unit:
    if unit := as_unit(text):
        return unit
    fix = "Give one such as W, kW, MW, Wh, kWh, W/kW, EUR/MWh, ct/kWh, W/m2, m/s or km/h."
    raise InputError("unit", f"'{text:.40}' is not a unit that is known here", fix)


def _search(text: str) -> Unit | None:
    if found := _PRICE.search(text):
        money = (found["money"] or found["word"] or found["sign"] or "").lower()
        currency = _CURRENCIES.get(money) or (money.upper() if money.isalpha() else None)
        factor = (0.01 if found["small"] else 1.0) / _PREFIXES[found["prefix"].lower()]
        return Unit(found[0].replace("_", " ").strip(), Dimension.PRICE, factor, currency=currency)
    if found := _IRRADIANCE.search(text):
        what = found["what"].lower()
        factor = (
            1e3 * _PREFIXES[found["prefix"].lower()] / (3600 if what == "j" else 1) * (1e4 if found["small"] else 1)
        )
        return Unit(found[0], Dimension.IRRADIANCE, factor, per_step=what != "w")
    if found := _YIELD.search(text):
        factor = 1e-3 if found["prefix"] == "" else 1.0
        return Unit(found[0].replace("_", " "), Dimension.YIELD, factor, per_step=bool(found["hours"]))
    if found := _POWER.search(text):
        prefix, per_step = found["prefix"][:1].lower(), bool(found["hours"] and not found["rate"])
        if found[0].startswith("mW"):
            return Unit(found[0], Dimension.POWER, 1e-6, per_step)
        label = f"{prefix if prefix == 'k' else prefix.upper()}W{'h' * per_step}"
        return Unit(label, Dimension.POWER, _PREFIXES[prefix], per_step)
    for pattern, unit in _PLAIN:
        if re.search(f"{_BEGIN}(?:{pattern}){_END}", text, re.IGNORECASE):
            return unit
    found = _OTHER.search(text)
    return Unit(found[0], Dimension.OTHER) if found else None
