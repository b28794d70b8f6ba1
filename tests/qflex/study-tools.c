#include "tests/qflex/study-tools.h"

#include <unistd.h>

#include "qflex/study/warm.h"

const char *write_small_recipe(const char *workload_yaml)
{
    test_write("workload/workload.yaml", workload_yaml);
    return test_write("recipe.yaml",
                      "workload: workload\n"
                      "workload.memory: 160MiB\n"
                      "target: {mesh: 2x1, l2.slice_size: 128KiB, core.model: inorder,\n"
                      "         l1i.prefetcher: none, l1d.prefetcher: none}\n"
                      "sampling:\n"
                      "  population: 2ms\n"
                      "  initial_size: 6\n"
                      "  max_size: 6\n"
                      "  error: 99%\n"
                      "  unit: 20k\n"
                      "  detailed_warming: 20k\n"
                      "  ipc: 0.6\n");
}

const char *in(const char *folder, const char *name)
{
    g_autofree char *path = g_build_filename(folder, name, NULL);
    return g_intern_string(path);
}

const char *text_of(const char *path)
{
    g_autofree char *text = NULL;
    ck_assert_msg(g_file_get_contents(path, &text, NULL, NULL), "cannot read %s", path);
    return g_intern_string(text);
}

double number_at(const json_t *json, const char *path)
{
    g_auto(GStrv) keys = g_strsplit(path, ".", -1);
    for (char **key = keys; *key; key++) {
        json = json_is_array(json) ? json_array_get(json, strtoul(*key, NULL, 10))
                                   : json_object_get(json, *key);
    }
    ck_assert_msg(json_is_number(json), "there is no number at %s", path);
    return json_number_value(json);
}

const char *copy_folder(const char *from, const char *name)
{
    struct test_outcome copied =
        test_run((const char *[]){"cp", "-r", "-T", from, test_path(name), NULL});
    assert_status(copied, 0);
    return test_path(name);
}

uint64_t audit_study(const char *folder, uint64_t rounds)
{
    struct qf_error error;
    struct qf_study study;
    struct qf_recipe recipe;
    struct qf_qemu qemu;
    struct qf_checkpoint checkpoint;
    struct qf_launch launch = {.qemu = &qemu, .console = test_path("audit.log")};
    g_setenv("QFLEX_PREFIX", test_built("."), true);
    qf_study_init(&study, folder);
    assert_ok(qf_recipe_read_resolved(&recipe, study.recipe, &error) &&
                  qf_qemu_find(&qemu, &error) &&
                  qf_checkpoint_read(&checkpoint, &launch.state, study.checkpoint, &error),
              &error);
    launch.job = (struct qf_job){.mode = QF_JOB_WARM,
                                 .schedule = qf_recipe_schedule(&recipe),
                                 .target = recipe.target,
                                 .last_round = rounds,
                                 .audit = true};

    struct qf_guest guest;
    struct qf_report report = {0};
    assert_ok(qf_guest_start(&guest, &launch, &error), &error);
    while (report.kind != QF_REPORT_DONE) {
        assert_ok(qf_guest_next_report(&guest, &report, &error), &error);
    }
    qf_guest_stop(&guest);
    close(launch.state);
    qf_checkpoint_release(&checkpoint);
    qf_qemu_release(&qemu);
    qf_recipe_release(&recipe);
    qf_study_release(&study);
    return report.instructions;
}
