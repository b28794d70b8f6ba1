/*
 * What the plugin needs from QEMU beyond its plugin API. A distribution's build exports these for
 * its modules. qflex checks a QEMU binary against this list; qemu-internals.c is their one user.
 */
#ifndef QF_FUNCTIONAL_WARM_QEMU_SYMBOLS_H
#define QF_FUNCTIONAL_WARM_QEMU_SYMBOLS_H

#define QF_QEMU_INTERNALS(X)                  \
    X(current_cpu)                            \
    X(qemu_get_cpu)                           \
    X(cpu_exit)                               \
    X(cpu_loop_exit_restore)                  \
    X(curr_cflags)                            \
    X(icount_get_raw)                         \
    X(qemu_system_vmstop_request_prepare)     \
    X(qemu_system_vmstop_request)             \
    X(memory_region_from_host)                \
    X(memory_region_snapshot_and_clear_dirty) \
    X(memory_region_snapshot_get_dirty)       \
    X(qemu_ram_block_by_name) X(qemu_ram_get_host_addr) X(qemu_ram_get_used_length)

#endif
