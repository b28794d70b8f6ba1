#include "tests/timing/uncore-rig.h"

#include "tests/support/suite.h"

static const char machine[] =
    "mesh=2x2 network.router_latency=2 network.link_latency=1 network.link_bytes=32B "
    "l1d.latency=4 l2.latency=10 memory.latency=200 memory.controllers=1 memory.line_interval=6";

static void read_target(struct qf_target *target, const char *keys)
{
    g_autofree char *all = g_strstrip(g_strjoin(" ", machine, keys, NULL));
    g_auto(GStrv) words = g_strsplit_set(all, " =", -1);
    g_autoptr(GString) yaml = g_string_new("");
    for (char **key = words; *key; key += 2) {
        char **later = key + 2;
        while (*later && strcmp(*later, *key) != 0) {
            later += 2;
        }
        if (!*later) {
            g_string_append_printf(yaml, "target.%s: %s\n", key[0], key[1]);
        }
    }
    struct qf_error error;
    assert_ok(qf_target_parse(target, yaml->str, &error), &error);
}

static void note_completion(void *context, uint64_t token)
{
    struct uncore_rig *rig = context;
    rig->completed_at[token] = rig->queue.now;
}

static void note_retry(void *context)
{
    struct uncore_rig *rig = context;
    rig->retries++;
    rig->retried_at = rig->queue.now;
}

struct uncore_rig *uncore_rig_new(const char *keys)
{
    struct uncore_rig *rig = g_new0(struct uncore_rig, 1);
    read_target(&rig->target, keys);
    qf_event_queue_init(&rig->queue);
    rig->uncore = qf_uncore_new(&rig->target, &rig->queue, rig->counters);
    struct qf_l1_client client = {note_completion, note_retry, rig};
    for (unsigned core = 0; core < qf_target_cores(&rig->target); core++) {
        qf_l1_connect(qf_uncore_l1i(rig->uncore, core), &client);
        qf_l1_connect(qf_uncore_l1d(rig->uncore, core), &client);
    }
    return rig;
}

void uncore_rig_free(struct uncore_rig *rig)
{
    qf_uncore_free(rig->uncore);
    g_free(rig);
}

struct qf_l1_port *uncore_rig_port(struct uncore_rig *rig, unsigned core, enum access access)
{
    return access == FETCH ? qf_uncore_l1i(rig->uncore, core) : qf_uncore_l1d(rig->uncore, core);
}

enum qf_l1_outcome uncore_rig_start(struct uncore_rig *rig, unsigned core, enum access access,
                                    uint64_t line, uint64_t token)
{
    struct qf_l1_port *port = uncore_rig_port(rig, core, access);
    bool hit = access == WRITE ? qf_l1_write_hits(port, line) : qf_l1_read_hits(port, line);
    return hit ? QF_L1_HIT : qf_l1_request(port, line, access == WRITE, token);
}

void uncore_rig_settle(struct uncore_rig *rig)
{
    while (qf_event_queue_next(&rig->queue) != QF_NEVER) {
        qf_event_queue_run(&rig->queue, qf_event_queue_next(&rig->queue) + 1000);
    }
}

uint64_t uncore_rig_access(struct uncore_rig *rig, unsigned core, enum access access, uint64_t line)
{
    uint64_t start = rig->queue.now;
    enum qf_l1_outcome outcome = uncore_rig_start(rig, core, access, line, 0);
    if (outcome == QF_L1_HIT) {
        return 0;
    }
    uncore_rig_settle(rig);
    ck_assert(outcome == QF_L1_PENDING && rig->completed_at[0] > start);
    return rig->completed_at[0] - start;
}

bool uncore_rig_holds(struct uncore_rig *rig, unsigned core, enum access access, uint64_t line)
{
    return qf_l1_value(uncore_rig_port(rig, core, access), line) != NULL;
}
