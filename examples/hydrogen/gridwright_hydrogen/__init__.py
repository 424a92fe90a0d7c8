"""Offers the three plugins to Gridwright."""

from gridwright.sdk import Asset, Metric, Tariff, hookimpl
from gridwright_hydrogen.asset import Hydrogen
from gridwright_hydrogen.metric import HydrogenShare
from gridwright_hydrogen.tariff import SubscribedPower


@hookimpl
def gridwright_assets() -> list[type[Asset]]:
    return [Hydrogen]


@hookimpl
def gridwright_tariffs() -> list[type[Tariff]]:
    return [SubscribedPower]


@hookimpl
def gridwright_metrics() -> list[type[Metric]]:
    return [HydrogenShare]
