#include "qflex/samples/gem5-ipc.h"

#include <math.h>

#include "base/text.h"
#include "qflex/samples/gem5-cores.h"

#define OTHER_DUMPS "choose other dumps with --dumps"

struct walk {
    struct qf_reading *reading;
    const struct qf_gem5_dumps *dumps;
    const char *pattern;
    bool as_cpi, has_warned;
    char *family;   /* of the cores that ran so far */
    unsigned cores; /* how many of those the first dump has */
};

/* What the chosen cores did in one dump. */
struct tally {
    double instructions, cycles;
    unsigned cores;
    size_t line;
};

bool qf_gem5_check_total_was_reset(const struct qf_reading *reading,
                                   const struct qf_gem5_dumps *dumps, unsigned index,
                                   struct qf_error *error)
{
    const struct qf_gem5_dump *dump = qf_gem5_dump(dumps, index);
    bool follows_reset =
        isnan(dump->final_tick - dump->ticks) ? index > 0 : dump->final_tick > dump->ticks;
    if (dump->continues || !follows_reset) {
        return true;
    }
    g_autoptr(GPtrArray) cores = qf_gem5_read_cores(dump, reading->file, error);
    if (!cores) {
        return false;
    }
    double committed = cores->len ? 0 : NAN;
    for (unsigned i = 0; i < cores->len; i++) {
        committed += ((struct qf_gem5_core *)cores->pdata[i])->instructions;
    }
    if (isnan(committed)
            ? reading->request->counters == QF_COUNTERS_RESET || !dumps->total_always_rises
            : dump->instructions <= 1.001 * committed + 1) {
        return true;
    }
    qf_reject(error,
              "%s:%zu: simInsts and simOps %s what came before the counters were reset, as they do "
              "before gem5 24.1",
              reading->file, dump->line, isnan(committed) ? "may include" : "include");
    return qf_hint(error, isnan(committed)
                              ? "give the whole stats.txt; or if they were reset, --counters reset"
                              : "name a core's own count with --column, such as its committedInsts "
                                "or commitStats0.numInsts");
}

/* Leaves in each core what it did since the dump before. */
static bool subtract(const struct walk *walk, const struct qf_gem5_dump *dump, GPtrArray *cores,
                     struct qf_error *error)
{
    const char *file = walk->reading->file;
    g_autoptr(GPtrArray) earlier = qf_gem5_read_cores(dump - 1, file, error);
    if (!earlier) {
        return false;
    }
    for (unsigned i = 0; i < cores->len; i++) {
        struct qf_gem5_core *core = cores->pdata[i];
        const struct qf_gem5_core *before = earlier->len == cores->len ? earlier->pdata[i] : NULL;
        if (!before || strcmp(before->name, core->name) != 0 ||
            isnan(core->cycles - before->cycles)) {
            qf_reject(error,
                      "%s:%zu: this dump includes the one before, and they lack the same cores' "
                      "numCycles to take one from the other",
                      file, dump->line);
            return qf_hint(error, "give the whole stats.txt");
        }
        /* Instructions that follow from a printed IPC are rounded. */
        double rounding = 1e-6 * core->cycles;
        core->cycles -= before->cycles;
        core->instructions -= before->instructions;
        if (core->cycles < 0 || core->instructions < -rounding) {
            qf_reject(error, "%s:%zu: the counts of %s fall, though the dumps seem cumulative",
                      file, core->line, qf_text_excerpt(core->name).text);
            return qf_hint(error, "if each dump stands alone, add --counters reset");
        }
        core->instructions = core->instructions < 0 ? 0 : core->instructions;
    }
    return true;
}

static bool has_committed(const struct qf_gem5_core *core)
{
    return isnan(core->cycles) ? core->ipc > 0 : core->cycles > 0 && core->instructions != 0;
}

/* A run that switches CPUs has a family for each model, and their sum is no machine's IPC. */
static bool choose_family(struct walk *walk, const GPtrArray *cores, struct qf_error *error)
{
    bool any_committed = false;
    for (unsigned i = 0; i < cores->len; i++) {
        any_committed |= has_committed(cores->pdata[i]);
    }
    for (unsigned i = 0; i < cores->len; i++) {
        const struct qf_gem5_core *core = cores->pdata[i];
        if (any_committed ? !has_committed(core) : !(core->cycles > 0 || core->ipc == 0)) {
            continue;
        }
        walk->family = walk->family ? walk->family : g_strdup(core->family);
        if (strcmp(walk->family, core->family) != 0) {
            qf_reject(error, "%s:%zu: cores of two kinds ran, %s and %s", walk->reading->file,
                      core->line, qf_text_excerpt(walk->family).text,
                      qf_text_excerpt(core->family).text);
            return qf_hint(error, "name those to measure, as in --column '%s.ipc', or " OTHER_DUMPS,
                           qf_text_excerpt(core->family).text);
        }
    }
    return true;
}

static bool is_chosen(const struct walk *walk, const struct qf_gem5_core *core)
{
    if (!walk->pattern) {
        return !walk->family || strcmp(walk->family, core->family) == 0;
    }
    g_autofree char *name = g_ascii_strdown(core->name, -1);
    return g_pattern_match_simple(walk->pattern, name);
}

