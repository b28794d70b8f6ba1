/*
 * Against DRAMsim3 (commit 2981759) with its DDR4_8Gb_x8_3200.ini and DDR4_8Gb_x8_2400.ini. Its
 * figures are from a driver that gave its MemorySystem the very lines that `next_access` gives,
 * for as many cycles. "One rank" is channel_size = 8192, and "closed" is CLOSE_PAGE.
 */
#include <stdio.h>

#include "tests/support/suite.h"
#include "tests/timing/memory-rig.h"

#define CLOSED "ddr4.page_policy=closed"
#define ONE_RANK "ddr4.ranks=1"
#define DDR4_2400                                                                         \
    "frequency=1.2GHz ddr4.clock=1.2GHz ddr4.cl=17 ddr4.cwl=12 ddr4.trcd=17 ddr4.trp=17 " \
    "ddr4.tras=39 ddr4.trtp=9 ddr4.twr=18 ddr4.twtr_s=3 ddr4.twtr_l=9 ddr4.tccd_l=6 "     \
    "ddr4.trrd_l=6 ddr4.tfaw=26 ddr4.trfc=420 ddr4.trefi=9360"

/* STREAM and RANDOM are its own two generators, with one write for two reads. */
enum pattern { STREAM, RANDOM, RANDOM_READS, RANDOM_WRITES, SEQUENTIAL_READS, ONE_BANK_READS };

struct traffic {
    enum pattern pattern;
    uint64_t state, count, arrays[3];
    uint64_t line; /* of the next access */
    bool write;
};

/* Knuth's MMIX generator. 27 bits make a line of 8 GiB. */
static uint64_t draw(struct traffic *traffic)
{
    traffic->state = traffic->state * 6364136223846793005 + 1442695040888963407;
    return traffic->state >> 37;
}

/* STREAM is c[i] = a[i] + b[i] over arrays of 2 MiB at random places, and then over new ones. */
static void next_access(struct traffic *traffic)
{
    enum { ARRAY_LINES = 32768 };
    uint64_t i = traffic->count++;
    traffic->write = traffic->pattern == RANDOM_WRITES;
    if (traffic->pattern == STREAM) {
        for (unsigned array = 0; array < 3 && i % (3 * ARRAY_LINES) == 0; array++) {
            traffic->arrays[array] = draw(traffic);
        }
        traffic->line = traffic->arrays[i % 3] + i / 3 % ARRAY_LINES;
        traffic->write = i % 3 == 2;
    } else if (traffic->pattern == SEQUENTIAL_READS) {
        traffic->line = i;
    } else if (traffic->pattern == ONE_BANK_READS) {
        traffic->line = dram_line(0, 0, 0, i % 32768, 0);
    } else {
        traffic->line = draw(traffic);
        traffic->write |= traffic->pattern == RANDOM && draw(traffic) % 3 == 0;
    }
}

static void compare(const char *name, const char *unit, double ours, double peer, double tolerance)
{
    if (test_is_long()) {
        printf("%-34s %6.1f, DRAMsim3 %6.1f %s (%+.1f%%)\n", name, ours, peer, unit,
               100 * (ours / peer - 1));
        fflush(stdout);
    }
    ck_assert_double_eq_tol(ours, peer, tolerance * peer);
}

static const struct {
    const char *name, *keys;
    double closed, hit, conflict;
} idle_cases[] = {
    {"DDR4-3200", "", 49, 27, 71},
    {"DDR4-3200, closed", CLOSED, 49, 49, 49},
    {"DDR4-2400", DDR4_2400, 39, 22, 56},
};

START_TEST(idle_latency_is_within_5_percent)
{
    struct memory_rig *rig = memory_rig_new(idle_cases[_i].keys);
    const uint64_t lines[] = {0, 1, dram_line(0, 0, 0, 1, 0)};
    const double peer[] = {idle_cases[_i].closed, idle_cases[_i].hit, idle_cases[_i].conflict};
    const char *const units[] = {"cycles, first row", "cycles, same row", "cycles, other row"};
    for (uint64_t i = 0; i < 3; i++) {
        uint64_t latency = memory_rig_latency(memory_rig_send(rig, 500 * i, lines[i], false));
        compare(idle_cases[_i].name, units[i], (double)latency, peer[i], 0.05);
    }
    memory_rig_free(rig);
}
END_TEST

