#include "qflex/study/retime.h"

#include "qflex/live/calibrate.h"
#include "qflex/study/open.h"

/*
 * A target of the same name may have become faster than an older library's windows allow for. It
 * must go on timing that library, so the detailed warming gives way, by as much at every point.
 */
static bool shorten_warming(struct qf_recipe *recipe, const struct qf_samples *samples)
{
    enum { MOST_SHORTENING = 4 };
    uint64_t usual = recipe->sampling.detailed_warming, fitting = samples->fitting_warming_cycles;
    if (!samples->ran_out || !recipe->may_shorten_warming || fitting == 0 ||
        MOST_SHORTENING * fitting < usual) {
        return false;
    }
    recipe->sampling.detailed_warming = fitting;
    unsigned count = g_strv_length(recipe->stand_ins);
    recipe->stand_ins = g_renew(char *, recipe->stand_ins, count + 2);
    recipe->stand_ins[count] = g_strdup_printf(
        "sampling.detailed_warming is %s, not %s, as this target outruns the library's windows; "
        "for the whole of it, warm a library with --set sampling.window=%s",
        qf_format_count(fitting).text, qf_format_count(usual).text,
        qf_format_count(samples->enough_window_cycles).text);
    recipe->stand_ins[count + 1] = NULL;
    return true;
}

static bool read_input(struct qf_retiming *self, struct qf_error *error)
{
    qf_recipe_release(&self->recipe);
    qf_library_release(&self->library);
    self->recipe = (struct qf_recipe){0};
    return qf_library_read(&self->library, self->folder, error) &&
           qf_recipe_of_library(&self->recipe, &self->library, self->target,
                                self->invocation->assignments, error) &&
           qf_executor_of(&self->executor, self->invocation, &self->recipe, error);
}

/*
 * The library is held from before it is read. If it lies in the very folder that is to be taken,
 * the hold must end first, and another command may then change the library; so it is read again.
 */
static bool take_folder(struct qf_retiming *self, struct qf_error *error)
{
    g_autofree char *around = qf_study_folder_of(self->folder);
    self->hold = qf_library_hold(self->folder);
    if (!read_input(self, error)) {
        return false;
    }
    bool is_own = qf_is_same_folder(around, self->study.folder);
    if (is_own) {
        qf_unlock(&self->hold);
    }
    return qf_study_take(&self->study, &self->recipe, self->folder, error) &&
           qf_study_clear_remains(&self->study, error) &&
           (!is_own ||
            (read_input(self, error) && qf_study_set_recipe(&self->study, &self->recipe, error)));
}

static bool settle_detailed_warming(struct qf_retiming *self, struct qf_error *error)
{
    uint64_t cycles = self->recipe.sampling.detailed_warming;
    if (cycles == QF_AUTO_COUNT &&
        !qf_calibrate_library(&cycles, &self->library, &self->recipe, &self->study, error)) {
        return false;
    }
    self->recipe.sampling.detailed_warming = cycles;
    return true;
}

static bool time_points(struct qf_retiming *self, struct qf_error *error)
{
    qf_samples_release(&self->samples);
    return qf_time_on(&self->samples, &self->study, &self->library, &self->recipe, &self->executor,
                      error);
}

static bool take_samples(struct qf_retiming *self, struct qf_error *error)
{
    return time_points(self, error) ||
           (shorten_warming(&self->recipe, &self->samples) &&
            qf_study_set_recipe(&self->study, &self->recipe, error) && time_points(self, error));
}

bool qf_retime(struct qf_retiming *timing, const struct qf_invocation *invocation,
               const char *target, struct qf_error *error)
{
    *timing = (struct qf_retiming){.invocation = invocation,
                                   .target = target,
                                   .folder = qf_library_await(invocation->operands[0])};
    qf_study_init(&timing->study, invocation->output);
    return take_folder(timing, error) && settle_detailed_warming(timing, error) &&
           take_samples(timing, error);
}

void qf_retiming_release(struct qf_retiming *timing)
{
    qf_samples_release(&timing->samples);
    qf_study_release(&timing->study);
    qf_unlock(&timing->hold);
    qf_recipe_release(&timing->recipe);
    qf_library_release(&timing->library);
    g_free(timing->folder);
}
