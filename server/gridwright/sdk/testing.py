"""The contract that every plugin must keep, as checks for its author's tests. Every built-in passes them.

Each runs the real stages in this process on a small site, and raises `AssertionError` with what is broken. The plugin
need not be installed.
"""

from gridwright._contracts import check_asset, check_metric, check_tariff

__all__ = ["check_asset", "check_metric", "check_tariff"]
