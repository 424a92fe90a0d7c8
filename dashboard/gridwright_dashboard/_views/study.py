"""A run with what its charts need to know of the scenario."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gridwright._client._results import is_placed, metrics_dict
from gridwright._document import value_at
from gridwright.client import Results
from gridwright.v1.candidate_pb2 import Candidate, Size
from gridwright.v1.plugin_service_pb2 import Metric
from gridwright.v1.run_pb2 import Run
from gridwright_dashboard._views.style import colour_of
from gridwright_dashboard._views.words import metric_scale, size_names, with_unit


@dataclass(frozen=True)
class SizeColumn:
    key: str
    """As tables call it, such as `pv.size_kw`."""
    name: str
    asset: str
    unit: str
    values: list[float | None]
    """By candidate."""

    @property
    def heading(self) -> str:
        return with_unit(self.name, self.unit)

    @cached_property
    def varies(self) -> bool:
        return len({round(own, 6) for own in self.values if own is not None}) > 1


@dataclass(frozen=True)
class Study:
    results: Results
    document: Mapping[str, Any]

    @property
    def run(self) -> Run:
        return self.results.run

    @cached_property
    def metrics(self) -> dict[str, Metric]:
        return {own.name: own for own in self.run.metrics}

    def kind(self, asset: str) -> str:
        """Empty for a converter that was placed."""
        return str(self.document["assets"].get(asset, {}).get("kind", ""))

    def existing(self, size: Size) -> float:
        """The part of a size that stands already."""
        return float(value_at(self.document, ("assets", size.asset, size.name, "existing")) or 0)

    def colour(self, asset: str) -> str:
        return colour_of(self.kind(asset))

    def twins(self, asset: str, earlier: Iterable[str]) -> int:
        """How many of those drawn earlier are of its kind, and so of its colour. It picks a dash or a pattern."""
        return sum(self.kind(own) == self.kind(asset) for own in earlier)

    @cached_property
    def sizes(self) -> list[SizeColumn]:
        """Without those of placed converters."""
        rows = [{(own.asset, own.name): own for own in each.design.sizes} for each in self.results.candidates]
        sizes = {key: own for row in rows for key, own in row.items() if not is_placed(own)}
        return [
            SizeColumn(
                ".".join(key), name, key[0], sizes[key].unit, [row[key].value if key in row else None for row in rows]
            )
            for key, name in size_names(sizes.values()).items()
        ]

    @cached_property
    def _values(self) -> dict[int, dict[str, float | None]]:
        return {own.index: metrics_dict(own) for own in self.results.candidates}

    def shown(self, candidate: Candidate, metric: str) -> float | None:
        """A metric's value in the unit of its heading."""
        value = self._values[candidate.index].get(metric)
        return None if value is None else value * metric_scale(self.metrics[metric])
