/*
 * Random traffic on random devices, under a checker that shares nothing with the model. The model
 * keeps the next cycle that each thing is allowed. The checker keeps when each command last came
 * to each bank, and measures back to those by the rules of DDR4.
 */
#include <inttypes.h>

#include "tests/support/suite.h"
#include "tests/timing/memory-rig.h"

enum { ACT, RD, WR, PRE, REF, KINDS, MOST_BANKS = 512, BURST = 4 };

struct checker {
    struct qf_target target; /* whose timings it enforces */
    struct {
        uint64_t last[KINDS]; /* 0 for never */
        bool open;
        uint64_t row;
    } banks[MOST_BANKS];
    uint64_t activates[8][4]; /* each rank's last four, the newest first */
    uint64_t last_command, reads, writes;
    const char *broken; /* the first rule that was */
    uint64_t broken_at;
};

static void require(struct checker *checker, bool kept, const char *rule, uint64_t cycle)
{
    if (!kept && !checker->broken) {
        checker->broken = rule;
        checker->broken_at = cycle;
    }
}

static void require_gap(struct checker *checker, const char *rule, uint64_t earlier, uint64_t gap,
                        uint64_t cycle)
{
    require(checker, earlier == 0 || cycle >= earlier + gap, rule, cycle);
}

static unsigned banks_in_rank(const struct checker *checker)
{
    return (unsigned)(checker->target.ddr4.bank_groups * checker->target.ddr4.banks);
}

/* The rules between a command and the last ones to `other`, which may be its own bank. */
static void check_pair(struct checker *checker, const struct qf_ddr4_command *command,
                       unsigned other)
{
    const __typeof__(checker->target.ddr4) *t = &checker->target.ddr4;
    const uint64_t *last = checker->banks[other].last;
    uint64_t cycle = command->cycle;
    bool rank = other / banks_in_rank(checker) == command->bank / banks_in_rank(checker);
    bool group = rank && other % t->bank_groups == command->bank % t->bank_groups;
    if (command->kind == QF_DDR4_ACTIVATE) {
        require_gap(checker, "trrd_s", rank ? last[ACT] : 0, t->trrd_s, cycle);
        require_gap(checker, "trrd_l", group ? last[ACT] : 0, t->trrd_l, cycle);
        return;
    }
    bool write = command->kind == QF_DDR4_WRITE;
    require_gap(checker, "tccd_s", rank ? last[write ? WR : RD] : 0, t->tccd_s, cycle);
    require_gap(checker, "tccd_l", group ? last[write ? WR : RD] : 0, t->tccd_l, cycle);
    if (!write) {
        require_gap(checker, "twtr_s", rank ? last[WR] : 0, t->cwl + BURST + t->twtr_s, cycle);
        require_gap(checker, "twtr_l", group ? last[WR] : 0, t->cwl + BURST + t->twtr_l, cycle);
    }
    uint64_t data = cycle + (write ? t->cwl : t->cl);
    require_gap(checker, "trtrs", last[RD], t->cl + BURST + (rank && !write ? 0 : t->trtrs), data);
    require_gap(checker, "trtrs", last[WR], t->cwl + BURST + (rank && write ? 0 : t->trtrs), data);
}

static void check_activate(struct checker *checker, const struct qf_ddr4_command *command)
{
    const __typeof__(checker->target.ddr4) *t = &checker->target.ddr4;
    const uint64_t *last = checker->banks[command->bank].last;
    uint64_t cycle = command->cycle, rank = command->bank / banks_in_rank(checker);
    require(checker, !checker->banks[command->bank].open, "a second open row", cycle);
    require_gap(checker, "trp", last[PRE], t->trp, cycle);
    require_gap(checker, "trfc", last[REF], t->trfc, cycle);
    uint64_t *activates = checker->activates[rank];
    require_gap(checker, "tfaw", activates[3], t->tfaw, cycle);
    memmove(activates + 1, activates, 3 * sizeof *activates);
    activates[0] = cycle;
    uint64_t first_due = (rank + 1) * t->trefi / t->ranks;
    require(checker, cycle < first_due || last[REF] >= cycle - (cycle - first_due) % t->trefi,
            "trefi", cycle);
    checker->banks[command->bank].open = true;
    checker->banks[command->bank].row = command->row;
}

static void check_precharge(struct checker *checker, unsigned bank, uint64_t cycle)
{
    const __typeof__(checker->target.ddr4) *t = &checker->target.ddr4;
    uint64_t *last = checker->banks[bank].last;
    require(checker, checker->banks[bank].open, "closing no row", cycle);
    require(checker, MAX(last[RD], last[WR]) > last[ACT], "a row opened in vain", cycle);
    require_gap(checker, "tras", last[ACT], t->tras, cycle);
    require_gap(checker, "trtp", last[RD], t->trtp, cycle);
    require_gap(checker, "twr", last[WR], t->cwl + BURST + t->twr, cycle);
    checker->banks[bank].open = false;
    last[PRE] = cycle;
}

