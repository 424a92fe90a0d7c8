"""Lays a candidate's accounts out over the years."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gridwright.scenario._costs import Account
from gridwright.scenario._money import COST_KINDS, escalated, life_and_left, purchases
from gridwright.scenario._problem import Design
from gridwright.sdk import CashFlow, Expenses, Values
from gridwright.sdk._window import CostKind

_DIGITS = 9


def cash_flow_of(accounts: Sequence[Account], net_present: float) -> CashFlow:
    stage = accounts[0].stage
    finance, builders = stage.scenario.finance, accounts if stage.yearly else accounts[:1]
    bought = list(_bought_again(builders))
    ends = np.arange(finance.years + 1.0)
    years = np.unique(np.concatenate([ends, *(times for times, _, _ in bought)]))

    def at(times: Values, amounts: Values | Sequence[float] | float) -> Values:
        result = np.zeros(len(years))
        result[np.searchsorted(years, times)] = amounts
        return result

    def yearly(expenses: Sequence[Expenses], kind: CostKind) -> Values:
        shares = (getattr(own, kind) * by.stage.year_shares for own, by in zip(expenses, accounts, strict=True))
        return at(ends[1:], sum(shares) * escalated(finance, kind))

    baselines = [own.baseline for own in accounts if own.baseline]
    flow = CashFlow(
        discount_rate=finance.discount_rate,
        years=years,
        investment=at(ends[: len(builders)], [own.investment for own in builders]),
        grant=at(ends[:1], 0.0 - accounts[0].grant),
        replacement=sum((at(times, price) for times, price, _ in bought), np.zeros(len(years))),
        salvage=at(ends[-1:], 0.0 - sum(price * unused for _, price, unused in bought)),
        baseline=yearly(baselines, "bill") + yearly(baselines, "fuel") if baselines else None,
        **{kind: yearly([own.running for own in accounts], kind) for kind in COST_KINDS},
    )
    if not stage.yearly:
        return flow
    # Yearly stages pay an annuity for each year of use, so what is left is worth the annuities that are not paid.
    unpaid = (net_present - flow.discounted(flow.total).sum()) * (1 + finance.discount_rate) ** finance.years
    return replace(flow, salvage=flow.salvage + at(ends[-1:], unpaid))


def by_year(flow: CashFlow) -> dict[str, Values]:
    """Each amount by its name, from year 0. What is paid within a year comes under that year."""
    parts = {name: getattr(flow, name) for name in ("investment", "grant", "replacement", "salvage", *COST_KINDS)}
    parts |= {"total": flow.total, "discounted_total": flow.discounted(flow.total)}
    if flow.baseline is not None:
        savings = flow.baseline - flow.total
        parts |= {"baseline": flow.baseline, "savings": savings, "discounted_savings": flow.discounted(savings)}
    rows = np.ceil(flow.years).astype(np.intp)
    table = {name: np.bincount(rows, own).astype(np.float64) for name, own in parts.items()}
    return table | ({"cumulative_savings": np.cumsum(table["savings"])} if "savings" in table else {})


def lives_years(accounts: Sequence[Account]) -> Design:
    """In the last stage."""
    finance = accounts[-1].stage.scenario.finance
    return {key: life_and_left(size, finance)[0] for key, size in accounts[-1].sizes.items()}


def _bought_again(builders: Sequence[Account]) -> Iterator[tuple[Values, float, float]]:
    """For each thing that is built or stands: when, at what price, and the part of its life that is left at the end."""
    finance = builders[0].stage.scenario.finance
    for start, account in enumerate(builders):
        for key, size in account.sizes.items():
            life, left = life_and_left(size, finance)
            for first, amount, new in ((start, account.built[key], 1), (left, size.bounds.existing * (not start), 0)):
                if price := size.capex_per_unit * amount:
                    count, unused = purchases(first, life, finance)
                    times = first + np.arange(new, count) * min(life, finance.years)
                    yield times.round(_DIGITS), price, unused
