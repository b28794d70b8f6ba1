#include "functional-warm/spans.h"

#include "functional-warm/cores.h"
#include "functional-warm/scheduler.h"

static struct {
    bool in_gap;
    uint64_t gap_end;             /* the round; 0 before the first */
    uint64_t begun[QF_MAX_CORES]; /* each core's instructions when the gap began */
} self;

static bool lies_in_gap(const struct qf_point_plan *plan, uint64_t threshold, uint64_t round)
{
    uint64_t span = qf_point_plan_span(plan, threshold), first = threshold + plan->offset;
    /* Round 0 begins in a modelled core's block, which cannot change its set; the others, in the
     * ballast's. */
    if (span == 0 || round == 0) {
        return false;
    }
    if (round < first) {
        return first - round > span;
    }
    uint64_t since_point = (round - first) % plan->interval;
    return since_point >= plan->window && plan->interval - since_point > span;
}

void qf_spans_step(const struct qf_point_plan *plan, uint64_t threshold, uint64_t round)
{
    if (lies_in_gap(plan, threshold, round) == self.in_gap) {
        return;
    }
    self.in_gap = !self.in_gap;
    self.gap_end = self.in_gap ? self.gap_end : round;
    for (unsigned core = 0; core < qf_cores.count; core++) {
        uint64_t begun = qf_scheduler_instructions(core);
        qf_live_core_pass_over(&qf_cores.all[core], self.in_gap ? 0 : begun - self.begun[core]);
        qf_qemu_use_second_set(qf_qemu_cpu(core), self.in_gap);
        self.begun[core] = begun;
    }
}

static void add_young_lines(GHashTable *lines, const struct qf_warm_cache *l1, uint64_t cycles)
{
    for (size_t i = 0; i < l1->count; i++) {
        if (l1->lines[i].age <= cycles) {
            g_hash_table_add(lines, GSIZE_TO_POINTER(l1->lines[i].line));
        }
    }
}

/* The L2 does not see a hit in an L1, so its own ages would make the hottest lines look stale. */
static size_t count_unused_lines(const struct qf_warm_state *warm, uint64_t cycles)
{
    g_autoptr(GHashTable) in_l1s = g_hash_table_new(NULL, NULL);
    for (unsigned core = 0; core < warm->core_count; core++) {
        add_young_lines(in_l1s, &warm->cores[core].l1i, cycles);
        add_young_lines(in_l1s, &warm->cores[core].l1d, cycles);
    }
    size_t unused = 0;
    for (size_t i = 0; i < warm->l2.count; i++) {
        unused += warm->l2.lines[i].age > cycles &&
                  !g_hash_table_contains(in_l1s, GSIZE_TO_POINTER(warm->l2.lines[i].line));
    }
    return unused;
}

void qf_spans_describe(struct qf_point *point)
{
    if (self.gap_end == 0) {
        return;
    }
    struct qf_origin *origin = &point->origin;
    uint64_t lines = point->target.l2.slice_size / QF_LINE_BYTES * point->warm.core_count;
    origin->span_cycles = (origin->round - self.gap_end) * qf_cores.round_cycles;
    origin->l2_stale =
        (double)count_unused_lines(&point->warm, origin->span_cycles) / (double)lines;
}
