"""BDEW's standard load profiles of 2025, from demandlib, on a site's clock."""

from collections.abc import Sequence

import numpy as np

from gridwright.sdk import TimeAxis, Values

_CLASSES = {"household": "H25", "business": "G25", "farm": "L25"}
_QUARTER = np.timedelta64(15, "m")


def standard_profile_kw(name: str, axis: TimeAxis, annual_kwh: float | None, monthly_kwh: Sequence[float]) -> Values:
    """A year or month that the axis covers whole gets its energy exactly; a part of one gets the profile's share."""
    import pandas as pd  # Both are slow to import.
    from demandlib import bdew

    # Whole calendar years of a clock that never changes, which the site's clock then reads from.
    clock = axis.wall_clock_by_minute()
    first, end = clock.min().astype("datetime64[Y]"), clock.max().astype("datetime64[Y]") + 1
    quarters = pd.date_range(str(first), str(end), freq="15min", inclusive="left")
    profile = pd.Series(getattr(bdew, _CLASSES[name])(quarters))
    if annual_kwh is None:
        wanted_kwh, periods = np.array(monthly_kwh)[quarters.month - 1], [quarters.year, quarters.month]
    else:
        wanted_kwh, periods = np.array(annual_kwh), [quarters.year]
    quarters_kw = (4 * wanted_kwh * profile / profile.groupby(periods).transform("sum")).to_numpy()
    demand_kw: Values = quarters_kw[(clock - first) // _QUARTER].mean(axis=1)

    # A clock change, or a year that does not begin in January, moves the totals a little.
    if annual_kwh is not None:
        return demand_kw * (annual_kwh / (demand_kw.sum() * axis.step_hours) if axis.per_year == 1 else 1.0)
    month_of_step = axis.wall_clock.astype("datetime64[M]")
    for month, share, kwh in zip(axis.months, axis.month_shares, axis.sum_by_month(demand_kw), strict=True):
        if share == 1 and kwh:
            demand_kw[month_of_step == np.datetime64(month)] *= monthly_kwh[int(month[-2:]) - 1] / (
                kwh * axis.step_hours
            )
    return demand_kw
