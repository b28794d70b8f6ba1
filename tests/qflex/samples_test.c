#include "base/text.h"
#include "qflex/samples/dataset.h"
#include "tests/support/suite.h"

static struct qf_error error;

#define BEGIN "\n---------- Begin Simulation Statistics ----------\n"
#define END "\n---------- End Simulation Statistics   ----------\n"
#define STAT(name, value) name "    " #value "    # What it counts\n"
#define OLD_DUMP(ticks, final, total, body) \
    BEGIN STAT("sim_ticks", ticks) STAT("final_tick", final) STAT("sim_insts", total) body END
#define DUMP(ticks, final, total, body) \
    BEGIN STAT("simTicks", ticks) STAT("finalTick", final) STAT("simInsts", total) body END
#define OLD_CORE(name, instructions, cycles) \
    STAT(name ".numCycles", cycles)          \
    STAT(name ".commit.committedInsts", 7) STAT(name ".committedInsts", instructions)
#define CORE(name, instructions, cycles) \
    STAT(name ".numCycles", cycles)      \
    STAT(name ".executeStats0.numInsts", 7) STAT(name ".commitStats0.numInsts", instructions)
#define CPU(instructions, cycles) CORE("system.cpu", instructions, cycles)
#define CYCLES(cycles) STAT("system.cpu.numCycles", cycles)
#define IPC(ipc) STAT("system.cpu.ipc", ipc)

/* 100 instructions in 200 cycles, then 300 in 200. A reset does not clear the old sim_insts. */
#define RESET                                                   \
    OLD_DUMP(2000, 2000, 100, OLD_CORE("system.cpu", 100, 200)) \
    OLD_DUMP(2000, 4000, 400, OLD_CORE("system.cpu", 300, 200))
#define CUMULATIVE_WITH(first, second)                          \
    DUMP(2000, 9000, 100, CPU(100, 200) IPC(0.500000) "" first) \
    DUMP(4000, 11000, 400, CPU(400, 400) IPC(1) "" second)
#define CUMULATIVE CUMULATIVE_WITH("", "")
#define SWITCHED                                                                           \
    DUMP(900, 900, 90,                                                                     \
         CPU(90, 90) CORE("system.switch_cpus", 0, 0) STAT("system.switch_cpus.ipc", nan)) \
    DUMP(2000, 2900, 190,                                                                  \
         CPU(0, 0) IPC(nan) CORE("system.switch_cpus", 100, 200)                           \
             STAT("system.switch_cpus.ipc", 0.500000))
#define TWO_CORES \
    DUMP(1, 1, 400, CORE("board.cores0.core", 100, 50) CORE("board.cores1.core", 300, 200))

#define BANNER(cpus) \
    "*** ChampSim Multicore Out-of-Order Simulator ***\nNumber of CPUs: " #cpus "\n"
#define AT(stage, cpu, instructions, cycles, ipc)                          \
    stage " CPU " #cpu " instructions: " #instructions " cycles: " #cycles \
          " cumulative IPC: " #ipc " (Simulation time: 00 hr 00 min 01 sec)\n"
#define WARM_UP                                                                     \
    "Heartbeat CPU 0 instructions: 40 cycles: 10 heartbeat IPC: 4 cumulative IPC: " \
    "4\n" AT("Warmup finished", 0, 80, 20, 4) AT("Warmup complete", 0, 80, 20, 4)
#define REGION "\nRegion of Interest Statistics\n\n"
#define REPORT(cpu, instructions, cycles, ipc)                                               \
    "CPU " #cpu " cumulative IPC: " #ipc " instructions: " #instructions " cycles: " #cycles \
    "\nCPU " #cpu " Branch Prediction Accuracy: 90% MPKI: 2\n"
#define LOG(instructions, cycles, ipc)                                        \
    BANNER(1) WARM_UP AT("Simulation finished", 0, instructions, cycles, ipc) \
    REGION REPORT(0, instructions, cycles, ipc)
