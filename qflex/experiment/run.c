#include "qflex/experiment/run.h"

#include "qflex/cli/key-tables.h"
#include "qflex/compare/output.h"
#include "qflex/estimate-output.h"
#include "qflex/experiment/check.h"
#include "qflex/experiment/page.h"
#include "qflex/experiment/results.h"
#include "qflex/experiment/sections.h"
#include "qflex/experiment/table.h"
#include "qflex/experiment/tasks.h"
#include "qflex/study/lock.h"

#define TABLE_FILE "experiment.csv"

struct runner {
    const struct qf_invocation *invocation;
    char *folder; /* as no child can take it for an option */
    struct qf_experiment experiment;
    struct qf_experiment_needs needs;
};

static bool warm_vms(const struct runner *self, struct qf_error *error)
{
    struct qf_tasks tasks = {"warm", self->invocation, self->needs.warming_bytes,
                             .passes_warnings = true};
    qf_tasks_init(&tasks);
    for (size_t i = 0; i < self->experiment.vm_count; i++) {
        const struct qf_experiment_vm *vm = &self->experiment.vms[i];
        if (vm->is_used && !vm->library) {
            g_autofree char *study = qf_experiment_vm_path(vm, self->folder);
            g_autofree char *label = g_strconcat(QF_EXPERIMENT_VMS "/", vm->name, NULL);
            qf_tasks_add(&tasks, label, (char *[]){"warm", vm->recipe, "-o", study, NULL},
                         qf_assignments_texts(&vm->keys));
        }
    }
    bool warmed = qf_tasks_run(&tasks, error);
    qf_tasks_release(&tasks);
    return warmed;
}

static void add_cell(struct qf_tasks *tasks, const struct runner *self,
                     const struct qf_experiment_mix *mix,
                     const struct qf_experiment_machine *machine, const char *const *options)
{
    const struct qf_experiment *experiment = &self->experiment;
    g_autofree char *folder = qf_experiment_cell_path(mix, machine, self->folder);
    g_autofree char *label = qf_experiment_cell_path(mix, machine, "");
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_add(builder, "consolidate");
    for (size_t i = 0; i < mix->count; i++) {
        g_autofree char *path = qf_experiment_vm_path(&experiment->vms[mix->vms[i]], self->folder);
        g_strv_builder_add(builder, path);
    }
    g_strv_builder_add_many(builder, "-o", folder, "--target", experiment->target, NULL);
    g_strv_builder_addv(builder, (const char **)options);
    g_auto(GStrv) words = g_strv_builder_end(builder);
    qf_tasks_add(tasks, label, words, qf_assignments_texts(&machine->keys));
}

/* Their warnings are in their results, from which each is said once. */
static bool run_cells(struct qf_tasks tasks, const struct runner *self, const char *const *options,
                      struct qf_error *error)
{
    const struct qf_experiment *experiment = &self->experiment;
    qf_tasks_init(&tasks);
    for (size_t mix = 0; mix < experiment->mix_count; mix++) {
        for (size_t machine = 0; machine < experiment->machine_count; machine++) {
            add_cell(&tasks, self, &experiment->mixes[mix], &experiment->machines[machine],
                     options);
        }
    }
    bool timed = qf_tasks_run(&tasks, error);
    qf_tasks_release(&tasks);
    return timed;
}

static bool time_cells(const struct runner *self, struct qf_error *error)
{
    struct qf_tasks tasks = {"time", self->invocation, .memory_bytes = self->needs.timing_bytes};
    return run_cells(tasks, self, (const char *[]){"--alone", "0", NULL}, error);
}

/* Live guests run on this host, whatever the executor. */
static bool time_fixed_work(const struct runner *self, struct qf_error *error)
{
    struct qf_invocation local = *self->invocation;
    local.executor = NULL;
    struct qf_tasks tasks = {"fixed work", &local, .memory_bytes = self->needs.fixed_work_bytes};
    g_autofree char *work = qf_key_format(qf_key_named("work"), &self->experiment);
    bool is_given = self->experiment.work.kind != QF_SPAN_AUTO;
    return run_cells(tasks, self,
                     (const char *[]){"--fixed-work", is_given ? "--work" : NULL, work, NULL},
                     error);
}

static bool publish(const struct runner *self, struct qf_error *error)
{
    const char *folder = self->invocation->output;
    json_auto_t *results = qf_experiment_results(&self->experiment, folder, error);
    if (!results) {
        return false;
    }
    g_autoptr(QfSheet) sheet = qf_experiment_sheet(results, true);
    g_autofree char *json = qf_json_text(results), *csv = qf_experiment_csv(results);
    g_autofree char *markdown = qf_sheet_markdown(sheet);
    if (!qf_output_write(folder, TABLE_FILE, csv, error) ||
        !qf_output_write(folder, QF_SUMMARY_FILE, markdown, error) ||
        !qf_output_write(folder, "results.json", json, error) ||
        !qf_output_publish(qf_experiment_page(folder, error), folder, error)) {
        return false;
    }
    qf_sheet_print(sheet, !self->invocation->json);
    fputs(self->invocation->json ? json : "", stdout);
    return true;
}

bool qf_experiment_run(const struct qf_invocation *invocation, struct qf_error *error)
{
    static const char *const names[] = {"results.json", TABLE_FILE, QF_SUMMARY_FILE, NULL};
    const char *output = invocation->output;
    struct runner self = {invocation,
                          .folder = g_strconcat(*output == '-' ? "./" : "", output, NULL)};
    int lock = -1;
    bool done = qf_experiment_load(&self.experiment, invocation->operands[0],
                                   invocation->assignments, error) &&
                qf_experiment_check(&self.needs, &self.experiment, invocation, error) &&
                qf_output_take(&lock, output, QF_KIND_EXPERIMENT, names, error) &&
                warm_vms(&self, error) && time_cells(&self, error) &&
                (!self.experiment.fixed_work || time_fixed_work(&self, error)) &&
                publish(&self, error);
    qf_unlock(&lock);
    qf_experiment_release(&self.experiment);
    g_free(self.folder);
    return done;
}
