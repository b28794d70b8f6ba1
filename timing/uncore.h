/*
 * Everything behind the cores: private L1s, the sliced L2, their protocol, the mesh and the
 * memory controllers. A core uses its two L1s through timing/coherence/l1-port.h.
 * docs/coherence.md and docs/memory.md describe the model.
 */
#ifndef QF_TIMING_UNCORE_H
#define QF_TIMING_UNCORE_H

#include <glib.h>

#include "base/error.h"
#include "base/event-queue.h"
#include "flexpoint/warm-state.h"
#include "timing/coherence/l1-port.h"
#include "timing/counters.h"
#include "uarch/target.h"

struct qf_hypervisor;
struct qf_probe;
struct qf_uncore;

/*
 * With empty caches. `counters` has an element for each core; the uncore adds to the fields from
 * l1i_misses on, in the cycle that each thing happens, and never reads them. The queue and the
 * counters must outlive the uncore, and the queue must not run once the uncore is freed.
 */
struct qf_uncore *qf_uncore_new(const struct qf_target *target, struct qf_event_queue *queue,
                                struct qf_timing_counters *counters);
void qf_uncore_free(struct qf_uncore *uncore);

/*
 * Puts a new uncore under a hypervisor, which must outlive it. A warm state then has the chip's
 * numbers for its lines, and is already in the order that this L2 would have had.
 */
void qf_uncore_attach_hypervisor(struct qf_uncore *uncore, struct qf_hypervisor *hypervisor);

/*
 * Fills the caches of a new uncore. They may be smaller than those that were warmed. Fails if the
 * state has another number of cores or breaks the rules of flexpoint/warm-state.h; the uncore is
 * then only fit to be freed. The state also decides when memory refreshes, whatever the caches are.
 */
bool qf_uncore_load(struct qf_uncore *uncore, const struct qf_warm_state *warm,
                    struct qf_error *error);

/* Call this before reading the counters, or the latest of dram_busy_cycles fall in the next span.
 */
void qf_uncore_update_counters(struct qf_uncore *uncore);

/* These live as long as the uncore. Connect a client to each before its first request. */
struct qf_l1_port *qf_uncore_l1i(struct qf_uncore *uncore, unsigned core);
struct qf_l1_port *qf_uncore_l1d(struct qf_uncore *uncore, unsigned core);

/* Appends a line for each transaction under way, for the report of a deadlock. */
void qf_uncore_dump(const struct qf_uncore *uncore, GString *text);

/* For tests: see timing/coherence/fabric.h. The probe must outlive the uncore. */
void qf_uncore_attach_probe(struct qf_uncore *uncore, const struct qf_probe *probe);

#endif
