# The study that `make demo` runs: Redis, saturated, on four cores.
workload: redis
target: server-4
sampling:
  basis: time
  population: 100ms
  confidence: 95%
  error: 5%
  initial_size: 50
  unit: 50k
  detailed_warming: 150k
  threshold: auto
  ipc: 0.7
  seed: 1
