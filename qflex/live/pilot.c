#include "qflex/live/pilot.h"

#include <math.h>

#include "qflex/live/run.h"
#include "qflex/progress.h"
#include "qflex/study/memo.h"

#define IPC_STEP 0.01
enum {
    LEAST_CYCLES = 4 * 1000 * 1000,       /* several of a server's phases, on each core */
    LEAST_THRESHOLD_CYCLES = 1000 * 1000, /* after less, it would measure cold caches */
    POPULATION_PARTS = 50,                /* a long population can afford a longer pilot */
    LEAST_INSTRUCTIONS = 20 * 1000,       /* a core with fewer shows no speed of its own */
};

static uint64_t busy_cycles(const struct qf_live_tally *tally)
{
    return tally->cycles - tally->counts.idle_cycles - tally->counts.spin_cycles;
}

/* Each core's IPC while it is busy, then that of all together. */
static json_t *ipcs_of(const struct qf_live_outcome *outcome, const struct qf_recipe *recipe)
{
    unsigned cores = qf_target_cores(&recipe->target);
    uint64_t instructions = 0, cycles = 0;
    for (unsigned core = 0; core < cores; core++) {
        instructions += outcome->cores[core].counts.instructions;
        cycles += busy_cycles(&outcome->cores[core]);
    }
    double pooled = (double)instructions / (double)MAX(cycles, 1);
    json_t *own = json_array();
    for (unsigned core = 0; core < cores; core++) {
        const struct qf_live_tally *tally = &outcome->cores[core];
        json_array_append_new(
            own, json_real(tally->counts.instructions < LEAST_INSTRUCTIONS
                               ? pooled
                               : (double)tally->counts.instructions / (double)busy_cycles(tally)));
    }
    return json_pack("{s:o, s:f}", "cores", own, "all", pooled);
}

/*
 * It refers to `target`, which is always timed by one engine. The least change of pace makes
 * another execution, so the engines would otherwise be given different points.
 */
static struct qf_live_order order_of(struct qf_target *target, const struct qf_recipe *recipe,
                                     uint64_t least_cycles)
{
    *target = recipe->target;
    target->core.engine = QF_ENGINE_STEPPED;
    uint64_t population = qf_recipe_cycles(recipe, recipe->sampling.population);
    uint64_t threshold = qf_live_threshold(recipe);
    uint64_t cycles = recipe->sampling.pilot.kind == QF_SPAN_AUTO
                          ? MIN(population, MAX(population / POPULATION_PARTS, least_cycles))
                          : qf_target_cycles(&recipe->target, recipe->sampling.pilot);
    return (struct qf_live_order){.stage = "pilot",
                                  .recipe = recipe,
                                  .target = target,
                                  .threshold_rounds =
                                      threshold < qf_recipe_rounds(recipe, LEAST_THRESHOLD_CYCLES)
                                          ? QF_AUTO_COUNT
                                          : threshold,
                                  .rounds = qf_recipe_rounds(recipe, cycles)};
}

char *qf_pilot_inputs(const struct qf_recipe *recipe, struct qf_id checkpoint)
{
    struct qf_target target;
    struct qf_live_order order = order_of(&target, recipe, LEAST_CYCLES);
    return qf_live_inputs(&order, checkpoint);
}

json_t *qf_pilot_measure(const struct qf_recipe *recipe, const struct qf_source *source,
                         uint64_t least_cycles, struct qf_error *error)
{
    g_autofree char *console = qf_study_path(source->study, "pilot.log");
    struct qf_target target;
    struct qf_live_order order = order_of(&target, recipe, least_cycles);
    order.console = console;
    g_autofree char *inputs = qf_live_inputs(&order, source->checkpoint);
    g_autofree char *name = source->is_tuned
                                ? g_strdup_printf("pilot-%.12s", source->checkpoint.text)
                                : g_strdup("pilot");
    json_auto_t *ipcs = qf_memo_get(source->study, name, inputs);
    if (ipcs) {
        return json_incref(ipcs);
    }
    g_autofree struct qf_live_outcome *outcome = g_new(struct qf_live_outcome, 1);
    if (!qf_live_run(outcome, NULL, &order, source, error)) {
        return NULL;
    }
    ipcs = ipcs_of(outcome, recipe);
    return qf_memo_put(source->study, name, inputs, ipcs, error) ? json_incref(ipcs) : NULL;
}

