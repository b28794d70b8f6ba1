# Sixteen of server-4's tiles, whose file gives the sources. `qflex keys` lists the other keys.
mesh: 4x4
frequency: 2.5GHz
core:
  model: ooo
  width: 4
  issue_width: 8
  retire_width: 8
  rob: 128
  issue_queue: 120
  load_queue: 68
  store_queue: 72
  integer_registers: 120
  fp_registers: 128
  branch_ports: 1
  integer_ports: 3
  multiply_ports: 1
  memory_ports: 2
  fp_ports: 2
  mispredict_penalty: 11
l1i: {size: 64KiB, ways: 4}
l1d: {size: 64KiB, ways: 4, latency: 4}
l2: {slice_size: 1MiB, ways: 8, latency: 10}
itlb: {entries: 48}
dtlb: {entries: 48}
stlb: {entries: 1280, ways: 5}
coherence: directory
# A controller for every four cores, so that a core has the same bandwidth as in server-4.
memory: {model: fixed, latency: 80ns, controllers: 4}
