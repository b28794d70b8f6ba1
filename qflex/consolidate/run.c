#include "qflex/consolidate/run.h"

#include <inttypes.h>

#include "base/file.h"
#include "flexpoint/point-stream.h"
#include "qflex/consolidate/pairing.h"
#include "qflex/study/memo.h"
#include "uarch/rebuild.h"

bool qf_run_store_init(struct qf_run_store *store, const struct qf_study *study,
                       const struct qf_mix *mix, size_t alone, struct qf_error *error)
{
    *store = (struct qf_run_store){study, mix, alone, qf_mix_rows(mix), {{0}}};
    struct qf_id build;
    if (!qf_build_id(&build, error)) {
        return false;
    }
    g_auto(GStrv) keys = qf_mix_assignments(mix);
    g_autofree char *machine = g_strjoinv("\n", keys);
    g_autofree char *inputs = g_strconcat(build.text, mix->id.text, machine, NULL);
    store->inputs = qf_id_of(inputs, strlen(inputs));
    return true;
}

void qf_run_store_release(struct qf_run_store *store)
{
    g_clear_pointer(&store->rows, g_free);
}

/* Some VMs of the mix, each at a point. */
struct company {
    const struct qf_mix *mix;
    const struct qf_point *points; /* by VM */
    unsigned first, count;
    uint64_t seed;
};

static bool time_streams(struct qf_mix_run *result, const struct company *company,
                         struct qf_stream *const *streams, uint64_t *timed, struct qf_error *error)
{
    const struct qf_recipe *recipe = &company->mix->recipe;
    struct qf_warm_vm vms[QF_MAX_CORES];
    double ipcs[QF_MAX_CORES];
    for (unsigned tile = 0; tile < QF_MAX_CORES; tile++) {
        ipcs[tile] = 1;
    }
    for (unsigned i = 0; i < company->count; i++) {
        const struct qf_mix_vm *vm = &company->mix->vms[company->first + i];
        const struct qf_point *point = &company->points[company->first + i];
        vms[i] = (struct qf_warm_vm){vm->vm, &point->warm, &point->target};
        for (unsigned core = 0; core < vm->vm.cores; core++) {
            ipcs[vm->vm.tiles[core]] = qf_unit_assumed_ipc(point, &vm->recipe, core);
        }
    }
    struct qf_chip *chip =
        qf_chip_new_for_vms(&recipe->target, vms, streams, company->count, company->seed, error);
    if (!chip) {
        return false;
    }
    qf_unit_run(&result->unit, chip, recipe, ipcs, timed);
    result->unwarmed_share = qf_chip_unwarmed_share(chip);
    for (unsigned i = 0; i < company->count; i++) {
        result->vms[company->first + i].pages =
            qf_hypervisor_count_pages(qf_chip_hypervisor(chip), i);
    }
    qf_chip_free(chip);
    return true;
}

static bool time_company(struct qf_mix_run *result, const struct company *company, uint64_t *timed,
                         struct qf_error *error)
{
    struct qf_stream *streams[QF_MAX_CORES];
    for (unsigned i = 0; i < company->count; i++) {
        streams[i] = qf_point_stream_new(&company->points[company->first + i]);
    }
    bool done = time_streams(result, company, streams, timed, error);
    for (unsigned i = 0; i < company->count; i++) {
        done = qf_point_stream_finish(streams[i], error) && done;
    }
    return done;
}

static bool time_alone(struct qf_mix_run *result, struct company company, unsigned index,
                       uint64_t *timed, struct qf_error *error)
{
    const struct qf_vm *vm = &company.mix->vms[index].vm;
    struct qf_mix_run *alone = g_new0(struct qf_mix_run, 1);
    company.first = index;
    company.count = 1;
    bool done = time_company(alone, &company, timed, error);
    for (unsigned core = 0; core < vm->cores; core++) {
        result->vms[index].alone_instructions +=
            alone->unit.cores[vm->tiles[core]].counts.instructions;
    }
    result->vms[index].alone_unwarmed_share = alone->unwarmed_share;
    result->unit.ran_out = alone->unit.ran_out;
    result->unit.shortfall = alone->unit.shortfall;
    g_free(alone);
    return done;
}

