"""The dashboard and the report. `gridwright dashboard` and `gridwright report` run them; nothing here is public."""
