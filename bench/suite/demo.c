/* The command of `make demo`, from an empty folder. Other parts then use its study. */
#include "base/file.h"
#include "bench/suite/subject.h"
#include "qflex/progress.h"

bool bench_demo(struct bench *bench, struct qf_error *error)
{
    struct qf_study study;
    struct cost cost;
    subject_study(&study, bench, QUICKSTART);
    bool done = subject_fetch(QUICKSTART, error) && qf_path_remove(study.folder, error) &&
                subject_run(&cost, bench, QUICKSTART, study.folder, WORDS("run"), error) &&
                study_stamp(&study, error);
    qf_study_release(&study);
    if (done) {
        qf_say("bench: the demo takes %.1f s", cost.wall_seconds);
        bench_record(
            bench, "demo",
            json_pack("{s:f, s:f}", "seconds", cost.wall_seconds, "cpu_seconds", cost.cpu_seconds));
    }
    return done;
}
