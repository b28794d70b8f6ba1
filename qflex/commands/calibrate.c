#include <inttypes.h>
#include <math.h>

#include "qflex/command.h"
#include "qflex/estimate-output.h"
#include "qflex/live/calibrate.h"
#include "qflex/study/json-count.h"

static char *target, *study_folder;

static const GOptionEntry options[] = {
    {"target", 0, 0, G_OPTION_ARG_FILENAME, &target,
     "A bundled target or a file, in place of the one that the library was warmed for", "T"},
    {"study", 0, 0, G_OPTION_ARG_FILENAME, &study_folder,
     "The study that warmed the library, if the library lies elsewhere", "DIR"},
    G_OPTION_ENTRY_NULL,
};

static double lean_of(const json_t *object)
{
    return json_real_value(json_object_get(object, "lean"));
}

static void print_calibration(const json_t *calibration, uint64_t present_cycles)
{
    printf("detailed warming  %s cycles, by %zu units after point %" PRIu64 "\n",
           qf_format_count(qf_json_count(calibration, "detailed_warming_cycles")).text,
           json_array_size(json_object_get(calibration, "curve")),
           qf_json_count(calibration, "point"));
    uint64_t transient = qf_json_count(calibration, "transient_cycles");
    printf(transient ? "transient         %s cycles\n" : "transient         none that stands out\n",
           qf_format_count(transient).text);
    printf("lean              %+.1f%% of their UIPC with that length", 100 * lean_of(calibration));
    const json_t *leans = json_object_get(calibration, "leans");
    for (size_t i = 0; i < json_array_size(leans); i++) {
        if (qf_json_count(json_array_get(leans, i), "cycles") == present_cycles) {
            printf(", and %+.1f%% with the library's %s", 100 * lean_of(json_array_get(leans, i)),
                   qf_format_count(present_cycles).text);
        }
    }
    putchar('\n');
}

/* The study shows only the calibration of its own library and target, though it keeps any. */
static bool calibrate_in(const struct qf_study *home, const char *folder,
                         const struct qf_invocation *invocation, struct qf_error *error)
{
    struct qf_library library;
    struct qf_recipe recipe = {0};
    json_auto_t *calibration = NULL;
    if (qf_library_read(&library, folder, error) &&
        qf_recipe_of_library(&recipe, &library, target, invocation->assignments, error)) {
        calibration = qf_calibration_of_library(&library, &recipe, home, home, error);
    }
    bool is_own = !target && !invocation->assignments[0];
    bool done = calibration && (!is_own || qf_calibration_show(calibration, home, error));
    if (done) {
        g_autofree char *text = qf_json_text(calibration);
        qf_calibration_check(calibration);
        if (invocation->json) {
            fputs(text, stdout);
        } else {
            print_calibration(calibration, recipe.sampling.detailed_warming);
        }
    }
    qf_recipe_release(&recipe);
    qf_library_release(&library);
    return done;
}

static bool calibrate(const struct qf_invocation *invocation, struct qf_error *error)
{
    g_autofree char *folder = qf_library_await(invocation->operands[0]);
    g_autofree char *around = qf_study_folder_of(folder);
    struct qf_study home;
    qf_study_init(&home, study_folder ? study_folder : around);
    bool done = (!g_file_test(home.checkpoint, G_FILE_TEST_EXISTS) ||
                 qf_lock_study(&home.lock, home.folder, error)) &&
                calibrate_in(&home, folder, invocation, error);
    qf_study_release(&home);
    return done;
}

const struct qf_command qf_command_calibrate = {
    .name = "calibrate",
    .operands = "LIBRARY",
    .summary = "Choose the detailed warming, from 200 units after one point",
    .min_operands = 1,
    .max_operands = 1,
    .shared_options = QF_OPTION_SET | QF_OPTION_JOBS | QF_OPTION_JSON,
    .options = options,
    .run = calibrate,
};
