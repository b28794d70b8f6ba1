/* Real guests in the real QEMU, without the plugin: what init does, as its console shows. */
#include <sys/stat.h>

#include "qflex/guest/image.h"
#include "qflex/host/program.h"
#include "qflex/host/qemu-find.h"
#include "tests/qflex/workload-text.h"
#include "tests/support/suite.h"

#define KERNEL_OPTIONS "console=ttyAMA0 quiet nokaslr mitigations=off cryptomgr.notests panic=-1"

/* Put in front of the real one in PATH: prints each signal, and ends the guest as the host would.
 */
static const char signal_printer[] = "#!/bin/sh\n"
                                     "/usr/bin/qflex-signal \"$@\" && echo \"signal $*\"\n"
                                     "[ \"$1\" = ready ] || poweroff -f\n";

/* Returns the console's text. The guest has two modelled cores, and the least memory allowed. */
static const char *boot(const char *keys)
{
    struct qf_error error;
    struct qf_workload workload;
    struct qf_image image;
    struct qf_qemu qemu;
    g_setenv("QFLEX_PREFIX", test_built(""), true);
    ck_assert_int_eq(chmod(test_write("workload/printer", signal_printer), 0755), 0);
    g_autofree char *yaml =
        g_strconcat("files: {printer: /usr/local/bin/qflex-signal}\nmemory: 128MiB\n", keys, NULL);
    assert_ok(test_read_workload(&workload, yaml, &error) &&
                  qf_image_get(&image, &workload, &error) && qf_qemu_find(&qemu, &error),
              &error);

    unsigned clients = (unsigned)workload.client_cores;
    g_autofree char *cores = g_strdup_printf("%u", 2 + clients);
    g_autofree char *line =
        g_strdup_printf(KERNEL_OPTIONS " qflex.cores=2 qflex.client_cores=%u%s", clients,
                        image.has_shell ? " rdinit=" QF_GUEST_SHELL : "");
    /* clang-format off */
    const char *command[] = {
        qemu.program, "-M", "virt,gic-version=3", "-cpu", "neoverse-n1", "-smp", cores, "-m", "128",
        "-icount", "shift=0,sleep=off", "-nodefaults", "-display", "none", "-serial", "stdio",
        "-no-reboot", "-kernel", image.kernel, "-initrd", image.initramfs, "-append", line, NULL};
    /* clang-format on */
    g_auto(QfProgramResult) result = {0};
    assert_ok(qf_program_run(command, qemu.environment, &result, &error), &error);
    ck_assert_msg(result.status == 0, "%s", result.messages);
    g_autoptr(GString) console = g_string_new(result.output);
    g_string_replace(console, "\r", "", 0);
    return g_intern_string(console->str);
}

START_TEST(scripts_run_on_their_cores_and_packets_reach_the_readers)
{
    /* The tenth column of softnet_stat counts the times that a core was steered packets. */
    const char *console =
        boot("client_cores: 1\n"
             "setup: echo setup $(grep Cpus_allowed_list /proc/self/status) $QFLEX_CORES"
             " $QFLEX_CLIENT_CORES $(whoami)\n"
             "run: |\n"
             "  echo run $(grep Cpus_allowed_list /proc/self/status)\n"
             "  taskset -c 1 nc -l -p 7000 -e sh -c 'cat >/tmp/lines'\n"
             "  sleep 1000\n"
             "client: |\n"
             "  sleep 1\n"
             "  echo client $(grep Cpus_allowed_list /proc/self/status)\n"
             "  for i in $(seq 50); do echo $i; usleep 10000; done | nc localhost 7000 &\n"
             "  sleep 10\n"
             "  exit 7\n"
             "ready: |\n"
             "  until grep -qs 50 /tmp/lines; do sleep 1; done\n"
             "  echo ready $(grep Cpus_allowed_list /proc/self/status)\n"
             "  echo received $((0x$(awk 'NR == 2 { print $10 }' /proc/net/softnet_stat)))\n");
    assert_contains(console, "setup Cpus_allowed_list: 0-1 2 1 root\n"
                             "run Cpus_allowed_list: 0-1\n"
                             "client Cpus_allowed_list: 2\n"
                             "ready Cpus_allowed_list: 2\n"
                             "received ");
    assert_contains(console, "\nsignal ready\ninit: client ended with status 7\nsignal ended 7\n");

    /* Each of the 50 lines is a packet. The first may arrive before its reader is known. */
    ck_assert_int_ge(strtol(strstr(console, "received ") + strlen("received "), NULL, 10), 49);
}
END_TEST

START_TEST(without_a_ready_script_run_starts_before_the_signal)
{
    assert_contains(boot("run: echo running; sleep 1\n"),
                    "running\nsignal ready\ninit: run ended with status 0\nsignal ended 0\n");
}
END_TEST

START_TEST(setup_stops_at_its_first_failure)
{
    const char *console = boot("setup: echo before; (exit 3); echo after\nrun: echo running\n");
    assert_contains(console, "before\ninit: setup failed with status 3\nsignal failed 3\n");
    ck_assert(!strstr(console, "running"));
}
END_TEST

START_TEST(the_shell_runs_nothing_until_a_line_is_typed)
{
    /* schedstat holds a process's nanoseconds of running and waiting, and its count of turns. */
    const char *console = boot("ready: 'true'\n"
                               "run: |\n"
                               "  sleep 1; file=/proc/$(pidof shell)/schedstat\n"
                               "  before=$(cat $file) && echo output && sleep 10 &&\n"
                               "    [ \"$before\" = \"$(cat $file)\" ] && echo asleep\n");
    assert_contains(console, "signal ready\noutput\nasleep\n");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, scripts_run_on_their_cores_and_packets_reach_the_readers);
    if (test_is_long()) { /* each boot takes some seconds */
        tcase_add_test(tests, without_a_ready_script_run_starts_before_the_signal);
        tcase_add_test(tests, setup_stops_at_its_first_failure);
        tcase_add_test(tests, the_shell_runs_nothing_until_a_line_is_typed);
    }
}
