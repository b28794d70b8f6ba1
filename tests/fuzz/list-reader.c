/* A library's list, with the recipe and the requests in it. Its parts are knobs and one message. */
#include "flexpoint/merge.h"
#include "qflex/describe.h"
#include "qflex/study/results.h"
#include "tests/fuzz/mutation.h"
#include "tests/fuzz/parts.h"

enum { MESSAGE = 1, PARTS };

enum use { DESCRIBE, MERGE, RETARGET, PUBLISH, PUBLISH_RETARGETED, USES };

static void add_seeds(GPtrArray *seeds, const char *folder)
{
    (void)folder;
    static const char *const stored[] = {"v1/study/library", "v2/library", "v3/library",
                                         "v3/rest",          "v4/library", "v5/spans"};
    for (size_t i = 0; i < G_N_ELEMENTS(stored) * USES; i++) {
        g_autofree char *path =
            g_build_filename("tests/formats", stored[i / USES], QF_LIBRARY_LIST, NULL);
        GPtrArray *parts = fuzz_unseal(path);
        fuzz_set_use(parts, (unsigned)(i % USES));
        fuzz_add_seed(seeds, parts);
    }
}

static void mutate(GByteArray *input, GRand *random, const char *folder)
{
    (void)folder;
    g_autoptr(GPtrArray) parts = fuzz_split(input, PARTS);
    if (fuzz_one_in(random, 12)) {
        fuzz_mutate_knobs(parts, random);
    } else {
        fuzz_mutate_message(parts->pdata[MESSAGE], random);
    }
    fuzz_join(input, parts);
}

static void describe(const struct qf_library *library)
{
    json_auto_t *description = qf_describe_library(library);
    g_autofree char *gaps = qf_library_gaps_text(library);
    fuzz_require(description, "a list that was read cannot be described");
    qf_print_description(description, false);
    qf_print_description(description, true);
}

/* With the other half of the seeds' plan, and alone. What is joined must be fit to read. */
static void merge(const struct qf_library *library, const char *folder)
{
    struct qf_error error;
    struct qf_library parts[2] = {*library};
    fuzz_require(qf_library_read(&parts[1], "tests/formats/v3/rest", &error), "%s", error.message);
    for (size_t count = 1; count <= 2; count++) {
        struct qf_library joined, again = {0};
        if (qf_library_join(&joined, parts, count, &error)) {
            joined.folder = g_strdup(folder);
            fuzz_require(qf_library_write(&joined, &error) &&
                             qf_library_read(&again, folder, &error),
                         "%s", error.message);
            fuzz_require(
                again.count == joined.count && strcmp(again.recipe, joined.recipe) == 0 &&
                    memcmp(again.places, joined.places, joined.count * sizeof *joined.places) == 0,
                "a list changes when it is written again");
        } else {
            fuzz_refused(&error, QF_BAD_INPUT);
        }
        qf_library_release(&again);
        qf_library_release(&joined);
    }
    qf_library_release(&parts[1]);
}

/* The last step of `qflex time`, on counts that stand in for those of the points. */
static void publish(const struct qf_library *library, const struct qf_recipe *recipe,
                    const char *folder)
{
    struct qf_error error;
    struct qf_study study;
    struct qf_samples samples;
    qf_study_init(&study, folder);
    qf_samples_init(&samples, library->count, qf_target_cores(&recipe->target));
    for (size_t i = 0; i < library->count; i++) {
        struct qf_core_unit units[QF_MAX_CORES];
        for (unsigned core = 0; core < samples.cores; core++) {
            uint64_t count = recipe->sampling.unit / (2 + i % 3);
            units[core] = (struct qf_core_unit){
                .counts = {.instructions = count, .user_instructions = count}, .weight = 1};
        }
        qf_samples_put(&samples, i, units);
    }
    g_autofree char *text = qf_recipe_text(recipe);
    g_free(fuzz_write(folder, "recipe.yaml", text, strlen(text))); /* for the report */
    if (!qf_results_publish(&study, library, recipe, &samples, false, true, &error)) {
        fuzz_refused(&error, error.status);
    }
    qf_samples_release(&samples);
    qf_study_release(&study);
}

static void use_recipe(const struct qf_library *library, enum use use, const char *folder)
{
    struct qf_error error;
    struct qf_recipe recipe;
    char *assignments[] = {use == PUBLISH_RETARGETED ? "target.frequency=1GHz" : NULL, NULL};
    if (!qf_recipe_of_library(&recipe, library,
                              use == RETARGET ? "recipes/targets/server-4.yaml" : NULL, assignments,
                              &error)) {
        fuzz_refused(&error, use == PUBLISH ? QF_FAILED : error.status);
    } else if (use != RETARGET) {
        publish(library, &recipe, folder);
    }
    qf_recipe_release(&recipe);
}

static bool read_list(const GByteArray *input, const char *folder)
{
    g_autoptr(GPtrArray) parts = fuzz_split(input, PARTS);
    g_autoptr(GByteArray) file = g_byte_array_new();
    fuzz_seal(file, "LIST", 0, parts, MESSAGE, PARTS);
    g_free(fuzz_write(folder, QF_LIBRARY_LIST, file->data, file->len));
    enum use use = fuzz_knobs_of(parts).use % USES;
    struct qf_error error;
    struct qf_library library;
    bool read = qf_library_read(&library, folder, &error) || fuzz_refused(&error, QF_FAILED);
    fuzz_catch_output();
    if (read && use == DESCRIBE) {
        describe(&library);
    } else if (read && use == MERGE) {
        merge(&library, folder);
    } else if (read) {
        use_recipe(&library, use, folder);
    }
    fuzz_check_output();
    qf_library_release(&library);
    return read;
}

const struct fuzz_reader fuzz_list = {"list", add_seeds, mutate, read_list};
