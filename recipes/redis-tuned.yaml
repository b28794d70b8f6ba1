# Redis on four cores, at the highest load that keeps 99 requests in 100 within a millisecond.
workload: redis-load
target: server-4
load:
  objective: p99 < 1ms
sampling:
  population: 30ms
  initial_size: 150
