"""Stubs generated from proto/gridwright/v1 by `make proto`."""
