"""Maps genes, which have bounds, to sizes, which need have none."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gridwright.scenario._problem import Design, Problem, SizeKey, allowed_size
from gridwright.sdk import Size

# Half of a free size's genes stand for less than the peak load, or than so many hours of it.
_HOURS_OF_STORAGE = 4.0
# Genes reach beyond each bound by this share, so that building nothing, or the most, is not a single point.
_MARGIN = 0.1
_FARTHEST = 1000.0
_ENDLESS = 0.25


@dataclass(frozen=True)
class Gene:
    """Between 0 and 1, a gene u stands for `least + scale * u / (1 - u)`."""

    size: Size
    least: float
    most: float
    scale: float

    @classmethod
    def of(cls, size: Size, peak_kw: float) -> "Gene":
        bounds, scale = size.bounds, max(peak_kw * (_HOURS_OF_STORAGE if size.unit == "kWh" else 1), size.step or 0)
        least, most = bounds.least, bounds.least + _FARTHEST * scale if bounds.max is None else bounds.max
        least, most = _whole(size, least, math.ceil), _whole(size, most, math.floor)
        return cls(size, least, most, min(max(scale, bounds.min * bounds.or_zero), most - least) or 1.0)

    @property
    def range(self) -> tuple[float, float]:
        top = (self.most - self.least) / self.scale * (1 + _MARGIN)
        return -_MARGIN, top / (1 + top)

    def amount(self, gene: float) -> float:
        amount = allowed_size(self.size, min(max(self.least + self.scale * gene / (1 - gene), self.least), self.most))
        return _whole(self.size, amount, math.ceil)  # The min of an `or_zero` need not be a whole number of units.

    def at_max(self, amount: float) -> bool:
        return self.size.bounds.max is not None and amount >= self.most > self.least

    def endless(self, amount: float) -> bool:
        return self.size.bounds.max is None and amount - self.least > _ENDLESS * (self.most - self.least)


def _whole(size: Size, amount: float, rounding: Callable[[float], int]) -> float:
    existing, step = size.bounds.existing, size.step
    return round(existing + step * rounding(round((amount - existing) / step, 9)), 9) if step else amount


class Genome:
    def __init__(self, problem: Problem, peak_kw: float) -> None:
        self._fixed = {key: size.bounds.least for key, size in problem.sizes.items()}
        self.genes: dict[SizeKey, Gene] = {
            key: Gene.of(size, peak_kw) for key, size in problem.sizes.items() if not size.bounds.fixed
        }

    def design(self, values: Sequence[float]) -> Design:
        pairs = zip(self.genes.items(), values, strict=True)
        return self._fixed | {key: gene.amount(value) for (key, gene), value in pairs}
