#include "qflex/consolidate/sharing.h"

#include "qflex/consolidate/census.h"

typedef GArray *census_source(const struct qf_library *library, uint64_t extra_cycles,
                              const char *cache_folder, struct qf_error *error);

static bool fill(struct qf_mix *mix, census_source *source, const struct qf_study *study,
                 const uint64_t *extra_cycles, struct qf_error *error)
{
    g_autofree char *folder = qf_study_path(study, QF_STUDY_DECISIONS);
    for (unsigned i = 0; mix->recipe.target.hypervisor.page_sharing && i < mix->count; i++) {
        struct qf_mix_vm *vm = &mix->vms[i];
        vm->constant_pages =
            vm->copy > 0 ? g_array_ref(mix->vms[vm->first_copy].constant_pages)
                         : source(&vm->library, extra_cycles ? extra_cycles[i] : 0, folder, error);
        if (!vm->constant_pages) {
            return qf_context(error, "VM %u", i);
        }
        vm->vm.constant_pages = (const void *)vm->constant_pages->data;
        vm->vm.constant_count = vm->constant_pages->len;
    }
    return true;
}

bool qf_mix_take_census(struct qf_mix *mix, const struct qf_study *study,
                        const uint64_t *extra_cycles, struct qf_error *error)
{
    return fill(mix, qf_census_get, study, extra_cycles, error);
}

bool qf_mix_read_census(struct qf_mix *mix, const struct qf_study *study, struct qf_error *error)
{
    return fill(mix, qf_census_read, study, NULL, error);
}
