#include "timing/chip.h"

#include <inttypes.h>

#include "timing/core/core.h"

struct qf_chip {
    unsigned core_count;
    struct qf_core *cores[QF_MAX_CORES];
    struct qf_timing_counters uncore_counts[QF_MAX_CORES];
    struct qf_timing_counters reported[QF_MAX_CORES]; /* the sum of all runs so far */
    struct qf_core_shared shared;
};

static bool check_stream(const struct qf_target *target, const struct qf_stream *stream,
                         struct qf_error *error)
{
    if (stream->cores != qf_target_cores(target)) {
        qf_reject(error, "the stream has %u cores, but target.mesh has %u", stream->cores,
                  qf_target_cores(target));
        return qf_hint(error, "use a target.mesh of %u tiles", stream->cores);
    }
    return stream->frequency > 0 || qf_fail(error, "the stream has no frequency");
}

static bool load(struct qf_chip *chip, const struct qf_warm_state *warm, struct qf_error *error)
{
    /* This also checks the number of cores. */
    if (!qf_uncore_load(chip->shared.uncore, warm, error)) {
        return false;
    }
    for (unsigned i = 0; i < chip->core_count; i++) {
        if (!qf_core_load(chip->cores[i], &warm->cores[i], error)) {
            return false;
        }
    }
    return true;
}

struct qf_chip *qf_chip_new(const struct qf_target *target, const struct qf_warm_state *warm,
                            struct qf_stream *stream, struct qf_error *error)
{
    if (!check_stream(target, stream, error)) {
        return NULL;
    }
    struct qf_chip *chip = g_new0(struct qf_chip, 1);
    struct qf_core_shared *shared = &chip->shared;
    shared->target = *target;
    shared->stream = stream;
    shared->sleep.target_hertz = target->frequency;
    shared->sleep.stream_hertz = stream->frequency;
    qf_event_queue_init(&shared->queue);
    shared->uncore = qf_uncore_new(&shared->target, &shared->queue, chip->uncore_counts);
    chip->core_count = stream->cores;
    for (unsigned i = 0; i < chip->core_count; i++) {
        chip->cores[i] = qf_core_new(shared, i);
    }
    if (warm && !load(chip, warm, error)) {
        qf_chip_free(chip);
        return NULL;
    }
    return chip;
}

void qf_chip_free(struct qf_chip *chip)
{
    if (!chip) {
        return;
    }
    qf_uncore_free(chip->shared.uncore);
    for (unsigned i = 0; i < chip->core_count; i++) {
        qf_core_free(chip->cores[i]);
    }
    qf_decode_cache_release(&chip->shared.decoded);
    qf_inorder_code_release(&chip->shared.code);
    qf_endings_release(&chip->shared.endings);
    g_free(chip);
}

void qf_chip_forget_block(struct qf_chip *chip, uint32_t block)
{
    qf_inorder_code_forget(&chip->shared.code, block);
    qf_endings_forget(&chip->shared.endings, block);
    if (block < chip->shared.decoded.block_capacity) {
        chip->shared.decoded.decoded[block] = false;
    }
}

/* Cores cannot all be asleep for each other, so with no event left one waits for a lost line. */
static void check_progress(const struct qf_chip *chip)
{
    if (qf_event_queue_next(&chip->shared.queue) == QF_NEVER) {
        GString *transactions = g_string_new(NULL);
        qf_uncore_dump(chip->shared.uncore, transactions);
        qf_bug("cycle %" PRIu64 ": the chip is deadlocked\n%s", chip->shared.queue.now,
               transactions->str);
    }
}

static void report(struct qf_chip *chip, unsigned core, struct qf_timing_counters *counts)
{
    struct qf_timing_counters own = *qf_clock_counts_at_run_end(&chip->cores[core]->clock);
    qf_clock_add_open_stall(&chip->cores[core]->clock, &own);
    qf_sleep_count(&chip->shared.sleep, core, chip->shared.queue.now, &own);
    for (size_t i = 0; i < QF_TIMING_COUNTER_COUNT; i++) {
        uint64_t total = qf_counter_get(&own, i) + qf_counter_get(&chip->uncore_counts[core], i);
        qf_counter_set(counts, i, total - qf_counter_get(&chip->reported[core], i));
        qf_counter_set(&chip->reported[core], i, total);
    }
}

bool qf_chip_run(struct qf_chip *chip, uint64_t cycles, struct qf_timing_counters *per_core,
                 struct qf_shortfall *shortfall)
{
    struct qf_event_queue *queue = &chip->shared.queue;
    uint64_t end = queue->now + MIN(cycles, QF_LAST_CYCLE - queue->now);
    for (unsigned i = 0; i < chip->core_count; i++) {
        qf_clock_set_run_end(&chip->cores[i]->clock, end);
        qf_mmu_drop_shortcuts(&chip->cores[i]->mmu);
    }
    if (!qf_event_queue_run(queue, end)) {
        *shortfall = (struct qf_shortfall){chip->shared.starved_core, queue->now};
        return false;
    }
    check_progress(chip);
    qf_uncore_update_counters(chip->shared.uncore);
    for (unsigned i = 0; i < chip->core_count; i++) {
        report(chip, i, &per_core[i]);
    }
    return true;
}
