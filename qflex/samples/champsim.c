/* ChampSim's logs. Each run gives one sample, from its region of interest. */
#include <math.h>

#include "base/spelling.h"
#include "base/text.h"
#include "qflex/samples/reader.h"

#define BANNER "*** ChampSim Multicore Out-of-Order Simulator"

enum quantity { IPC, CPI, INSTRUCTIONS, CYCLES };
static const char *const quantities[] = {"ipc", "cpi", "instructions", "cycles", NULL};

/* These start the lines of a run in progress. Of them, only the last two end a core's region. */
static const char *const progress[] = {
    "Heartbeat CPU",           "Warmup finished CPU",     "Warmup complete CPU",
    "Simulation complete CPU", "Simulation finished CPU", "Finished CPU",
};
enum { FIRST_FINISH = 4 };

struct core {
    double instructions, cycles;
    size_t line; /* 0 until the core has figures */
    bool is_reported;
};

struct log {
    struct qf_reading *reading;
    enum quantity quantity;
    int chosen_core; /* or -1 for all */
    size_t line;     /* the current one */
    unsigned runs, first_core_count, unreported_runs;
    bool in_warm_up_report;
    /* Of the current run: */
    size_t first_line; /* 0 until there is one */
    bool in_region;
    GArray *cores;
};

bool qf_champsim_recognise(const char *text)
{
    const char *found = strstr(text, "cumulative IPC:");
    return strstr(text, BANNER) || (found && strstr(text, "instructions:"));
}

static bool choose_quantity(struct log *log, struct qf_error *error)
{
    const char *column = log->reading->request->column, *name = column ? column : "ipc";
    log->chosen_core = -1;
    if (g_ascii_strncasecmp(name, "cpu", 3) == 0 && g_ascii_isdigit(name[3])) {
        char *end;
        guint64 core = g_ascii_strtoull(name + 3, &end, 10);
        log->chosen_core = (int)MIN(core, QF_DATASET_MAX_CORES);
        name = *end == '.' ? end + 1 : name;
    }
    struct qf_spelling nearest = {.word = name};
    for (log->quantity = IPC; quantities[log->quantity]; log->quantity++) {
        if (g_ascii_strcasecmp(name, quantities[log->quantity]) == 0) {
            return true;
        }
        qf_spelling_offer(&nearest, quantities[log->quantity]);
    }
    qf_reject(error,
              "%s: a ChampSim log has no column '%s'; it has ipc, cpi, instructions and cycles",
              log->reading->file, qf_text_excerpt(column).text);
    return *nearest.best ? qf_hint(error, "did you mean %s?", nearest.best)
                         : qf_hint(error, "choose one of those, or one core's, as in cpu0.ipc");
}

/* Makes room for the core whose number is `index`, and returns it. */
static struct core *find_core(struct log *log, double index, struct qf_error *error)
{
    if (!(index >= 0 && index < QF_DATASET_MAX_CORES)) {
        qf_reject(error, "%s:%zu: the number of a core is missing, or past the limit of %d cores",
                  log->reading->file, log->line, QF_DATASET_MAX_CORES);
        qf_hint(error, "check that the log is undamaged");
        return NULL;
    }
    log->first_line = log->first_line ? log->first_line : log->line;
    g_array_set_size(log->cores, MAX(log->cores->len, (unsigned)index + 1));
    return &g_array_index(log->cores, struct core, (unsigned)index);
}

static struct qf_word word_after(const char *at, const char *label)
{
    for (struct qf_word word; (word = qf_word_next(&at)).size > 0;) {
        if (qf_word_is(word, label)) {
            break;
        }
    }
    return qf_word_next(&at);
}

/* The counts are exact. The IPC beside them is rounded, and serves to show a line cut short. */
static bool read_figures(struct log *log, const char *at, struct core *core, struct qf_error *error)
{
    core->instructions = qf_word_number(word_after(at, "instructions:"));
    core->cycles = qf_word_number(word_after(at, "cycles:"));
    core->line = log->line;
    double stated = qf_word_number(word_after(at, "IPC:"));
    double ipc = core->instructions / core->cycles;
    if (core->cycles > 0 && core->instructions >= 0 && fabs(stated - ipc) <= 0.005 * (1 + stated)) {
        return true;
    }
    qf_reject(error, "%s:%zu: %s", log->reading->file, log->line,
              core->cycles == 0     ? "the region of interest has no cycles, so it has no IPC"
              : isnan(stated + ipc) ? "the IPC, instructions or cycles are not a number"
                                    : "the IPC is not the instructions over the cycles");
    return qf_hint(error, "check that the run came to its end, and that the log is whole");
}

static bool add_sample(struct log *log, const struct core *cores, unsigned count,
                       struct qf_error *error)
{
    /* Each core's region ends at its own cycle, so the cores' rates add up, not their counts. */
    double instructions = 0, cycles = 0, ipc = 0;
    for (unsigned i = 0; i < count; i++) {
        instructions += cores[i].instructions;
        cycles = fmax(cycles, cores[i].cycles);
        ipc += cores[i].instructions / cores[i].cycles;
    }
    struct qf_reading *reading = log->reading;
    if (log->quantity == CPI && instructions == 0) {
        qf_reject(error, "%s:%zu: there are no instructions, so there is no CPI", reading->file,
                  cores->line);
        return qf_hint(error, "leave the run out, or take the IPC");
    }
    if (count == 1 && log->quantity <= CPI) {
        return qf_reading_add_ratio(reading, log->quantity == IPC ? instructions : cycles,
                                    log->quantity == IPC ? cycles : instructions, cores->line,
                                    error);
    }
    const double values[] = {ipc, ipc > 0 ? 1 / ipc : INFINITY, instructions, cycles};
    return qf_reading_add(reading, values[log->quantity], cores->line, error);
}

