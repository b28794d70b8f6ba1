/* How a load generator talks to the host. On any other processor than the guest's, nothing happens.
 */
#ifndef QF_WORKLOADS_PROGRAMS_QFLEX_HOST_H
#define QF_WORKLOADS_PROGRAMS_QFLEX_HOST_H

#include <stdbool.h>
#include <stdint.h>

#include "base/guest-signals.h"

/* base/guest-signals.h gives the kinds, and the unit of each one's amount. */
struct qf_load_order {
    uint64_t kind, amount, seed;
};

/*
 * What the host wants now. Ask at least once in a millisecond. An order holds until a different one
 * comes, since after a checkpoint the host answers QF_LOAD_KEEP.
 */
static inline struct qf_load_order qf_host_ask_load(void)
{
#ifdef __aarch64__
    register uint64_t x0 __asm__("x0") = QF_LOAD_KEEP;
    register uint64_t x1 __asm__("x1") = 0;
    register uint64_t x2 __asm__("x2") = 0;
    __asm__ volatile(".inst %c3"
                     : "+r"(x0), "+r"(x1), "+r"(x2)
                     : "n"(QF_SIGNAL_WORD(QF_SIGNAL_LOAD)));
    return (struct qf_load_order){x0, x1, x2};
#else
    return (struct qf_load_order){QF_LOAD_KEEP, 0, 0};
#endif
}

/* Call it as each answer comes, but not for a request that was due under an earlier order. */
static inline void qf_host_tell_request(uint64_t latency_ns, uint64_t client_delay_ns, bool failed)
{
#ifdef __aarch64__
    register uint64_t x0 __asm__("x0") = latency_ns;
    register uint64_t x1 __asm__("x1") = client_delay_ns;
    register uint64_t x2 __asm__("x2") = failed;
    __asm__ volatile(".inst %c3"
                     :
                     : "r"(x0), "r"(x1), "r"(x2), "n"(QF_SIGNAL_WORD(QF_SIGNAL_REQUEST)));
#else
    (void)latency_ns, (void)client_delay_ns, (void)failed;
#endif
}

#endif
