"""The parts of `gridwright.client`. Like it, they speak gRPC only."""
