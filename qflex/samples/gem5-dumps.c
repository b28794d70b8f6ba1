#include "qflex/samples/gem5-dumps.h"

#include <math.h>

#define BEGIN "Begin Simulation Statistics"
#define END "End Simulation Statistics"

static bool is_mark(const char *line, const char *words)
{
    line += strspn(line, " \t");
    return *line == '-' && qf_line_skip(line + strspn(line, "-"), words);
}

static bool has_marks(const char *text)
{
    return strstr(text, "- " BEGIN) || strstr(text, "- " END);
}

bool qf_gem5_is_named(struct qf_word name, const char *other)
{
    for (size_t i = 0; i < name.size; i++) {
        other += strspn(other, "_");
        if (name.start[i] != '_' && g_ascii_tolower(name.start[i]) != g_ascii_tolower(*other++)) {
            return false;
        }
    }
    return other[strspn(other, "_")] == '\0';
}

/* What grep leaves of a stats.txt has no marks, but starts with two lines in gem5's form. */
bool qf_gem5_recognise(const char *text)
{
    static const char *const starts[] = {"sim", "final", "host", "system.", "board."};
    const char *line = text + strspn(text, "\n");
    unsigned matches = 0;
    for (unsigned i = 0; i < 2; i++, line = qf_line_after(line)) {
        const char *at = line;
        struct qf_word name = qf_word_next(&at), value = qf_word_next(&at);
        for (size_t j = 0; j < G_N_ELEMENTS(starts); j++) {
            matches += g_str_has_prefix(name.start, starts[j]) && !isnan(qf_word_number(value)) &&
                       strcspn(name.start, ",;|") >= name.size;
        }
    }
    return matches == 2 || has_marks(text);
}

bool qf_gem5_next_statistic(const struct qf_gem5_dump *dump, struct qf_gem5_statistic *statistic)
{
    if (!statistic->next) {
        *statistic = (struct qf_gem5_statistic){.line = dump->line - 1, .next = dump->start};
    }
    while (statistic->next < dump->end) {
        const char *at = statistic->next;
        statistic->name = qf_word_next(&at);
        statistic->value = qf_word_next(&at);
        statistic->next = qf_line_after(at);
        statistic->line++;
        if (statistic->name.size && !strchr("-#", *statistic->name.start)) {
            return true;
        }
    }
    return false;
}

static void read_clocks(struct qf_gem5_dump *dump)
{
    const size_t suffix = strlen(".numCycles");
    dump->ticks = dump->final_tick = dump->instructions = dump->cycles = NAN;
    for (struct qf_gem5_statistic each = {0}; qf_gem5_next_statistic(dump, &each);) {
        struct qf_word name = each.name;
        if (qf_gem5_is_named(name, "simTicks")) {
            dump->ticks = qf_word_number(each.value);
        } else if (qf_gem5_is_named(name, "finalTick")) {
            dump->final_tick = qf_word_number(each.value);
        } else if (qf_gem5_is_named(name, "simInsts")) {
            dump->instructions = qf_word_number(each.value);
        } else if (name.size > suffix &&
                   qf_word_is((struct qf_word){name.start + name.size - suffix, suffix},
                              ".numCycles")) {
            dump->cycles = fmax(dump->cycles, qf_word_number(each.value));
        }
    }
}

/* Without marks, a dump starts wherever the file's first statistic comes again. */
static bool starts_unmarked_dump(const char *line, struct qf_word *first_name)
{
    struct qf_word name = qf_word_next(&line);
    if (!first_name->size && name.size && g_ascii_isalpha(*name.start)) {
        *first_name = name;
    }
    return name.size && name.size == first_name->size &&
           memcmp(name.start, first_name->start, name.size) == 0;
}

static bool split(struct qf_gem5_dumps *dumps, const struct qf_reading *reading,
                  struct qf_error *error)
{
    bool is_marked = has_marks(reading->text);
    struct qf_word first_name = {0};
    struct qf_gem5_dump *open = NULL;
    size_t number = 1;
    for (const char *line = reading->text, *next; *line; line = next, number++) {
        next = qf_line_after(line);
        if (is_marked ? is_mark(line, BEGIN) : starts_unmarked_dump(line, &first_name)) {
            if (dumps->all->len == QF_GEM5_MAX_DUMPS) {
                qf_reject(error, "%s:%zu: this is past the limit of %d dumps", reading->file,
                          number, QF_GEM5_MAX_DUMPS);
                return qf_hint(error, "give the samples as a table");
            }
            struct qf_gem5_dump dump = {.start = line, .line = number, .is_whole = !is_marked};
            open = qf_gem5_dump(dumps, g_array_append_val(dumps->all, dump)->len - 1);
        }
        if (open) {
            open->end = next;
        }
        if (is_marked && is_mark(line, END)) {
            if (!open) {
                qf_reject(error, "%s:%zu: a dump ends here, but its start is missing",
                          reading->file, number);
                return qf_hint(error, "give the whole file, or remove the rest of that dump");
            }
            open->is_whole = true;
            open = NULL;
        }
    }
    return true;
}

