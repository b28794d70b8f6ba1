# memcached, saturated by a closed loop of skewed requests, on four cores.
workload: memcached
target: server-4
sampling:
  population: 20ms
  error: 5%
  initial_size: 150
  ipc: 0.73 # of a busy core of this target, on this workload
