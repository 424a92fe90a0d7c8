"""The text of a scenario to start from. Its prices are round figures for a household, in plain sight."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ruamel.yaml import YAML

_KW_OF_PV_PER_KW_OF_PEAK = 3
_WITHOUT_METER_KWH, _WITHOUT_METER_PEAK_KW = 4000, 3
# The sun is down for half of all hours, and the wind seldom rests that long.
_SOLAR_IDLE_SHARE = 0.35
_WEATHER_KEYS = "column", "plus", "minus", "unit", "counter", "rated_kw"


@dataclass(frozen=True, kw_only=True)
class Found:
    """One of the user's files."""

    kind: str
    keys: Mapping[str, Any]
    figures: Mapping[str, float]
    column: str
    about: str
    idle_share: float


def starter(
    *,
    name: str,
    timezone: str,
    timezone_given: bool,
    currency: str | None,
    time: Mapping[str, Any],
    found: Sequence[Found],
    tariff: Mapping[str, Any] | None,
) -> str:
    loads = [own for own in found if own.kind == "load"]
    peak_kw = sum(own.figures["peak_kw"] for own in loads) or _WITHOUT_METER_PEAK_KW
    most_kw = f"{float(f'{_KW_OF_PV_PER_KW_OF_PEAK * peak_kw:.2g}'):g}"
    prices = next((own for own in found if own.kind == "price"), None)
    parts = [
        f"""\
# A scenario to start from. Lines marked CHECK hold typical values, not yours: the answer rests on them.
# `gridwright plugins KIND` lists the keys of each kind.
name: {_flow(name)}
site:
  timezone: {_flow(timezone)}  # CHECK: the clock of the meter and the tariff
  currency: {currency or "USD"}  # CHECK: only a label; every price below must be in it
finance: {{years: 25, discount_rate: 0.04}}  # CHECK: the rate is in real terms
""",
        f"time: {_flow(time)}  # One year. Without this line, the whole load is studied.\n" if time and found else "",
        f"time: {_flow(time)}\n" if not found else "",
        "\nassets:\n",
        *_loads(loads),
        *_sources([own for own in found if own.kind in ("weather", "yield")], most_kw),
        _BATTERY,
        _grid(tariff, prices),
        _METHOD,
    ]
    text = "".join(parts)
    marked: dict[str, object] = {field: own for field, own in _marked(text) if isinstance(own, int | float)}
    marked |= {} if timezone_given else {"site.timezone": timezone}
    return text + _STAND_INS + "".join(f"  {field}: {_flow(own)}\n" for field, own in marked.items())


def _marked(text: str) -> Iterator[tuple[str, Any]]:
    """Each field on a line that is marked, with its value."""
    lines = {at for at, line in enumerate(text.split("\n")) if "  # CHECK" in line}

    def leaves(node: Any, path: str) -> Iterator[tuple[str, Any]]:
        for key, item in node.items():
            if isinstance(item, dict):
                yield from leaves(item, f"{path}{key}.")
            elif node.lc.data[key][0] in lines:
                yield f"{path}{key}", item

    return leaves(YAML().load(text), "")


def _flow(value: Any) -> str:
    """YAML on one line. Text is quoted unless it is plainly a word or a file's name."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_flow, value))}]"
    bare = isinstance(value, str) and re.fullmatch(r"[A-Za-z][\w./-]*", value, re.ASCII)
    if bare and value.lower() not in ("true", "false", "null"):
        return str(value)
    return json.dumps(value, ensure_ascii=not str(value).isprintable())


def _numbered(name: str, count: int) -> str:
    return name if count == 1 else f"{name}_{count}"


def _loads(loads: Sequence[Found]) -> Iterator[str]:
    for count, load in enumerate(loads, 1):
        totals = f"{load.figures['total_kwh']:,.0f} kWh, at most {load.figures['peak_kw']:,.4g} kW"
        yield f"""\
  {_numbered("load", count)}:  # {load.about}: {totals}
    kind: load
    power_kw: {_flow(load.keys)}

"""
    if not loads:
        yield f"""\
  load:  # With a meter's file, write power_kw: {{file: meter.csv}} in place of the profile.
    kind: load
    profile: household  # CHECK: or business, or farm
    annual_kwh: {_WITHOUT_METER_KWH}  # CHECK: or monthly_kwh, with the twelve figures of your bills

