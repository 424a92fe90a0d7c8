"""Keys, metrics and sizes in words, for people who have not read the reference."""

from collections import Counter
from collections.abc import Iterable

from gridwright._client._numbers import number
from gridwright.v1.candidate_pb2 import Candidate, Size
from gridwright.v1.plugin_service_pb2 import Metric

_WORDS = {
    "capex": "price",
    "om": "upkeep",
    "soc": "state of charge",
    "lpsp": "unserved share",
    "mip": "MILP",
    "v2g": "vehicle-to-grid",
    "ac": "AC",
    "dc": "DC",
    "co2": "CO2",
    "kw": "kW",
    "kwh": "kWh",
    "min": "least",
    "max": "largest",
    "timezone": "time zone",
}
_PHRASES = {
    "soc_min": "Lowest state of charge",
    "soc_max": "Highest state of charge",
    "soc_initial": "First state of charge",
    "soc_reserve": "Reserve for outages",
    "annual_kwh": "Yearly energy",
    "monthly_kwh": "Monthly energy",
    "or_zero": "Or nothing",
    "unit": "Unit",
    "years": "Length of the project",
    "max_kw": "Largest power",
    "plan": "Planning",
    "operate": "Operation",
    "evaluate": "Ranking",
}
_UNIT_WORDS = {
    *("kw", "kwh", "per", "l", "kg", "m", "m2", "s", "k", "degrees"),
    *("year", "years", "month", "day", "hour", "hours", "minute", "minutes", "seconds"),
}


def key_label(key: str, unit: str = "") -> str:
    """Beside a unit, the key's own ending would say it twice."""
    words = key.split("_")
    while unit and unit != "fraction" and len(words) > 1 and words[-1] in _UNIT_WORDS:
        words.pop()
    first, *others = [_WORDS.get(word, word) for word in words]
    return _PHRASES.get(key) or " ".join([first if first.startswith("kW") else first[:1].upper() + first[1:], *others])


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def metric_label(metric: Metric) -> str:
    """With the abbreviation that scenarios and exports use."""
    return f"{metric.title}, {metric.name}" if metric.name.isupper() else metric.title


def metric_heading(metric: Metric) -> str:
    return with_unit(metric.title, metric.unit or "%")


def metric_scale(metric: Metric) -> int:
    """Fractions are shown in percent."""
    return 1 if metric.unit else 100


def metric_text(metric: Metric, value: float | None) -> str:
    return number(value) if metric.unit or value is None else f"{100 * value:z.1f}"


def size_text(size: Size) -> str:
    return f"{number(size.value)} {size.unit}"


def size_names(sizes: Iterable[Size]) -> dict[tuple[str, str], str]:
    """An asset's name, and the size's too where the unit does not tell its sizes apart."""
    units = {(size.asset, size.name): (size.asset, size.unit) for size in sizes}
    alike = Counter(units.values())
    return {
        key: key[0] if alike[own] == 1 else f"{key[0]} {key_label(key[1], own[1]).lower()}"
        for key, own in units.items()
    }


def planned_unit(candidate: Candidate, currency: str) -> str:
    """That of its objective."""
    return currency + (" in present value" if candidate.design.stages else " in three days" if candidate.day else "/yr")


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(1, round(seconds))} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def step_text(minutes: int) -> str:
    count, unit = next(
        (minutes // own, name) for own, name in ((1440, "day"), (60, "hour"), (1, "minute")) if not minutes % own
    )
    return counted(count, unit)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def sentence(text: str) -> str:
    """The server's texts follow a field's name, and so begin in lower case. A key or a name keeps its case."""
    return text[:1].upper() + text[1:] if text.partition(" ")[0].isalpha() else text
