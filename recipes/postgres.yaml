# PostgreSQL under pgbench, saturated, on four cores.
workload: postgres
target: server-4
sampling:
  population: 30ms
  initial_size: 121 # 120 would beat against the timer tick
  ipc: 0.8 # of a busy core of this target, on this workload
