"""Measurements of speed and of statistical behaviour. Run one with `python -m benchmarks.NAME`."""
