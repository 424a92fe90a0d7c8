"""Designs and metrics as the columns of a table."""

from collections.abc import Sequence

from gridwright._client._numbers import column
from gridwright._client._results import is_placed
from gridwright.cli._tables import Column
from gridwright.v1.candidate_pb2 import Building, Candidate, Size
from gridwright.v1.run_pb2 import Run

ALWAYS_SHOWN = ("TC", "TOS", "PGI")


def design_columns(candidates: Sequence[Candidate]) -> list[Column]:
    types = [{own.bus: own.type.upper() for own in candidate.design.buses} for candidate in candidates]
    buses = dict.fromkeys(bus for own in types for bus in own)
    columns = [(f"{bus}\nbus", [own.get(bus, "-") for own in types]) for bus in buses]
    return columns + size_columns([own.design.sizes for own in candidates])


def size_columns(rows: Sequence[Sequence[Size]]) -> list[Column]:
    values = [{(size.asset, size.name): size.value for size in sizes} for sizes in rows]
    units = {(size.asset, size.name): size.unit for sizes in rows for size in sizes if not is_placed(size)}
    assets = [asset for asset, _ in units]
    return [
        (f"{'.'.join(key) if assets.count(key[0]) > 1 else key[0]}\n{unit}", column([own.get(key) for own in values]))
        for key, unit in units.items()
    ]


def metric_columns(run: Run, names: Sequence[str], rows: Sequence[Candidate | Building]) -> list[Column]:
    """Fractions are shown in percent."""
    units, columns = {metric.name: metric.unit for metric in run.metrics}, []
    for name in (name for name in names if name in units):
        values = [
            next((own.value for own in row.metrics if own.name == name and own.HasField("value")), None) for row in rows
        ]
        shares = ["-" if value is None else f"{100 * value:z.1f}" for value in values]
        columns.append((f"{name}\n{units[name] or '%'}", column(values) if units[name] else shares))
    return columns
