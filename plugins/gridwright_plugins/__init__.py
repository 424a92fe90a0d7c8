"""The built-in plugins. They register and import as any other distribution's do."""

from gridwright.sdk import Asset, Metric, Tariff, hookimpl
from gridwright_plugins.assets.battery import Battery
from gridwright_plugins.assets.converters import Bidirectional, DcDc, Inverter, Rectifier, Transformer
from gridwright_plugins.assets.diesel import Diesel
from gridwright_plugins.assets.ev_parking import EvParking
from gridwright_plugins.assets.flexible_load import FlexibleLoad
from gridwright_plugins.assets.grid import Grid
from gridwright_plugins.assets.line import Line
from gridwright_plugins.assets.load import Load
from gridwright_plugins.assets.pv import PV
from gridwright_plugins.assets.supercapacitor import Supercapacitor
from gridwright_plugins.assets.wind import Wind
from gridwright_plugins.metrics import _economic, _fuel, _grid, _renewable, _returns, _storage, _sufficiency
from gridwright_plugins.tariffs.flat import Flat
from gridwright_plugins.tariffs.price_series import PriceSeries
from gridwright_plugins.tariffs.tiered import Tiered
from gridwright_plugins.tariffs.time_of_use import TimeOfUse
from gridwright_plugins.tariffs.urdb import Urdb


@hookimpl
def gridwright_assets() -> list[type[Asset]]:
    converters = Inverter, Rectifier, DcDc, Bidirectional, Transformer
    return [Load, FlexibleLoad, PV, Wind, Battery, Supercapacitor, EvParking, Diesel, Grid, Line, *converters]


@hookimpl
def gridwright_tariffs() -> list[type[Tariff]]:
    return [Flat, TimeOfUse, Tiered, PriceSeries, Urdb]


@hookimpl
def gridwright_metrics() -> list[type[Metric]]:
    groups = _sufficiency, _renewable, _economic, _fuel, _returns, _storage, _grid
    return [metric for group in groups for metric in group.METRICS]
