/* A recipe's pace: the schedule of its guest, and its spans in cycles and rounds. */
#include <inttypes.h>
#include <math.h>

#include "qflex/study/recipe-private.h"
#include "qflex/study/recipe.h"

static struct qf_schedule schedule_at(const struct qf_recipe *recipe, const double *ipcs)
{
    struct qf_schedule schedule = {
        .machine = {.cores = qf_target_cores(&recipe->target),
                    .client_cores = (uint32_t)recipe->workload.client_cores,
                    .memory_bytes =
                        qf_workload_memory(&recipe->workload, qf_target_cores(&recipe->target))},
        .frequency = recipe->target.frequency,
        .round_cycles = recipe->sampling.round};
    qf_schedule_share_out(&schedule, ipcs, recipe->workload.client_share);
    return schedule;
}

static struct qf_schedule even_schedule(const struct qf_recipe *recipe, double ipc)
{
    double ipcs[QF_MAX_CORES];
    for (size_t core = 0; core < G_N_ELEMENTS(ipcs); core++) {
        ipcs[core] = ipc;
    }
    return schedule_at(recipe, ipcs);
}

static struct qf_schedule with_room(struct qf_schedule schedule, const struct qf_recipe *recipe)
{
    if (recipe->sampling.ipc_room > 0) {
        schedule.machine = even_schedule(recipe, recipe->sampling.ipc_room).machine;
    }
    return schedule;
}

struct qf_schedule qf_recipe_schedule(const struct qf_recipe *recipe)
{
    return with_room(schedule_at(recipe, recipe->ipcs), recipe);
}

struct qf_schedule qf_recipe_boot_schedule(const struct qf_recipe *recipe)
{
    return recipe->sampling.ipc_room > 0 ? with_room(even_schedule(recipe, QF_BOOT_IPC), recipe)
                                         : qf_recipe_schedule(recipe);
}

char *qf_recipe_pace_text(const struct qf_recipe *recipe)
{
    GString *text = g_string_new(NULL);
    struct qf_schedule schedule = qf_recipe_schedule(recipe);
    for (unsigned i = 0; recipe->sampling.ipc_room > 0 && i < qf_machine_vcpus(&schedule.machine);
         i++) {
        g_string_append_printf(text, " %" PRIu64, schedule.shares[i]);
    }
    return g_string_free(text, false);
}

double qf_recipe_full_ipc_room(const struct qf_recipe *recipe)
{
    return (double)CLAMP(recipe->target.core.width, 4, 8);
}

double qf_recipe_mean_ipc(const struct qf_recipe *recipe)
{
    double sum = 0;
    for (unsigned core = 0; core < qf_target_cores(&recipe->target); core++) {
        sum += recipe->ipcs[core];
    }
    double scale = recipe->warmed_frequency
                       ? (double)recipe->warmed_frequency / (double)recipe->target.frequency
                       : 1;
    return scale * sum / qf_target_cores(&recipe->target);
}

uint64_t qf_recipe_cycles(const struct qf_recipe *recipe, struct qf_span span)
{
    return span.kind == QF_SPAN_COUNT
               ? (uint64_t)llround((double)span.count / qf_recipe_mean_ipc(recipe))
               : qf_target_cycles(&recipe->target, span);
}

uint64_t qf_recipe_rounds(const struct qf_recipe *recipe, uint64_t cycles)
{
    return (cycles + recipe->sampling.round - 1) / recipe->sampling.round;
}

uint64_t qf_recipe_most_points(const struct qf_recipe *recipe)
{
    return qf_recipe_rounds(recipe, qf_recipe_cycles(recipe, recipe->sampling.population)) /
           qf_recipe_rounds(recipe, recipe->sampling.unit);
}