static const struct {
    const char *name, *keys;
    enum pattern pattern;
    uint64_t cycles;
    double lines_in_1000_cycles;
} bandwidth_cases[] = {
    {"stream", "", STREAM, 6000000, 172.0},
    {"random", "", RANDOM, 500000, 183.1},
    {"random reads", "", RANDOM_READS, 500000, 201.7},
    {"random writes", "", RANDOM_WRITES, 500000, 208.2},
    /*
     * One row gives a line in tCCD_L, so all depends on how soon the next row is seen. DRAMsim3
     * sees its trans_queue_size of 32 and the 8 in the bank's queue; for the second row it was 56.
     */
    {"sequential reads, 40 in the queue", "ddr4.read_queue=40", SEQUENTIAL_READS, 500000, 166.0},
    {"sequential reads, 64 in the queue", "", SEQUENTIAL_READS, 500000, 223.9},
    {"conflicts in one bank", "", ONE_BANK_READS, 500000, 12.9},
    {"random, closed", CLOSED, RANDOM, 500000, 187.1},
    {"random reads, closed", CLOSED, RANDOM_READS, 500000, 208.5},
    {"stream, one rank", ONE_RANK, STREAM, 6000000, 167.6},
    {"random, one rank", ONE_RANK, RANDOM, 500000, 109.0},
    {"random reads, one rank", ONE_RANK, RANDOM_READS, 500000, 111.2},
    {"stream, DDR4-2400", DDR4_2400, STREAM, 6000000, 193.1},
    {"random, DDR4-2400", DDR4_2400, RANDOM, 500000, 202.0},
};

/* As DRAMsim3's generators do, this sends in order, and stops while the next has no room. */
static bool has_room(const struct memory_rig *rig, bool write)
{
    const struct qf_timing_counters *counts = &rig->counters[0];
    return write ? rig->unanswered[true] == 0
                 : rig->sent[false] - counts->dram_reads < rig->target.ddr4.read_queue;
}

START_TEST(bandwidth_is_within_15_percent)
{
    struct memory_rig *rig = memory_rig_new(bandwidth_cases[_i].keys);
    struct traffic traffic = {.pattern = bandwidth_cases[_i].pattern, .state = 1};
    next_access(&traffic);
    uint64_t cycles = bandwidth_cases[_i].cycles;
    for (uint64_t cycle = 0; cycle < cycles; cycle++) {
        qf_event_queue_run(&rig->queue, cycle);
        for (unsigned sent = 0; sent < 3 && has_room(rig, traffic.write); sent++) {
            memory_rig_send(rig, cycle, traffic.line, traffic.write);
            next_access(&traffic);
        }
    }
    double lines = (double)(rig->counters[0].dram_reads + rig->counters[0].dram_writes);
    double gigabytes_for_a_line = 64e-9 * (double)rig->target.frequency;
    compare(bandwidth_cases[_i].name, "GB/s", lines / (double)cycles * gigabytes_for_a_line,
            bandwidth_cases[_i].lines_in_1000_cycles / 1000 * gigabytes_for_a_line, 0.15);
    memory_rig_free(rig);
}
END_TEST

/* An access comes in one cycle of `gap`, at random. A gap of 10 is 40% of the bus. */
static const struct {
    const char *name;
    enum pattern pattern;
    uint64_t gap;
    double read_cycles;
} loaded_cases[] = {
    {"random at 4% load", RANDOM, 100, 83.8},
    {"random at 20% load", RANDOM, 20, 101.4},
    {"random at 40% load", RANDOM, 10, 135.0},
    {"random reads at 4% load", RANDOM_READS, 100, 82.3},
    {"random reads at 20% load", RANDOM_READS, 20, 95.6},
    {"random reads at 40% load", RANDOM_READS, 10, 115.4},
};

START_TEST(latency_under_load_is_within_15_percent)
{
    struct memory_rig *rig = memory_rig_new("");
    struct traffic traffic = {.pattern = loaded_cases[_i].pattern, .state = 1};
    for (uint64_t cycle = 0; cycle < 1000000; cycle++) {
        if (draw(&traffic) % loaded_cases[_i].gap == 0) {
            next_access(&traffic);
            memory_rig_send(rig, cycle, traffic.line, traffic.write);
        }
    }
    compare(loaded_cases[_i].name, "cycles",
            (double)rig->counters[0].dram_read_cycles / (double)rig->counters[0].dram_reads,
            loaded_cases[_i].read_cycles, 0.15);
    memory_rig_free(rig);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, idle_latency_is_within_5_percent, 0, G_N_ELEMENTS(idle_cases));
    tcase_add_loop_test(tests, bandwidth_is_within_15_percent, 0, G_N_ELEMENTS(bandwidth_cases));
    tcase_add_loop_test(tests, latency_under_load_is_within_15_percent, 0,
                        G_N_ELEMENTS(loaded_cases));
}