static void check_refresh(struct checker *checker, unsigned bank, uint64_t cycle)
{
    uint64_t *last = checker->banks[bank].last;
    require(checker, !checker->banks[bank].open, "refreshing an open row", cycle);
    require_gap(checker, "trp", last[PRE], checker->target.ddr4.trp, cycle);
    require_gap(checker, "trfc", last[REF], checker->target.ddr4.trfc, cycle);
    last[REF] = cycle;
}

static void check_access(struct checker *checker, const struct qf_ddr4_command *command)
{
    require(checker,
            checker->banks[command->bank].open && checker->banks[command->bank].row == command->row,
            "an access to a row that is not open", command->cycle);
    require_gap(checker, "trcd", checker->banks[command->bank].last[ACT], checker->target.ddr4.trcd,
                command->cycle);
    ++*(command->kind == QF_DDR4_WRITE ? &checker->writes : &checker->reads);
}

static void check(void *context, const struct qf_ddr4_command *command)
{
    struct checker *checker = context;
    enum qf_ddr4_kind kind = command->kind;
    if (kind == QF_DDR4_PRECHARGE_ALL || kind == QF_DDR4_REFRESH) {
        for (unsigned bank = command->bank; bank < command->bank + banks_in_rank(checker); bank++) {
            if (kind == QF_DDR4_REFRESH) {
                check_refresh(checker, bank, command->cycle);
            } else if (checker->banks[bank].open) {
                check_precharge(checker, bank, command->cycle);
            }
        }
        return;
    }
    if (kind != QF_DDR4_AUTO_PRECHARGE) {
        require_gap(checker, "two commands in a cycle", checker->last_command, 1, command->cycle);
        checker->last_command = command->cycle;
    }
    if (kind == QF_DDR4_PRECHARGE || kind == QF_DDR4_AUTO_PRECHARGE) {
        check_precharge(checker, command->bank, command->cycle);
        return;
    }
    for (unsigned other = 0; other < checker->target.ddr4.ranks * banks_in_rank(checker); other++) {
        check_pair(checker, command, other);
    }
    (kind == QF_DDR4_ACTIVATE ? check_activate : check_access)(checker, command);
    unsigned slot = kind == QF_DDR4_ACTIVATE ? ACT : kind == QF_DDR4_READ ? RD : WR;
    checker->banks[command->bank].last[slot] = command->cycle;
}

static uint64_t below(GRand *random, uint64_t limit)
{
    return (uint64_t)g_rand_int_range(random, 0, (int)limit);
}

/* Spells of a hundred accesses, each with its own pace, share of writes and spread of lines. */
static void send_traffic(struct memory_rig *rig, GRand *random, unsigned spells)
{
    uint64_t cycle = 0;
    for (unsigned spell = 0; spell < spells; spell++) {
        uint64_t gap = 1 << below(random, 8), writes = below(random, 5);
        uint64_t spread = 4 << below(random, 20), first = below(random, 1 << 24);
        for (unsigned i = 0; i < 100; i++) {
            cycle += below(random, gap);
            memory_rig_send(rig, cycle, first + below(random, spread), below(random, 4) < writes);
        }
        cycle += below(random, 8) == 0 ? below(random, 100000) : 0;
    }
    memory_rig_settle(rig);
}

static struct checker *watch(struct memory_rig *rig)
{
    struct checker *checker = g_new0(struct checker, 1);
    checker->target = rig->target;
    qf_ddr4_watch(rig->memory, 0, (struct qf_ddr4_watcher){check, checker});
    return checker;
}

static void check_traffic(const char *keys, GRand *random, unsigned spells)
{
    struct memory_rig *rig = memory_rig_new(keys);
    g_autofree struct checker *checker = watch(rig);
    send_traffic(rig, random, spells);
    ck_assert_msg(!checker->broken, "%s in cycle %" PRIu64 ", with %s", checker->broken,
                  checker->broken_at, keys);
    const struct qf_timing_counters *counts = &rig->counters[0];
    ck_assert_uint_gt(checker->reads + checker->writes, 0);
    ck_assert_uint_eq(counts->dram_reads, rig->sent[false]);
    ck_assert_uint_eq(counts->dram_writes, checker->writes);
    ck_assert_uint_eq(counts->dram_row_hits + counts->dram_row_misses + counts->dram_row_conflicts,
                      checker->reads + checker->writes);
    memory_rig_free(rig);
}

static unsigned effort(void)
{
    return test_is_long() ? 20 : 1;
}