static bool open_point(struct qf_point *point, const struct qf_mix_vm *vm, size_t index,
                       struct qf_error *error)
{
    g_autofree char *path = qf_library_path(&vm->library, index);
    return qf_library_open_point(&vm->library, index, point, error) &&
           (qf_rebuild_check_caches(&point->target, &vm->recipe.target, error) ||
            qf_context(error, "%s", path));
}

bool qf_run_measure(struct qf_mix_run *result, const struct qf_run_store *store, size_t run,
                    uint64_t *timed, struct qf_error *error)
{
    const struct qf_mix *mix = store->mix;
    struct qf_point *points = g_new0(struct qf_point, mix->count);
    const struct company all = {mix, points, 0, mix->count, run};
    bool done = true;
    memset(result, 0, sizeof *result); /* its padding too, since it is sealed as bytes */
    for (unsigned i = 0; done && i < mix->count; i++) {
        done = open_point(&points[i], &mix->vms[i], qf_mix_point(mix, i, qf_run_row(store, run, i)),
                          error);
    }
    done = done && (time_company(result, &all, timed, error) || qf_context(error, "run %zu", run));
    for (unsigned i = 0; done && !result->unit.ran_out && i < mix->count; i++) {
        if (qf_mix_is_timed_alone(mix, qf_run_row(store, run, i), store->alone)) {
            done = time_alone(result, all, i, timed, error);
        }
    }
    for (unsigned i = 0; i < mix->count; i++) {
        qf_point_release(&points[i]);
    }
    g_free(points);
    return done;
}

/* As with a unit, only the build that wrote a run's file reads it. */
struct run_file {
    struct qf_id seal;
    struct qf_mix_run run;
};

static size_t file_size(const struct qf_run_store *store)
{
    return offsetof(struct run_file, run.unit.cores) +
           qf_target_cores(&store->mix->recipe.target) * sizeof(struct qf_core_unit);
}

static struct qf_id seal_of(const struct qf_run_store *store, size_t run,
                            const struct run_file *file)
{
    uint64_t alone = 0;
    for (unsigned i = 0; i < store->mix->count; i++) {
        alone |=
            (uint64_t)qf_mix_is_timed_alone(store->mix, qf_run_row(store, run, i), store->alone)
            << i;
    }
    g_autofree char *text = g_strdup_printf(
        "%s %zu %" PRIx64 " %s", store->inputs.text, run, alone,
        qf_id_of(&file->run, file_size(store) - offsetof(struct run_file, run)).text);
    return qf_id_of(text, strlen(text));
}

bool qf_run_load(struct qf_mix_run *result, const struct qf_run_store *store, size_t run)
{
    struct qf_error ignored;
    g_autofree char *path = qf_unit_path(store->study, run);
    g_autoptr(GBytes) bytes = qf_file_read(path, file_size(store), &ignored);
    if (!bytes || g_bytes_get_size(bytes) != file_size(store)) {
        return false;
    }
    struct run_file file = {0};
    memcpy(&file, g_bytes_get_data(bytes, NULL), file_size(store));
    *result = file.run;
    return memcmp(file.seal.text, seal_of(store, run, &file).text, sizeof file.seal.text) == 0;
}

bool qf_run_produce(const struct qf_run_store *store, size_t run, struct qf_error *error)
{
    struct run_file file = {0};
    if (qf_run_load(&file.run, store, run)) {
        return true;
    }
    if (!qf_run_measure(&file.run, store, run, NULL, error)) {
        return false;
    }
    file.seal = seal_of(store, run, &file);
    g_autofree char *path = qf_unit_path(store->study, run);
    return qf_file_write(path, &file, file_size(store), error);
}
