# nginx with static files, saturated, on four cores.
workload: web
target: server-4
sampling:
  population: 20ms
  initial_size: 81 # 80 would beat against the timer tick
  ipc: 0.75 # of a busy core of this target, on this workload
