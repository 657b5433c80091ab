"""Dikin beside other solvers: `python -m benchmarks.solvers --help`."""
