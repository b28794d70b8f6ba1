/* gem5's stats.txt. Each dump gives one sample: its IPC, or the statistic that is named. */
#include <math.h>

#include "base/spelling.h"
#include "base/text.h"
#include "qflex/samples/gem5-ipc.h"

static struct qf_word word_of(const char *text)
{
    return (struct qf_word){text, strlen(text)};
}

/* An exact name hides those that differ in case or underscores. Returns how many match. */
static unsigned find(const struct qf_gem5_dump *dump, const char *name,
                     struct qf_gem5_statistic *found)
{
    unsigned exact = 0, loose = 0;
    size_t size = strlen(name);
    for (struct qf_gem5_statistic each = {0}; qf_gem5_next_statistic(dump, &each);) {
        if (each.name.size == size && memcmp(each.name.start, name, size) == 0) {
            exact++;
            *found = each;
        } else if (!exact && qf_gem5_is_named(each.name, name)) {
            loose++;
            *found = each;
        }
    }
    return exact ? exact : loose;
}

static void reject_absent(const struct qf_reading *reading, const struct qf_gem5_dump *dump,
                          struct qf_error *error)
{
    const char *column = reading->request->column;
    qf_reject(error, "%s:%zu: the dump has no statistic '%s'", reading->file, dump->line,
              qf_text_excerpt(column).text);
    g_autofree char *ending = g_strconcat(".", column, NULL);
    g_autofree char *total = g_strconcat(column, "::total", NULL);
    struct qf_spelling nearest = {.word = column};
    for (struct qf_gem5_statistic each = {0}; qf_gem5_next_statistic(dump, &each);) {
        g_autofree char *name = g_strndup(each.name.start, each.name.size);
        if (g_str_has_suffix(name, ending) || qf_gem5_is_named(each.name, total)) {
            qf_hint(error, "did you mean %s?", qf_text_excerpt(name).text);
            return;
        }
        qf_spelling_offer(&nearest, name);
    }
    qf_hint(error, "%s%s%s gem5 also leaves out some statistics that are zero",
            *nearest.best ? "did you mean " : "give its whole name;",
            qf_text_excerpt(nearest.best).text, *nearest.best ? "?" : "");
}

static bool read_value(const struct qf_reading *reading, const struct qf_gem5_dump *dump,
                       struct qf_gem5_statistic *statistic, double *value, struct qf_error *error)
{
    const char *column = reading->request->column;
    unsigned matches = find(dump, column, statistic);
    if (matches == 0) {
        reject_absent(reading, dump, error);
        return false;
    }
    if (matches > 1) {
        qf_reject(error, "%s:%zu: the dump has %u statistics named '%s'", reading->file,
                  statistic->line, matches, qf_text_excerpt(column).text);
        return qf_hint(error, "spell it as the file does, and keep the lines that part the dumps");
    }
    *value = qf_word_number(statistic->value);
    if (isnan(*value)) {
        g_autofree char *text = g_strndup(statistic->value.start, statistic->value.size);
        qf_reject(error, "%s:%zu: '%s' is not a number", reading->file, statistic->line,
                  qf_text_excerpt(text).text);
        return qf_hint(error, "to skip it could bias the mean; choose other dumps with --dumps");
    }
    return true;
}

/* Whether the name's last part, cut at capitals and punctuation, holds one of `words`. */
static bool has_word(struct qf_word name, const char *const *words)
{
    const char *end = name.start + name.size;
    const char *vector = g_strstr_len(name.start, (gssize)name.size, "::");
    const char *dot = memrchr(name.start, '.', vector ? (size_t)(vector - name.start) : name.size);
    for (const char *at = dot ? dot : name.start, *next; at < end; at = next) {
        for (next = at + 1; g_ascii_isalpha(*at) && next < end && g_ascii_isalpha(*next); next++) {
            if (g_ascii_isupper(*next) && g_ascii_islower(next[-1])) {
                break;
            }
        }
        for (const char *const *word = words; *word; word++) {
            if (qf_word_is((struct qf_word){at, (size_t)(next - at)}, *word)) {
                return true;
            }
        }
    }
    return false;
}

