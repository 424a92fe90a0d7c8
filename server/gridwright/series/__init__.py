"""Time series: reading files and placing them on a scenario's axis."""