#define TWO_CPUS                                                                     \
    BANNER(2)                                                                        \
    "Total Simulation Statistics (not including warmup)\n" REPORT(0, 900, 400, 2.25) \
        REPORT(1, 100, 400, 0.25) REGION REPORT(0, 100, 50, 2) REPORT(1, 100, 400, 0.25)

static const struct {
    const char *text;
    struct qf_dataset_request request;
    unsigned count;
    double values[3];
    const char *warning;
} readable[] = {
    {RESET, {0}, 2, {0.5, 1.5}, NULL},
    {RESET, {.column = "CPI"}, 2, {2, 2.0 / 3}, NULL},
    {RESET, {.column = "system.cpu.ipc"}, 2, {0.5, 1.5}, NULL},
    {RESET, {.column = "simTicks"}, 2, {2000, 2000}, NULL},
    {RESET, {.column = "System.CPU.committedInsts"}, 2, {100, 300}, NULL},
    {RESET RESET, {.first_dump = 2, .last_dump = 3}, 2, {1.5, 0.5}, NULL},
    {RESET BEGIN "sim_ti", {.last_dump = 2}, 2, {0.5, 1.5}, NULL},
    {CUMULATIVE, {0}, 2, {0.5, 1.5}, "cumulative in 1 of 2 dumps"},
    {CUMULATIVE, {.column = "system.cpu.ipc"}, 2, {0.5, 1.5}, "cumulative"},
    {CUMULATIVE, {.column = "sim_insts"}, 2, {100, 300}, "cumulative"},
    {CUMULATIVE, {.first_dump = 2}, 1, {1.5}, "cumulative"},
    {CUMULATIVE, {.counters = QF_COUNTERS_RESET}, 2, {0.5, 1}, NULL},
    {CUMULATIVE DUMP(5000, 16000, 0, CPU(0, 500)), {0}, 3, {0.5, 1.5, 0}, "in 1 of 3 dumps"},
    {CUMULATIVE_WITH(STAT("l2.misses::total", 5), STAT("l2.misses::total", 12)),
     {.column = "l2.misses::total"},
     2,
     {5, 7},
     "cumulative"},
    {DUMP(1, 1, 1, CPU(1, 2)) DUMP(3, 4, 3, CPU(3, 6)), {.column = "simInsts"}, 2, {1, 3}, NULL},
    {DUMP(1, 1, 1, CPU(1, 2)) DUMP(1, 1, 1, CPU(1, 2)), {0}, 2, {0.5, 0.5}, NULL},
    {DUMP(1, 1, 1, CPU(1, 2) CORE("system.cpu.checker", 1, 1)), {0}, 1, {0.5}, NULL},
    {SWITCHED, {.first_dump = 2}, 1, {0.5}, NULL},
    {TWO_CORES, {0}, 1, {2}, NULL}, /* 400 instructions in the 200 cycles of the longer */
    {TWO_CORES, {.column = "board.cores1.core.ipc"}, 1, {1.5}, NULL},
    {TWO_CORES, {.column = "*cores*.cpi"}, 1, {0.5}, NULL},
    {DUMP(1, 1, 30, CYCLES(20)), {0}, 1, {1.5}, NULL},
    {DUMP(1, 1, 9,
          CYCLES(20) STAT("system.cpu.exec_context.thread_0.numInsts", 10)
              STAT("system.cpu.exec_context.thread_1.numInsts", 20)),
     {0},
     1,
     {1.5},
     NULL},
    {DUMP(1, 1, 9,
          CYCLES(20) STAT("system.cpu.committedInsts::0", 10) STAT("system.cpu.ipc::0", 0.5)
              STAT("system.cpu.ipc_total", 1.500000)),
     {0},
     1,
     {1.5},
     NULL},
    {DUMP(1, 1, 9, STAT("system.cpu.committedInsts", 1) CPU(2, 3) IPC(0.666667)),
     {0},
     1,
     {2.0 / 3},
     NULL},
    {DUMP(1, 1, 9, CPU(8, 4) IPC(1.000000)), {0}, 1, {1}, "the printed one is taken"},
    {IPC(0.5) IPC(1.5), {0}, 2, {0.5, 1.5}, "assumed that the counters were reset"},
    {CPU(1, 2) CPU(4, 4), {.counters = QF_COUNTERS_CUMULATIVE}, 2, {0.5, 1.5}, NULL},

    {LOG(200, 300, 0.6667), {0}, 1, {2.0 / 3}, NULL},
    {LOG(200, 100, 2) LOG(0, 100, 0), {0}, 2, {2, 0}, NULL},
    {LOG(200, 100, 2), {.column = "CPI"}, 1, {0.5}, NULL},
    {"Warmup complete CPU 0 instructions: 80 cycles: 20 (Simulation time: 0 hr 0 min 1 sec)\n" AT(
         "Finished", 0, 300, 200, 1.5) REGION REPORT(0, 300, 200, 1.5),
     {0},
     1,
     {1.5},
     NULL},
    {"=== Warmup ===" REGION REPORT(0, 80, 20, 4) "=== Simulation ===" REGION REPORT(0, 1, 2, 0.5),
     {0},
     1,
     {0.5},
     NULL},
    {REGION REPORT(0, 1, 2, 0.5) REGION REPORT(0, 3, 2, 1.5), {0}, 2, {0.5, 1.5}, NULL},
    {BANNER(1) WARM_UP AT("Simulation finished", 0, 3, 2, 1.5)
         AT("Simulation complete", 0, 4, 2, 2),
     {0},
     1,
     {1.5},
     "ends before its statistics"},
    {TWO_CPUS, {0}, 1, {2.25}, NULL},
    {TWO_CPUS TWO_CPUS, {.column = "cpu0.cycles"}, 2, {50, 50}, NULL},

    {"Region of Interest Statistics\nipc\n1\n2\n", {.column = "ipc"}, 2, {1, 2}, NULL},
    {"sim_insts,system.cpu.ipc\n9,1\n9,2\n", {.column = "system.cpu.ipc"}, 2, {1, 2}, NULL},
    {"# cumulative IPC: by instructions:\n1\n", {.format = QF_DATASET_TABLE}, 1, {1}, NULL},
    {"R\xe9sum\xe9\nnom;d\xe9"
     "bit\nZo\xeb;1,5\n",
     {.column = "D\u00c9BIT"},
     1,
     {1.5},
     "Windows-1252"},
    {"about 1.25\n2\n", {0}, 1, {2}, "'about 1.25' is taken for the column's name"},
    {"\xe8\xec\xff,uipc\n\x81\x8d,1.5\n", {0}, 1, {1.5}, NULL},
};

