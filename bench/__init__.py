"""Benchmarks: `pytest --benchmark` checks the claims, `python -m bench` reports the figures."""
