"""Gridwright plans nanogrids and microgrids.

The public modules are `gridwright.client`, `gridwright.sdk` and `gridwright.v1`. A module whose name starts with an
underscore is private to the distribution.
"""
