"""What workers run to answer questions about one candidate. Each gives the message of `CandidateService`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

from gridwright._errors import Failure
from gridwright._text import encodable
from gridwright.evaluate._cash_flow import by_year, cash_flow_of, lives_years
from gridwright.evaluate._score import score
from gridwright.evaluate._survival import survival
from gridwright.evaluate._totals import Period, totals
from gridwright.jobs._messages import axis_message, set_score
from gridwright.jobs._tasks import Stored
from gridwright.operate._operator import operator_for
from gridwright.operate._report import Report
from gridwright.scenario._costs import accounts_of, costs_of
from gridwright.scenario._problem import Design, Problem
from gridwright.scenario._schema import Forecast, Rule
from gridwright.sdk import Metric
from gridwright.v1 import candidate_service_pb2 as pb
from gridwright.v1.candidate_pb2 import Candidate

WAYS: tuple[str, ...] = (*get_args(Forecast), *get_args(Rule))


@dataclass
class Compare:
    """In all of these, the problem is wired as the candidate is."""

    problem: Problem
    stages: list[Design]
    held: tuple[str, float] | None
    metrics: Sequence[type[Metric]]

    def __call__(self, way: str) -> pb.CompareResponse:
        keys = {"strategy": way} if way in get_args(Rule) else {"strategy": "rolling", "forecast": way}
        if way == "hybrid_inverter" and self.problem.scenario.operate.charge_to_soc == 1:
            return pb.CompareResponse(way=way, fault="operate.charge_to_soc: this rule's charging never reaches 1.")
        problem, dispatches, report = self.problem.with_operation(**keys), [], Report()
        try:
            for stage, design in zip(problem.stages, self.stages, strict=True):
                [(dispatch, own)] = operator_for(stage.holding(self.held)).operate([design])
                dispatches.append(dispatch)
                report.extend(own)
        except Failure as failure:
            return pb.CompareResponse(way=way, fault=encodable(failure.message))
        found = Candidate()
        set_score(found, score(problem, self.stages, dispatches, self.metrics, report.blocking_limits or ()))
        return pb.CompareResponse(way=way, costs=found.costs, metrics=found.metrics, broken_limits=found.broken_limits)


@dataclass
class Survive:
    problem: Problem
    stage: int
    most_hours: int

    def __call__(self, stored: Stored) -> pb.GetSurvivalResponse:
        problem, at = self.problem, self.stage
        found = survival(problem.stages[at], stored.stages[at], stored.dispatches(problem.axis)[at], self.most_hours)
        return pb.GetSurvivalResponse(
            axis=axis_message(replace(problem.axis, step_minutes=60, steps=len(found.hours))),
            hours=found.hours.tolist(),
            survived=found.survived.tolist(),
            rule=problem.scenario.operate.rule,
        )


@dataclass
class LayOutCashFlow:
    problem: Problem

    def __call__(self, stored: Stored) -> pb.GetCashFlowResponse:
        accounts = accounts_of(self.problem, stored.stages, stored.dispatches(self.problem.axis))
        table, response = by_year(cash_flow_of(accounts, costs_of(accounts).net_present)), pb.GetCashFlowResponse()
        for year in range(self.problem.scenario.finance.years + 1):
            response.years.add(year=year, **{name: own[year] for name, own in table.items()})
        for (asset, name), years in lives_years(accounts).items():
            if stored.stages[-1][asset, name]:
                response.lives.add(asset=asset, name=name, years=years if math.isfinite(years) else None)
        return response


@dataclass
class AddUp:
    problem: Problem
    stage: int
    period: Period

    def __call__(self, stored: Stored) -> pb.GetTotalsResponse:
        dispatch, response = stored.dispatches(self.problem.axis)[self.stage], pb.GetTotalsResponse()
        periods, table = totals(self.problem.stages[self.stage], dispatch, self.period)
        for row, period in enumerate(periods):
            response.periods.add(period=period, **{name: own[row] for name, own in table.items()})
        return response