/* Only a running total gives an interval's share by subtraction: no rate, mean or level does. */
static bool is_running_total(const struct qf_gem5_statistic *statistic, double value, double before)
{
    static const char *const others[] = {
        "rate",     "ratio", "avg",       "average", "mean",     "gmean",  "stdev",
        "min",      "max",   "pct",       "percent", "fraction", "per",    "bw",
        "ipc",      "cpi",   "freq",      "clock",   "voltage",  "usage",  "memory",
        "util",     "occ",   "occupancy", "power",   "size",     "bucket", "accuracy",
        "coverage", "inuse", "bandwidth", "use",     NULL,
    };
    static const char *const fractional[] = {"seconds", "energy", NULL};
    const char *rest = statistic->value.start;
    const char *unit = memrchr(rest, '(', (size_t)(statistic->next - rest));
    bool is_quotient = unit && (memchr(unit, '/', (size_t)(statistic->next - unit)) ||
                                g_str_has_prefix(unit, "(Ratio)"));
    bool is_whole = !memchr(rest, '.', statistic->value.size) && before == floor(before);
    return !is_quotient && value >= before && !has_word(statistic->name, others) &&
           (is_whole || has_word(statistic->name, fractional));
}

static bool read_dump(struct qf_reading *reading, const struct qf_gem5_dumps *dumps, unsigned index,
                      struct qf_error *error)
{
    const struct qf_gem5_dump *dump = qf_gem5_dump(dumps, index);
    struct qf_gem5_statistic statistic, earlier;
    double value, before = 0;
    if (!read_value(reading, dump, &statistic, &value, error) ||
        (dump->continues && !read_value(reading, dump - 1, &earlier, &before, error))) {
        return false;
    }
    if (qf_gem5_is_named(statistic.name, "finalTick") && index > dumps->first &&
        value > dump[-1].final_tick) {
        qf_reject(error, "%s:%zu: finalTick is never reset, so its mean says nothing",
                  reading->file, statistic.line);
        return qf_hint(error, "simTicks gives the length of each dump");
    }
    if ((qf_gem5_is_named(statistic.name, "simInsts") ||
         qf_gem5_is_named(statistic.name, "simOps")) &&
        !qf_gem5_check_total_was_reset(reading, dumps, index, error)) {
        return false;
    }
    if (dump->continues && !is_running_total(&statistic, value, before)) {
        qf_reject(error,
                  "%s:%zu: the dumps are cumulative, and '%s' is no running total, so its value "
                  "between two dumps is not known",
                  reading->file, statistic.line, qf_text_excerpt(reading->request->column).text);
        return qf_hint(error, "choose a count or a core's ipc, or have gem5 reset its statistics "
                              "after each dump; --counters reset takes the values as they stand");
    }
    return qf_reading_add(reading, value - before, statistic.line, error);
}

static bool is_ratio_named(const char *name, const char *ratio)
{
    g_autofree char *old = g_strconcat(ratio, "_total", NULL);
    g_autofree char *new = g_strconcat("total", ratio, NULL);
    return qf_word_is(word_of(name), ratio) || qf_gem5_is_named(word_of(name), old) ||
           qf_gem5_is_named(word_of(name), new);
}

static bool read_samples(struct qf_reading *reading, const struct qf_gem5_dumps *dumps,
                         struct qf_error *error)
{
    const char *column = reading->request->column ? reading->request->column : "ipc";
    const char *dot = strrchr(column, '.'), *last = dot ? dot + 1 : column;
    bool is_cpi = is_ratio_named(last, "cpi");
    struct qf_gem5_statistic printed;
    /* A core's IPC is taken as it is printed, unless it is absent or must be worked out anew. */
    if ((is_cpi || is_ratio_named(last, "ipc")) &&
        (!dot || dumps->continuing || !find(qf_gem5_dump(dumps, dumps->first), column, &printed))) {
        g_autofree char *pattern = dot ? g_ascii_strdown(column, dot - column) : NULL;
        return qf_gem5_read_ipc(reading, dumps, pattern, is_cpi, error);
    }
    qf_reading_name(reading, column, 1);
    for (unsigned i = dumps->first; i < dumps->end; i++) {
        if (!read_dump(reading, dumps, i, error)) {
            return false;
        }
    }
    return true;
}

bool qf_gem5_read(struct qf_reading *reading, struct qf_error *error)
{
    struct qf_gem5_dumps dumps;
    bool read = qf_gem5_find_dumps(&dumps, reading, error) && read_samples(reading, &dumps, error);
    if (read && dumps.continuing && reading->request->counters == QF_COUNTERS_AUTO) {
        qf_reading_warn(reading,
                        "%s: the counters are cumulative in %u of %u dumps, so the sample of each "
                        "of those is its difference from the dump before",
                        reading->file, dumps.continuing, dumps.end - dumps.first);
    }
    g_array_unref(dumps.all);
    return read;
}
