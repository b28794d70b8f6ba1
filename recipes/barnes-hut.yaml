# A cluster of 30,000 stars, on four cores.
workload: barnes-hut
target: server-4
sampling:
  population: 54.5ms # one iteration
  periods: [4ms, 54.5ms] # the timer tick, and the iteration that boot.log gives
  initial_size: 100
  ipc: 0.9 # of a busy core of this target, on this workload
