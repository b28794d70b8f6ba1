/* The speed of timing, the share of it that is loading, and the size of points. */
#include <errno.h>
#include <sys/stat.h>

#include "bench/suite/speeds.h"
#include "qflex/progress.h"
#include "qflex/study/unit.h"

enum { MODELS = QF_CORE_OOO + 1, POINTS = 50, BRIEF_POINTS = 3 };

bool time_point(struct timing_cost *cost, const struct subject *subject, size_t index,
                enum qf_core_model model, struct qf_error *error)
{
    struct qf_recipe recipe = subject->recipe;
    struct qf_point point;
    struct qf_unit unit;
    recipe.target.core.model = model;
    qf_unit_keep_heap();
    double started = process_cpu_seconds();
    bool sound = qf_library_open_point(&subject->library, index, &point, error);
    double opened = process_cpu_seconds();
    point.unpacking_seconds = &cost->load_seconds;
    sound = sound && qf_unit_measure(&unit, &point, &recipe, &cost->instructions, error) &&
            (!unit.ran_out || qf_fail(error, "the window of a point ran out"));
    double measured = process_cpu_seconds();
    qf_point_release(&point);
    double ended = process_cpu_seconds();
    cost->seconds += ended - started;
    cost->load_seconds += (opened - started) + (ended - measured);
    return sound;
}

/* The models take turns on each point, and at going first. */
static bool time_points(struct timing_cost costs[MODELS], const struct subject *subject,
                        size_t points, struct qf_error *error)
{
    for (size_t i = 0; i < points; i++) {
        for (size_t turn = i; turn < i + MODELS; turn++) {
            if (!time_point(&costs[turn % MODELS], subject, spaced_point(subject, i, points),
                            turn % MODELS, error)) {
                return false;
            }
        }
    }
    return true;
}

bool speed_of_timing(struct bench *bench, const struct subject *subject, size_t points,
                     const char *path, struct qf_error *error)
{
    double mips[MODELS][BENCH_REPEATS], load_shares[MODELS][BENCH_REPEATS];
    unsigned repeats = bench_repeats(bench);
    uint64_t instructions = 0;
    points = MIN(bench->brief ? BRIEF_POINTS : points, subject->library.count);
    for (unsigned i = 0; i < repeats; i++) {
        struct timing_cost costs[MODELS] = {0};
        if (!time_points(costs, subject, points, error)) {
            return false;
        }
        for (unsigned model = 0; model < MODELS; model++) {
            mips[model][i] = timing_mips(costs[model]);
            load_shares[model][i] = costs[model].load_seconds / costs[model].seconds;
        }
        instructions = costs[QF_CORE_OOO].instructions;
        qf_say("bench: timing %.1f MIPS out of order, %.1f in order", mips[QF_CORE_OOO][i],
               mips[QF_CORE_INORDER][i]);
    }
    bench_record(bench, path,
                 json_pack("{s:f, s:f, s:f, s:f, s:I, s:I}", "ooo_mips",
                           median(mips[QF_CORE_OOO], repeats), "inorder_mips",
                           median(mips[QF_CORE_INORDER], repeats), "load_share",
                           median(load_shares[QF_CORE_OOO], repeats), "inorder_load_share",
                           median(load_shares[QF_CORE_INORDER], repeats), "instructions",
                           (json_int_t)instructions, "points", (json_int_t)points));
    return true;
}

bool size_of_points(struct bench *bench, const struct subject *subject, const char *path,
                    struct qf_error *error)
{
    json_int_t bytes = 0, most_bytes = 0;
    for (size_t i = 0; i < subject->library.count; i++) {
        g_autofree char *file = qf_library_path(&subject->library, i);
        struct stat status;
        if (stat(file, &status) != 0) {
            return qf_fail(error, "cannot find %s: %s", file, strerror(errno));
        }
        bytes += status.st_size;
        most_bytes = MAX(most_bytes, status.st_size);
    }
    bench_record(bench, path,
                 json_pack("{s:I, s:f}", "bytes", most_bytes, "mean_bytes",
                           (double)bytes / (double)subject->library.count));
    return true;
}

bool bench_timing(struct bench *bench, struct qf_error *error)
{
    struct subject subject;
    bool done = subject_open(&subject, bench, QUICKSTART, error) &&
                speed_of_timing(bench, &subject, POINTS, "timing", error) &&
                size_of_points(bench, &subject, "point", error);
    subject_release(&subject);
    return done;
}
