# The experiment of the Virtual-GEMS paper: four VMs of four cores, on 16 tiles.
target: virtual-gems # Table II

# A slower machine is elsewhere in a point's window by the end of the detailed warming. Pairs then
# match only if the unit is long beside that.
sampling: {unit: 300k, detailed_warming: 50k}

every_vm:
  target.mesh: 2x2
  target.l2.slice_size: 4MiB # the whole chip's 16 MiB, so that no mix starts partly cold
  sampling: {initial_size: 61, placement: random}

# Populations are in instructions of a busy core, so that they hold at the pace that a pilot finds.
vms:
  web:
    workload: web
    sampling.population: 30M # about ten timer ticks
  java:
    workload: java
    prepare.timeout: 60min # the JIT takes minutes to settle
    sampling.population: 67.5M # about seven collections
    sampling.window: 1.4M # the collector runs far above the mean IPC
  mesh:
    workload: mesh
    sampling.population: 68M # four iterations
    sampling.pilot: 36ms # one iteration, since its two phases differ in IPC
  barnes-hut:
    workload: barnes-hut
    sampling.population: 122.5M # one iteration

mixes: # Table III, with our workloads for its Apache, JBB, Unstructured and Barnes
  web: [web, web, web, web]
  java: [java, java, java, java]
  mesh: [mesh, mesh, mesh, mesh]
  barnes-hut: [barnes-hut, barnes-hut, barnes-hut, barnes-hut]
  commercial: [web, web, java, java]
  scientific: [mesh, mesh, barnes-hut, barnes-hut]

machines: # Table I
  config1: {l2.sharing: full, hypervisor.mapping: simple}
  config2: {l2.sharing: partial, hypervisor.mapping: simple}
  config3: {l2.sharing: partial, hypervisor.mapping: vmcbm}
  config4: {l2.sharing: partial, hypervisor.mapping: tcbm}
baseline: config1

crossed_with: # Figures 6 and 7
  directory: {coherence: directory}
  token: {coherence: token}
