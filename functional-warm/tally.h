/*
 * A guest's requests: tells its client what load to offer, and tallies the answers with what the
 * cores did meanwhile. The payload of a QF_REPORT_TALLY is a struct qf_tally, then a struct
 * qf_answer for each request since the last one.
 */
#ifndef QF_FUNCTIONAL_WARM_TALLY_H
#define QF_FUNCTIONAL_WARM_TALLY_H

#include "functional-warm/job.h"
#include "functional-warm/qemu-api.h"

/* For each vCPU, since the job began. */
struct qf_tally {
    uint64_t instructions[QF_MAX_VCPUS], user_instructions[QF_MAX_VCPUS];
    uint64_t idle_entries[QF_MAX_VCPUS];
};

struct qf_answer {
    uint64_t latency_ns, client_delay_ns;
    double
        work_cycles; /* for which the modelled cores were busy, in sum, since the answer before */
    uint64_t failed;
};

extern struct qf_tally qf_tally;

/* `job` must last. */
void qf_tally_init(const struct qf_job *job);

/* Watches the instruction, if the job needs that. */
void qf_tally_instrument(struct qemu_insn *insn, uint32_t word);

/* Call between rounds. */
void qf_tally_send(void);

#endif
