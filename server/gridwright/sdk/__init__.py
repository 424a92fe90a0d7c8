"""All that a plugin may import from Gridwright."""

from gridwright.sdk._asset import Asset, Expenses, Size
from gridwright.sdk._cash_flow import CashFlow
from gridwright.sdk._converter import Converter
from gridwright.sdk._dispatch import Dispatch, Flow, Role
from gridwright.sdk._errors import InputError
from gridwright.sdk._hooks import hookimpl
from gridwright.sdk._horizon import Horizon
from gridwright.sdk._inputs import Inputs, Prepared
from gridwright.sdk._metric import Costs, Metric, Outcome
from gridwright.sdk._outlook import Outlook
from gridwright.sdk._parameters import Parameters, SizeRange, quantity
from gridwright.sdk._parts import ConnectionPart, ConsumerPart, GeneratorPart, LinkPart, Part, SourcePart, StoragePart
from gridwright.sdk._series import Series, Weather, WeatherFile, file_content
from gridwright.sdk._tariff import Bill, Tariff
from gridwright.sdk._terminal import Current, Terminal
from gridwright.sdk._time import TimeAxis, Values
from gridwright.sdk._window import Window

__all__ = [
    "Asset",
    "Bill",
    "CashFlow",
    "ConnectionPart",
    "ConsumerPart",
    "Converter",
    "Costs",
    "Current",
    "Dispatch",
    "Expenses",
    "Flow",
    "GeneratorPart",
    "Horizon",
    "InputError",
    "Inputs",
    "LinkPart",
    "Metric",
    "Outcome",
    "Outlook",
    "Parameters",
    "Part",
    "Prepared",
    "Role",
    "Series",
    "Size",
    "SizeRange",
    "SourcePart",
    "StoragePart",
    "Tariff",
    "Terminal",
    "TimeAxis",
    "Values",
    "Weather",
    "WeatherFile",
    "Window",
    "file_content",
    "hookimpl",
    "quantity",
]
