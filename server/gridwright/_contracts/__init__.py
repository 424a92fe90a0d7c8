"""The checks of `gridwright.sdk.testing`."""

from gridwright._contracts._checks import check_asset, check_metric, check_tariff

__all__ = ["check_asset", "check_metric", "check_tariff"]
