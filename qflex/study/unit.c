#include "qflex/study/unit.h"

#include <inttypes.h>
#include <limits.h>
#include <malloc.h>
#include <sys/mman.h>

#include "base/file.h"
#include "flexpoint/point-stream.h"
#include "qflex/study/memo.h"
#include "uarch/rebuild.h"

double qf_unit_weight(const struct qf_timing_counters *counts, uint64_t cycles, double assumed_ipc)
{
    return (double)cycles / ((double)MAX(counts->instructions, 1) / assumed_ipc +
                             (double)(counts->idle_cycles + counts->spin_cycles));
}

/* The slices that start the lead, the rest of the warming and the unit, and the end. */
static const size_t phase_slices[] = {0, QF_LEAD_SLICES, QF_WARMING_SLICES, QF_SLICES};
enum { PHASES = G_N_ELEMENTS(phase_slices) - 1 };

uint64_t qf_slice_start(const struct qf_sampling *sampling, size_t slice)
{
    uint64_t warming = sampling->detailed_warming;
    const uint64_t starts[] = {0, MIN(warming, QF_WEIGHING_CYCLES), warming,
                               warming + sampling->unit};
    size_t phase = (slice >= QF_LEAD_SLICES ? 1U : 0U) + (slice >= QF_WARMING_SLICES ? 1U : 0U);
    uint64_t length = starts[phase + 1] - starts[phase], before = slice - phase_slices[phase];
    uint64_t all = phase_slices[phase + 1] - phase_slices[phase];
    /* The lead's slices start short, since a pipeline fills in a few hundred cycles. */
    return starts[phase] +
           (phase == 0 ? length * before * before / (all * all) : length * before / all);
}

/* Leaves the phase's counts in the unit, and returns its cycles. */
static uint64_t run_phase(struct qf_unit *unit, struct qf_chip *chip, unsigned cores,
                          const struct qf_sampling *sampling, size_t phase)
{
    size_t first = phase_slices[phase], end = phase_slices[phase + 1];
    for (size_t slice = first; slice < end && !unit->ran_out; slice++) {
        struct qf_timing_counters counts[QF_MAX_CORES];
        uint64_t cycles = qf_slice_start(sampling, slice + 1) - qf_slice_start(sampling, slice);
        unit->ran_out = !qf_chip_run(chip, cycles, counts, &unit->shortfall);
        for (unsigned core = 0; !unit->ran_out && core < cores; core++) {
            struct qf_timing_counters *sum = &unit->cores[core].counts;
            for (size_t i = 0; i < QF_TIMING_COUNTER_COUNT; i++) {
                uint64_t before = slice == first ? 0 : qf_counter_get(sum, i);
                qf_counter_set(sum, i, before + qf_counter_get(&counts[core], i));
            }
            unit->slices[slice] += counts[core].user_instructions;
        }
    }
    return qf_slice_start(sampling, end) - qf_slice_start(sampling, first);
}

double qf_unit_assumed_ipc(const struct qf_point *point, const struct qf_recipe *recipe,
                           unsigned core)
{
    /* Warming fixed the instructions in a second, which at another frequency is another IPC. */
    return (double)point->target.frequency / (double)recipe->target.frequency * recipe->ipcs[core];
}

void qf_unit_run(struct qf_unit *unit, struct qf_chip *chip, const struct qf_recipe *recipe,
                 const double *assumed_ipcs, uint64_t *timed)
{
    unsigned cores = qf_target_cores(&recipe->target);
    memset(unit, 0, sizeof *unit); /* its padding too, since it is sealed as bytes */
    for (size_t phase = 0; phase < PHASES && !unit->ran_out; phase++) {
        uint64_t cycles = run_phase(unit, chip, cores, &recipe->sampling, phase);
        for (unsigned core = 0; !unit->ran_out && core < cores; core++) {
            struct qf_core_unit *measured = &unit->cores[core];
            if (measured->weight == 0) { /* from the first phase that has any cycles */
                measured->weight = qf_unit_weight(&measured->counts, cycles, assumed_ipcs[core]);
            }
            if (timed) {
                *timed += measured->counts.instructions;
            }
        }
    }
}

static bool measure(struct qf_unit *unit, const struct qf_point *point, struct qf_stream *stream,
                    const struct qf_recipe *recipe, uint64_t *timed, struct qf_error *error)
{
    struct qf_chip *chip = qf_chip_new(&recipe->target, &point->warm, stream, error);
    if (!chip) {
        return false;
    }
    double ipcs[QF_MAX_CORES];
    for (unsigned core = 0; core < QF_MAX_CORES; core++) {
        ipcs[core] = qf_unit_assumed_ipc(point, recipe, core);
    }
    qf_unit_run(unit, chip, recipe, ipcs, timed);
    qf_chip_free(chip);
    return true;
}

