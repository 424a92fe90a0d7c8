"""The model of all that spans windows: sizes in each stage, limits, state at the borders, and monthly values."""

from collections.abc import Mapping, Sequence
from typing import Any

import pyomo.environ as pyo

from gridwright._errors import plugin_code
from gridwright.engine._linked import Link, LinkedWindow
from gridwright.engine._program import Program, refuse_unsupported, variables
from gridwright.plan._spans import Span
from gridwright.scenario._limits import Demand, limits_of
from gridwright.scenario._owning import grant_per_year, owning_per_year
from gridwright.scenario._problem import Notice, Problem, SizeKey, size_field
from gridwright.scenario._wiring import asset_field


def _min_field(key: SizeKey) -> str:
    return f"{size_field(key)}.min"


class HorizonModel(Program):
    """Every limit's value is a variable that is held fixed, so that its reduced cost is what relaxing it is worth."""

    def __init__(
        self, problem: Problem, linked: LinkedWindow, spans: Sequence[Sequence[Span]], demands: Sequence[Demand]
    ) -> None:
        super().__init__()
        self._linked = linked
        held = {limit.field: value for limit, value in limits_of(problem).items()}
        held |= {cap.field: cap.maximum for cap in linked.window.limits if cap.maximum is not None}
        held |= {_min_field(key): size.bounds.min for key, size in problem.sizes.items() if size.bounds.or_zero}
        self.held = {field: self.add(pyo.Var(bounds=(value, value))) for field, value in held.items()}
        self.sizes: list[dict[SizeKey, Any]] = []
        """By stage."""
        self.given: list[list[list[Any]]] = []
        """By stage, span and link."""
        self.capital: Any = 0.0
        self.running: Any = 0.0
        self.disclaimers: list[Notice] = []
        self.model.assets = pyo.Block(list(problem.assets), range(len(spans)))
        for year, own_spans, demand in zip(problem.stages, spans, demands, strict=True):
            self._add_sizes(year)
            by_link = self._add_links(own_spans, len(year.axis.months))
            self._add_limits(year, own_spans, by_link, demand)
            if own_spans:
                self._add_assets(year)
            self.given.append([list(given) for given in zip(*by_link.values(), strict=True)] or [[] for _ in own_spans])

    def _add_sizes(self, year: Problem) -> None:
        if self.sizes and not year.yearly:
            sizes = self.sizes[0]
        else:
            sizes = {key: self.add_size(size, self.held.get(_min_field(key))) for key, size in year.sizes.items()}
            for key in sizes if self.sizes else ():
                self.require(self.sizes[-1][key] - sizes[key] <= 0)
        owning = sum(owning_per_year(year, size, sizes[key]) for key, size in year.sizes.items())
        self.capital += year.weight * (owning - grant_per_year(year, sizes, self.smaller))
        self.sizes.append(sizes)

    def _new(self, count: int, least: float | None = None) -> list[Any]:
        return list(self.add(pyo.Var(range(count), bounds=(least, None))).values())

    def _add_links(self, spans: Sequence[Span], months: int) -> dict[Link, list[Any]]:
        """For each link, the variable that each span is given."""
        by_link: dict[Link, list[Any]] = {}
        self._monthly: dict[tuple[str, str], list[Any]] = {}
        for link in self._linked.links:
            if link.kind in ("size", "cap"):
                given = [(self.sizes[-1] if link.kind == "size" else self.held)[link.key]] * len(spans)
            elif link.kind == "end":
                starts = by_link[Link("start", link.key)]
                following = starts[1:] + (starts[:1] if self._linked.cyclic[link.key] else self._new(1))
                given = [
                    own if span.cyclic else then for span, own, then in zip(spans, starts, following, strict=False)
                ]
            elif link.kind == "peak":
                given = self._peaks(link, spans, months)
            else:
                given = self._new(len(spans), 0.0 if link.kind == "allowance" else None)
            if link.kind == "sum":
                self._monthly[link.key] = sums = [0.0] * months
                for span, own in zip(spans, given, strict=True):
                    for month, count in span.months.items():
                        sums[month] = sums[month] + count * own
            by_link[link] = given
        return by_link

    def _peaks(self, link: Link, spans: Sequence[Span], months: int) -> list[Any]:
        self._monthly[link.key] = peaks = self._new(months, 0.0)
        given = [peaks[next(iter(span.months))] if len(span.months) == 1 else self._new(1, 0.0)[0] for span in spans]
        for span, own in zip(spans, given, strict=True):
            for month in span.months if len(span.months) > 1 else ():
                self.require(own - peaks[month] <= 0)
        return given

    def _add_limits(
        self, year: Problem, spans: Sequence[Span], by_link: Mapping[Link, list[Any]], demand: Demand
    ) -> None:
        for limit in limits_of(year):
            given = zip(spans, by_link.get(Link("allowance", limit), ()), strict=False)
            used = year.axis.per_year * sum(span.count * own for span, own in given)
            if limit.scale(demand):  # A share of no demand limits nothing.
                amount = limit.amount(year, self.sizes[-1], used, demand, self.smaller)
                self.require(limit.excess(amount, self.held[limit.field], demand) <= 0)

    def _add_assets(self, year: Problem) -> None:
        for name, asset in year.assets.items():
            block = self.model.assets[name, len(self.sizes) - 1]
            horizon = _AssetHorizon(self, year, name, self._monthly)
            with plugin_code(asset_field(name), asset.kind):
                asset.build_horizon(block, horizon)
                refuse_unsupported(block)
            price = year.prices[self._linked.window.cost_kind(name)]
            self.running += year.weight * year.axis.per_year * price * horizon.money
            if name in self._linked.window.estimates:
                horizon.disclaim("its plugin only estimates what spans windows")


class _AssetHorizon:
    """Implements the SDK's `Horizon` for one asset in one year."""

    def __init__(
        self, whole: HorizonModel, year: Problem, asset: str, monthly: Mapping[tuple[str, str], list[Any]]
    ) -> None:
        self._whole = whole
        self._asset = asset
        self._monthly = monthly
        self.prepared = year.prepared(asset)
        self.money: Any = 0.0

    def monthly(self, name: str) -> list[Any]:
        if (self._asset, name) not in self._monthly:
            raise LookupError(f"build() declares no monthly '{name}'")
        return list(self._monthly[self._asset, name])

    def cost(self, money: Any) -> None:
        self.money += money

    def either_or(self, first: Any, second: Any) -> None:
        self._whole.pairs.append((variables([first]), variables([second])))

    def disclaim(self, reason: str) -> None:
        notice = Notice(asset_field(self._asset), f"{reason}, so the plan proves no bound. Its cost is exact.")
        if notice not in self._whole.disclaimers:
            self._whole.disclaimers.append(notice)
