# Four in-order cores, with caches, TLBs and latencies after a Neoverse N1's.
# `qflex keys` lists the other keys.
mesh: 2x2
frequency: 2.5GHz
core: {model: inorder, width: 4, mispredict_penalty: 11}
l1i: {size: 64KiB, ways: 4}
l1d: {size: 64KiB, ways: 4, latency: 4}
l2: {slice_size: 1MiB, ways: 8, latency: 10}
itlb: {entries: 48}
dtlb: {entries: 48}
stlb: {entries: 1280, ways: 5}
coherence: directory
memory: {model: fixed, latency: 80ns}
