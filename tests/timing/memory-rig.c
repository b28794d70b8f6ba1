#include "tests/timing/memory-rig.h"

#include "tests/support/suite.h"
#include "tests/timing/uncore-rig.h"

const char memory_rig_ddr4_3200[] =
    "frequency=1.6GHz memory.model=ddr4 ddr4.clock=1.6GHz ddr4.controller_latency=0 ddr4.ranks=2 "
    "ddr4.bank_groups=4 ddr4.banks=4 ddr4.row_size=8KiB ddr4.page_policy=open ddr4.read_queue=64 "
    "ddr4.write_queue=32 ddr4.cl=22 ddr4.cwl=16 ddr4.trcd=22 ddr4.trp=22 ddr4.tras=52 ddr4.trtp=12 "
    "ddr4.twr=24 ddr4.twtr_s=4 ddr4.twtr_l=12 ddr4.tccd_s=4 ddr4.tccd_l=8 ddr4.trrd_s=4 "
    "ddr4.trrd_l=8 ddr4.tfaw=34 ddr4.trtrs=1 ddr4.trfc=560 ddr4.trefi=12480";

void memory_rig_read_target(struct qf_target *target, const char *keys)
{
    g_autofree char *all = g_strjoin(" ", memory_rig_ddr4_3200, keys, NULL);
    struct uncore_rig *reader = uncore_rig_new(all);
    *target = reader->target;
    uncore_rig_free(reader);
}

struct memory_rig *memory_rig_new(const char *keys)
{
    struct memory_rig *rig = g_new0(struct memory_rig, 1);
    memory_rig_read_target(&rig->target, keys);
    qf_event_queue_init(&rig->queue);
    rig->ops = qf_memory_ops_for(&rig->target);
    rig->memory = rig->ops->create(&rig->target, &rig->queue);
    rig->ops->count_into(rig->memory, rig->counters);
    rig->accesses = g_ptr_array_new_with_free_func(g_free);
    return rig;
}

void memory_rig_free(struct memory_rig *rig)
{
    rig->ops->destroy(rig->memory);
    g_ptr_array_unref(rig->accesses);
    g_free(rig);
}

static void note_answer(struct qf_timer *event)
{
    struct memory_access *access = QF_CONTAINER_OF(event, struct memory_access, done);
    if (access->answered) {
        ck_abort_msg("an access was answered twice");
    }
    access->answered = true;
    access->rig->unanswered[access->write]--;
}

const struct memory_access *memory_rig_send(struct memory_rig *rig, uint64_t cycle, uint64_t line,
                                            bool write)
{
    qf_event_queue_run(&rig->queue, cycle);
    struct memory_access *access = g_new(struct memory_access, 1);
    *access = (struct memory_access){{.fire = note_answer}, rig, cycle, write, false};
    g_ptr_array_add(rig->accesses, access);
    rig->sent[write]++;
    rig->unanswered[write]++;
    rig->ops->access(rig->memory, qf_memory_controller_of(&rig->target, line), line, write,
                     &access->done);
    return access;
}

void memory_rig_settle(struct memory_rig *rig)
{
    for (uint64_t next; (next = qf_event_queue_next(&rig->queue)) != QF_NEVER;) {
        qf_event_queue_run(&rig->queue, next + 1);
    }
    ck_assert_uint_eq(rig->unanswered[false] + rig->unanswered[true], 0);
}

uint64_t memory_rig_latency(const struct memory_access *access)
{
    memory_rig_settle(access->rig);
    return access->done.cycle - access->sent_at;
}
