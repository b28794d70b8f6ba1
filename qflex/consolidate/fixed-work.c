#include "qflex/consolidate/fixed-work.h"

#include <inttypes.h>

#include "qflex/consolidate/sharing.h"
#include "qflex/live/runner.h"

static bool parse_work(struct qf_span *span, const char *text, struct qf_error *error)
{
    if (!qf_parse_span(text, span, error)) {
        return qf_context(error, "--work");
    }
    bool fits = span->kind == QF_SPAN_TIME
                    ? span->seconds >= 1e-5 && span->seconds <= 1000
                    : span->count >= 10000 && span->count <= UINT64_C(10000000000000);
    return fits || qf_reject(error, "--work takes 10us to 1000s, or 10k to 10000G instructions");
}

/*
 * Copies of one guest that started together would keep step, so each starts a part of the work
 * later. There is one part more than copies, lest work of as many iterations put them in step
 * again.
 */
static bool plan_vm(struct qf_fixed_work *run, unsigned index, const struct qf_span *work,
                    struct qf_error *error)
{
    const struct qf_mix_vm *vm = &run->mix->vms[index];
    struct qf_live_vm *live = &run->vms[index];
    struct qf_recipe *warmed = &live->warmed;
    g_autofree char *folder = qf_study_folder_of(vm->library.folder);
    qf_study_init(&live->home, folder);
    run->count++;
    if (!qf_recipe_of_library(warmed, &vm->library, NULL, (char *[]){NULL}, error)) {
        return false;
    }
    live->source = (struct qf_source){&live->home, &run->qemu, vm->library.checkpoint,
                                      warmed->load.goal != QF_GOAL_NONE};
    unsigned copy = 0, copies = 0;
    for (unsigned i = 0; i < run->mix->count; i++) {
        bool is_copy = qf_id_equal(run->mix->vms[i].library.checkpoint, vm->library.checkpoint);
        copy += is_copy && i < index;
        copies += is_copy;
    }
    uint64_t rounds = qf_recipe_rounds(
        warmed, qf_recipe_cycles(warmed, work ? *work : warmed->sampling.population));
    live->order = (struct qf_live_order){.recipe = warmed,
                                         .target = &run->mix->recipe.target,
                                         .threshold_rounds = qf_live_threshold(warmed),
                                         .offset_rounds = rounds * copy / (copies + 1),
                                         .rounds = rounds,
                                         .skew_cycles = QF_USUAL_SKEW_CYCLES};
    return qf_source_check(&live->source, &vm->library, "a fixed-work run of",
                           "give the study that warmed the library, or leave out --fixed-work",
                           error);
}

bool qf_fixed_work_plan(struct qf_fixed_work *run, struct qf_mix *mix, const char *work,
                        struct qf_error *error)
{
    struct qf_span span;
    *run = (struct qf_fixed_work){
        .mix = mix, .vms = g_new0(struct qf_live_vm, mix->count), .is_population = !work};
    if (work && !parse_work(&span, work, error)) {
        return false;
    }
    for (unsigned i = 0; i < mix->count; i++) {
        if (!plan_vm(run, i, work ? &span : NULL, error)) {
            return qf_context(error, "VM %u", i);
        }
    }
    return qf_qemu_find(&run->qemu, error);
}

void qf_fixed_work_release(struct qf_fixed_work *run)
{
    for (unsigned i = 0; i < run->count; i++) {
        qf_recipe_release(&run->vms[i].warmed);
        qf_study_release(&run->vms[i].home);
        g_free(run->vms[i].console);
    }
    g_free(run->vms);
    qf_qemu_release(&run->qemu);
}

char *qf_fixed_work_inputs(const struct qf_fixed_work *run)
{
    GString *inputs = g_string_new(run->mix->id.text);
    for (unsigned i = 0; i < run->count; i++) {
        g_autofree char *own = qf_live_inputs(&run->vms[i].order, run->vms[i].source.checkpoint);
        g_string_append(inputs, own);
    }
    return g_string_free(inputs, false);
}

/* A VM may run on for as long as the longest work takes, which is taken to be up to twice its time.
 */