static bool read_text(struct qf_dataset *samples, const char *bytes,
                      const struct qf_dataset_request *request)
{
    g_autofree char *text = qf_text_decode(bytes, strlen(bytes), "f", &error);
    return text && qf_dataset_read(samples, text, "f", request, &error);
}

START_TEST(each_form_gives_the_samples_worked_out_by_hand)
{
    struct qf_dataset samples;
    qf_dataset_init(&samples);
    assert_ok(read_text(&samples, readable[_i].text, &readable[_i].request), &error);
    ck_assert_uint_eq(samples.values->len, readable[_i].count);
    for (unsigned i = 0; i < readable[_i].count; i++) {
        ck_assert_double_eq(g_array_index(samples.values, double, i), readable[_i].values[i]);
    }
    ck_assert_uint_eq(samples.warnings->len, readable[_i].warning != NULL);
    if (readable[_i].warning) {
        assert_contains((char *)samples.warnings->pdata[0], readable[_i].warning);
    }
    qf_dataset_release(&samples);
}
END_TEST

static const struct {
    const char *text;
    struct qf_dataset_request request;
    const char *message, *hint;
} refused[] = {
    {RESET, {.column = "sim_insts"}, "f:12: simInsts and simOps include what came before", "own"},
    {RESET, {.column = "final_tick"}, "f:14: finalTick is never reset", "simTicks"},
    {RESET, {.column = "system.cpu.numCylces"}, "no statistic", "mean system.cpu.numCycles?"},
    {RESET, {.column = "numCycles"}, "no statistic", "mean system.cpu.numCycles?"},
    {RESET, {.column = "system.cpu0.ipc"}, "no core 'system.cpu0'", "mean system.cpu.ipc?"},
    {RESET, {.first_dump = 3}, "no dump 3", "--dumps"},
    {RESET BEGIN CYCLES(1), {0}, "f:22: dump 3 is cut short", "--dumps"},
    {CYCLES(1) END RESET, {0}, "f:3: a dump ends here", "whole file"},
    {DUMP(1, 1, 1, CYCLES(2)) DUMP(1, 2, 4, CYCLES(2)), {0}, "may include what came", "--counters"},
    {CUMULATIVE CUMULATIVE, {0}, "joins several runs", "--counters"},
    {CPU(1, 2) CPU(4, 4), {0}, "f:4: this dump may or may not include", "--counters"},
    {DUMP(1, 1, 9, CPU(9, 2)) DUMP(2, 2, 5, CPU(5, 4)), {0}, "system.cpu fall", "--counters reset"},
    {CUMULATIVE_WITH(STAT("l2.missRate", 0), STAT("l2.missRate", 1)),
     {.column = "l2.missRate"},
     "no running total",
     "reset"},
    {CUMULATIVE_WITH(STAT("l2.delay", 1.5), STAT("l2.delay", 2.5)),
     {.column = "l2.delay"},
     "no running total",
     "reset"},
    {CUMULATIVE_WITH("m.flow 1 # Read (Byte/Second)\n", "m.flow 2 # Read ((Byte/Second))\n"),
     {.column = "m.flow"},
     "no running total",
     "reset"},
    {CUMULATIVE_WITH(STAT("l2.hits", 1), ""), {.column = "l2.hits"}, "no statistic", "are zero"},
    {SWITCHED, {0}, "two kinds ran, system.cpu and system.switch_cpus", "system.switch_cpus.ipc"},
    {SWITCHED, {.column = "system.switch_cpus.ipc"}, "f:12: 'nan' is not a number", "--dumps"},
    {DUMP(1, 1, 0, CPU(0, 0) IPC(nan)), {0}, "f:6: the IPC of dump 1 is nan", "--dumps"},
    {DUMP(1, 1, 0, CPU(0, 5)), {.column = "cpi"}, "no instructions", "--dumps"},
    {DUMP(1, 1, 0, CPU(1, 5) IPC(nan)), {0}, "f:9: 'nan' is not a number", "mend"},
    {DUMP(1, 1, 0, CPU(1, -5)), {0}, "f:6: '-5' is not a count", "mend"},
    {DUMP(1, 1, 0, CPU(1, 5) CPU(1, 5)), {0}, "on line 6 too", "each dump"},
    {DUMP(1, 1, 0, ""), {0}, "no core's numCycles", "--column"},
    {"1\n2\n", {.format = QF_DATASET_GEM5}, "no dump", "--format"},

    {BANNER(1) WARM_UP, {0}, "f:5: the log ends before CPU 0 finishes", "no result"},
    {BANNER(1) WARM_UP LOG(1, 1, 1), {0}, "ends before CPU 0", "no result"},
    {BANNER(2) REGION REPORT(0, 1, 1, 1), {0}, "ends before CPU 1", "no result"},
    {BANNER(1) REGION "CPU 0 cumulative IPC: 2 instructions: 400 cycles: 20",
     {0},
     "f:6: the IPC is not the instructions over the cycles",
     "whole"},
    {BANNER(1) REGION "CPU 0 cumulative IPC: 2 instr", {0}, "f:6: the IPC, instr", "whole"},
    {REGION REPORT(0, 0, 0, -nan), {0}, "f:4: the region of interest has no cycles", "end"},
    {LOG(1, 1, 1) TWO_CPUS, {0}, "has 2 cores, but the first has 1", "one quantity"},
    {LOG(1, 1, 1), {.column = "cpu1.ipc"}, "no CPU 1", "CPU 0"},
    {LOG(1, 1, 1), {.column = "cylces"}, "no column 'cylces'", "mean cycles?"},
    {LOG(1, 1, 1), {.first_dump = 1}, "has no dumps", "gem5"},
    {BANNER(99999), {0}, "limit of 4096 cores", "undamaged"},
    {"1\n2\n", {.format = QF_DATASET_CHAMPSIM}, "no line 'Region of Interest", "--format"},

    {"point,latency\n1,2\n", {.column = "latnecy"}, "no column", "mean --column 'latency'?"},
    {"\xe8\xec\xff,a\n1,2\n", {.column = "\u0438\u043c\u044f"}, "no column", "not UTF-8"},
    {"\x96\n1\n2\n", {0}, "f:1: '\u2013' is not a number", "bias"},
};

