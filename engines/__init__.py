"""Real engines as local processes, for trying jobs out, for tests and for benchmarks."""
