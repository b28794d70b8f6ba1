/* How much more memory this process and its children may use. */
#ifndef QF_QFLEX_HOST_MEMORY_H
#define QF_QFLEX_HOST_MEMORY_H

#include <stdint.h>

/*
 * The least of what the kernel calls available and what each enclosing cgroup's limit leaves, with
 * cached files counted as free. UINT64_MAX if none is known. /proc and /sys are looked for under
 * `root`, which is "/" but in tests.
 */
uint64_t qf_memory_available_bytes(const char *root);

#endif
