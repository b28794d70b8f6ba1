#include "timing/chip.h"

#include <inttypes.h>

#include "timing/core/core.h"

struct qf_chip {
    unsigned tile_count, guest_count, starved_tile;
    struct qf_core *cores[QF_MAX_CORES]; /* by tile; NULL if it is vacant */
    struct qf_timing_counters uncore_counts[QF_MAX_CORES];
    struct qf_timing_counters reported[QF_MAX_CORES]; /* the sum of all runs so far */
    struct qf_core_shared *guests[QF_MAX_CORES];
    struct qf_hypervisor *hypervisor; /* or NULL */
    double unwarmed_share;
    struct qf_uncore *uncore;
    struct qf_event_queue queue;
};

static bool check_stream(const struct qf_stream *stream, unsigned cores, struct qf_error *error)
{
    if (stream->cores != cores) {
        qf_reject(error, "the stream has %u cores, but target.mesh has %u", stream->cores, cores);
        return qf_hint(error, "use a target.mesh of %u tiles", stream->cores);
    }
    return stream->frequency > 0 || qf_fail(error, "the stream has no frequency");
}

static struct qf_chip *new_vacant_chip(const struct qf_target *target)
{
    struct qf_chip *chip = g_new0(struct qf_chip, 1);
    chip->tile_count = qf_target_cores(target);
    qf_event_queue_init(&chip->queue);
    chip->uncore = qf_uncore_new(target, &chip->queue, chip->uncore_counts);
    return chip;
}

static void add_guest(struct qf_chip *chip, const struct qf_target *target,
                      struct qf_stream *stream, const struct qf_vm *vm)
{
    struct qf_core_shared *shared = g_new0(struct qf_core_shared, 1);
    chip->guests[chip->guest_count++] = shared;
    shared->target = *target;
    shared->stream = stream;
    shared->uncore = chip->uncore;
    shared->queue = &chip->queue;
    shared->starved_tile = &chip->starved_tile;
    shared->sleep.target_hertz = target->frequency;
    shared->sleep.stream_hertz = stream->frequency;
    for (unsigned core = 0; core < stream->cores; core++) {
        shared->tiles[core] = vm ? vm->tiles[core] : (uint8_t)core;
        chip->cores[shared->tiles[core]] = qf_core_new(shared, core);
    }
}

static bool load_cores(struct qf_chip *chip, unsigned guest, const struct qf_warm_state *warm,
                       struct qf_error *error)
{
    for (unsigned i = 0; i < warm->core_count; i++) {
        if (!qf_core_load(chip->cores[chip->guests[guest]->tiles[i]], &warm->cores[i], error)) {
            return false;
        }
    }
    return true;
}

struct qf_chip *qf_chip_new(const struct qf_target *target, const struct qf_warm_state *warm,
                            struct qf_stream *stream, struct qf_error *error)
{
    if (!check_stream(stream, qf_target_cores(target), error)) {
        return NULL;
    }
    struct qf_chip *chip = new_vacant_chip(target);
    add_guest(chip, target, stream, NULL);
    /* The uncore checks the number of cores. */
    if (warm && !(qf_uncore_load(chip->uncore, warm, error) && load_cores(chip, 0, warm, error))) {
        qf_chip_free(chip);
        return NULL;
    }
    return chip;
}

static bool check_vm(const struct qf_warm_vm *vm, const struct qf_stream *stream,
                     struct qf_error *error)
{
    return check_stream(stream, vm->vm.cores, error) &&
           (vm->warm->core_count == vm->vm.cores ||
            qf_fail(error, "the warm state has %u cores, but its VM has %u", vm->warm->core_count,
                    vm->vm.cores));
}

static bool load_vms(struct qf_chip *chip, const struct qf_target *target,
                     const struct qf_warm_vm *vms, uint64_t seed, struct qf_error *error)
{
    struct qf_warm_state merged;
    chip->unwarmed_share =
        qf_merge_warm_vms(&merged, chip->hypervisor, target, vms, chip->guest_count, seed);
    bool loaded = qf_uncore_load(chip->uncore, &merged, error);
    qf_warm_state_release(&merged);
    for (unsigned i = 0; loaded && i < chip->guest_count; i++) {
        loaded = load_cores(chip, i, vms[i].warm, error) || qf_context(error, "VM %u", i);
    }
    return loaded;
}

