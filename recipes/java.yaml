# An order server on OpenJDK, saturated, on four cores.
workload: java
target: server-4
sampling:
  population: 40ms
  initial_size: 150
  ipc: 1.2 # of a busy core of this target, on this workload
