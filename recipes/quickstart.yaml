# The study that `make demo` runs: Redis, saturated, on four cores.
workload: redis
target: server-4
sampling:
  basis: time
  population: 45ms
  confidence: 95%
  error: 5%
  initial_size: 150
  unit: 50k
  detailed_warming: 150k
  threshold: auto
  ipc: 1.15 # of a busy core of this target, on this workload
  seed: 1
