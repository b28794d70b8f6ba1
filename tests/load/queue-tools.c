#include "tests/load/queue-tools.h"

static const char *guest_lines = "";

const char *write_queue_recipe(const char *more_lines)
{
    g_autofree char *workload =
        g_strdup_printf("files: {'%s': /srv/queue-server}\n"
                        "programs: [qflex-load]\n"
                        "parameters: {times: fixed, waits: sleep}\n"
                        "memory: 160MiB\n"
                        "client_cores: 1\n"
                        "run: exec /srv/queue-server 80 $TIMES 100000 $WAITS\n"
                        "client: exec qflex-load http 80 --path / --connections 64 --in-flight 2 "
                        "--ready-file /run/ready --ready-after 50\n"
                        "ready: until [ -e /run/ready ]; do sleep 0.005; done\n",
                        test_built("tests/load/queue-server"));
    g_autofree char *recipe = g_strconcat(
        "workload: queue\n"
        "target: {mesh: 1x1, l2.slice_size: 128KiB, core.model: inorder}\n"
        "sampling: {population: 40ms, threshold: 1ms, initial_size: 60, max_size: 60, error: 99%,\n"
        "           unit: 400k, detailed_warming: 20k, round: 4000, ipc_room: 1}\n",
        guest_lines, more_lines, NULL);
    test_write("queue/workload.yaml", workload);
    return test_write("queue.yaml", recipe);
}

void prepare_queue(const char *more_lines)
{
    guest_lines = more_lines;
    struct test_outcome prepared =
        test_qflex("prepare", write_queue_recipe(""), "-o", test_path("ready"));
    assert_status(prepared, 0);
}

struct test_outcome run_on_queue(const char *command, const char *name, const char *more_lines)
{
    if (!exists(test_path(name))) {
        copy_checkpoint(test_path("ready"), name);
    }
    return test_qflex(command, write_queue_recipe(more_lines), "-o", test_path(name), "--json");
}
