# Redis, saturated by a closed loop of skewed requests, on four cores.
workload: redis-load
target: server-4
sampling:
  population: 20ms
  error: 5%
  initial_size: 140
  ipc: 0.81 # of a busy core of this target, on this workload
