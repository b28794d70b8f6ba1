/* What `qflex stats` reads: a table, or the output of gem5 or ChampSim. The first byte has options.
 */
#include <math.h>

#include "base/text.h"
#include "qflex/estimate-output.h"
#include "qflex/progress.h"
#include "qflex/samples/analysis.h"
#include "tests/fuzz/mutation.h"

#define DUMP(body)                                               \
    "\n---------- Begin Simulation Statistics ----------\n" body \
    "\n---------- End Simulation Statistics   ----------\n"
#define REPORT(cpu, counts) "CPU " #cpu " cumulative IPC: " counts "\n"

enum { COLUMN_BITS = 4, BOOTSTRAP = 1 << COLUMN_BITS, FORCED_SHIFT = COLUMN_BITS + 1 };

/* The seed of gem5 has those up to GEM5_COLUMNS. */
enum { GEM5_COLUMNS = 8 };
static const char *const columns[1 << COLUMN_BITS] = {NULL,
                                                      "ipc",
                                                      "cpi",
                                                      "system.cpu.ipc",
                                                      "l2.misses::total",
                                                      "simTicks",
                                                      "sim_insts",
                                                      "SIMSECONDS",
                                                      "finalTick",
                                                      "cycles",
                                                      "instructions",
                                                      "cpu1.ipc",
                                                      "system.cpu*.cpi",
                                                      "cpu0.cycles",
                                                      "uipc",
                                                      NULL};

static void add_seed(GPtrArray *seeds, const char *text, const char *encoding, uint8_t options)
{
    size_t size;
    g_autofree char *bytes = g_convert(text, -1, encoding, "UTF-8", NULL, &size, NULL);
    g_ptr_array_add(seeds, g_byte_array_prepend(fuzz_bytes(bytes, size), &options, 1));
}

static void add_seeds(GPtrArray *seeds, const char *folder)
{
    (void)folder;
    /* clang-format off */
    static const char gem5[] =
        DUMP("simSeconds 0.5\nsimTicks 2000 # Ticks (Tick)\nfinalTick 9000\nsimInsts 100\n"
             "system.cpu.numCycles 200\nsystem.cpu.commitStats0.numInsts 100\n"
             "system.cpu.ipc 0.5 # IPC ((Count/Cycle))\nl2.misses::total 5 # Misses (Count)\n")
        DUMP("simSeconds 1.5\nsimTicks 4000 # Ticks (Tick)\nfinalTick 11000\nsimInsts 400\n"
             "system.cpu.numCycles 400\nsystem.cpu.commitStats0.numInsts 400\n"
             "system.cpu.ipc 1 # IPC ((Count/Cycle))\nl2.misses::total 12 # Misses (Count)\n");
    static const char *const texts[] = {
        "1.5\n2.5\n\n0\n1e-3\n4\n4\n4\n5\n6\n90\n1\n2\n",
        "Caf\xc3\xa9 run\r\n\r\npoint;cycles;UIPC\r\n0;100;1,5\r\n1;100;\"2,5\"\r\n",
        "sep=,\n# note\n\"a \"\"b\"\"\nc\",uipc,ipc\nx,1.25,1\ny,\"2\",3\n",
        "run\tuipc\tcycles\na\t1.250\t1.5\nmean 2\t1.750\t2\n",
        DUMP("sim_ticks 9\nfinal_tick 9\nsim_insts 400\nsystem.cpu0.numCycles 50\n"
             "system.cpu0.committedInsts 100\nsystem.cpu1.numCycles 200\n"
             "system.cpu1.committedInsts 300\nsystem.switch_cpus.ipc nan\n")
        DUMP("sim_ticks 9\nfinal_tick 18\nsim_insts 600\nsystem.cpu0.numCycles 50\n"
             "system.cpu0.committedInsts 100\nsystem.cpu1.numCycles 200\n"
             "system.cpu1.committedInsts 100\nsystem.switch_cpus.ipc nan\n"),
        "*** ChampSim Multicore Out-of-Order Simulator ***\nNumber of CPUs: 2\n"
        "Warmup complete CPU 0 instructions: 80 cycles: 20 cumulative IPC: 4\n"
        "Total Simulation Statistics (not including warmup)\n"
        REPORT(0, "2.25 instructions: 900 cycles: 400")
        "\nRegion of Interest Statistics\n\n"
        REPORT(0, "2 instructions: 100 cycles: 50")
        REPORT(1, "0.25 instructions: 100 cycles: 400")};
    /* clang-format on */
    for (unsigned column = 0; column < GEM5_COLUMNS; column++) {
        add_seed(seeds, gem5, "UTF-8", (uint8_t)column);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++) {
        add_seed(seeds, texts[i], "UTF-8", 0);
    }
    add_seed(seeds, texts[1], "UTF-16", 0);
    add_seed(seeds, texts[1], "UTF-32", 0);
    add_seed(seeds, texts[1], "WINDOWS-1252", 0);
    g_autoptr(GByteArray) stored = fuzz_file("tests/formats/v1/study/samples.csv");
    g_autofree char *text = fuzz_text_of(stored);
    add_seed(seeds, text, "UTF-8", 0);
}

