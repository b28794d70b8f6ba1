#include "qflex/load/options.h"

#include <stdio.h>
#include <string.h>

#include "base/text.h"

#define KEY(key, field, kind, default, least, most, ...)                                         \
    {                                                                                            \
        .name = (key), .type = QF_KEY_##kind, .offset = offsetof(struct qf_load_options, field), \
        .fallback = (default), .min = (least), .max = (most), .help = __VA_ARGS__                \
    }

static const struct qf_key rows[] = {
    KEY("objective", objective_text, TEXT, "", NULL, NULL,
        "A bound on latency, such as `p99 < 1ms`. Alone, it has `tune` find the highest load that "
        "meets it; beside one of the next four, it is checked"),
    KEY("rate", rate, RATE, "0/s", "0/s", "1000M/s",
        "Poisson arrivals at this rate; 0 for no such load"),
    KEY("in_flight", in_flight, COUNT, "0", "0", "1M",
        "This many requests at all times; 0 for no such load"),
    KEY("kernel_share", kernel_share, SHARE, "0%", "0%", "99.9%",
        "The rate at which the kernel has this share of the instructions; 0 for no such load"),
    KEY("idle_rate", idle_rate, RATE, "0/s", "0/s", "1000M/s",
        "The highest rate at which a core goes idle this often; 0 for no such load"),
    KEY("precision", precision, SHARE, "2%", "0.5%", "25%",
        "How closely a search closes in on its rate"),
    KEY("settle", settle, SPAN, "2k", "1 or 1us", "100M or 100s",
        "Requests, or a time, that pass under a new load before it is measured"),
    KEY("trial", trial, SPAN, "auto", "20 or 1us", "100M or 100s",
        "Requests, or a time, that one trial measures; `auto` follows from the objective",
        .flags = QF_KEY_MAY_BE_AUTO),
    KEY("timeout", timeout, SECONDS, "500ms", "1ms", "1000s",
        "Guest time without an answer, after which the client is given up"),
    KEY("seed", seed, COUNT, "1", "0", "4294967295", "Chooses the arrivals and their keys"),
};

const struct qf_keys qf_load_keys = {"load.", rows, G_N_ELEMENTS(rows)};

const char *qf_load_goal_key(enum qf_load_goal goal)
{
    static const char *const keys[] = {[QF_GOAL_NONE] = "",
                                       [QF_GOAL_RATE] = "load.rate",
                                       [QF_GOAL_IN_FLIGHT] = "load.in_flight",
                                       [QF_GOAL_KERNEL_SHARE] = "load.kernel_share",
                                       [QF_GOAL_IDLE_RATE] = "load.idle_rate",
                                       [QF_GOAL_OBJECTIVE] = "load.objective"};
    return keys[goal];
}

struct qf_quantity qf_objective_statistic(const struct qf_objective *objective)
{
    struct qf_quantity name = {"mean"};
    if (objective->share > 0) {
        name.text[0] = 'p';
        g_ascii_formatd(name.text + 1, sizeof name.text - 1, "%.8g", 100 * objective->share);
    }
    return name;
}

static bool parse_percentile(const char *text, double *share, struct qf_error *error)
{
    g_autofree char *percentage = g_strconcat(text, "%", NULL);
    if (!qf_parse_share(percentage, share, error) || *share < 0.01 || *share > 0.99999) {
        qf_reject(error, "p%s is not a percentile from p1 to p99.999", qf_text_excerpt(text).text);
        return qf_hint(error, "write it with its point, as in p99.9");
    }
    return true;
}

static bool parse_objective(struct qf_objective *objective, const char *text,
                            struct qf_error *error)
{
    g_autoptr(GRegex) form =
        g_regex_new("^\\s*(?:mean|p([0-9.]+))\\s*(?:<=?|\u2264|under|below)\\s*(.+?)\\s*\\z",
                    G_REGEX_CASELESS, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    if (!g_regex_match(form, text, 0, &match)) {
        qf_reject(error, "'%s' is not an objective", qf_text_excerpt(text).text);
        return qf_hint(error, "write it as in 'p99 < 1ms', 'p99.9 < 5ms' or 'mean < 200us'");
    }
    g_autofree char *percentile = g_match_info_fetch(match, 1);
    g_autofree char *limit = g_match_info_fetch(match, 2);
    if ((percentile[0] && !parse_percentile(percentile, &objective->share, error)) ||
        !qf_parse_seconds(limit, &objective->limit_seconds, error)) {
        return false;
    }
    if (objective->limit_seconds < 1e-7 || objective->limit_seconds > 10) {
        qf_reject(error, "%s is not from 100ns to 10s", qf_text_excerpt(limit).text);
        return qf_hint(error, "write it as in 'p99 < 1ms'");
    }
    return true;
}

/* The objective is then spelt in one way, so that another spelling is the same recipe. */
static bool read_objective(struct qf_load_options *load, struct qf_error *error)
{
    if (!load->objective_text[0]) {
        return true;
    }
    if (!parse_objective(&load->objective, load->objective_text, error)) {
        return false;
    }
    g_free(load->objective_text);
    load->objective_text = g_strdup_printf("%s < %s", qf_objective_statistic(&load->objective).text,
                                           qf_format_seconds(load->objective.limit_seconds).text);
    return true;
}

static bool choose_goal(struct qf_load_options *load, const struct qf_settings *settings,
                        struct qf_error *error)
{
    const bool asked[] = {[QF_GOAL_RATE] = load->rate > 0,
                          [QF_GOAL_IN_FLIGHT] = load->in_flight > 0,
                          [QF_GOAL_KERNEL_SHARE] = load->kernel_share > 0,
                          [QF_GOAL_IDLE_RATE] = load->idle_rate > 0};
    for (enum qf_load_goal goal = 0; goal < G_N_ELEMENTS(asked); goal++) {
        if (asked[goal] && load->goal != QF_GOAL_NONE) {
            qf_reject(error, "%s decides the load already", qf_load_goal_key(load->goal));
            qf_hint(error, "leave out one of the two, or set it to 0");
            return qf_keys_blame(settings, qf_load_goal_key(goal), error);
        }
        load->goal = asked[goal] ? goal : load->goal;
    }
    if (load->goal == QF_GOAL_NONE && load->objective.limit_seconds > 0) {
        load->goal = QF_GOAL_OBJECTIVE;
    }
    if (load->rate > 0 && load->rate < 1) {
        qf_reject(error, "a rate under 1/s would leave the population all but empty");
        qf_hint(error, "raise it, or set it to 0 for the client's own load");
        return qf_keys_blame(settings, "load.rate", error);
    }
    return true;
}

bool qf_load_read(struct qf_load_options *load, struct qf_settings *settings,
                  struct qf_error *error)
{
    *load = (struct qf_load_options){0};
    return qf_keys_read(&qf_load_keys, settings, load, error) &&
           (read_objective(load, error) || qf_keys_blame(settings, "load.objective", error)) &&
           choose_goal(load, settings, error);
}
