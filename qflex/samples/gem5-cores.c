#include "qflex/samples/gem5-cores.h"

#include <math.h>

#include "base/text.h"

/* Where several counts of instructions are given, the first is preferred. */
enum figure { CYCLES, IPC, TOTAL_IPC, COMMITTED, CORE_COUNT, COMMIT_STATS, CONTEXTS, FIGURES };

/*
 * What follows a core's name. '#' stands for a thread's number, and threads add up. The first that
 * matches counts, and FIGURES marks one to pass over.
 */
static const struct {
    const char *suffix;
    enum figure figure;
} suffixes[] = {
    {".checker.numCycles", FIGURES}, /* a checker repeats its core's instructions */
    {".commitStats#.ipc", FIGURES},
    {".numCycles", CYCLES},
    {".ipc", IPC},
    {".ipc_total", TOTAL_IPC},
    {".totalIpc", TOTAL_IPC},
    {".committedInsts", COMMITTED},
    {".committedInsts::total", COMMITTED},
    {".commitStats#.numInsts", COMMIT_STATS},
    {".exec_context.thread_#.numInsts", CONTEXTS},
    {".numInsts", CORE_COUNT},
};

/* Parts such as system.cpu.commit have some of these names too. They lack cycles, and drop out. */
enum { MAX_CANDIDATES = 16 * QF_DATASET_MAX_CORES, MAX_NAME_BYTES = 1024 };

struct candidate {
    struct qf_gem5_core core;
    struct qf_gem5_statistic sources[FIGURES]; /* with a line of 0 if there is none */
    double figures[FIGURES];
};

static void free_candidate(void *data)
{
    struct candidate *candidate = data;
    g_free(candidate->core.name);
    g_free(candidate->core.family);
    g_free(candidate);
}

/* The length of what precedes the suffix, or 0 if the name ends otherwise. */
static size_t match_suffix(struct qf_word name, const char *suffix)
{
    size_t size = name.size;
    for (size_t i = strlen(suffix); i-- > 0;) {
        size_t before = size;
        while (suffix[i] == '#' && size > 0 && g_ascii_isdigit(name.start[size - 1])) {
            size--;
        }
        size -= suffix[i] != '#' && size > 0 &&
                g_ascii_tolower(name.start[size - 1]) == g_ascii_tolower(suffix[i]);
        if (size == before) {
            return 0;
        }
    }
    return size;
}

static char *family_of(const char *name)
{
    GString *family = g_string_new(NULL);
    for (; *name; name++) {
        if (!g_ascii_isdigit(*name)) {
            g_string_append_c(family, *name);
        } else if (!g_ascii_isdigit(name[1])) {
            g_string_append_c(family, '*');
        }
    }
    return g_string_free(family, false);
}

static bool note(GPtrArray *candidates, GHashTable *by_name, const struct qf_gem5_statistic *each,
                 struct qf_error *error)
{
    size_t i = 0, size = 0;
    while (i < G_N_ELEMENTS(suffixes) && !(size = match_suffix(each->name, suffixes[i].suffix))) {
        i++;
    }
    if (!size || size > MAX_NAME_BYTES || suffixes[i].figure == FIGURES) {
        return true;
    }
    g_autofree char *name = g_strndup(each->name.start, size);
    struct candidate *candidate = g_hash_table_lookup(by_name, name);
    if (!candidate) {
        if (candidates->len == MAX_CANDIDATES) {
            qf_reject(error, "this is past the limit of %d cores", QF_DATASET_MAX_CORES);
            return qf_hint(error, "name one statistic with --column");
        }
        candidate = g_new0(struct candidate, 1);
        candidate->core.family = family_of(name);
        candidate->core.name = g_steal_pointer(&name);
        g_ptr_array_add(candidates, candidate);
        g_hash_table_insert(by_name, candidate->core.name, candidate);
    }
    enum figure figure = suffixes[i].figure;
    if (candidate->sources[figure].line && figure < COMMIT_STATS) {
        qf_reject(error, "the dump has this statistic on line %zu too",
                  candidate->sources[figure].line);
        return qf_hint(error, "keep the lines that begin and end each dump");
    }
    if (!isnan(candidate->figures[figure])) {
        candidate->sources[figure] = *each;
        candidate->figures[figure] += qf_word_number(each->value);
    }
    return true;
}

