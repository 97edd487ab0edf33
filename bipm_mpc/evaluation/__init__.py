"""Metrics, reports, the paper's tables, sweeps and benchmarks."""
