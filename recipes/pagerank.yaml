# PageRank on a graph of 8 million edges, on four cores.
workload: pagerank
target: server-4
sampling:
  population: 43.8ms # three iterations
  periods: [4ms, 14.6ms] # the timer tick, and the iteration that boot.log gives
  initial_size: 40
  ipc: 0.48 # of a busy core of this target, on this workload
