#include "qflex/study/component-samples.h"

#include "base/csv.h"

void qf_component_samples(struct qf_samples *part, const struct qf_samples *samples,
                          struct qf_component component)
{
    qf_samples_init(part, samples->count, component.cores);
    if (samples->indices) {
        part->indices = g_memdup2(samples->indices, samples->count * sizeof *samples->indices);
    }
    for (size_t point = 0; point < samples->count; point++) {
        qf_samples_put(part, point, &samples->units[point * samples->cores + component.first_core]);
    }
}

void qf_component_write_titles(FILE *csv, const struct qf_recipe *recipe)
{
    unsigned cores = qf_target_cores(&recipe->target);
    for (unsigned i = 0; i < qf_component_count(&recipe->workload); i++) {
        const char *name = qf_component_at(&recipe->workload, i, cores).name;
        g_autofree char *title = g_strconcat("uipc_", name, NULL);
        g_autoptr(GString) cell = g_string_new(",");
        qf_csv_append_cell(cell, title);
        fputs(cell->str, csv);
    }
}

void qf_component_write_uipcs(FILE *csv, const struct qf_recipe *recipe,
                              const struct qf_samples *samples, size_t point)
{
    const struct qf_core_unit *units = &samples->units[point * samples->cores];
    for (unsigned i = 0; i < qf_component_count(&recipe->workload); i++) {
        struct qf_component component = qf_component_at(&recipe->workload, i, samples->cores);
        uint64_t instructions = 0;
        for (unsigned core = 0; core < component.cores; core++) {
            instructions += units[component.first_core + core].counts.user_instructions;
        }
        fprintf(csv, ",%s",
                qf_format_real((double)instructions / (double)recipe->sampling.unit).text);
    }
}
