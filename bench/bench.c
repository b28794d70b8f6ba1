/*
 * `make bench`: the speed of warming and timing on one recipe, in CPU time on one host core.
 * docs/performance.md has the method.
 */
#include <signal.h>
#include <stdlib.h>
#include <time.h>

#include "base/file.h"
#include "qflex/estimate-output.h"
#include "qflex/progress.h"
#include "qflex/study/prepare.h"
#include "qflex/study/unit.h"
#include "qflex/study/warm.h"

enum { REPEATS = 3, TURN_ROUNDS = 5000 };
enum { WARMING, FLOOR, RUNNERS };

struct bench {
    struct qf_recipe recipe;
    struct qf_study study;
    struct qf_qemu qemu;
    struct qf_image image;
    struct qf_library library;
    struct qf_launch launch;
    json_t *results;
};

static int compare(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

static double median(double values[REPEATS])
{
    qsort(values, REPEATS, sizeof values[0], compare);
    return values[REPEATS / 2];
}

static double cpu_seconds(void)
{
    return (double)clock() / CLOCKS_PER_SEC;
}

/* Lets a guest run until it has reported `round` or is done, then suspends it. */
static bool take_turn(struct qf_guest *guest, uint64_t round, struct qf_report *last,
                      struct qf_error *error)
{
    kill(guest->qemu.pid, SIGCONT);
    while (last->kind != QF_REPORT_DONE && last->round < round) {
        if (!qf_guest_next_report(guest, last, error)) {
            return false;
        }
    }
    kill(guest->qemu.pid, SIGSTOP);
    return true;
}

/* Short turns give both the same host, whose speed may change from second to second. */
static bool race(const struct qf_launch launches[RUNNERS], struct qf_report last[RUNNERS],
                 struct qf_error *error)
{
    struct qf_guest guests[RUNNERS];
    unsigned started = 0;
    bool sound = true;
    for (; sound && started < RUNNERS; started++) {
        last[started] = (struct qf_report){0};
        sound = qf_guest_start(&guests[started], &launches[started], error) &&
                take_turn(&guests[started], 0, &last[started], error);
    }
    for (uint64_t round = TURN_ROUNDS;
         sound && round < launches[FLOOR].job.last_round + TURN_ROUNDS; round += TURN_ROUNDS) {
        for (unsigned i = 0; sound && i < RUNNERS; i++) {
            sound =
                take_turn(&guests[i], round < launches[FLOOR].job.last_round ? round : UINT64_MAX,
                          &last[i], error);
        }
    }
    while (started > 0) {
        qf_guest_stop(&guests[--started]);
    }
    return sound;
}

static double mips_of(const struct qf_report *report)
{
    return (double)(report->instructions + report->client_instructions) / report->host_seconds /
           1e6;
}

/* Warming writes the library again, bit for bit. The floor runs the same rounds. */
static bool bench_warming(struct bench *bench, struct qf_error *error)
{
    double warm_mips[REPEATS], floor_mips[REPEATS], ratios[REPEATS];
    const struct qf_point_plan *plan = &bench->launch.job.points;
    struct qf_launch launches[RUNNERS] = {bench->launch, bench->launch};
    launches[FLOOR].job.mode = QF_JOB_FLOOR;
    launches[FLOOR].job.last_round =
        bench->library.threshold_cycles / bench->launch.job.schedule.round_cycles +
        qf_point_plan_rounds(plan);
    struct qf_report warmed, floored;
    for (int i = 0; i < REPEATS; i++) {
        struct qf_report last[RUNNERS];
        if (!race(launches, last, error)) {
            return false;
        }
        warmed = last[WARMING];
        floored = last[FLOOR];
        if (floored.instructions != warmed.instructions ||
            floored.client_instructions != warmed.client_instructions) {
            return qf_fail(error, "warming and its floor did not run the same instructions");
        }
        warm_mips[i] = mips_of(&warmed);
        floor_mips[i] = mips_of(&floored);
        ratios[i] = warm_mips[i] / floor_mips[i];
        qf_say("bench: warming %.1f MIPS, its floor %.1f", warm_mips[i], floor_mips[i]);
    }
    return json_object_set_new(bench->results, "warming",
                               json_pack("{s:f, s:f, s:f, s:I, s:I}", "ratio_to_floor",
                                         median(ratios), "mips", median(warm_mips), "floor_mips",
                                         median(floor_mips), "modelled_instructions",
                                         (json_int_t)warmed.instructions, "client_instructions",
                                         (json_int_t)warmed.client_instructions)) == 0;
}

enum { MODELS = QF_CORE_OOO + 1 };

struct timing_pass {
    double load_seconds, seconds[MODELS];
    double unpacking_seconds[MODELS]; /* the part of `seconds` that is loading too */
    uint64_t instructions[MODELS], bytes, most_bytes;
};

static bool time_point(const struct bench *bench, const struct qf_point *point, unsigned model,
                       struct timing_pass *pass, struct qf_error *error)
{
    struct qf_recipe recipe = bench->recipe;
    struct qf_unit unit;
    recipe.target.core.model = model;
    double started = cpu_seconds();
    bool sound = qf_unit_measure(&unit, point, &recipe, &pass->instructions[model], error) &&
                 (!unit.ran_out || qf_fail(error, "the window of a point ran out"));
    pass->seconds[model] += cpu_seconds() - started;
    return sound;
}

/* The models take turns on each point, and each is charged for reading it. */
static bool time_library(const struct bench *bench, struct timing_pass *pass,
                         struct qf_error *error)
{
    bool sound = true;
    *pass = (struct timing_pass){0};
    for (size_t i = 0; sound && i < bench->library.count; i++) {
        struct qf_point point;
        double started = cpu_seconds();
        sound = qf_library_open_point(&bench->library, i, &point, error);
        pass->load_seconds += cpu_seconds() - started;
        for (size_t turn = i; sound && turn < i + MODELS; turn++) {
            point.unpacking_seconds = &pass->unpacking_seconds[turn % MODELS];
            sound = time_point(bench, &point, turn % MODELS, pass, error);
        }
        pass->bytes += point.file_bytes;
        pass->most_bytes = MAX(pass->most_bytes, point.file_bytes);
        started = cpu_seconds();
        qf_point_release(&point);
        pass->load_seconds += cpu_seconds() - started;
    }
    return sound;
}

static bool bench_timing(struct bench *bench, struct qf_error *error)
{
    double mips[MODELS][REPEATS], load_shares[REPEATS];
    struct timing_pass pass;
    qf_unit_keep_heap();
    for (int i = 0; i < REPEATS; i++) {
        if (!time_library(bench, &pass, error)) {
            return false;
        }
        for (unsigned model = 0; model < MODELS; model++) {
            mips[model][i] =
                (double)pass.instructions[model] / (pass.load_seconds + pass.seconds[model]) / 1e6;
        }
        load_shares[i] =
            (pass.load_seconds + pass.unpacking_seconds[bench->recipe.target.core.model]) /
            (pass.load_seconds + pass.seconds[bench->recipe.target.core.model]);
        qf_say("bench: timing %.1f MIPS out of order, %.1f in order", mips[QF_CORE_OOO][i],
               mips[QF_CORE_INORDER][i]);
    }
    json_object_set_new(bench->results, "timing",
                        json_pack("{s:f, s:f, s:f, s:I}", "ooo_mips", median(mips[QF_CORE_OOO]),
                                  "inorder_mips", median(mips[QF_CORE_INORDER]), "load_share",
                                  median(load_shares), "instructions",
                                  (json_int_t)pass.instructions[bench->recipe.target.core.model]));
    json_object_set_new(bench->results, "point",
                        json_pack("{s:I, s:f}", "bytes", (json_int_t)pass.most_bytes, "mean_bytes",
                                  (double)pass.bytes / (double)bench->library.count));
    return true;
}

static bool set_up(struct bench *bench, const char *recipe, struct qf_error *error)
{
    struct qf_id id;
    struct qf_checkpoint checkpoint;
    if (!qf_recipe_load(&bench->recipe, recipe, (char *[]){NULL}, error) ||
        !qf_qemu_find(&bench->qemu, error) ||
        !qf_image_get(&bench->image, &bench->recipe.workload, error) ||
        !qf_study_take(&bench->study, &bench->recipe, NULL, error) ||
        !qf_prepare(&bench->study, &bench->recipe, &bench->qemu, &bench->image, &id, error)) {
        return false;
    }
    struct qf_library_size size = qf_warm_first_size(&bench->study, &bench->recipe, id);
    bench->launch = (struct qf_launch){.qemu = &bench->qemu, .console = bench->study.warm_log};
    bool ready =
        qf_warm(&bench->library, &bench->study, &bench->recipe, &bench->qemu, id, size, error) &&
        qf_warm_job(&bench->launch.job, &bench->recipe, id, size, bench->study.library, error) &&
        qf_checkpoint_read(&checkpoint, &bench->launch.state, bench->study.checkpoint, error);
    if (ready) {
        qf_checkpoint_release(&checkpoint);
    }
    return ready;
}

int main(int argc, char **argv)
{
    if (argc != 4) {
        fputs("usage: bench RECIPE STUDY_FOLDER RESULTS_FILE\n", stderr);
        return QF_BAD_INPUT;
    }
    static struct bench bench;
    struct qf_error error;
    bench.results = json_object();
    qf_study_init(&bench.study, argv[2]);
    if (set_up(&bench, argv[1], &error) && bench_warming(&bench, &error) &&
        bench_timing(&bench, &error)) {
        g_autofree char *text = qf_json_text(bench.results);
        if (qf_file_write(argv[3], text, strlen(text), &error)) {
            fputs(text, stdout);
            return QF_OK;
        }
    }
    fprintf(stderr, "bench: %s\n", error.message);
    return (int)error.status;
}
