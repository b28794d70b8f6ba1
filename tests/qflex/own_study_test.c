/* Small studies of a user's own workload, kernel and disk, and of workloads that end too soon. */
#include <unistd.h>

#include "base/file.h"
#include "tests/qflex/own-tools.h"

static struct qf_error error;

static void set_up(void)
{
    keep_images_in_scratch();
    assert_ok(qf_path_remove(test_path("workload"), &error) &&
                  qf_path_remove(test_path("study"), &error),
              &error);
}

#define study(command, recipe, ...) \
    test_qflex(command, recipe, "-o", test_path("study"), "-j", "1", __VA_ARGS__)

static void assert_estimate(struct test_outcome outcome)
{
    assert_status(outcome, 0);
    json_t *results = test_json(outcome.out);
    ck_assert_double_eq(number_at(results, "uipc.n"), 6);
    ck_assert_double_gt(number_at(results, "uipc.mean"), 0.05);
    ck_assert_ptr_null(strstr(outcome.err, "warning: workload."));
}

START_TEST(a_package_a_program_and_a_parameter_reach_an_estimate)
{
    test_write("workload/schema.sql", "create table t(n);");
    test_write("workload/rows.c", "#include <stdio.h>\n#include <stdlib.h>\n"
                                  "int main(int argc, char **argv) {\n"
                                  "    for (int n = atoi(argv[1]); n > 0; n--)\n"
                                  "        printf(\"insert into t values (%d);\\n\", n);\n"
                                  "}\n");
    in_workload("aarch64-linux-gnu-gcc rows.c -o rows");
    const char *recipe =
        write_small_recipe("packages: [sqlite3]\n"
                           "files: {schema.sql: /srv/schema.sql, rows: /usr/local/bin/rows}\n"
                           "parameters: {rows: 1k}\n"
                           "setup: |\n"
                           "  { cat /srv/schema.sql; rows $ROWS; } | sqlite3 /tmp/db\n"
                           "  echo sum $(sqlite3 /tmp/db 'select sum(n) from t')\n"
                           "run: yes 'select count(*) from t;' | sqlite3 /tmp/db >/dev/null\n");
    assert_estimate(study("run", recipe, "--json", "--set", "workload.parameters.rows=20", "--set",
                          "sampling.threshold=1ms"));
    assert_contains(text_of(test_path("study/boot.log")), "sum 210"); /* 20 * 21 / 2 */
}
END_TEST

/* It has no merged /usr, and a C library that Debian's busybox could not run on. */
static const char make_disk[] =
    "umask 022; mkdir -p root/bin root/lib/aarch64-linux-gnu root/dev root/srv; cd root;"
    "echo foreign | tee lib/ld-linux-aarch64.so.1 >lib/aarch64-linux-gnu/libc.so.6; : >dev/console;"
    "printf '#!/bin/sh\\necho own uname\\n' >bin/uname; chmod 755 bin/uname;"
    "echo 'int main(void) { for (;;); }' | aarch64-linux-gnu-gcc -static -x c - -o srv/spin;"
    "echo data >srv/data; chmod 2640 srv/data; touch -d @1234567890 srv/data; ln srv/data srv/twin;"
    "cd ..; truncate -s 10M disk; echo 2048, | sfdisk -q disk;"
    "mke2fs -q -F -t ext4 -E offset=1048576 -d root disk 8M;"
    "printf '%s\\n' 'cd srv' 'sif data uid 70000' 'sif data gid 12' 'mknod zero c 1 5' |"
    "debugfs -w -f - 'disk?offset=1048576'; gzip -1 Image";

START_TEST(an_own_kernel_and_disk_reach_an_estimate_and_are_left_as_they_were)
{
    static const char state[] = "sha256sum disk Image.gz; stat -c '%y %z' disk Image.gz";
    copy_debians_kernel();
    in_workload(make_disk);
    const char *before = in_workload(state);
    const char *recipe = write_small_recipe(
        "kernel: Image.gz\n"
        "kernel_arguments: sysctl.vm.swappiness=7\n"
        "disk: disk\n"
        "setup: |\n"
        "  echo $(uname), $(cat /proc/sys/vm/swappiness /lib/aarch64-linux-gnu/libc.so.6),"
        "    $(stat -c '%u:%g %a %Y %h' /srv/twin) $(cat /srv/twin),"
        "    $(stat -c %t:%T /srv/zero). >/dev/console\n"
        "  echo changed >/srv/data\n"
        "run: /srv/spin\n");
    assert_estimate(study("run", recipe, "--json"));
    assert_contains(text_of(test_path("study/boot.log")),
                    "own uname, 7 foreign, 70000:12 2640 1234567890 2 data, 1:5.");
    ck_assert_str_eq(in_workload(state), before);

    /* A study that has moved keeps its checkpoint, and its points need neither kernel nor disk. */
    const char *moved = test_path("moved");
    ck_assert_int_eq(rename(test_path("study"), moved), 0);
    assert_contains(test_qflex("prepare", in(moved, "recipe.yaml"), "-o", moved).err, "keeping");
    assert_ok(qf_path_remove(test_path("workload"), &error), &error);
    struct test_outcome restored =
        test_run_with_input((const char *[]){test_built("bin/qflex"), "restore",
                                             in(moved, "library/000000.flex"), NULL},
                            test_write("commands", "cat /srv/twin"));
    ck_assert_str_eq(restored.out, "changed\n");
    assert_estimate(test_qflex("time", moved, "-o", test_path("timed"), "-j", "1", "--json"));
}
END_TEST