/* To the digits that a recipe shows, and no higher than rounds have room for. */
static double usable_ipc(const json_t *measured, const struct qf_recipe *recipe)
{
    double ipc = json_real_value(measured) > 0 ? json_real_value(measured) : 1;
    ipc = CLAMP(ipc, IPC_STEP, recipe->sampling.ipc_room - IPC_STEP);
    double scale = ipc < 1 ? 1000 : 100;
    return round(ipc * scale) / scale;
}

static void say_pace(const json_t *ipcs, const struct qf_recipe *recipe)
{
    const struct qf_sampling *sampling = &recipe->sampling;
    double all = json_real_value(json_object_get(ipcs, "all")), highest = all;
    for (size_t core = 0; sampling->core_ipcs[core]; core++) {
        highest =
            MAX(highest, json_real_value(json_array_get(json_object_get(ipcs, "cores"), core)));
    }
    g_autofree char *list = g_strjoinv(", ", sampling->core_ipcs);
    if (all == 0) {
        qf_say("pilot: no core ran, so each is taken to have an IPC of %g", sampling->ipc);
    } else if (highest > sampling->ipc_room) {
        qf_warn("the pilot found an IPC of %.2f, but sampling.ipc_room holds warming to %g; raise "
                "that key if it is under 8",
                highest, sampling->ipc_room);
    } else if (list[0]) {
        qf_say("pilot: the IPCs of busy cores are %s", list);
    } else {
        qf_say("pilot: a busy core's IPC is %g", sampling->ipc);
    }
}

void qf_pilot_adopt(struct qf_recipe *recipe, const json_t *ipcs)
{
    struct qf_sampling *sampling = &recipe->sampling;
    sampling->ipc = usable_ipc(json_object_get(ipcs, "all"), recipe);
    g_autoptr(GStrvBuilder) texts = g_strv_builder_new();
    for (unsigned core = 0; core < qf_target_cores(&recipe->target); core++) {
        recipe->ipcs[core] = sampling->ipc;
        if (sampling->basis == QF_BASIS_TIME) {
            recipe->ipcs[core] =
                usable_ipc(json_array_get(json_object_get(ipcs, "cores"), core), recipe);
            g_strv_builder_add(texts, qf_format_real(recipe->ipcs[core]).text);
        }
    }
    g_strfreev(sampling->core_ipcs);
    sampling->core_ipcs = g_strv_builder_end(texts);
    say_pace(ipcs, recipe);
}

bool qf_pilot_agrees(const json_t *ipcs, const struct qf_recipe *recipe, double tolerance)
{
    double found = usable_ipc(json_object_get(ipcs, "all"), recipe);
    return fabs(found - recipe->sampling.ipc) <= tolerance * found;
}

json_t *qf_pilot_of_recipe(const struct qf_recipe *recipe)
{
    json_t *own = json_array();
    for (unsigned core = 0; core < qf_target_cores(&recipe->target); core++) {
        json_array_append_new(own, json_real(recipe->ipcs[core]));
    }
    return json_pack("{s:o, s:f}", "cores", own, "all", recipe->sampling.ipc);
}

bool qf_pilot_settle(struct qf_recipe *recipe, const struct qf_source *source,
                     struct qf_error *error)
{
    if (recipe->sampling.ipc != QF_AUTO_REAL) {
        return true;
    }
    json_auto_t *ipcs = qf_pilot_measure(recipe, source, LEAST_CYCLES, error);
    if (ipcs) {
        qf_pilot_adopt(recipe, ipcs);
    }
    return ipcs != NULL;
}
