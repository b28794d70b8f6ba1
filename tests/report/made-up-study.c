#include "tests/report/made-up-study.h"

#include <math.h>

#include "qflex/study/results.h"

enum { UNIT = 10000, INTERVAL = 1000000 };

static void load_recipe(struct qf_recipe *recipe, const struct made_up *study, const char *set)
{
    struct qf_error error;
    test_write("made-up/workload.yaml", "run: sleep 1\n");
    g_autofree char *text = g_strdup_printf(
        "workload: made-up\ntarget.frequency: 1GHz\nsampling.unit: 10k\nsampling.ipc: 1\n"
        "sampling.detailed_warming: 24k\nsampling.initial_size: %zu\nsampling.max_size: 100k\n"
        "sampling.early_stop: %s\n%s\n",
        study->points, study->timed ? "true" : "false", study->keys ? study->keys : "");
    g_autofree char *population = g_strdup_printf("sampling.population=%zums", study->points);
    bool has_population = strstr(text, "population") != NULL;
    char *sets[] = {population, (char *)set, NULL};
    g_setenv("QFLEX_PREFIX", test_built("."), true);
    assert_ok(
        qf_recipe_load(recipe, test_write("made-up.yaml", text), sets + has_population, &error),
        &error);
}

static void make_library(struct qf_library *library, const struct made_up *study)
{
    struct qf_recipe warmed;
    load_recipe(&warmed, study, study->warmed_with);
    size_t planned = study->points + study->added, epochs = MAX(study->epochs, 1);
    *library = (struct qf_library){.folder = g_strdup(test_path("elsewhere/library")),
                                   .id = qf_id_of("library", 1),
                                   .checkpoint = qf_id_of("checkpoint", 1),
                                   .workload = g_strdup(study->workload ? study->workload : "toy"),
                                   .recipe = qf_recipe_text(&warmed),
                                   .console = g_strdup(study->console ? study->console : ""),
                                   .threshold_cycles = 3 * INTERVAL,
                                   .interval_cycles = INTERVAL,
                                   .window_cycles = INTERVAL / 10,
                                   .count = planned - study->missing,
                                   .l2_fill = g_new(double, planned),
                                   .version = 5,
                                   .planned = planned,
                                   .base_count = study->points,
                                   .epochs = epochs,
                                   .places = g_new(struct qf_place, planned),
                                   .warmth = g_new0(enum qf_warmth, epochs),
                                   .span_cycles = study->span_cycles,
                                   .l2_stale = g_new0(double, planned)};
    for (size_t base = 0, number = 0, epoch = 0; base < study->points; base++) {
        epoch += base >= (epoch + 1) * study->points / epochs;
        for (size_t half = 0; half <= (base < study->added); half++, number++) {
            library->l2_fill[number] = fmin(0.96 + 0.001 * (double)number, 1);
            library->places[number] =
                (struct qf_place){number, half * study->points + base,
                                  base * INTERVAL + INTERVAL / 4 + half * INTERVAL / 2, epoch};
        }
    }
    qf_recipe_release(&warmed);
}

static struct qf_core_unit make_unit(const struct made_up *study, size_t point, unsigned core,
                                     unsigned cores, GRand *random)
{
    struct qf_timing_counters counts = {0};
    for (size_t i = 0; study->is_ragged && i < QF_TIMING_COUNTER_COUNT; i++) {
        qf_counter_set(&counts, i,
                       (uint64_t)g_rand_int_range(random, 1, 40 + 6 * (int)((i + core) % 9)));
    }
    uint64_t idle = !study->has_idle_cores ? 0 : core == 1 ? 9 * UNIT / 10 : core == 2 ? UNIT : 0;
    uint64_t busy = UNIT - idle, tile = 50 * (uint64_t)core;
    double share = study->is_ragged ? 1.0 / cores : 2.0 * (core + 1) / (cores * (cores + 1));
    counts.user_instructions = busy ? (uint64_t)llround(study->uipc(point) * UNIT * share) : 0;
    counts.instructions += counts.user_instructions;
    counts.unknown_instructions = 0;
    counts.branch_mispredicts += counts.conditional_mispredicts + counts.indirect_mispredicts;
    counts.idle_cycles = idle;
    counts.cycles_base += busy / 2;
    counts.cycles_memory += 30 * busy / 100;
    counts.cycles_l2 += 19 * busy / 100;
    counts.cycles_itlb += busy / 100;
    counts.link_flits_east += 1000 + tile;
    counts.link_flits_west += 2000 + tile;
    counts.link_flits_south += 3000 + tile;
    return (struct qf_core_unit){counts, 1};
}

static void make_samples(struct qf_samples *samples, const struct made_up *study,
                         const struct qf_library *library, const struct qf_recipe *recipe)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    qf_samples_init(samples, study->timed ? study->timed : library->count,
                    qf_target_cores(&recipe->target));
    if (study->timed) {
        struct qf_queue queue;
        qf_queue_init(&queue, library, recipe);
        samples->indices = qf_queue_head(&queue, study->timed);
        qf_queue_release(&queue);
    }
    for (size_t i = 0; i < samples->count; i++) {
        size_t point = qf_samples_point(samples, i);
        struct qf_core_unit units[QF_MAX_CORES];
        for (unsigned core = 0; core < samples->cores; core++) {
            units[core] = make_unit(study, point, core, samples->cores, random);
        }
        qf_samples_put(samples, i, units);
        for (size_t slice = 0; slice < QF_SLICES; slice++) {
            uint64_t cycles = qf_slice_start(&recipe->sampling, slice + 1) -
                              qf_slice_start(&recipe->sampling, slice);
            samples->slices[i][slice] = (uint64_t)llround(study->uipc(point) * (double)cycles /
                                                          (slice < QF_WARMING_SLICES ? 2 : 1));
        }
    }
}

const char *make_up_study(const struct made_up *study)
{
    struct qf_error error;
    struct qf_recipe recipe;
    struct qf_library library;
    struct qf_samples samples;
    struct qf_study folder;
    load_recipe(&recipe, study, NULL);
    make_library(&library, study);
    make_samples(&samples, study, &library, &recipe);
    qf_study_init(&folder, test_path(study->name));
    assert_ok(qf_study_take(&folder, &recipe, NULL, &error), &error);
    json_auto_t *results = qf_results_write(&folder, &library, &recipe, &samples, &error);
    assert_ok(results != NULL, &error);
    qf_study_release(&folder);
    qf_samples_release(&samples);
    qf_library_release(&library);
    qf_recipe_release(&recipe);
    return test_path(study->name);
}

const char *write_report(const char *folder)
{
    struct test_outcome report = test_qflex("report", folder);
    ck_assert_msg(report.status == 0, "%s: %.2000s", folder, report.err);
    return folder;
}
