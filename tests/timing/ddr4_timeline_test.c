/*
 * The commands for a few accesses, worked by hand so that each constraint decides one of them. An
 * access that arrives in cycle 0 has its first command in cycle 1. Unless a case says otherwise:
 * CL, tRCD and tRP 22, CWL 16, a burst 4, tRAS 52, tRTP 12, tWR 24, tRTRS 1, tRFC 560; tCCD and
 * tRRD 4, or 8 in a group; tWTR 4, or 12 in a group. Rank 0 is first due for refresh at 6240.
 */
#include <inttypes.h>

#include "tests/support/suite.h"
#include "tests/timing/memory-rig.h"

/* A write buffer of one line drains at once. */
#define AT_ONCE "ddr4.write_queue=1"
#define CLOSED "ddr4.page_policy=closed"

/* A bank is three digits: its rank, its group, and its number in the group. */
static const struct {
    const char *name, *keys;
    struct {
        char kind; /* R or W */
        uint64_t cycle;
        const char *bank;
        uint64_t row;
    } accesses[6];
    const char *commands;
} cases[] = {
    {"tRCD: 1 + 22", "", {{'R', 0, "000", 0}}, "1 ACT 000, 23 RD 000"},
    {"tCCD_L: 23 + 8",
     "",
     {{'R', 0, "000", 0}, {'R', 0, "000", 0}},
     "1 ACT 000, 23 RD 000, 31 RD 000"},
    {"tCCD_S: 23 + 5",
     "ddr4.tccd_s=5",
     {{'R', 0, "000", 0}, {'R', 0, "010", 0}},
     "1 ACT 000, 5 ACT 010, 23 RD 000, 28 RD 010"},
    {"tRRD_S: 1 + 6",
     "ddr4.trrd_s=6",
     {{'R', 0, "000", 0}, {'R', 0, "010", 0}},
     "1 ACT 000, 7 ACT 010, 23 RD 000, 29 RD 010"},
    {"tRRD_L: 1 + 10",
     "ddr4.trrd_l=10",
     {{'R', 0, "000", 0}, {'R', 0, "001", 0}},
     "1 ACT 000, 11 ACT 001, 23 RD 000, 33 RD 001"},
    {"tFAW: 1 + 34, and 1 more since a read has the command bus",
     "",
     {{'R', 0, "000", 0},
      {'R', 0, "010", 0},
      {'R', 0, "020", 0},
      {'R', 0, "030", 0},
      {'R', 0, "001", 0}},
     "1 ACT 000, 5 ACT 010, 9 ACT 020, 13 ACT 030, 23 RD 000, 27 RD 010, 31 RD 020, 35 RD 030, "
     "36 ACT 001, 58 RD 001"},
    {"tRAS: 1 + 52; tRP: 53 + 20",
     "ddr4.trp=20",
     {{'R', 0, "000", 0}, {'R', 0, "000", 1}},
     "1 ACT 000, 23 RD 000, 53 PRE 000, 73 ACT 000, 95 RD 000"},
    {"tRTP: 100 + 12, after a hit has passed an older conflict",
     "",
     {{'R', 0, "000", 0}, {'R', 99, "000", 1}, {'R', 99, "000", 0}},
     "1 ACT 000, 23 RD 000, 100 RD 000, 112 PRE 000, 134 ACT 000, 156 RD 000"},
    {"tRTRS between ranks, which share no tRRD: 23 + 4 + 3",
     "ddr4.trtrs=3",
     {{'R', 0, "000", 0}, {'R', 0, "100", 0}},
     "1 ACT 000, 2 ACT 100, 23 RD 000, 30 RD 100"},
    {"tWR: 23 + 16 + 4 + 24",
     AT_ONCE,
     {{'W', 0, "000", 0}, {'R', 10, "000", 1}},
     "1 ACT 000, 23 WR 000, 67 PRE 000, 89 ACT 000, 111 RD 000"},
    {"tWTR_L: 23 + 16 + 4 + 12",
     AT_ONCE,
     {{'W', 0, "000", 0}, {'R', 10, "001", 0}},
     "1 ACT 000, 11 ACT 001, 23 WR 000, 55 RD 001"},
    {"tWTR_S: 23 + 16 + 4 + 4",
     AT_ONCE,
     {{'W', 0, "000", 0}, {'R', 10, "010", 0}},
     "1 ACT 000, 11 ACT 010, 23 WR 000, 47 RD 010"},
    {"a read of another rank after a write: 23 + 20 + 4 + 1 - 22",
     AT_ONCE " ddr4.cwl=20",
     {{'W', 0, "000", 0}, {'R', 1, "100", 0}},
     "1 ACT 000, 2 ACT 100, 23 WR 000, 26 RD 100"},
    {"a write after a read: 23 + 22 + 4 + 1 - 16",
     AT_ONCE,
     {{'R', 0, "000", 0}, {'W', 10, "000", 0}},
     "1 ACT 000, 23 RD 000, 34 WR 000"},
    {"a closed page is closed at tRAS, and opened again",
     CLOSED,
     {{'R', 0, "000", 0}, {'R', 30, "000", 0}},
     "1 ACT 000, 23 RD 000, 53 AUTO 000, 75 ACT 000, 97 RD 000, 127 AUTO 000"},
    {"a closed page stays open for a hit that is waiting",
     CLOSED,
     {{'R', 0, "000", 0}, {'R', 10, "000", 0}},
     "1 ACT 000, 23 RD 000, 31 RD 000, 53 AUTO 000"},
    {"a closed page waits for tWR: 23 + 16 + 4 + 24",
     CLOSED " " AT_ONCE,
     {{'W', 0, "000", 0}},
     "1 ACT 000, 23 WR 000, 67 AUTO 000"},
    {"a refresh closes rows: 6240 + 22; tRFC: 6262 + 560",
     "",
     {{'R', 0, "000", 0}, {'R', 6300, "000", 0}},
     "1 ACT 000, 23 RD 000, 6240 PREA 000, 6262 REF 000, 6822 ACT 000, 6844 RD 000"},
    {"a refresh waits for an access that has opened its row, and for tRAS: 6230 + 52",
     "",
     {{'R', 6229, "000", 0}, {'R', 6245, "000", 0}},
     "6230 ACT 000, 6252 RD 000, 6282 PREA 000, 6304 REF 000, 6864 ACT 000, 6886 RD 000"},
    {"the other rank works during a refresh",
     "",
     {{'R', 6300, "000", 0}, {'R', 6300, "100", 0}},
     "6240 REF 000, 6301 ACT 100, 6323 RD 100, 6800 ACT 000, 6822 RD 000"},
    {"a read does not wait for a batch of writes that a refresh holds up",
     AT_ONCE,
     {{'W', 6300, "000", 0}, {'R', 6310, "100", 0}},
     "6240 REF 000, 6311 ACT 100, 6333 RD 100, 6800 ACT 000, 6822 WR 000"},
    {"tREFI: an idle rank has kept its times, 10^9 intervals on",
     "",
     {{'R', 12480000000100, "100", 0}},
     "12480 REF 100, 12480000000000 REF 100, 12480000000560 ACT 100, 12480000000582 RD 100"},
};