static bool take_census(struct qf_fixed_work *run, const struct qf_study *study,
                        struct qf_error *error)
{
    double seconds = 0;
    uint64_t extra_cycles[QF_MAX_CORES];
    for (unsigned i = 0; i < run->count; i++) {
        const struct qf_live_vm *vm = &run->vms[i];
        seconds = MAX(seconds, (double)(vm->order.rounds * vm->warmed.sampling.round) /
                                   (double)vm->warmed.target.frequency);
    }
    for (unsigned i = 0; i < run->count; i++) {
        extra_cycles[i] = (uint64_t)(3 * seconds * (double)run->vms[i].warmed.target.frequency);
        const struct qf_library *library = &run->mix->vms[i].library;
        run->vms[i].census_cycles = run->mix->recipe.target.hypervisor.page_sharing
                                        ? library->places[library->count - 1].cycle +
                                              library->window_cycles + extra_cycles[i]
                                        : 0;
    }
    return qf_mix_take_census(run->mix, study, extra_cycles, error);
}

static bool start_guests(struct qf_runner **runners, struct qf_fixed_work *run,
                         struct qf_progress *progress, struct qf_error *error)
{
    for (unsigned i = 0; i < run->count; i++) {
        if (!qf_runner_launch(runners[i], &run->vms[i].source, error)) {
            return qf_context(error, "VM %u", i);
        }
    }
    return qf_runners_await(runners, run->count, progress, error);
}

static bool time_guests(struct qf_runner **runners, struct qf_fixed_work *run,
                        struct qf_error *error)
{
    struct qf_warm_vm vms[QF_MAX_CORES];
    struct qf_stream *streams[QF_MAX_CORES];
    for (unsigned i = 0; i < run->count; i++) {
        vms[i] =
            (struct qf_warm_vm){run->mix->vms[i].vm, &runners[i]->warm, &run->vms[i].warmed.target};
        streams[i] = &runners[i]->pacer.stream;
    }
    struct qf_chip *chip =
        qf_chip_new_for_vms(&run->mix->recipe.target, vms, streams, run->count, 0, error);
    struct qf_progress timing; /* whose time left must not count the warming before it */
    qf_progress_start(&timing, QF_STUDY_FIXED_WORK);
    bool sound = chip != NULL;
    run->unwarmed_share = chip ? qf_chip_unwarmed_share(chip) : 0;
    for (double done = 0; sound && done < 1;) {
        sound = qf_runners_step(runners, vms, run->count, chip, error);
        done = 1;
        for (unsigned i = 0; i < run->count; i++) {
            done = MIN(done, qf_runner_share_done(runners[i]));
        }
        qf_progress_update(&timing, done, "%.0f%% timed", 100 * done);
    }
    qf_chip_free(chip);
    return sound;
}

bool qf_fixed_work_time(struct qf_fixed_work *run, const struct qf_study *study, const char *folder,
                        struct qf_error *error)
{
    if (!take_census(run, study, error)) {
        return false;
    }
    struct qf_runner *runners[QF_MAX_CORES] = {0};
    unsigned count = run->count;
    for (unsigned i = 0; i < count; i++) {
        struct qf_live_vm *vm = &run->vms[i];
        vm->order.console = vm->console = g_strdup_printf("%s/vm%u.log", folder, i);
        runners[i] = qf_runner_new(&vm->order, &vm->outcome, NULL);
    }
    struct qf_progress progress;
    qf_progress_start(&progress, QF_STUDY_FIXED_WORK);
    bool done = start_guests(runners, run, &progress, error) && time_guests(runners, run, error);
    uint64_t instructions = 0;
    for (unsigned i = 0; i < count; i++) {
        if (done) {
            qf_runner_finish(runners[i]);
            run->vms[i].reached_cycles =
                (run->vms[i].order.offset_rounds + runners[i]->feed.end_round) *
                run->vms[i].warmed.sampling.round;
        }
        instructions += run->vms[i].outcome.timed_instructions;
        qf_runner_free(runners[i]);
    }
    if (done) {
        qf_progress_finish(&progress, "%.1f M instructions timed", (double)instructions / 1e6);
    }
    return done;
}