START_TEST(what_would_give_a_wrong_sample_is_refused_with_its_cause)
{
    struct qf_dataset samples;
    qf_dataset_init(&samples);
    ck_assert(!read_text(&samples, refused[_i].text, &refused[_i].request));
    ck_assert_int_eq(error.status, QF_BAD_INPUT);
    assert_contains(error.message, refused[_i].message);
    assert_contains(error.hint, refused[_i].hint);
    qf_dataset_release(&samples);
}
END_TEST

START_TEST(machines_of_different_sizes_do_not_pool)
{
    struct qf_dataset samples;
    qf_dataset_init(&samples);
    const struct qf_dataset_request request = {.column = "ipc"};
    assert_ok(read_text(&samples, RESET, &request), &error);
    ck_assert(!read_text(&samples, TWO_CORES, &request));
    assert_contains(error.message, "holds 'ipc of 2 cores together'");
    qf_dataset_release(&samples);
}
END_TEST

/* A run that is killed leaves any prefix of its output. */
START_TEST(file_cut_anywhere_gives_true_samples_or_none)
{
    static const struct {
        const char *text;
        double values[2];
    } files[] = {
        {RESET, {0.5, 1.5}},
        {CUMULATIVE, {0.5, 1.5}},
        {LOG(1000, 2000, 0.5) LOG(3000, 2000, 1.5), {0.5, 1.5}},
        {TWO_CPUS, {2.25}},
    };
    for (size_t size = 0; size <= strlen(files[_i].text); size++) {
        g_autofree char *start = g_strndup(files[_i].text, size);
        struct qf_dataset samples;
        qf_dataset_init(&samples);
        if (read_text(&samples, start, &(struct qf_dataset_request){0})) {
            ck_assert_uint_le(samples.values->len, 2);
            ck_assert_mem_eq(samples.values->data, files[_i].values,
                             samples.values->len * sizeof(double));
        } else {
            ck_assert_uint_lt(size, strlen(files[_i].text));
        }
        qf_dataset_release(&samples);
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, each_form_gives_the_samples_worked_out_by_hand, 0,
                        G_N_ELEMENTS(readable));
    tcase_add_loop_test(tests, what_would_give_a_wrong_sample_is_refused_with_its_cause, 0,
                        G_N_ELEMENTS(refused));
    tcase_add_test(tests, machines_of_different_sizes_do_not_pool);
    tcase_add_loop_test(tests, file_cut_anywhere_gives_true_samples_or_none, 0, 4);
}