static void describe(void *context, const struct qf_ddr4_command *command)
{
    static const char *const names[] = {[QF_DDR4_ACTIVATE] = "ACT",
                                        [QF_DDR4_READ] = "RD",
                                        [QF_DDR4_WRITE] = "WR",
                                        [QF_DDR4_PRECHARGE] = "PRE",
                                        [QF_DDR4_AUTO_PRECHARGE] = "AUTO",
                                        [QF_DDR4_PRECHARGE_ALL] = "PREA",
                                        [QF_DDR4_REFRESH] = "REF"};
    GString *text = context;
    g_string_append_printf(text, "%s%" PRIu64 " %s %u%u%u", text->len ? ", " : "", command->cycle,
                           names[command->kind], command->bank / 16, command->bank % 4,
                           command->bank / 4 % 4);
}

START_TEST(each_command_comes_in_the_first_cycle_that_allows_it)
{
    struct memory_rig *rig = memory_rig_new(cases[_i].keys);
    g_autoptr(GString) commands = g_string_new("");
    qf_ddr4_watch(rig->memory, 0, (struct qf_ddr4_watcher){describe, commands});
    for (uint64_t i = 0; cases[_i].accesses[i].kind; i++) {
        const char *bank = cases[_i].accesses[i].bank;
        uint64_t line = dram_line((uint64_t)(bank[0] - '0'), (uint64_t)(bank[1] - '0'),
                                  (uint64_t)(bank[2] - '0'), cases[_i].accesses[i].row, i);
        memory_rig_send(rig, cases[_i].accesses[i].cycle, line, cases[_i].accesses[i].kind == 'W');
    }
    memory_rig_settle(rig);
    ck_assert_msg(strcmp(commands->str, cases[_i].commands) == 0, "%s\nexpected %s\n but saw %s",
                  cases[_i].name, cases[_i].commands, commands->str);
    memory_rig_free(rig);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, each_command_comes_in_the_first_cycle_that_allows_it, 0,
                        G_N_ELEMENTS(cases));
}