static bool check_whole(struct log *log, struct qf_error *error)
{
    bool is_reported = true;
    for (unsigned i = 0; i < MAX(log->cores->len, 1); i++) {
        const struct core *core = i < log->cores->len ? (struct core *)log->cores->data + i : NULL;
        if (!core || !core->line) {
            qf_reject(error, "%s:%zu: the log ends before CPU %u finishes its region of interest",
                      log->reading->file, log->line, i);
            return qf_hint(error, "warm-up and heartbeat lines are no result; run it to its end, "
                                  "or leave the log out");
        }
        is_reported &= core->is_reported;
    }
    if (!is_reported && log->unreported_runs++ == 0) {
        qf_reading_warn(log->reading,
                        "%s:%zu: the log ends before its statistics are whole, so the figures are "
                        "from the lines where the cores finish their region of interest",
                        log->reading->file, log->line);
    }
    return true;
}

static bool finish_run(struct log *log, struct qf_error *error)
{
    if (!log->first_line) {
        return true;
    }
    if (!check_whole(log, error)) {
        return false;
    }
    unsigned count = log->cores->len;
    if (log->chosen_core >= (int)count) {
        qf_reject(error, "%s:%zu: the run has no CPU %d", log->reading->file, log->first_line,
                  log->chosen_core);
        return qf_hint(error, "its last is CPU %u", count - 1);
    }
    bool takes_all = log->chosen_core < 0;
    if (log->runs++ && takes_all && count != log->first_core_count) {
        qf_reject(error, "%s:%zu: this run has %u cores, but the first has %u", log->reading->file,
                  log->first_line, count, log->first_core_count);
        return qf_hint(error, "only samples of one quantity pool; part the runs");
    }
    log->first_core_count = count;
    qf_reading_name(log->reading,
                    takes_all ? quantities[log->quantity] : log->reading->request->column,
                    takes_all ? count : 1);
    bool added = add_sample(log, (struct core *)log->cores->data + MAX(log->chosen_core, 0),
                            takes_all ? count : 1, error);
    g_array_set_size(log->cores, 0);
    log->first_line = 0;
    log->in_region = false;
    return added;
}

static bool read_progress(struct log *log, const char *at, bool finishes, struct qf_error *error)
{
    if (log->in_region && !finish_run(log, error)) {
        return false;
    }
    double index = qf_word_number(qf_word_next(&at));
    struct core *core = find_core(log, index, error);
    if (core && finishes && core->line) { /* logs were joined, without their banners */
        core = finish_run(log, error) ? find_core(log, index, error) : NULL;
    }
    return core && (!finishes || read_figures(log, at, core, error));
}

static bool read_report(struct log *log, const char *at, struct qf_error *error)
{
    double index = qf_word_number(qf_word_next(&at));
    if (!qf_line_skip(at, "cumulative")) {
        return true;
    }
    struct core *core = find_core(log, index, error);
    if (core && core->is_reported) {
        qf_reject(error, "%s:%zu: this core's region of interest is also on line %zu",
                  log->reading->file, log->line, core->line);
        return qf_hint(error, "give each run's log whole");
    }
    return core && (core->is_reported = read_figures(log, at, core, error));
}

static bool read_line(struct log *log, const char *line, struct qf_error *error)
{
    const char *at;
    if (qf_line_skip(line, BANNER)) {
        bool finished = finish_run(log, error);
        log->first_line = log->line;
        log->in_warm_up_report = false;
        return finished;
    }
    if ((at = qf_line_skip(line, "Number of CPUs:"))) {
        return find_core(log, qf_word_number(qf_word_next(&at)) - 1, error) != NULL;
    }
    if ((at = qf_line_skip(line, "==="))) {
        log->in_warm_up_report = qf_line_skip(at, "Warmup") != NULL;
        return true;
    }
    if (!log->in_warm_up_report && qf_line_skip(line, "Region of Interest Statistics")) {
        bool finished = !log->in_region || finish_run(log, error);
        log->first_line = log->first_line ? log->first_line : log->line;
        log->in_region = true;
        return finished;
    }
    /* The totals of several cores count what the faster ones ran past their regions. */
    if (log->in_region && qf_line_skip(line, "Total Simulation Statistics")) {
        return finish_run(log, error);
    }
    if (log->in_region && !log->in_warm_up_report && (at = qf_line_skip(line, "CPU"))) {
        return read_report(log, at, error);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(progress); i++) {
        if ((at = qf_line_skip(line, progress[i]))) {
            return read_progress(log, at, i >= FIRST_FINISH, error);
        }
    }
    return true;
}

bool qf_champsim_read(struct qf_reading *reading, struct qf_error *error)
{
    g_autoptr(GArray) cores = g_array_new(false, true, sizeof(struct core));
    struct log log = {.reading = reading, .cores = cores};
    if (!choose_quantity(&log, error)) {
        return false;
    }
    for (const char *line = reading->text; *line; line = qf_line_after(line)) {
        log.line++;
        if (!read_line(&log, line, error)) {
            return false;
        }
    }
    if (!finish_run(&log, error)) {
        return false;
    }
    if (log.runs == 0) {
        qf_reject(error, "%s has no line 'Region of Interest Statistics'", reading->file);
        return qf_hint(error, "give ChampSim's whole output, or name another --format");
    }
    return true;
}