/* A core stops counting cycles while it sleeps, so the one with the most stands for the clock. */
static struct tally add_up(struct walk *walk, const GPtrArray *cores)
{
    struct tally tally = {0};
    for (unsigned i = 0; i < cores->len; i++) {
        const struct qf_gem5_core *core = cores->pdata[i];
        if (!is_chosen(walk, core)) {
            continue;
        }
        bool is_bare = isnan(core->cycles);
        if (!is_bare || !isnan(core->ipc)) {
            tally.instructions += is_bare ? core->ipc : core->instructions;
            tally.cycles = fmax(tally.cycles, is_bare ? 1 : core->cycles);
        }
        tally.line = tally.cores++ ? tally.line : core->line;
        if (core->disagrees && !walk->has_warned) {
            walk->has_warned = true;
            qf_reading_warn(walk->reading,
                            "%s:%zu: no count of instructions gives the IPC that %s prints, so "
                            "the printed one is taken",
                            walk->reading->file, core->line, qf_text_excerpt(core->name).text);
        }
    }
    return tally;
}

static bool reject_no_cores(const struct walk *walk, const struct qf_gem5_dump *dump,
                            const GPtrArray *cores, struct qf_error *error)
{
    if (cores->len == 0 || !walk->pattern) {
        qf_reject(error, "%s:%zu: the dump has no %s numCycles or ipc", walk->reading->file,
                  dump->line, cores->len ? "measured core's" : "core's");
        return qf_hint(error, "name a statistic with --column, or " OTHER_DUMPS);
    }
    qf_reject(error, "%s:%zu: the dump has no core '%s'", walk->reading->file, dump->line,
              qf_text_excerpt(walk->pattern).text);
    const struct qf_gem5_core *last = cores->pdata[cores->len - 1];
    return qf_hint(error, "did you mean %s.%s?", qf_text_excerpt(last->name).text,
                   walk->as_cpi ? "cpi" : "ipc");
}

/* The whole machine's count stands in where the cores have none, if they are all that ran. */
static bool take_total(const struct walk *walk, unsigned index, const GPtrArray *cores,
                       struct tally *tally, struct qf_error *error)
{
    const struct qf_gem5_dump *dump = qf_gem5_dump(walk->dumps, index);
    tally->instructions = dump->instructions - (dump->continues ? dump[-1].instructions : 0);
    if (!(tally->instructions >= 0) || tally->cores != cores->len) {
        qf_reject(error, "%s:%zu: the dump has cycles, but no count of the instructions in them",
                  walk->reading->file, tally->line);
        return qf_hint(error, "give the whole stats.txt, or name a statistic with --column");
    }
    return qf_gem5_check_total_was_reset(walk->reading, walk->dumps, index, error);
}

static bool read_dump(struct walk *walk, unsigned index, struct qf_error *error)
{
    struct qf_reading *reading = walk->reading;
    const struct qf_gem5_dump *dump = qf_gem5_dump(walk->dumps, index);
    g_autoptr(GPtrArray) cores = qf_gem5_read_cores(dump, reading->file, error);
    if (!cores || (dump->continues && !subtract(walk, dump, cores, error)) ||
        (!walk->pattern && !choose_family(walk, cores, error))) {
        return false;
    }
    struct tally tally = add_up(walk, cores);
    if (tally.cores == 0) {
        return reject_no_cores(walk, dump, cores, error);
    }
    if (isnan(tally.instructions) && !take_total(walk, index, cores, &tally, error)) {
        return false;
    }
    if (tally.cycles == 0 || (walk->as_cpi && tally.instructions == 0)) {
        qf_reject(error, "%s:%zu: the %s of dump %u is nan, since it has no %s", reading->file,
                  tally.line, walk->as_cpi ? "CPI" : "IPC", index + 1,
                  tally.cycles == 0 ? "cycles" : "instructions");
        return qf_hint(error, OTHER_DUMPS ", as in --dumps 2-9");
    }
    if (walk->cores && walk->cores != tally.cores) {
        qf_reject(error, "%s:%zu: this dump has %u cores, but the first has %u", reading->file,
                  dump->line, tally.cores, walk->cores);
        return qf_hint(error, "only samples of one quantity pool; " OTHER_DUMPS);
    }
    walk->cores = tally.cores;
    double over = walk->as_cpi ? tally.cycles : tally.instructions;
    double under = walk->as_cpi ? tally.instructions : tally.cycles;
    return isnan(dump->cycles) ? qf_reading_add(reading, over / under, tally.line, error)
                               : qf_reading_add_ratio(reading, over, under, tally.line, error);
}

bool qf_gem5_read_ipc(struct qf_reading *reading, const struct qf_gem5_dumps *dumps,
                      const char *pattern, bool as_cpi, struct qf_error *error)
{
    struct walk walk = {.reading = reading, .dumps = dumps, .pattern = pattern, .as_cpi = as_cpi};
    bool read = true;
    for (unsigned i = dumps->first; read && i < dumps->end; i++) {
        read = read_dump(&walk, i, error);
    }
    g_free(walk.family);
    qf_reading_name(reading,
                    pattern  ? reading->request->column
                    : as_cpi ? "cpi"
                             : "ipc",
                    walk.cores);
    return read;
}