START_TEST(a_kernel_that_lacks_an_option_is_explained)
{
    copy_debians_kernel();
    in_workload("LC_ALL=C sed -i s/devtmpfs/devtmpfz/g Image");
    struct test_outcome outcome =
        study("prepare", write_small_recipe("kernel: Image\nrun: x\n"), "--quiet");
    assert_status(outcome, 1);
    assert_contains(outcome.err, "seems to be built without CONFIG_DEVTMPFS=y");
    assert_contains(outcome.err, "the guest's kernel panicked");
    assert_contains(outcome.err, "mounting devtmpfs on /dev failed");
    assert_contains(outcome.err, "hint: workload.kernel needs these built in");
}
END_TEST

static const struct {
    const char *workload, *said[3];
} bad_boots[] = {
    {"kernel_arguments: maxcpus=1\nrun: x\n",
     {"setup script failed with status 1", "started 1 of 2 cores", "qflex shell"}},
    {"run: sleep 9\nready: echo asking; absent\n",
     {"ready script failed with status 127", "asking\n", "a missing program"}},
    {"run: sleep 9\nclient: echo refused; exit 4\nclient_cores: 1\nready: sleep 9\n",
     {"ms of guest time after reset, before it was ready", "refused\n", "its client script"}},
};

START_TEST(a_script_that_goes_wrong_in_the_boot_is_named_with_its_output)
{
    struct test_outcome outcome =
        study("run", write_small_recipe(bad_boots[_i].workload), "--quiet");
    assert_status(outcome, 1);
    for (size_t i = 0; i < G_N_ELEMENTS(bad_boots[_i].said); i++) {
        assert_contains(outcome.err, bad_boots[_i].said[i]);
    }
}
END_TEST

static double milliseconds_run(struct test_outcome outcome, const char *log)
{
    static const char before[] = "the workload ended with status 5, ";
    assert_status(outcome, 1);
    assert_contains(outcome.err, before);
    assert_contains(outcome.err, "ms of guest time after the checkpoint");
    assert_contains(outcome.err, log);
    assert_contains(outcome.err, "all done\n");
    ck_assert_int_ne(access(test_path("study/results.json"), F_OK), 0);
    return g_ascii_strtod(strstr(outcome.err, before) + strlen(before), NULL);
}

/* One checkpoint serves them all. `run` sleeps for 30 ms more than `ready`, and then has to end. */
START_TEST(a_workload_that_ends_in_any_stage_says_how_long_it_ran)
{
    static const struct {
        const char *settings[3], *log;
    } stages[] = {
        {{"sampling.ipc=auto", "sampling.population=9s", "sampling.threshold=1ms"}, "pilot.log"},
        {{"sampling.ipc=1", "sampling.population=2ms", "sampling.threshold=1s"}, "study/warm.log"},
        {{"sampling.ipc=1", "sampling.population=1s", "sampling.threshold=1ms"}, "study/warm.log"},
        {{"sampling.ipc=1", "sampling.population=60ms", "sampling.epochs=3"}, "study/epochs/"},
    };
    const char *recipe = write_small_recipe("run: sleep 0.05; echo all done; exit 5\n");
    for (size_t i = 0; i < G_N_ELEMENTS(stages); i++) {
        const char *const *set = stages[i].settings;
        struct test_outcome outcome = study("run", recipe, "--set", "sampling.ipc_room=2", "--set",
                                            set[0], "--set", set[1], "--set", set[2]);
        ck_assert_double_eq_tol(milliseconds_run(outcome, stages[i].log), 30, 3);
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, NULL);
    tcase_add_test(tests, a_package_a_program_and_a_parameter_reach_an_estimate);
    tcase_add_test(tests, an_own_kernel_and_disk_reach_an_estimate_and_are_left_as_they_were);
    tcase_add_test(tests, a_kernel_that_lacks_an_option_is_explained);
    tcase_add_loop_test(tests, a_script_that_goes_wrong_in_the_boot_is_named_with_its_output, 0,
                        G_N_ELEMENTS(bad_boots));
    tcase_add_test(tests, a_workload_that_ends_in_any_stage_says_how_long_it_ran);
}
