"""The client's methods on one candidate."""

from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING

from gridwright._client import _tables
from gridwright._client._connection import Connection
from gridwright.v1 import candidate_service_pb2, run_service_pb2
from gridwright.v1.candidate_service_pb2_grpc import CandidateServiceStub
from gridwright.v1.run_service_pb2_grpc import RunServiceStub

if TYPE_CHECKING:
    import pandas as pd


def _day_text(day: str | date | None) -> str:
    return f"{day:%Y-%m-%d}" if isinstance(day, date) else day or ""


class CandidateMethods:
    """In all of them, `year` is as for `dispatch`."""

    _connection: Connection
    _runs: RunServiceStub
    _candidates: CandidateServiceStub

    def dispatch(self, run_id: str, candidate: int, year: int = 1, *, day: str | date | None = None) -> "pd.DataFrame":
        """A row per step, indexed by its start in the site's zone, and a column per flow, such as `pv.output_kw`.

        `year` picks one where years differ, by stages or by ageing. `day` gives that day's schedule alone.
        """
        import pandas as pd

        request = run_service_pb2.GetDispatchRequest(run_id=run_id, candidate_index=candidate, year=year)
        request.day = _day_text(day)
        columns: dict[str, list[float]] = {}
        for stretch in self._connection.stream(self._runs.GetDispatch, request):
            axis = stretch.axis
            for flow in stretch.flows:
                columns.setdefault(f"{flow.asset}.{flow.name}", []).extend(flow.values)
        return pd.DataFrame(columns, index=_tables.stamps_of(axis))

    def compare(self, run_id: str, candidate: int, ways: Sequence[str] = ()) -> "pd.DataFrame":
        """Operates it anew: a row for each way, with its metrics and costs, its `broken_limits`, or a `fault`.

        The ways are the forecasts `perfect`, `persistence` and `noisy`, and the three rules; by default all.
        """
        request = candidate_service_pb2.CompareRequest(run_id=run_id, candidate_index=candidate, ways=ways)
        return _tables.comparison_table(list(self._connection.stream(self._candidates.Compare, request)))

    def survival(self, run_id: str, candidate: int, year: int = 1, *, most_hours: int = 336) -> "pd.DataFrame":
        """For an outage from each hour on: the `hours` for which the critical load is carried.

        `attrs["survived"]` is the curve: by hours, the share of starts that last at least so long.
        """
        request = candidate_service_pb2.GetSurvivalRequest(
            run_id=run_id, candidate_index=candidate, year=year, most_hours=most_hours
        )
        return _tables.survival_table(self._connection.call(self._candidates.GetSurvival, request))

    def cash_flow(self, run_id: str, candidate: int) -> "pd.DataFrame":
        """A row per year from 0. What is paid is positive. `attrs["lives_years"]` tells how long each size lasts."""
        request = candidate_service_pb2.GetCashFlowRequest(run_id=run_id, candidate_index=candidate)
        return _tables.cash_flow_table(self._connection.call(self._candidates.GetCashFlow, request))

    def totals(self, run_id: str, candidate: int, year: int = 1, *, period: str = "month") -> "pd.DataFrame":
        """Energy, bills and savings, with a row per `day` or `month`."""
        request = candidate_service_pb2.GetTotalsRequest(
            run_id=run_id, candidate_index=candidate, year=year, period=period
        )
        return _tables.table_of(self._connection.call(self._candidates.GetTotals, request).periods, "period")

    def traces(
        self,
        run_id: str,
        candidate: int,
        year: int = 1,
        *,
        first_day: str | date | None = None,
        last_day: str | date | None = None,
        most_points: int = 0,
        names: Sequence[str] = (),
    ) -> candidate_service_pb2.GetTracesResponse:
        """Flows and prices for a chart. Each point has the mean, the least and the greatest of its steps."""
        request = candidate_service_pb2.GetTracesRequest(
            run_id=run_id, candidate_index=candidate, year=year, most_points=most_points, names=names
        )
        request.first_day, request.last_day = _day_text(first_day), _day_text(last_day)
        return self._connection.call(self._candidates.GetTraces, request)
