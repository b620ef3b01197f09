"""The benchmarks behind docs/performance.md. Run them all with `python -m benchmarks`."""
