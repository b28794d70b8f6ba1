/* Refuses a results.json from which the report would draw something wrong, or something endless. */
#include "qflex/report/study-private.h"

#include <math.h>

#include "base/text.h"
#include "qflex/consolidate/mix.h"

/* A LENGTH is an estimate that is drawn as one, and so is not below 0. An AMOUNT is such a number.
 */
enum kind { NUMBER, COUNT, SHARE, TEXT, ESTIMATE, LENGTH, LIST, OBJECT, AMOUNT, SLOWDOWN };

/* In a path, * is each member of a list or an object. A parent's rule comes before its members'. */
struct rule {
    const char *path;
    enum kind kind;
    bool is_needed; /* else an earlier release may lack it */
    double most;    /* of a count, or of the members; 0 for no limit */
};

/* Each table ends in a rule with no path. */
static const struct rule of_all[] = {
    {"version", COUNT, true, 0},
    {"qflex", TEXT, true, 0},
    {"warnings", LIST, true, 1000},
    {"warnings.*", TEXT, true, 0},
    {"library", OBJECT, true, 0},
    {"library.id", TEXT, true, 0},
    {"library.workload", TEXT, true, 0},
    {"library.points", COUNT, true, 0},
    {0},
};

static const struct rule of_study[] = {
    {"library.checkpoint", TEXT, true, 0},           {"library.version", COUNT, true, 0},
    {"library.threshold_cycles", COUNT, true, 0},    {"library.interval_cycles", COUNT, true, 0},
    {"library.planned_points", COUNT, false, 0},     {"library.base_points", COUNT, false, 0},
    {"library.epochs", COUNT, false, QF_MAX_EPOCHS}, {"library.span_cycles", COUNT, false, 0},
    {"library.l2_fill_first", SHARE, true, 0},       {"library.l2_fill_last", SHARE, true, 0},
    {"library.l2_stale_mean", SHARE, false, 0},      {0},
};

static const struct rule of_sample[] = {
    {"uipc", ESTIMATE, true, 0},
    {"unit_cycles", COUNT, true, 0},
    {"detailed_warming_cycles", COUNT, true, 0},
    {"engine", TEXT, false, 0},
    {"metrics", OBJECT, true, 0},
    {"metrics.*", ESTIMATE, true, 0},
    {"cpi_stack", OBJECT, false, 40},
    {"cpi_stack.*", LENGTH, true, 0},
    {"cores", LIST, true, 0},
    {"cores.*", OBJECT, true, 0},
    {"cores.*.cpi_stack", OBJECT, false, 40},
    {"cores.*.cpi_stack.*", LENGTH, true, 0},
    {"components", LIST, false, QF_MAX_CORES},
    {"components.*.name", TEXT, true, 0},
    {"components.*.cores", LIST, true, QF_MAX_CORES},
    {"components.*.cores.*", COUNT, true, QF_MAX_CORES},
    {"components.*.metrics", OBJECT, true, 0},
    {"components.*.metrics.*", ESTIMATE, true, 0},
    {"components.*.cpi_stack", OBJECT, true, 40},
    {"components.*.cpi_stack.*", LENGTH, true, 0},
    {"links", LIST, false, 4 * QF_MAX_CORES},
    {"links.*.from", COUNT, true, QF_MAX_CORES},
    {"links.*.to", COUNT, true, QF_MAX_CORES},
    {"links.*.use", LENGTH, true, 0},
    {"memory_controllers", LIST, false, QF_MAX_CORES},
    {"memory_controllers.*.tile", COUNT, true, QF_MAX_CORES},
    {"warming_curve", LIST, false, 1000},
    {"warming_curve.*.start_cycle", COUNT, true, 0},
    {"warming_curve.*.cycles", COUNT, true, 0},
    {"warming_curve.*.uipc", ESTIMATE, true, 0},
    {"warming_ipcs.*", NUMBER, true, 0},
    {"warmed_for", OBJECT, false, 0},
    {"warmed_for.frequency", COUNT, true, 0},
    {"warmed_for.differences", OBJECT, true, 1000},
    {"warmed_for.differences.*", TEXT, true, 0},
    {"guest", OBJECT, false, 0},
    {"guest.qemu", TEXT, true, 0},
    {"guest.packages", LIST, true, 0},
    {"guest.packages.*", TEXT, true, 0},
    {"points", OBJECT, false, 0},
    {"points.*", LIST, true, 0},
    {"points.index.*", COUNT, true, 0},
    {"points.cycle.*", COUNT, true, 0},
    {"points.epoch.*", COUNT, true, QF_MAX_EPOCHS},
    {"points.l2_fill.*", SHARE, true, 0},
    {0},
};

