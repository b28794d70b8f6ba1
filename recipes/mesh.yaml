# Compressible flow on a mesh of 250,000 vertices, on four cores.
workload: mesh
target: server-4
sampling:
  population: 26.4ms # four iterations
  periods: [4ms, 6.6ms] # the timer tick, and the iteration that boot.log gives
  initial_size: 61
  ipc: 1.03 # of a busy core of this target, on this workload
