#include "tests/timing/kernel.h"

#include "timing/core/clock.h"

bool kernel_replays_compete;

void kernel_start(const char *settings)
{
    g_autofree char *all = g_strconcat("target.core.model: ooo\n"
                                       "target.memory.model: fixed\n"
                                       "target.memory.latency: 200\n",
                                       settings, NULL);
    rig_start(all);
    kernel_replays_compete = false;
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

static struct kernel_span span_on(enum qf_core_engine engine, uint64_t length)
{
    rig.target.core.engine = engine;
    struct qf_chip *chip = rig_chip();
    struct kernel_span span = kernel_span_of(chip, 0, length, KERNEL_MARGIN, KERNEL_MEASURED);
    qf_chip_free(chip);
    return span;
}

static void assert_same_span(struct kernel_span stepped, struct kernel_span booked)
{
    ck_assert_uint_eq(booked.cycles, stepped.cycles);
    for (size_t i = 0; i < QF_TIMING_COUNTER_COUNT; i++) {
        uint64_t wanted = qf_counter_get(&stepped.counts, i),
                 got = qf_counter_get(&booked.counts, i);
        const char *name = qf_timing_counter_table[i].name;
        /* Renaming's waits are counted as it runs ahead, so a few cross each end of the span. */
        uint64_t leeway = g_str_has_suffix(name, "_full_cycles") ? QF_RUN_AHEAD_CYCLES : 0;
        ck_assert_msg((got <= wanted + leeway && wanted <= got + leeway) ||
                          (kernel_replays_compete && strstr(name, "cycles")),
                      "%s: %lu booked, and %lu stepped", name, got, wanted);
    }
}

struct kernel_span kernel_time(void)
{
    uint64_t instructions = instructions_of_core_0();
    ck_assert_uint_eq(instructions % KERNEL_TURNS, 0);
    rig_end_asleep();
    struct kernel_span span = span_on(QF_ENGINE_STEPPED, instructions / KERNEL_TURNS);
    assert_same_span(span, span_on(QF_ENGINE_BOOKED, instructions / KERNEL_TURNS));

    /* Whatever the kernel, each cycle is in the CPI stack once. */
    uint64_t charged = span.counts.idle_cycles + span.counts.spin_cycles;
#define CHARGE(name, unit, help) charged += span.counts.name;
    QF_STACK_COUNTERS(CHARGE)
#undef CHARGE
    ck_assert_uint_eq(charged, span.cycles);
    return span;
}
