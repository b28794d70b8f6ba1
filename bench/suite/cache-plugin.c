/*
 * Warming against QEMU's own `cache` plugin, which runs beside our scheduler. That plugin also
 * simulates the ballast's NOPs, which are no work of the guest's. So a third guest, whose cores get
 * no share, finds what a NOP costs there, and the ballast's time is taken off.
 */
#include <inttypes.h>

#include "bench/suite/race.h"
#include "qflex/progress.h"
#include "qflex/qemu/machine.h"

enum { WARMING, PEER, BALLAST, RUNNERS };
enum { POINTS_DIVISOR = 5, BRIEF_POINTS_DIVISOR = 20, BALLAST_ROUNDS_DIVISOR = 8 };

enum { RATIO, RATIO_WITH_BALLAST, MIPS, WARMING_MIPS, FIGURES };
static const char *const figure_names[] = {"ratio", "ratio_with_ballast", "mips", "warming_mips"};

/* It has only private L2s, so each gets the size of a slice. */
static char *plugin_option(const char *path, const struct qf_target *target)
{
    g_autofree char *quoted = qf_option_quote(path);
    return g_strdup_printf("file=%s,limit=0,icachesize=%" PRIu64 ",iassoc=%" PRIu64
                           ",dcachesize=%" PRIu64 ",dassoc=%" PRIu64 ",l2cachesize=%" PRIu64
                           ",l2assoc=%" PRIu64,
                           quoted, target->l1i.size, target->l1i.ways, target->l1d.size,
                           target->l1d.ways, target->l2.slice_size, target->l2.ways);
}

static struct runner peer_runner(const struct runner *warming, uint64_t rounds,
                                 const char *const *arguments)
{
    struct runner runner = runner_beside(warming, QF_JOB_RUN);
    runner.rounds = runner.launch.job.stop_round = rounds;
    runner.launch.job.last_round = 0;
    runner.launch.more_arguments = arguments;
    return runner;
}

static double ballast_instructions(const struct runner *runner)
{
    const struct qf_schedule *schedule = &runner->launch.job.schedule;
    return (double)(qf_schedule_slots(schedule, runner->last.round) -
                    qf_schedule_slots(schedule, runner->first.round) - runner_instructions(runner));
}

/* The plugin's last row is "sum", then the accesses, misses and miss rate of L1D, L1I and L2. */
static bool check_simulated(const struct runner *peer, struct qf_error *error)
{
    enum { DATA, DATA_MISSES, FETCHES = 3, FETCH_MISSES, L2 = 6, L2_MISSES, COLUMNS };
    double sums[COLUMNS] = {0};
    char *next = strstr(peer->output, "\nsum ");
    for (size_t i = 0; next && i < COLUMNS; i++) {
        sums[i] = g_ascii_strtod(next + strspn(next, "\nsum%"), &next);
    }
    double instructions = (double)(peer->last.instructions + peer->last.client_instructions);
    if (sums[FETCHES] < instructions || sums[DATA_MISSES] == 0 || sums[FETCH_MISSES] == 0 ||
        sums[L2_MISSES] == 0) {
        qf_reject(error, "the plugin did not report caches that saw all of the guest's work");
        return qf_hint(error, "CACHE_PLUGIN must be built from contrib/plugins/cache.c of QEMU 10");
    }
    qf_say("bench: the cache plugin simulated %.0f M fetches, %.0f M accesses to data, and %.1f M "
           "to its L2s",
           sums[FETCHES] / 1e6, sums[DATA] / 1e6, sums[L2] / 1e6);
    return true;
}

static bool race_peer(struct bench *bench, struct runner runners[RUNNERS], const char *path,
                      struct qf_error *error)
{
    const struct runner *warming = &runners[WARMING], *peer = &runners[PEER];
    double figures[FIGURES][BENCH_REPEATS];
    for (unsigned i = 0; i < bench_repeats(bench); i++) {
        if (!race(runners, RUNNERS, error) || !race_check_equal_work(warming, peer, error) ||
            !check_simulated(peer, error)) {
            return false;
        }
        double nop = runner_seconds(&runners[BALLAST]) / ballast_instructions(&runners[BALLAST]);
        double seconds = runner_seconds(peer) - nop * ballast_instructions(peer);
        figures[MIPS][i] = (double)runner_instructions(peer) / seconds / 1e6;
        figures[WARMING_MIPS][i] = runner_mips(warming);
        figures[RATIO][i] = figures[WARMING_MIPS][i] / figures[MIPS][i];
        figures[RATIO_WITH_BALLAST][i] = runner_mips(warming) / runner_mips(peer);
        qf_say("bench: warming %.1f MIPS; the cache plugin %.1f, less %.1f ns for each NOP",
               figures[WARMING_MIPS][i], figures[MIPS][i], nop * 1e9);
    }
    for (size_t i = 0; i < FIGURES; i++) {
        bench_record(bench, path,
                     json_pack("{s:f}", figure_names[i], median(figures[i], bench_repeats(bench))));
    }
    bench_record(bench, path,
                 json_pack("{s:I}", "instructions", (json_int_t)runner_instructions(peer)));
    return true;
}

static bool race_on(struct bench *bench, const struct subject *subject, const char *path,
                    struct qf_error *error)
{
    g_autofree char *option = plugin_option(bench->cache_plugin, &subject->recipe.target);
    const char **arguments = WORDS("-plugin", option, "-d", "plugin");
    unsigned divisor = bench->brief ? BRIEF_POINTS_DIVISOR : POINTS_DIVISOR;
    struct runner runners[RUNNERS], *warming = &runners[WARMING], *ballast = &runners[BALLAST];
    *warming = runner_warming(subject, subject->library.base_count / divisor);
    /* Before the threshold, warming takes no points and the peer disassembles most of the code. */
    warming->from_round = subject->threshold;
    runners[PEER] = peer_runner(warming, warming->rounds, arguments);
    *ballast = peer_runner(warming, warming->rounds / BALLAST_ROUNDS_DIVISOR, arguments);
    ballast->from_round = 0;
    memset(ballast->launch.job.schedule.shares, 0, sizeof ballast->launch.job.schedule.shares);
    bool done = race_peer(bench, runners, path, error);
    race_release(runners, RUNNERS);
    return done;
}

/* Warming does not model the quickstart's clients, and the peer does. PageRank has none. */
bool bench_cache_plugin(struct bench *bench, struct qf_error *error)
{
    static const struct {
        enum subject_id id;
        const char *path;
    } races[] = {{QUICKSTART, "warming.cache_plugin"},
                 {PAGERANK, "workloads.pagerank.warming.cache_plugin"}};
    bool sound = true;
    for (size_t i = 0; sound && i < G_N_ELEMENTS(races); i++) {
        struct subject subject;
        sound = subject_open(&subject, bench, races[i].id, error) &&
                race_on(bench, &subject, races[i].path, error);
        subject_release(&subject);
    }
    return sound;
}
