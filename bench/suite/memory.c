/* The peak memory of `qflex warm` and of `qflex time`, on 16 cores. */
#include "bench/suite/race.h"
#include "qflex/progress.h"

/* QEMU's own is that of the same guest over the same rounds, under the scheduler alone. */
static bool measure(struct bench *bench, const struct subject *subject, struct cost warming,
                    struct qf_error *error)
{
    struct runner whole = runner_warming(subject, subject->library.base_count);
    struct runner plain = runner_beside(&whole, QF_JOB_RUN);
    struct cost timing;
    g_autofree char *folder = bench_scratch(bench, "timed", error);
    bool done =
        folder && race(&plain, 1, error) &&
        process_run(&timing, NULL,
                    WORDS(bench->qflex, "time", subject->study.library, "-o", folder), error);
    race_release(&plain, 1);
    if (done) {
        qf_say("bench: %.0f MiB for warming, %.0f for QEMU alone, and %.0f for timing",
               (double)warming.peak_bytes / (1 << 20), (double)plain.cost.peak_bytes / (1 << 20),
               (double)timing.peak_bytes / (1 << 20));
        bench_record(bench, "memory",
                     json_pack("{s:I, s:I, s:I}", "timing_bytes", (json_int_t)timing.peak_bytes,
                               "warming_bytes",
                               (json_int_t)(warming.peak_bytes - plain.cost.peak_bytes),
                               "qemu_bytes", (json_int_t)plain.cost.peak_bytes));
    }
    return done;
}

bool bench_memory(struct bench *bench, struct qf_error *error)
{
    struct qf_study study;
    struct cost warming;
    subject_study(&study, bench, WEB_16);
    bool done = study_forget(&study, error) &&
                subject_run(&warming, bench, WEB_16, study.folder, WORDS("warm"), error);
    qf_study_release(&study);
    if (done) {
        struct subject subject;
        done = subject_open(&subject, bench, WEB_16, error) &&
               measure(bench, &subject, warming, error);
        subject_release(&subject);
    }
    return done;
}
