"""Messages about one candidate as plain rows, and as DataFrames."""

from collections.abc import Sequence
from datetime import UTC
from typing import TYPE_CHECKING, Any

from gridwright._client._results import fields_dict, metrics_dict, notice_text
from gridwright.v1.candidate_service_pb2 import CompareResponse, GetCashFlowResponse, GetSurvivalResponse
from gridwright.v1.common_pb2 import TimeAxis

if TYPE_CHECKING:
    import pandas as pd


def stamps_of(axis: TimeAxis) -> "pd.DatetimeIndex":
    import pandas as pd

    stamps = pd.date_range(axis.start_time.ToDatetime(UTC), periods=axis.steps, freq=f"{axis.step_minutes}min")
    return stamps.tz_convert(axis.timezone).rename("time")


def table_of(rows: Sequence[Any], index: str) -> "pd.DataFrame":
    """Of messages whose other fields are numbers. What is unset is NaN."""
    import pandas as pd

    return pd.DataFrame(map(fields_dict, rows)).set_index(index).astype(float)


def cash_flow_table(response: GetCashFlowResponse) -> "pd.DataFrame":
    table = table_of(response.years, "year")
    table.attrs["lives_years"] = {f"{own.asset}.{own.name}": fields_dict(own)["years"] for own in response.lives}
    return table


def survival_table(response: GetSurvivalResponse) -> "pd.DataFrame":
    import pandas as pd

    table = pd.DataFrame({"hours": list(response.hours)}, index=stamps_of(response.axis))
    table.attrs |= {"survived": dict(enumerate(response.survived, 1)), "rule": response.rule}
    return table


def comparison_table(responses: Sequence[CompareResponse]) -> "pd.DataFrame":
    import pandas as pd

    index = pd.Index([own.way for own in responses], name="way")
    costs = [fields_dict(own.costs) if own.HasField("costs") else {} for own in responses]
    rows = [metrics_dict(own) | money for own, money in zip(responses, costs, strict=True)]
    return pd.DataFrame(rows, index=index, dtype=float).assign(
        broken_limits=[list(map(notice_text, own.broken_limits)) for own in responses],
        fault=[own.fault for own in responses],
    )