struct qf_chip *qf_chip_new_for_vms(const struct qf_target *target, const struct qf_warm_vm *vms,
                                    struct qf_stream *const *streams, unsigned count, uint64_t seed,
                                    struct qf_error *error)
{
    struct qf_vm seated[QF_MAX_CORES];
    for (unsigned i = 0; i < count; i++) {
        if (!check_vm(&vms[i], streams[i], error)) {
            qf_error_add_context(error, "VM %u", i);
            return NULL;
        }
        seated[i] = vms[i].vm;
    }
    struct qf_chip *chip = new_vacant_chip(target);
    chip->hypervisor = qf_hypervisor_new(target, seated, count);
    qf_uncore_attach_hypervisor(chip->uncore, chip->hypervisor);
    for (unsigned i = 0; i < count; i++) {
        add_guest(chip, target, streams[i], &seated[i]);
    }
    if (!load_vms(chip, target, vms, seed, error)) {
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
    qf_uncore_free(chip->uncore);
    qf_hypervisor_free(chip->hypervisor);
    for (unsigned tile = 0; tile < chip->tile_count; tile++) {
        g_clear_pointer(&chip->cores[tile], qf_core_free);
    }
    for (unsigned i = 0; i < chip->guest_count; i++) {
        qf_decode_cache_release(&chip->guests[i]->decoded);
        qf_inorder_code_release(&chip->guests[i]->code);
        qf_endings_release(&chip->guests[i]->endings);
        g_free(chip->guests[i]);
    }
    g_free(chip);
}

const struct qf_hypervisor *qf_chip_hypervisor(const struct qf_chip *chip)
{
    return chip->hypervisor;
}

double qf_chip_unwarmed_share(const struct qf_chip *chip)
{
    return chip->unwarmed_share;
}

void qf_chip_forget_vm_block(struct qf_chip *chip, unsigned vm, uint32_t block)
{
    struct qf_core_shared *shared = chip->guests[vm];
    qf_inorder_code_forget(&shared->code, block);
    qf_endings_forget(&shared->endings, block);
    if (block < shared->decoded.block_capacity) {
        shared->decoded.decoded[block] = false;
    }
}

void qf_chip_forget_block(struct qf_chip *chip, uint32_t block)
{
    qf_chip_forget_vm_block(chip, 0, block);
}

/* Cores cannot all be asleep for each other, so with no event left one waits for a lost line. */
static void check_progress(const struct qf_chip *chip)
{
    if (qf_event_queue_next(&chip->queue) == QF_NEVER) {
        GString *transactions = g_string_new(NULL);
        qf_uncore_dump(chip->uncore, transactions);
        qf_bug("cycle %" PRIu64 ": the chip is deadlocked\n%s", chip->queue.now, transactions->str);
    }
}

static void report(struct qf_chip *chip, unsigned tile, struct qf_timing_counters *counts)
{
    const struct qf_core *core = chip->cores[tile];
    struct qf_timing_counters own = {0};
    if (core) {
        own = *qf_clock_counts_at_run_end(&core->clock);
        qf_clock_add_open_stall(&core->clock, &own);
        qf_sleep_count(&core->shared->sleep, core->id, chip->queue.now, &own);
    }
    for (size_t i = 0; i < QF_TIMING_COUNTER_COUNT; i++) {
        uint64_t total = qf_counter_get(&own, i) + qf_counter_get(&chip->uncore_counts[tile], i);
        qf_counter_set(counts, i, total - qf_counter_get(&chip->reported[tile], i));
        qf_counter_set(&chip->reported[tile], i, total);
    }
}

bool qf_chip_run(struct qf_chip *chip, uint64_t cycles, struct qf_timing_counters *per_core,
                 struct qf_shortfall *shortfall)
{
    struct qf_event_queue *queue = &chip->queue;
    uint64_t end = queue->now + MIN(cycles, QF_LAST_CYCLE - queue->now);
    for (unsigned i = 0; i < chip->tile_count; i++) {
        if (chip->cores[i]) {
            qf_clock_set_run_end(&chip->cores[i]->clock, end);
            qf_mmu_drop_shortcuts(&chip->cores[i]->mmu);
        }
    }
    if (!qf_event_queue_run(queue, end)) {
        *shortfall = (struct qf_shortfall){chip->starved_tile, queue->now};
        return false;
    }
    check_progress(chip);
    qf_uncore_update_counters(chip->uncore);
    for (unsigned i = 0; i < chip->tile_count; i++) {
        report(chip, i, &per_core[i]);
    }
    return true;
}
