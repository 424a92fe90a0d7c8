"""The three hooks through which a distribution offers plugins."""

from collections.abc import Iterable

import pluggy

from gridwright.sdk._asset import Asset
from gridwright.sdk._metric import Metric
from gridwright.sdk._tariff import Tariff

PROJECT = "gridwright"
hookimpl = pluggy.HookimplMarker(PROJECT)
_hookspec = pluggy.HookspecMarker(PROJECT)


@_hookspec
def gridwright_assets() -> Iterable[type[Asset]]:
    """Return asset classes."""
    return ()


@_hookspec
def gridwright_tariffs() -> Iterable[type[Tariff]]:
    """Return tariff classes."""
    return ()


@_hookspec
def gridwright_metrics() -> Iterable[type[Metric]]:
    """Return metric classes."""
    return ()