START_TEST(ddr4_3200_keeps_every_rule)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    check_traffic("ddr4.page_policy=open", random, 500 * effort());
    check_traffic("ddr4.page_policy=closed", random, 500 * effort());
}
END_TEST

static uint64_t add_key(GString *keys, const char *name, uint64_t value)
{
    g_string_append_printf(keys, " ddr4.%s=%" PRIu64, name, value);
    return value;
}

/* Mostly small, and sometimes at either end of the range. */
static uint64_t pick(GRand *random, uint64_t least, uint64_t most)
{
    uint64_t kind = below(random, 16), small = least + below(random, 40);
    return kind == 0 ? most : kind == 1 ? least : MIN(small, most);
}

static char *random_keys(GRand *random)
{
    static const char *const clocks[] = {"100MHz", "1333333333Hz", "1.6GHz", "2.5GHz", "10GHz"};
    GString *keys = g_string_new("");
    g_string_append_printf(keys, "frequency=%s", clocks[below(random, 5)]);
    g_string_append_printf(keys, " ddr4.clock=%s", clocks[below(random, 5)]);
    g_string_append_printf(keys, " ddr4.page_policy=%s", below(random, 2) ? "open" : "closed");
    g_string_append_printf(keys, " ddr4.row_size=%dB", 64 << below(random, 11));
    add_key(keys, "ranks", 1 << below(random, 4));
    add_key(keys, "bank_groups", 1 << below(random, 4));
    add_key(keys, "banks", 1 << below(random, 4));
    add_key(keys, "read_queue", pick(random, 1, 256));
    add_key(keys, "write_queue", pick(random, 1, 256));
    add_key(keys, "controller_latency", pick(random, 0, 100000));
    static const char *const unrelated[] = {"cl", "cwl", "trp", "trtp", "twr", "tfaw", "trtrs"};
    for (size_t i = 0; i < G_N_ELEMENTS(unrelated); i++) {
        add_key(keys, unrelated[i], pick(random, 1, 1000));
    }
    add_key(keys, "tras", pick(random, add_key(keys, "trcd", pick(random, 1, 1000)), 1000));
    add_key(keys, "tccd_l", pick(random, add_key(keys, "tccd_s", pick(random, 4, 1000)), 1000));
    add_key(keys, "trrd_l", pick(random, add_key(keys, "trrd_s", pick(random, 1, 1000)), 1000));
    add_key(keys, "twtr_l", pick(random, add_key(keys, "twtr_s", pick(random, 1, 1000)), 1000));
    uint64_t trfc = add_key(keys, "trfc", pick(random, 1, 10000));
    add_key(keys, "trefi", MAX(2 * trfc, 100) + below(random, 1 << below(random, 15)));
    return g_string_free(keys, false);
}

START_TEST(any_device_answers_every_access_and_keeps_every_rule)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(2);
    for (unsigned i = 0; i < 150 * effort(); i++) {
        g_autofree char *keys = random_keys(random);
        check_traffic(keys, random, 12);
    }
}
END_TEST

static const struct {
    const char *rule, *stricter;
} rules[] = {
    {"trcd", "ddr4.trcd=23"},     {"trp", "ddr4.trp=23"},      {"tras", "ddr4.tras=53"},
    {"trtp", "ddr4.trtp=13"},     {"twr", "ddr4.twr=25"},      {"twtr_s", "ddr4.twtr_s=5"},
    {"twtr_l", "ddr4.twtr_l=13"}, {"tccd_s", "ddr4.tccd_s=5"}, {"tccd_l", "ddr4.tccd_l=9"},
    {"trrd_s", "ddr4.trrd_s=5"},  {"trrd_l", "ddr4.trrd_l=9"}, {"tfaw", "ddr4.tfaw=35"},
    {"trtrs", "ddr4.trtrs=2"},    {"trfc", "ddr4.trfc=561"},   {"trefi", "ddr4.trefi=12479"},
};

/* So the checker sees each rule, and the model wastes no cycle on any. */
START_TEST(a_rule_that_is_one_cycle_stricter_is_broken)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(3);
    struct memory_rig *rig = memory_rig_new("");
    g_autofree struct checker *checker = watch(rig);
    memory_rig_read_target(&checker->target, rules[_i].stricter);
    send_traffic(rig, random, 150);
    ck_assert_pstr_eq(checker->broken, rules[_i].rule);
    memory_rig_free(rig);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, ddr4_3200_keeps_every_rule);
    tcase_add_test(tests, any_device_answers_every_access_and_keeps_every_rule);
    tcase_add_loop_test(tests, a_rule_that_is_one_cycle_stricter_is_broken, 0, G_N_ELEMENTS(rules));
}
