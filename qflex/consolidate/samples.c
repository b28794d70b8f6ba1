#include "qflex/consolidate/samples.h"

#include <math.h>

#include "qflex/consolidate/pairing.h"

/* The window that ran out soonest, and in how many runs one did. */
struct shortfalls {
    size_t count, run;
    struct qf_shortfall soonest;
};

static void init_samples(struct qf_mix_samples *samples, const struct qf_mix *mix)
{
    size_t rows = mix->points;
    *samples = (struct qf_mix_samples){.vms = g_new0(struct qf_vm_samples, mix->count),
                                       .vm_count = mix->count};
    qf_samples_init(&samples->chip, rows, qf_target_cores(&mix->recipe.target));
    samples->chip.vacant_tiles = qf_mix_vacant_tiles(mix);
    samples->chip.most_copies = mix->most_copies;
    for (unsigned i = 0; i < mix->count; i++) {
        struct qf_vm_samples *vm = &samples->vms[i];
        qf_samples_init(&vm->own, rows, mix->vms[i].vm.cores);
        vm->own.indices = rows < mix->vms[i].library.count ? g_new(size_t, rows) : NULL;
        for (size_t row = 0; vm->own.indices && row < rows; row++) {
            vm->own.indices[row] = qf_mix_point(mix, i, row);
        }
        vm->uipcs = g_new(double, rows);
        vm->ipcs = g_new(double, rows);
        vm->alone_ipcs = g_new(double, rows);
        vm->runs = g_new(size_t, rows);
    }
}

static void take_vm(struct qf_vm_samples *samples, const struct qf_run_store *store, unsigned index,
                    const struct qf_mix_run *result, size_t run)
{
    const struct qf_mix *mix = store->mix;
    const struct qf_vm *vm = &mix->vms[index].vm;
    const struct qf_vm_run *own = &result->vms[index];
    size_t row = qf_run_row(store, run, index);
    double cycles = (double)mix->recipe.sampling.unit;
    struct qf_core_unit units[QF_MAX_CORES];
    for (unsigned core = 0; core < vm->cores; core++) {
        units[core] = result->unit.cores[vm->tiles[core]];
    }
    qf_samples_put(&samples->own, row, units);
    samples->uipcs[row] = (double)samples->own.totals[row].user_instructions / cycles;
    samples->ipcs[row] = (double)samples->own.totals[row].instructions / cycles;
    samples->alone_ipcs[row] = qf_mix_is_timed_alone(mix, row, store->alone)
                                   ? (double)own->alone_instructions / cycles
                                   : NAN;
    samples->runs[row] = run;
    samples->pages += (double)own->pages.pages / (double)mix->points;
    samples->shared_pages += (double)own->pages.shared / (double)mix->points;
    samples->alone_unwarmed_share += own->alone_unwarmed_share / (double)MAX(store->alone, 1);
}

/* A vacant tile has only its router, slice and controller to count; those go with VM 0's row. */
static void take_run(struct qf_mix_samples *samples, struct qf_core_unit *rows,
                     const struct qf_run_store *store, const struct qf_mix_run *result, size_t run)
{
    const struct qf_mix *mix = store->mix;
    unsigned tiles = samples->chip.cores, owners[QF_MAX_CORES] = {0};
    for (unsigned i = 0; i < mix->count; i++) {
        take_vm(&samples->vms[i], store, i, result, run);
        for (unsigned core = 0; core < mix->vms[i].vm.cores; core++) {
            owners[mix->vms[i].vm.tiles[core]] = i;
        }
    }
    for (unsigned tile = 0; tile < tiles; tile++) {
        rows[qf_run_row(store, run, owners[tile]) * tiles + tile] = result->unit.cores[tile];
    }
    memcpy(samples->chip.slices[run], result->unit.slices, sizeof result->unit.slices);
    samples->unwarmed_share += result->unwarmed_share / (double)mix->points;
}

static bool report_shortfalls(const struct qf_run_store *store, const struct shortfalls *found,
                              struct qf_error *error)
{
    for (unsigned i = 0; i < store->mix->count; i++) {
        const struct qf_mix_vm *vm = &store->mix->vms[i];
        const uint8_t *tile = memchr(vm->vm.tiles, (int)found->soonest.core, vm->vm.cores);
        if (tile) {
            struct qf_shortfall own = {(unsigned)(tile - vm->vm.tiles), found->soonest.cycle};
            qf_time_explain_shortfall(&vm->library, &vm->recipe,
                                      qf_mix_point(store->mix, i, qf_run_row(store, found->run, i)),
                                      own, found->count, error);
            return qf_context(error, "VM %u", i);
        }
    }
    qf_bug("tile %u has no VM, yet its window ran out", found->soonest.core);
}

static bool take_runs(struct qf_mix_samples *samples, struct qf_core_unit *rows,
                      const struct qf_run_store *store, struct qf_error *error)
{
    struct shortfalls found = {0};
    struct qf_mix_run result;
    for (size_t run = 0; run < store->mix->points; run++) {
        if (!qf_run_load(&result, store, run)) {
            qf_fail(error, "run %zu in %s is missing or damaged", run, store->study->units);
            return qf_hint(error, "run again to time it again");
        }
        if (result.unit.ran_out &&
            (found.count++ == 0 || result.unit.shortfall.cycle < found.soonest.cycle)) {
            found.run = run;
            found.soonest = result.unit.shortfall;
        }
        take_run(samples, rows, store, &result, run);
    }
    return found.count == 0 || report_shortfalls(store, &found, error);
}

bool qf_mix_collect(struct qf_mix_samples *samples, const struct qf_run_store *store,
                    struct qf_error *error)
{
    init_samples(samples, store->mix);
    struct qf_samples *chip = &samples->chip;
    struct qf_core_unit *rows = g_new0(struct qf_core_unit, chip->count * chip->cores);
    bool whole = take_runs(samples, rows, store, error);
    for (size_t row = 0; whole && row < chip->count; row++) {
        qf_samples_put(chip, row, &rows[row * chip->cores]);
    }
    g_free(rows);
    return whole;
}

void qf_mix_samples_release(struct qf_mix_samples *samples)
{
    qf_samples_release(&samples->chip);
    for (unsigned i = 0; i < samples->vm_count; i++) {
        qf_samples_release(&samples->vms[i].own);
        g_free(samples->vms[i].uipcs);
        g_free(samples->vms[i].ipcs);
        g_free(samples->vms[i].alone_ipcs);
        g_free(samples->vms[i].runs);
    }
    g_free(samples->vms);
}
