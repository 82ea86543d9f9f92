"""Fleetwire measured beside its peers: `python -m benchmarks [SUITE...]`."""
