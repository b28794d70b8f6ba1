#include "tests/timing/kernel.h"

void kernel_start(const char *settings)
{
    g_autofree char *all = g_strconcat("target.core.model: ooo\n"
                                       "target.memory.model: fixed\n"
                                       "target.memory.latency: 200\n",
                                       settings, NULL);
    rig_start(all);
    rig_page(LINE(0));
    rig_warm_l1d(LINE(0), QF_LINE_MODIFIED);
}

void kernel_access(enum qf_event_kind kind, unsigned index, uint64_t address, unsigned size)
{
    const struct qf_page *page = rig_page(address);
    const struct qf_page *first = rig_page(LINE(0)); /* kernel_start added it before any other */
    rig_event((struct qf_event){address, (uint32_t)(page - first), (uint16_t)index, (uint8_t)size,
                                (uint8_t)kind});
}

static uint64_t instructions_of_core_0(void)
{
    uint64_t count = 0;
    struct qf_events events;
    rig_rewind();
    while ((events = rig.stream.pull(&rig.stream, 0)).count > 0) {
        if (events.items[0].kind == QF_EVENT_BLOCK) {
            count += rig.stream.program->blocks[events.items[0].ref].length;
        }
    }
    return count;
}

struct kernel_span kernel_time(void)
{
    uint64_t instructions = instructions_of_core_0();
    ck_assert_uint_eq(instructions % KERNEL_TURNS, 0);
    rig_end_asleep();
    struct qf_chip *chip = rig_chip();
    struct kernel_span span =
        kernel_span_of(chip, 0, instructions / KERNEL_TURNS, KERNEL_MARGIN, KERNEL_MEASURED);
    qf_chip_free(chip);

    /* Whatever the kernel, each cycle is in the CPI stack once. */
    uint64_t charged = span.counts.idle_cycles + span.counts.spin_cycles;
#define CHARGE(name, unit, help) charged += span.counts.name;
    QF_STACK_COUNTERS(CHARGE)
#undef CHARGE
    ck_assert_uint_eq(charged, span.cycles);
    return span;
}
