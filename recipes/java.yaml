# An order server on OpenJDK, saturated, on four cores.
workload: java
target: server-4
prepare.timeout: 60min # the JIT takes minutes to settle
sampling:
  population: 45ms # about seven collections
  error: 10% # collections raise the CV so much that 5% would take some 600 points
  initial_size: 300
  window: 800k # the collector runs at three times the mean IPC
  ipc: 0.75 # of a busy core of this target, on this workload