static const struct rule of_mix[] = {
    {"unwarmed_l2_share", SHARE, true, 0},
    {"target", OBJECT, true, 1000},
    {"target.*", TEXT, true, 0},
    {"vms", LIST, true, QF_MAX_CORES},
    {"vms.*", OBJECT, true, 0},
    {"vms.*.workload", TEXT, true, 0},
    {"vms.*.tiles", LIST, true, QF_MAX_CORES},
    {"vms.*.tiles.*", COUNT, true, QF_MAX_CORES},
    {"vms.*.library", OBJECT, true, 0},
    {"vms.*.library.id", TEXT, true, 0},
    {"vms.*.library.points", COUNT, true, 0},
    {"vms.*.library.interval_cycles", COUNT, true, 0},
    {"vms.*.library.base_points", COUNT, false, 0},
    {"vms.*.library.epochs", COUNT, false, QF_MAX_EPOCHS},
    {"vms.*.metrics", OBJECT, true, 0},
    {0},
};

static const struct rule of_sampled_mix[] = {
    {"vms.*.uipc", ESTIMATE, true, 0},      {"vms.*.slowdown", SLOWDOWN, true, 0},
    {"vms.*.pages", AMOUNT, true, 0},       {"vms.*.shared_pages", AMOUNT, true, 0},
    {"vms.*.metrics.*", ESTIMATE, true, 0}, {"vms.*.cpi_stack", OBJECT, true, 40},
    {"vms.*.cpi_stack.*", LENGTH, true, 0}, {0},
};

static const struct rule of_fixed_work[] = {
    {"mean_cycles", AMOUNT, true, 0},
    {"uipc", AMOUNT, true, 0},
    {"vms.*.uipc", AMOUNT, true, 0},
    {"vms.*.cycles", COUNT, true, 0},
    {"vms.*.instructions", COUNT, true, 0},
    {"vms.*.work_cycles", COUNT, true, 0},
    {0},
};

static bool is_estimate(const json_t *json)
{
    struct qf_interval found = qf_interval_of(json, 1);
    double slack = 1e-9 * fabs(found.mean);
    return found.low <= found.mean + slack && found.mean <= found.high + slack &&
           found.low > -1e30 && found.high < 1e30;
}

/* An end is null where the interval has none. */
static bool is_slowdown(const json_t *json)
{
    const json_t *low = json_object_get(json, "ci_low"), *high = json_object_get(json, "ci_high");
    double value = qf_json_number_at(json, "value"), slack = 1e-9 * value;
    double least = qf_json_number_at(json, "ci_low"), most = qf_json_number_at(json, "ci_high");
    double points = qf_json_number_at(json, "n");
    double unwarmed = qf_json_number_at(json, "unwarmed_l2_share");
    return value >= 0 && value < 1e30 && points >= 2 && points <= 0x1p53 && unwarmed >= 0 &&
           unwarmed <= 1 && (json_is_null(low) || (least > -1e30 && least <= value + slack)) &&
           (json_is_null(high) || (most < 1e30 && value <= most + slack));
}

static bool fits(const json_t *json, const struct rule *rule)
{
    double number = json_is_number(json) ? json_number_value(json) : NAN;
    double most = rule->most > 0 ? rule->most : 0x1p63;
    switch (rule->kind) {
    case NUMBER:
        return !isnan(number);
    case COUNT:
        return number >= 0 && number <= most && number == floor(number);
    case SHARE:
        return number >= 0 && number <= 1;
    case TEXT:
        return json_is_string(json);
    case ESTIMATE:
        return json_is_null(json) || is_estimate(json);
    case LENGTH:
        return json_is_null(json) || (is_estimate(json) && qf_json_number_at(json, "mean") >= 0);
    case AMOUNT:
        return number >= 0 && number <= most;
    case SLOWDOWN:
        return json_is_null(json) || is_slowdown(json);
    case LIST:
        return json_is_array(json) && (double)json_array_size(json) <= most;
    default:
        return json_is_object(json) && (double)json_object_size(json) <= most;
    }
}

static bool refuse(const json_t *json, const struct rule *rule, const GString *place,
                   struct qf_error *error)
{
    static const char *const nouns[] = {
        "a number",
        "a count",
        "a share",
        "text",
        "an estimate within its interval",
        "an estimate within its interval and not below 0",
        "a list",
        "an object",
        "a number that is not below 0",
        "a ratio within its interval, with its points and unwarmed share"};
    g_autofree char *limit =
        rule->most > 0 ? g_strdup_printf(" of at most %.0f", rule->most) : NULL;
    return qf_fail(error, "%s is %s %s%s", qf_text_excerpt(place->str + 1).text,
                   json ? "not" : "missing, and should be", nouns[rule->kind], limit ? limit : "");
}

