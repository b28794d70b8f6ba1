# nginx on three cores in front of memcached on one, saturated.
workload: web-cache
target: server-4
sampling:
  population: 20ms
  initial_size: 101 # 100 would beat against the timer tick
  ipc: 0.78 # of a busy core of this target, on this workload
