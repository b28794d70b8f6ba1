/* How fast four VMs of four cores are timed, for each instruction, against one such guest. */
#include "bench/suite/speeds.h"
#include "qflex/consolidate/pairing.h"
#include "qflex/consolidate/run.h"
#include "qflex/progress.h"

enum { VMS = 4, RUNS = 12, BRIEF_RUNS = 1 };

/* Each run's points are also timed one by one, as `qflex time` does, so both meet the same host. */
static bool time_both(struct timing_cost *together, struct timing_cost *apart,
                      const struct qf_run_store *store, const struct subject *subject, size_t run,
                      struct qf_error *error)
{
    struct qf_mix_run result;
    for (unsigned vm = 0; vm < VMS; vm++) {
        if (!time_point(apart, subject, qf_mix_point(store->mix, vm, qf_run_row(store, run, vm)),
                        store->mix->recipe.target.core.model, error)) {
            return false;
        }
    }
    double started = process_cpu_seconds();
    bool timed = qf_run_measure(&result, store, run, &together->instructions, error);
    together->seconds += process_cpu_seconds() - started;
    return timed && (!result.unit.ran_out || qf_fail(error, "the window of a point ran out"));
}

static bool compare(struct bench *bench, const struct qf_run_store *store,
                    const struct subject *subject, const char *path, struct qf_error *error)
{
    double one[BENCH_REPEATS], four[BENCH_REPEATS], ratios[BENCH_REPEATS];
    unsigned repeats = bench_repeats(bench);
    for (unsigned i = 0; i < repeats; i++) {
        struct timing_cost together = {0}, apart = {0};
        for (size_t run = 0; run < (bench->brief ? BRIEF_RUNS : RUNS); run++) {
            if (!time_both(&together, &apart, store, subject, run, error)) {
                return false;
            }
        }
        one[i] = timing_mips(apart);
        four[i] = timing_mips(together);
        ratios[i] = four[i] / one[i];
        qf_say("bench: %s: one guest is timed at %.1f MIPS, and four VMs at %.1f", path, one[i],
               four[i]);
    }
    bench_record(bench, path,
                 json_pack("{s:f, s:f, s:f}", "ratio", median(ratios, repeats), "mips_of_one",
                           median(one, repeats), "mips_of_four", median(four, repeats)));
    return true;
}

static bool compare_with(struct bench *bench, const struct subject *subject, char *model,
                         const char *path, struct qf_error *error)
{
    char *library = subject->library.folder;
    struct qf_mix mix;
    struct qf_run_store store = {0};
    bool done = qf_mix_read(&mix, (char *[]){library, library, library, library, NULL}, "server-16",
                            (char *[]){model, NULL}, false, error) &&
                qf_run_store_init(&store, &subject->study, &mix, 0, error) &&
                compare(bench, &store, subject, path, error);
    qf_run_store_release(&store);
    qf_mix_release(&mix);
    return done;
}

bool bench_vms(struct bench *bench, struct qf_error *error)
{
    struct subject subject;
    bool done =
        subject_open(&subject, bench, QUICKSTART, error) &&
        compare_with(bench, &subject, "target.core.model=ooo", "timing.vms", error) &&
        compare_with(bench, &subject, "target.core.model=inorder", "timing.inorder_vms", error);
    subject_release(&subject);
    return done;
}
