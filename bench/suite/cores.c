/* What an instruction costs to time out of order on 64 cores, against the same workload on 4. */
#include "bench/suite/speeds.h"
#include "qflex/progress.h"

/* So many points of 4 cores have about the instructions of one of 64. */
enum { SMALL_POINTS = 16 };

/* The large point comes in the middle of the small ones, so that both meet the same host. */
static bool compare(struct bench *bench, const struct subject *small, const struct subject *large,
                    struct qf_error *error)
{
    double small_ns[BENCH_REPEATS], large_ns[BENCH_REPEATS], ratios[BENCH_REPEATS];
    unsigned repeats = bench_repeats(bench);
    for (unsigned i = 0; i < repeats; i++) {
        struct timing_cost few = {0}, many = {0};
        for (size_t nth = 0; nth < SMALL_POINTS; nth++) {
            if (!time_point(&few, small, spaced_point(small, nth, SMALL_POINTS), QF_CORE_OOO,
                            error) ||
                (nth + 1 == SMALL_POINTS / 2 &&
                 !time_point(&many, large, spaced_point(large, i, repeats), QF_CORE_OOO, error))) {
                return false;
            }
        }
        small_ns[i] = 1e3 / timing_mips(few);
        large_ns[i] = 1e3 / timing_mips(many);
        ratios[i] = large_ns[i] / small_ns[i];
        qf_say("bench: an instruction takes %.0f ns on 4 cores, and %.0f on 64", small_ns[i],
               large_ns[i]);
    }
    bench_record(bench, "timing.cores",
                 json_pack("{s:f, s:f, s:f}", "ratio", median(ratios, repeats), "ns_on_4",
                           median(small_ns, repeats), "ns_on_64", median(large_ns, repeats)));
    return true;
}

bool bench_cores(struct bench *bench, struct qf_error *error)
{
    struct subject small, large;
    bool done = subject_open(&small, bench, PAGERANK, error);
    if (done) {
        done = subject_open(&large, bench, PAGERANK_64, error) &&
               compare(bench, &small, &large, error);
        subject_release(&large);
    }
    subject_release(&small);
    return done;
}