static void mutate(GByteArray *input, GRand *random, const char *folder)
{
    (void)folder;
    if (input->len == 0 || fuzz_one_in(random, 5)) {
        size_t choices = fuzz_one_in(random, 3) ? UINT8_MAX + 1 : G_N_ELEMENTS(columns);
        fuzz_splice(input, 0, 1, &(uint8_t){(uint8_t)fuzz_below(random, choices)}, 1);
        return;
    }
    uint8_t options = input->data[0];
    fuzz_splice(input, 0, 1, NULL, 0);
    fuzz_mutate_text(input, random);
    g_byte_array_prepend(input, &options, 1);
}

static struct qf_dataset_request request_of(unsigned options)
{
    unsigned forced = options >> FORCED_SHIFT; /* a format, some dumps, or a kind of counters */
    return (struct qf_dataset_request){.format =
                                           forced <= QF_DATASET_CHAMPSIM ? forced : QF_DATASET_AUTO,
                                       .column = columns[options % G_N_ELEMENTS(columns)],
                                       .counters = forced == 6   ? QF_COUNTERS_RESET
                                                   : forced == 7 ? QF_COUNTERS_CUMULATIVE
                                                                 : QF_COUNTERS_AUTO,
                                       .first_dump = forced == 4 ? 2 : 0,
                                       .last_dump = forced == 5 ? 1 : 0};
}

static void analyse(struct qf_dataset *samples, bool wants_bootstrap)
{
    enum { MOST_RESAMPLED = 12 }; /* more only take longer */
    struct qf_error error;
    struct qf_analysis analysis = {.samples = samples,
                                   .confidence = 0.95,
                                   .error_bound = 0.05,
                                   .wants_bootstrap =
                                       wants_bootstrap && samples->values->len <= MOST_RESAMPLED};
    fuzz_require(samples->values->len > 0, "a table was accepted with no sample");
    for (size_t i = 0; i < samples->values->len; i++) {
        fuzz_require(isfinite(g_array_index(samples->values, double, i)), "a sample is no number");
    }
    if (!qf_analysis_compute(&analysis, &error)) {
        fuzz_refused(&error, QF_BAD_INPUT);
        return;
    }
    json_auto_t *json = qf_analysis_to_json(&analysis);
    g_autofree char *text = qf_json_text(json);
    fuzz_catch_output();
    fputs(text, stdout);
    qf_analysis_print(stdout, &analysis);
    for (size_t i = 0; i < samples->warnings->len; i++) {
        qf_warn("%s", (char *)samples->warnings->pdata[i]);
    }
    fuzz_check_output();
}

static bool read_table(const GByteArray *input, const char *folder)
{
    (void)folder;
    if (input->len == 0) {
        return false;
    }
    struct qf_error error;
    struct qf_dataset samples;
    struct qf_dataset_request request = request_of(input->data[0]);
    qf_dataset_init(&samples);
    /* A copy of just its size, so that ASan sees a read past its end. */
    g_autofree void *bytes = g_memdup2(input->data + 1, input->len - 1);
    g_autofree char *text = qf_text_decode(bytes ? bytes : "", input->len - 1, "table", &error);
    bool read = (text && qf_dataset_read(&samples, text, "table", &request, &error)) ||
                fuzz_refused(&error, QF_BAD_INPUT);
    if (read) {
        analyse(&samples, input->data[0] & BOOTSTRAP);
    }
    qf_dataset_release(&samples);
    return read;
}

const struct fuzz_reader fuzz_table = {"table", add_seeds, mutate, read_table};