static bool has(const struct candidate *candidate, enum figure figure)
{
    return candidate->sources[figure].line != 0;
}

static bool check_figures(const struct candidate *candidate, const char *file,
                          struct qf_error *error)
{
    /* A core that never ran has an IPC of nan. */
    bool ran = has(candidate, CYCLES) && candidate->figures[CYCLES] != 0;
    for (enum figure figure = CYCLES; figure < FIGURES; figure++) {
        const struct qf_gem5_statistic *source = &candidate->sources[figure];
        bool is_ratio = figure == IPC || figure == TOTAL_IPC;
        if (source->line && !(candidate->figures[figure] >= 0) && (ran || !is_ratio)) {
            g_autofree char *value = g_strndup(source->value.start, source->value.size);
            qf_reject(error, "%s:%zu: '%s' is not a %s", file, source->line,
                      qf_text_excerpt(value).text, is_ratio ? "number" : "count");
            return qf_hint(error, "mend the line, or choose other dumps with --dumps");
        }
    }
    return true;
}

/* Releases differ in whether a count has NOPs in it. The one that gives gem5's own IPC is taken. */
static void settle(struct candidate *candidate)
{
    struct qf_gem5_core *core = &candidate->core;
    enum figure ratio = has(candidate, TOTAL_IPC) ? TOTAL_IPC : IPC;
    core->line = candidate->sources[has(candidate, CYCLES) ? CYCLES : ratio].line;
    core->cycles = has(candidate, CYCLES) ? candidate->figures[CYCLES] : NAN;
    core->ipc = has(candidate, ratio) ? candidate->figures[ratio] : NAN;
    core->instructions = core->cycles == 0 ? 0 : core->ipc * core->cycles;
    for (enum figure count = COMMITTED; count < FIGURES && core->cycles > 0; count++) {
        if (!has(candidate, count)) {
            continue;
        }
        core->disagrees = fabs(candidate->figures[count] / core->cycles - core->ipc) > 1e-6;
        if (!core->disagrees) {
            core->instructions = candidate->figures[count];
            return;
        }
    }
}

GPtrArray *qf_gem5_read_cores(const struct qf_gem5_dump *dump, const char *file,
                              struct qf_error *error)
{
    g_autoptr(GPtrArray) candidates = g_ptr_array_new_with_free_func(free_candidate);
    g_autoptr(GHashTable) by_name = g_hash_table_new(g_str_hash, g_str_equal);
    for (struct qf_gem5_statistic each = {0}; qf_gem5_next_statistic(dump, &each);) {
        if (!note(candidates, by_name, &each, error)) {
            qf_context(error, "%s:%zu", file, each.line);
            return NULL;
        }
    }
    bool has_cycles = false;
    for (unsigned i = 0; i < candidates->len; i++) {
        has_cycles |= has(candidates->pdata[i], CYCLES);
    }
    g_autoptr(GPtrArray) cores = g_ptr_array_new_with_free_func(free_candidate);
    for (unsigned i = 0; i < candidates->len; i++) {
        struct candidate *candidate = candidates->pdata[i];
        if (has_cycles ? has(candidate, CYCLES)
                       : has(candidate, IPC) || has(candidate, TOTAL_IPC)) {
            if (!check_figures(candidate, file, error)) {
                return NULL;
            }
            settle(candidate);
            g_ptr_array_add(cores, g_memdup2(candidate, sizeof *candidate));
            candidate->core = (struct qf_gem5_core){0};
        }
    }
    if (cores->len > QF_DATASET_MAX_CORES) {
        qf_reject(error, "%s:%zu: the dump is past the limit of %d cores", file, dump->line,
                  QF_DATASET_MAX_CORES);
        qf_hint(error, "name one statistic with --column");
        return NULL;
    }
    return g_steal_pointer(&cores);
}
