#include "tests/qflex/own-tools.h"

#include <fcntl.h>
#include <unistd.h>

#include "qflex/host/paths.h"
#include "qflex/progress.h"
#include "tests/qflex/workload-text.h"

const char *in_workload(const char *script)
{
    g_autofree char *whole =
        g_strconcat("PATH=$PATH:/usr/sbin:/sbin; mkdir -p \"$0\"; cd \"$0\"; ", script, NULL);
    struct test_outcome outcome =
        test_run((const char *[]){"sh", "-ec", whole, test_path("workload"), NULL});
    assert_status(outcome, 0);
    return outcome.out;
}

void keep_images_in_scratch(void)
{
    g_autofree char *usual = qf_path_in_cache("");
    static const char script[] = "mkdir -p \"$0/apt\" \"$0/packages\" \"$1\"; "
                                 "ln -sf -t \"$1\" \"$0/apt\" \"$0/packages\" \"$0/qemu\"";
    const char *command[] = {"sh", "-ec", script, usual, test_path("cache"), NULL};
    ck_assert_int_eq(test_run(command).status, 0);
    g_setenv("QFLEX_CACHE", test_path("cache"), true);
}

bool try_image(struct qf_image *image, const char *yaml, const char **warnings,
               struct qf_error *error)
{
    struct qf_workload workload;
    g_setenv("QFLEX_PREFIX", test_built(""), true);
    qf_progress_set_quiet(true);
    assert_ok(test_read_workload(&workload, yaml, error), error);
    const char *log = test_write("warnings", "");
    int usual = dup(STDERR_FILENO), file = open(log, O_WRONLY | O_CLOEXEC);
    ck_assert_int_eq(dup2(file, STDERR_FILENO), STDERR_FILENO);
    bool got = qf_image_get(image, &workload, error);
    dup2(usual, STDERR_FILENO);
    close(usual);
    close(file);
    qf_workload_release(&workload);
    if (warnings) {
        *warnings = text_of(log);
    }
    return got;
}

void copy_debians_kernel(void)
{
    struct qf_error error;
    struct qf_image image;
    assert_ok(try_image(&image, "run: x\n", NULL, &error), &error);
    copy_folder(image.kernel, "workload/Image");
    qf_image_release(&image);
}
