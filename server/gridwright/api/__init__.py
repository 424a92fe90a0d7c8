"""The gRPC server. `python -m gridwright.api` runs it, which is what `gridwright serve` does."""
