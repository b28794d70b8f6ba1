# The machine of Table II in the Virtual-GEMS paper, with AArch64 cores for its UltraSPARC-III+.
# Each value is the table's unless a comment says that it is assumed. Keys that are not here, the
# branch predictor's among them, are not in the table either, and have their defaults.
mesh: 4x4
frequency: 2GHz
core: {model: inorder, width: 4}
# "Split I&D. Size: 128KB" is assumed to be the size of each. The table's two cycles are taken as
# those from a load to its use; a fetch has no latency of its own here. It names no prefetcher, so
# none is assumed.
l1i: {size: 128KiB, ways: 4, prefetcher: none}
l1d: {size: 128KiB, ways: 4, latency: 2, prefetcher: none}
# Its 15 cycles are the data array's; tags and directory are assumed to add none. LRU is assumed.
l2: {slice_size: 1MiB, ways: 4, latency: 15, replacement: lru}
# The table has one line for TLBs, which is assumed to hold for each side. It has no second level:
# one entry and one cycle are the least that these keys allow.
itlb: {entries: 64}
dtlb: {entries: 64}
stlb: {entries: 1, ways: 1, latency: 1}
# The table gives no cost for a TLB miss. Assumed: one read through the caches.
walk: {cache: perfect}
coherence: directory
# "8 latency cycles by link" is assumed to be a whole hop, of which a router takes at least one.
# Buffers are assumed to be deep enough to keep such a link busy.
network: {link_bytes: 64B, link_latency: 7, router_latency: 1, buffer_flits: 16}
# The mesh's latency comes on top, as in the table. It gives no bandwidth, so that is the default's.
# Its 4 GB of RAM are a workload's key here, workload.memory.
memory: {model: fixed, latency: 160, controllers: 1}
