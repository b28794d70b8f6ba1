# PostgreSQL under pgbench, saturated, on sixteen cores.
workload: postgres
target: server-16
sampling:
  population: 8ms # two of the kernel's ticks, and hundreds of transactions
  initial_size: 30
