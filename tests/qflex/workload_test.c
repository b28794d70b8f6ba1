#include "tests/qflex/workload-text.h"
#include "tests/support/suite.h"

static struct qf_workload workload;
static struct qf_error error;

START_TEST(only_run_is_required)
{
    assert_ok(test_read_workload(&workload, "run: yes | cat\n", &error), &error);
    ck_assert_str_eq(workload.run, "yes | cat");
    ck_assert_str_eq(workload.setup, "");
    ck_assert_str_eq(workload.client, "");
    ck_assert_str_eq(workload.ready, "sleep 0.02");
    ck_assert_ptr_null(workload.packages[0]);
    ck_assert_ptr_null(workload.files[0]);
    ck_assert_uint_eq(workload.memory, 512 << 20);
    ck_assert_uint_eq(workload.client_cores, 0);
    ck_assert_double_eq(workload.client_share, 1);
    ck_assert_uint_eq(workload.shell, QF_SHELL_CONSOLE);
    qf_workload_release(&workload);
}
END_TEST

START_TEST(names_may_hold_dots_and_plus_signs)
{
    test_write("workload/data/schema.sql", "");
    const char *yaml = "packages: [g++, python3.11]\n"
                       "files: {data/schema.sql: /srv/schema.sql}\n"
                       "run: x\n";
    assert_ok(test_read_workload(&workload, yaml, &error), &error);
    ck_assert_str_eq(workload.packages[0], "g++");
    ck_assert_str_eq(workload.packages[1], "python3.11");
    ck_assert_str_eq(workload.files[0], "data/schema.sql");
    ck_assert_str_eq(workload.files[1], "/srv/schema.sql");
}
END_TEST

START_TEST(the_bundled_redis_is_valid)
{
    assert_ok(test_read_workload_in(&workload, "workloads/redis", &error), &error);
    ck_assert_uint_eq(workload.client_cores, 2);
}
END_TEST

static const struct {
    const char *second_line, *key, *message;
} faults[] = {
    {"packages: [Redis]", "packages", "'Redis' is not the name"},
    {"packages: [--purge]", "packages", "'--purge' is not the name"},
    {"packages: [redis-]", "packages", "'redis-' is not the name"},
    {"packages: ['redis*']", "packages", "'redis*' is not the name"},
    {"packages: [redis=7.0]", "packages", "'redis=7.0' is not the name"},
    {"packages: [\"redis\\n\"]", "packages", "is not the name"},
    {"files: {absent: /srv/a}", "files", "workload/absent"},
    {"files: {a: srv/a}", "files", "'srv/a' is not a full, plain path"},
    {"files: {a: /srv/}", "files", "'/srv/' is not a full, plain path"},
    {"files: {a: /srv/../init}", "files", "is not a full, plain path"},
    {"files: {a: //init}", "files", "is not a full, plain path"},
    {"files: {a: /init}", "files", "the guest needs /init"},
    {"files: {a: /proc/a}", "files", "the guest needs /proc"},
    {"files: {a: /srv/x, b: /srv/x}", "files", "two files go to /srv/x"},
    {"client: load", "client", "a client needs cores"},
    {"client_cores: 1", "client_cores", "there is no client"},
    {"client_cores: 33", "client_cores", "32"},
    {"memory: 64MiB", "memory", "128MiB"},
    {"memory: 500000KiB", "memory", "not a whole number of MiB"},
    {"kernel: absent", "kernel", "workload/absent"},
    {"kernel_arguments: quiet rdinit=/bin/sh", "kernel_arguments", "'rdinit=/bin/sh' cannot"},
    {"kernel_arguments: root=/dev/vda1", "kernel_arguments", "'root=/dev/vda1' cannot"},
    {"kernel_arguments: qflex.cores=9", "kernel_arguments", "cannot be given"},
    {"kernel_arguments: a -- b", "kernel_arguments", "'--' cannot"},
    {"kernel_arguments: a\u00a0b", "kernel_arguments", "not plain ASCII"},
    {"disk: absent", "disk", "workload/absent"},
    {"disk_partition: 2", "disk_partition", "has no disk"},
    {"disk_partition: 0", "disk_partition", "256"},
    {"disk_omit: [/boot]", "disk_omit", "has no disk"},
    {"disk_omit: [boot]", "disk_omit", "'boot' is not a full, plain path"},
    {"programs: [qflex-lode]", "programs", "no program 'qflex-lode'"},
    {"programs: [../init]", "programs", "no program"},
    {"components: {Web: 1}", "components", "'Web' cannot be the name"},
    {"components: {web: 0}", "components", "not a whole number from 1 to 1000"},
    {"components: {web: 0.5}", "components", "not a whole number"},
    {"parameters: {a-b: 1}", "parameters", "'a-b' cannot be the name"},
    {"parameters: {qflex_cores: 1}", "parameters", "qflex's own"},
};

START_TEST(a_fault_names_its_line_and_key)
{
    test_write("workload/a", "");
    test_write("workload/b", "");
    g_autofree char *yaml = g_strdup_printf("run: x\n%s\n", faults[_i].second_line);
    ck_assert(!test_read_workload(&workload, yaml, &error));
    ck_assert_int_eq(error.status, QF_BAD_INPUT);
    assert_contains(error.message, "workload.yaml:2");
    assert_contains(error.message, faults[_i].key);
    assert_contains(error.message, faults[_i].message);
    qf_workload_release(&workload);
}
END_TEST

START_TEST(a_workload_must_run_something)
{
    ck_assert(!test_read_workload(&workload, _i ? "run: ' '\n" : "setup: x\n", &error));
    ck_assert_int_eq(error.status, QF_BAD_INPUT);
    assert_contains(error.message, "workload.run");
    assert_contains(error.message, "workload/workload.yaml");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, only_run_is_required);
    tcase_add_test(tests, names_may_hold_dots_and_plus_signs);
    tcase_add_test(tests, the_bundled_redis_is_valid);
    tcase_add_loop_test(tests, a_fault_names_its_line_and_key, 0, G_N_ELEMENTS(faults));
    tcase_add_loop_test(tests, a_workload_must_run_something, 0, 2);
}
