"""Speed, always as a ratio to something timed in the same run. See `python -m benchmarks -h`."""
