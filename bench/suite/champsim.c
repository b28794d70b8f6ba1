/*
 * Out-of-order timing against ChampSim, on the very instructions that each core retires in a point.
 *
 * Started cold, ChampSim spends most of its cycles waiting, and each costs it time. So it first
 * warms on the same trace, which is its best case. A run that ends after that pass gives the cost
 * of the pass and of starting up, which is taken off.
 */
#include <inttypes.h>

#include "bench/suite/speeds.h"
#include "qflex/export/champsim.h"
#include "qflex/progress.h"
#include "qflex/study/unit.h"

#define RETIRED "Simulation complete CPU 0 instructions: "

/* Detailed warming and the unit as one, since only a unit is counted for each core. */
static bool count_timed(struct qf_unit *unit, const struct qf_point *point,
                        const struct subject *subject, struct qf_error *error)
{
    struct qf_recipe recipe = subject->recipe;
    recipe.sampling.unit += recipe.sampling.detailed_warming;
    recipe.sampling.detailed_warming = 0;
    return qf_unit_measure(unit, point, &recipe, NULL, error);
}

static bool write_trace(const char *path, const struct qf_point *point, unsigned core,
                        uint64_t instructions, struct qf_error *error)
{
    struct qf_window_stream stream;
    struct qf_xz_file file;
    struct qf_champsim_counts counts;
    qf_window_stream_init(&stream, &point->window);
    bool written = qf_xz_file_open(&file, path, error) &&
                   qf_champsim_write(&file, &stream.stream, core, instructions, &counts, error) &&
                   qf_new_file_commit(&file.file, error);
    qf_xz_file_abandon(&file);
    return written;
}

static bool run_peer(double *seconds, const struct bench *bench, const char *trace,
                     uint64_t warming, uint64_t simulated, struct qf_error *error)
{
    g_autofree char *first = g_strdup_printf("%" PRIu64, warming);
    g_autofree char *second = g_strdup_printf("%" PRIu64, simulated);
    g_autofree char *output = NULL;
    struct cost cost;
    if (process_run(&cost, &output,
                    WORDS(bench->champsim, "--warmup-instructions", first,
                          "--simulation-instructions", second, trace),
                    error)) {
        const char *retired = strstr(output, RETIRED);
        *seconds = cost.cpu_seconds;
        if (retired && g_ascii_strtoull(retired + strlen(RETIRED), NULL, 10) >= simulated) {
            return true;
        }
        qf_reject(error, "%s did not report the instructions that it was given", bench->champsim);
    }
    return qf_hint(error, "CHAMPSIM must be ChampSim 2024-12 or later, built for one core");
}

static bool add_trace(struct timing_cost *cost, const struct bench *bench, const char *trace,
                      uint64_t instructions, struct qf_error *error)
{
    double before = 0, whole = 0;
    bool ran = run_peer(&before, bench, trace, instructions, 1, error) &&
               run_peer(&whole, bench, trace, instructions, instructions, error);
    cost->seconds += whole - before;
    cost->instructions += instructions;
    return ran;
}

/* We time the whole point once beside each core's trace, so that both meet the same host. */
static bool race_point(struct timing_cost *ours, struct timing_cost *theirs,
                       const struct bench *bench, const struct subject *subject, size_t index,
                       struct qf_error *error)
{
    g_autofree char *folder = bench_scratch(bench, "traces", error);
    if (!folder) {
        return false;
    }
    g_autofree char *trace = g_build_filename(folder, "core" QF_CHAMPSIM_SUFFIX, NULL);
    struct qf_point point;
    struct qf_unit unit;
    bool sound = qf_library_read_point(&subject->library, index, &point, error) &&
                 count_timed(&unit, &point, subject, error);
    unsigned cores = point.window.core_count;
    for (unsigned core = 0; sound && core < cores; core++) {
        uint64_t instructions = unit.cores[core].counts.instructions;
        sound = time_point(ours, subject, index, QF_CORE_OOO, error) &&
                (instructions == 0 || (write_trace(trace, &point, core, instructions, error) &&
                                       add_trace(theirs, bench, trace, instructions, error)));
    }
    qf_point_release(&point);
    return sound && (ours->instructions == cores * theirs->instructions ||
                     qf_fail(error, "ChampSim was not given the instructions that we timed"));
}

static bool race_points(struct bench *bench, const struct subject *subject, struct qf_error *error)
{
    double our_mips[BENCH_REPEATS], their_mips[BENCH_REPEATS], ratios[BENCH_REPEATS];
    unsigned repeats = bench_repeats(bench);
    uint64_t instructions = 0;
    for (unsigned i = 0; i < repeats; i++) {
        struct timing_cost ours = {0}, theirs = {0};
        if (!race_point(&ours, &theirs, bench, subject, spaced_point(subject, i, repeats), error)) {
            return false;
        }
        our_mips[i] = timing_mips(ours);
        their_mips[i] = timing_mips(theirs);
        ratios[i] = our_mips[i] / their_mips[i];
        instructions += theirs.instructions;
        qf_say("bench: timing %.1f MIPS, ChampSim %.3f", our_mips[i], their_mips[i]);
    }
    bench_record(bench, "timing.champsim",
                 json_pack("{s:f, s:f, s:f, s:I}", "ratio", median(ratios, repeats), "mips",
                           median(their_mips, repeats), "ooo_mips", median(our_mips, repeats),
                           "instructions", (json_int_t)instructions));
    return true;
}

bool bench_champsim(struct bench *bench, struct qf_error *error)
{
    struct subject subject;
    bool done =
        subject_open(&subject, bench, QUICKSTART, error) && race_points(bench, &subject, error);
    subject_release(&subject);
    return done;
}