/* `steps` is what is left of the rule's path, and `place` the way that was taken to `json`. */
static bool check(const json_t *json, char **steps, const struct rule *rule, GString *place,
                  struct qf_error *error)
{
    if (!*steps) {
        return (json ? fits(json, rule) : !rule->is_needed) || refuse(json, rule, place, error);
    }
    size_t length = place->len;
    if (!g_str_equal(*steps, "*")) {
        g_string_append_printf(place, ".%s", *steps);
        return !json || check(json_object_get(json, *steps), steps + 1, rule, place, error);
    }
    bool sound = true;
    for (size_t i = 0; sound && i < json_array_size(json); i++) {
        g_string_append_printf(g_string_truncate(place, length), "[%zu]", i);
        sound = check(json_array_get(json, i), steps + 1, rule, place, error);
    }
    for (void *at = json_object_iter((json_t *)json); sound && at;
         at = json_object_iter_next((json_t *)json, at)) {
        g_string_append_printf(g_string_truncate(place, length), ".%s", json_object_iter_key(at));
        sound = check(json_object_iter_value(at), steps + 1, rule, place, error);
    }
    return sound;
}

static bool check_chip(const json_t *results, const struct qf_target *target,
                       struct qf_error *error)
{
    const json_t *links = json_object_get(results, "links");
    int tiles = (int)qf_target_cores(target), columns = (int)target->mesh.columns;
    if (json_array_size(json_object_get(results, "cores")) != (size_t)tiles) {
        return qf_fail(error, "it does not have the %d cores of recipe.yaml", tiles);
    }
    for (size_t i = 0; i < json_array_size(links); i++) {
        int from = (int)qf_json_number_at(json_array_get(links, i), "from");
        int to = (int)qf_json_number_at(json_array_get(links, i), "to");
        if (MAX(from, to) >= tiles ||
            abs(from / columns - to / columns) + abs(from % columns - to % columns) != 1) {
            return qf_fail(error, "links[%zu] does not join neighbours in the mesh of recipe.yaml",
                           i);
        }
    }
    return true;
}

static bool check_sizes(const json_t *results, struct qf_error *error)
{
    double count = qf_json_number_at(results, "uipc.n");
    double points = qf_json_number_at(results, "library.points");
    double planned = qf_json_number_at(results, "library.planned_points");
    if (!(count <= points) || points > planned ||
        qf_json_number_at(results, "library.base_points") > planned) {
        return qf_fail(error, "uipc.n does not fit the library's counts of points");
    }
    json_t *columns = json_object_get(results, "points");
    for (void *at = json_object_iter(columns); at; at = json_object_iter_next(columns, at)) {
        if ((double)json_array_size(json_object_iter_value(at)) != count) {
            return qf_fail(error, "points.%s does not have a value for each sample",
                           qf_text_excerpt(json_object_iter_key(at)).text);
        }
    }
    return true;
}

static bool check_rules(const json_t *results, const struct rule *rules, struct qf_error *error)
{
    for (const struct rule *rule = rules; rule->path; rule++) {
        g_auto(GStrv) steps = g_strsplit(rule->path, ".", -1);
        g_autoptr(GString) place = g_string_new(NULL);
        if (!check(results, steps, rule, place, error)) {
            return false;
        }
    }
    return true;
}

static bool check_seats(const json_t *results, const struct qf_target *target,
                        struct qf_error *error)
{
    const json_t *vms = json_object_get(results, "vms");
    bool is_taken[QF_MAX_CORES] = {false};
    for (size_t vm = 0; vm < json_array_size(vms); vm++) {
        const json_t *tiles = json_object_get(json_array_get(vms, vm), "tiles");
        if (json_array_size(tiles) == 0) {
            return qf_fail(error, "vms[%zu].tiles is empty", vm);
        }
        for (size_t i = 0; i < json_array_size(tiles); i++) {
            unsigned tile = (unsigned)json_number_value(json_array_get(tiles, i));
            if (tile >= qf_target_cores(target) || is_taken[tile]) {
                return qf_fail(
                    error, "vms[%zu].tiles[%zu] is no free tile of the mesh of recipe.yaml", vm, i);
            }
            is_taken[tile] = true;
        }
    }
    return json_array_size(vms) > 0 || qf_fail(error, "vms is empty");
}

bool qf_results_check_shape(const json_t *results, const struct qf_target *target,
                            struct qf_error *error)
{
    bool is_mix = g_strcmp0(qf_json_text_at(results, "kind"), QF_KIND_CONSOLIDATION) == 0;
    return check_rules(results, of_all, error) && check_rules(results, of_sample, error) &&
           check_rules(results, is_mix ? of_mix : of_study, error) &&
           (!is_mix ||
            (check_rules(results, of_sampled_mix, error) && check_seats(results, target, error))) &&
           check_chip(results, target, error) && check_sizes(results, error);
}

bool qf_fixed_work_check_shape(const json_t *results, const struct qf_target *target,
                               struct qf_error *error)
{
    return check_rules(results, of_all, error) && check_rules(results, of_mix, error) &&
           check_rules(results, of_fixed_work, error) && check_seats(results, target, error);
}
