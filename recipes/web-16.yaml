# nginx with static files, saturated, on sixteen cores. The files are four times the L2.
workload: web
workload.parameters.files: 8192
target: server-16
sampling:
  population: 8ms # two of the kernel's ticks, and thousands of requests
  initial_size: 30