static bool choose(struct qf_gem5_dumps *dumps, const struct qf_reading *reading,
                   struct qf_error *error)
{
    const struct qf_dataset_request *request = reading->request;
    unsigned count = dumps->all->len;
    if (count == 0) {
        qf_reject(error, "%s holds no dump of gem5's statistics", reading->file);
        return qf_hint(error, "check that the run came to its end, or name another --format");
    }
    size_t first = MAX(request->first_dump, 1),
           last = request->last_dump ? request->last_dump : count;
    if (first > last || last > count) {
        qf_reject(error, "%s has no dump %zu: its last is number %u", reading->file,
                  MAX(first, last), count);
        return qf_hint(error, "choose others with --dumps");
    }
    dumps->first = (unsigned)first - 1;
    dumps->end = (unsigned)last;
    for (unsigned i = dumps->first; i < dumps->end; i++) {
        if (!qf_gem5_dump(dumps, i)->is_whole) {
            qf_reject(error, "%s:%zu: dump %u is cut short: it has no line '" END "'",
                      reading->file, qf_gem5_dump(dumps, i)->line, i + 1);
            return qf_hint(error, "let the run end, or choose the whole dumps with --dumps");
        }
    }
    return true;
}

static bool reject_unclear(const struct qf_reading *reading, const struct qf_gem5_dump *dump,
                           const char *reason, struct qf_error *error)
{
    qf_reject(error, "%s:%zu: this dump may or may not include the one before: %s", reading->file,
              dump->line, reason);
    return qf_hint(error, "give each run's whole stats.txt, or say which with --counters reset or "
                          "--counters cumulative");
}

/* Ticks pass 2^53 after hours of simulated time, and then round. */
static bool has_same_start(const struct qf_gem5_dump *a, const struct qf_gem5_dump *b)
{
    double apart = (a->final_tick - a->ticks) - (b->final_tick - b->ticks);
    return fabs(apart) <= b->final_tick * 0x1p-51;
}

/* The counters were last reset at finalTick - simTicks. */
static bool link_by_ticks(struct qf_gem5_dumps *dumps, const struct qf_reading *reading,
                          struct qf_error *error)
{
    const struct qf_gem5_dump *continuing = NULL;
    bool has_several_runs = false;
    for (unsigned i = 1; i < dumps->all->len; i++) {
        struct qf_gem5_dump *dump = qf_gem5_dump(dumps, i), *before = dump - 1;
        dump->continues = dump->final_tick > before->final_tick && has_same_start(before, dump);
        continuing = dump->continues && !continuing ? dump : continuing;
        has_several_runs |= dump->final_tick <= before->final_tick;
    }
    return !(continuing && has_several_runs) ||
           reject_unclear(reading, continuing, "the file joins several runs", error);
}

/* A count that ever fails to rise was reset. One that always rises may have been, too. */
static bool link_by_growth(struct qf_gem5_dumps *dumps, struct qf_reading *reading,
                           struct qf_error *error)
{
    bool always_rises = true;
    for (unsigned i = 1; i < dumps->all->len; i++) {
        const struct qf_gem5_dump *dump = qf_gem5_dump(dumps, i), *before = dump - 1;
        always_rises &= (dump->ticks > before->ticks || dump->cycles > before->cycles) &&
                        !(dump->instructions < before->instructions);
    }
    if (always_rises) {
        return reject_unclear(reading, qf_gem5_dump(dumps, 1),
                              "the counts only rise, and finalTick or simTicks is missing", error);
    }
    qf_reading_warn(reading,
                    "%s lacks finalTick or simTicks, so it is assumed that the counters were reset "
                    "after each dump; --counters reset confirms that",
                    reading->file);
    return true;
}

bool qf_gem5_find_dumps(struct qf_gem5_dumps *dumps, struct qf_reading *reading,
                        struct qf_error *error)
{
    *dumps = (struct qf_gem5_dumps){.all = g_array_new(false, false, sizeof(struct qf_gem5_dump))};
    if (!split(dumps, reading, error) || !choose(dumps, reading, error)) {
        return false;
    }
    g_array_set_size(dumps->all, dumps->end);
    enum qf_counters counters = reading->request->counters;
    bool has_ticks = true;
    dumps->total_always_rises = true;
    for (unsigned i = 0; i < dumps->end; i++) {
        struct qf_gem5_dump *dump = qf_gem5_dump(dumps, i);
        read_clocks(dump);
        has_ticks &= !isnan(dump->ticks + dump->final_tick);
        dumps->total_always_rises &= i == 0 || dump->instructions > dump[-1].instructions;
        dump->continues = i > 0 && counters == QF_COUNTERS_CUMULATIVE;
    }
    if (counters == QF_COUNTERS_AUTO && dumps->end > 1 &&
        !(has_ticks ? link_by_ticks(dumps, reading, error)
                    : link_by_growth(dumps, reading, error))) {
        return false;
    }
    for (unsigned i = dumps->first; i < dumps->end; i++) {
        dumps->continuing += qf_gem5_dump(dumps, i)->continues;
    }
    return true;
}