"""


def _sources(sources: Sequence[Found], most_kw: str) -> Iterator[str]:
    solar = [own for own in sources if _is_solar(own)]
    for count, source in enumerate(solar, 1):
        yield f"""\
  {_numbered("pv", count)}:  # {source.about}
    kind: pv
    size_kw: {{max: {most_kw}}}  # CHECK: what fits. A bare number fixes the size.
{_solar_input(source)}\
    capex_per_kw: 1200  # CHECK
    om_per_kw_year: 15  # CHECK
    life_years: 25

"""
    if not solar:
        yield "  # For PV, add a `pv` asset with weather: {file: site.epw}, or run init again with a weather file.\n\n"
    for count, source in enumerate((own for own in sources if own not in solar), 1):
        yield f"""\
  {_numbered("wind", count)}:  # {source.about}
    kind: wind
    size_kw: {{max: {most_kw}}}  # CHECK
{_wind_input(source)}\
    capex_per_kw: 3500  # CHECK
    om_per_kw_year: 100  # CHECK
    life_years: 20

"""


def _is_solar(source: Found) -> bool:
    if source.kind == "yield":
        return source.idle_share > _SOLAR_IDLE_SHARE
    return (
        bool({"ghi_kwh_per_m2", "plane_kwh_per_m2"} & set(source.figures)) or "mean_wind_m_per_s" not in source.figures
    )


def _solar_input(source: Found) -> str:
    if source.kind == "yield":
        return f"    output_per_kw: {_flow(source.keys)}\n"
    keys = {key: value for key, value in source.keys.items() if key not in _WEATHER_KEYS}
    angles = """\
    tilt_degrees: 25  # CHECK
    # azimuth_degrees: 180  # Clockwise from north. Left out, it faces the equator.
"""
    return f"""\
    weather: {_flow(keys)}
{angles if "ghi_kwh_per_m2" in source.figures else ""}\
    loss: 0.14  # Dirt, shade and wiring: PVWatts' default.
    inverter_efficiency: 0.96
"""


def _wind_input(source: Found) -> str:
    if source.kind == "yield":
        return f"    output_per_kw: {_flow(source.keys)}\n"
    height = re.search(r"(\d+) ?m\b(?!/)", source.column, re.IGNORECASE)
    return f"""\
    speed_m_per_s: {_flow(source.keys)}
    speed_height_m: {height[1] if height else 10}  # CHECK: the height that the file's speed is for
    hub_height_m: 30  # CHECK
    power_curve: {{cut_in_m_per_s: 3, rated_m_per_s: 12, cut_out_m_per_s: 25, rise: cubic}}  # CHECK
"""


_BATTERY = """\
  battery:  # Its size is left out, so the planner chooses it.
    kind: battery
    capex_per_kwh: 450  # CHECK
    life_years: 15
    duration_hours: 3
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    soc_min: 0.1

"""


def _grid(tariff: Mapping[str, Any] | None, prices: Found | None) -> str:
    if tariff:
        lines = "".join(f"      {_flow(key)}: {_flow(value)}\n" for key, value in tariff.items())
    elif prices:
        lines = f"""\
      kind: price_series  # {prices.about}
      price_per_kwh: {_flow(prices.keys)}
      markup_per_kwh: 0  # CHECK: network charges, levies and tax, unless the prices include them
      # export_price_per_kwh: 0.05
"""
    else:
        lines = """\
      kind: flat  # Or time_of_use, tiered, price_series or urdb.
      price_per_kwh: 0.25  # CHECK
      export_price_per_kwh: 0.05  # CHECK: remove it if export is not allowed
      # fixed_per_month: 10
      # demand_charges: [{price_per_kw: 12}]
"""
    return f"""\
  grid:
    kind: grid
    # import_limit_kw: 15
    # export_limit_kw: 5
    tariff:
{lines}"""


_METHOD = """
plan:
  method: [daily, optimal]  # A design for each day, and the proven optimum. `optimal` alone takes seconds.
evaluate:
  weights: {TC: 1}  # Ranks by total cost. {TC: 3, PGI: 1} also values self-sufficiency.
"""
_STAND_INS = """
stand_ins:  # Results carry a warning while a field has the value listed here. If one is right, delete its line.
"""
