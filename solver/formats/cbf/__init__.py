"""The Conic Benchmark Format."""