bool qf_unit_measure(struct qf_unit *unit, const struct qf_point *point,
                     const struct qf_recipe *recipe, uint64_t *timed, struct qf_error *error)
{
    /* The chip itself refuses a predictor that the point lacks. */
    if (!qf_rebuild_check_caches(&point->target, &recipe->target, error)) {
        return qf_rebuild_hint(&point->target, &point->predictors, &recipe->target, "RECIPE",
                               error);
    }
    struct qf_stream *stream = qf_point_stream_new(point);
    bool measured = measure(unit, point, stream, recipe, timed, error);
    return qf_point_stream_finish(stream, error) && measured;
}

void qf_unit_keep_heap(void)
{
    /* A refusal only costs speed. */
    mallopt(M_MMAP_MAX, 0);
    mallopt(M_TRIM_THRESHOLD, INT_MAX);
    /* A chip's state is scattered over the heap. These pages take no memory until they are used. */
    enum { HEAP_BYTES = 256 << 20 };
    void *heap = valloc(HEAP_BYTES);
    if (heap) {
        madvise(heap, HEAP_BYTES, MADV_HUGEPAGE);
        free(heap);
    }
}

bool qf_unit_store_init(struct qf_unit_store *store, const struct qf_study *study,
                        const struct qf_library *library, const struct qf_recipe *recipe,
                        struct qf_error *error)
{
    /* Another build may time otherwise, so the program itself is among the inputs. */
    struct qf_id build;
    if (!qf_build_id(&build, error)) {
        return false;
    }
    g_autoptr(GString) inputs = g_string_new(build.text);
    g_string_append(inputs, library->id.text); /* which covers the IPCs that warming assumed */
    g_string_append_printf(inputs, " %" PRIu64 " %" PRIu64 "\n", recipe->sampling.detailed_warming,
                           recipe->sampling.unit);
    qf_keys_write(&qf_target_keys, &recipe->target, inputs);
    *store = (struct qf_unit_store){study, library, recipe, qf_id_of(inputs->str, inputs->len)};
    return true;
}

/*
 * A unit's file is no format of its own, for only the build that wrote it reads it: a seal over
 * the inputs and the rest, its point's checksum, then the bytes of the unit for the cores in use.
 */
struct unit_file {
    struct qf_id seal;
    uint64_t point_checksum;
    struct qf_unit unit;
};

static size_t file_size(const struct qf_unit_store *store)
{
    return offsetof(struct unit_file, unit.cores) +
           qf_target_cores(&store->recipe->target) * sizeof(struct qf_core_unit);
}

static struct qf_id seal_of(const struct qf_unit_store *store, const struct unit_file *file)
{
    g_autofree char *text = g_strdup_printf(
        "%s %" PRIx64 " %s", store->inputs.text, file->point_checksum,
        qf_id_of(&file->unit, file_size(store) - offsetof(struct unit_file, unit)).text);
    return qf_id_of(text, strlen(text));
}

uint64_t qf_unit_name(const struct qf_library *library, size_t index)
{
    return library->places ? library->places[index].index : index;
}

char *qf_unit_path(const struct qf_study *study, uint64_t name)
{
    return g_strdup_printf("%s/%06" PRIu64 ".unit", study->units, name);
}

static char *path_of(const struct qf_unit_store *store, size_t index)
{
    return qf_unit_path(store->study, qf_unit_name(store->library, index));
}

bool qf_unit_load(const struct qf_unit_store *store, size_t index, struct qf_unit *unit)
{
    struct qf_error ignored;
    g_autofree char *path = path_of(store, index);
    g_autoptr(GBytes) bytes = qf_file_read(path, file_size(store), &ignored);
    if (!bytes || g_bytes_get_size(bytes) != file_size(store)) {
        return false;
    }
    struct unit_file file = {0};
    memcpy(&file, g_bytes_get_data(bytes, NULL), file_size(store));
    *unit = file.unit;
    const uint64_t *checksums = store->library->checksums;
    return (!checksums || file.point_checksum == checksums[index]) &&
           memcmp(file.seal.text, seal_of(store, &file).text, sizeof file.seal.text) == 0;
}

bool qf_unit_produce(const struct qf_unit_store *store, size_t index, struct qf_error *error)
{
    struct qf_point point;
    struct unit_file file = {0};
    g_autofree char *source = qf_library_path(store->library, index);
    bool opened = qf_library_open_point(store->library, index, &point, error);
    bool measured = opened && qf_unit_measure(&file.unit, &point, store->recipe, NULL, error);
    if (opened && !measured && !g_str_has_prefix(error->message, source)) {
        qf_error_add_context(error, "%s", source);
    }
    qf_point_release(&point);
    if (!measured) {
        return false;
    }
    file.point_checksum = store->library->checksums[index];
    file.seal = seal_of(store, &file);
    g_autofree char *path = path_of(store, index);
    return qf_file_write(path, &file, file_size(store), error);
}
