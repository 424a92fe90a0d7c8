"""Photovoltaics."""

from gridwright.sdk import Series, quantity
from gridwright_plugins.assets._source import Source


class PV(Source):
    """A solar array whose output may be curtailed."""

    kind = "pv"

    output_per_kw: Series = quantity(..., "kW/kW", "Available power for each kW of rating.")
