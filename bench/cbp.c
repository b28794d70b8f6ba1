/*
 * Runs a target's predictors over traces of the 2025 Championship Branch Prediction, and counts as
 * its framework does: from cold, over the whole trace. docs/predictors.md has the figures.
 *
 * A trace is gzip's compression of one record for each instruction, in little-endian numbers:
 *
 *   bytes    meaning
 *   8, 1     address, class
 *   10 or 11 for a load or a store: what it accesses
 *   1, 8     for a branch: whether it was taken, and if so its target
 *   1, N     the registers read
 *   1, N     the registers written; then 16 bytes of value for each vector, and 8 for each other
 */
#include <archive.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "uarch/branch/predictor.h"

enum { FIRST_VECTOR = 32, LAST_VECTOR = 63, LAST_REGISTER = 65, BLOCK_BYTES = 1 << 16 };

static const struct {
    bool exists;
    unsigned access_bytes;
    enum qf_branch_kind kind;
} classes[UINT8_MAX + 1] = {
    [0] = {.exists = true},                     /* integer */
    [1] = {.exists = true, .access_bytes = 10}, /* load */
    [2] = {.exists = true, .access_bytes = 11}, /* store */
    [3] = {.exists = true, .kind = QF_BRANCH_CONDITIONAL},
    [4] = {.exists = true, .kind = QF_BRANCH_JUMP},
    [5] = {.exists = true, .kind = QF_BRANCH_INDIRECT_JUMP},
    [6] = {.exists = true}, /* FP */
    [7] = {.exists = true}, /* slow integer */
    [9] = {.exists = true, .kind = QF_BRANCH_CALL},
    [10] = {.exists = true, .kind = QF_BRANCH_INDIRECT_CALL},
    [11] = {.exists = true, .kind = QF_BRANCH_RETURN},
};

struct trace {
    struct archive *file;
    uint8_t buffer[BLOCK_BYTES];
    size_t next, size;
    bool is_unreadable, is_cut_short;
};

struct instruction {
    enum qf_branch_kind kind;
    uint64_t pc, next_pc;
};

struct tally {
    uint64_t instructions;
    uint64_t branches[QF_BRANCH_RETURN + 1], mispredicts[QF_BRANCH_RETURN + 1];
};

static bool has_more(struct trace *trace)
{
    if (trace->next == trace->size && !trace->is_unreadable) {
        la_ssize_t size = archive_read_data(trace->file, trace->buffer, sizeof trace->buffer);
        trace->is_unreadable = size < 0;
        trace->next = 0;
        trace->size = (size_t)MAX(size, 0);
    }
    return trace->next < trace->size;
}

static bool check_readable(const struct trace *trace, struct qf_error *error)
{
    if (!trace->is_unreadable) {
        return true;
    }
    const char *reason = archive_error_string(trace->file);
    return qf_reject(error, "cannot read it: %s", reason ? reason : "damaged");
}

/* Gives zeros past the end, so that a record need be checked only once it has all been read. */
static uint8_t take_byte(struct trace *trace)
{
    if (!has_more(trace)) {
        trace->is_cut_short = true;
        return 0;
    }
    return trace->buffer[trace->next++];
}

static uint64_t take_address(struct trace *trace)
{
    uint64_t address = 0;
    for (unsigned shift = 0; shift < 64; shift += 8) {
        address |= (uint64_t)take_byte(trace) << shift;
    }
    return address;
}

static void skip(struct trace *trace, unsigned bytes)
{
    for (; bytes > 0; bytes--) {
        take_byte(trace);
    }
}

static bool skip_registers(struct trace *trace, struct qf_error *error)
{
    skip(trace, take_byte(trace));
    unsigned value_bytes = 0;
    for (unsigned left = take_byte(trace); left > 0; left--) {
        unsigned name = take_byte(trace);
        if (name > LAST_REGISTER) {
            return qf_reject(error, "there is no register %u", name);
        }
        value_bytes += name >= FIRST_VECTOR && name <= LAST_VECTOR ? 16 : 8;
    }
    skip(trace, value_bytes);
    return true;
}

static bool read_instruction(struct trace *trace, struct instruction *instruction,
                             struct qf_error *error)
{
    uint64_t pc = take_address(trace);
    unsigned class = take_byte(trace);
    if (!classes[class].exists) {
        return qf_reject(error, "there is no class %u", class);
    }
    skip(trace, classes[class].access_bytes);
    enum qf_branch_kind kind = classes[class].kind;
    unsigned taken = kind == QF_BRANCH_NONE ? 0 : take_byte(trace);
    *instruction = (struct instruction){kind, pc, taken ? take_address(trace) : pc + 4};
    if (!skip_registers(trace, error)) {
        return false;
    }
    if (trace->is_cut_short) {
        return check_readable(trace, error) && qf_reject(error, "cut short");
    }
    if (taken > 1 || (!taken && kind != QF_BRANCH_NONE && kind != QF_BRANCH_CONDITIONAL)) {
        return qf_reject(error, "a branch of class %u cannot have the outcome %u", class, taken);
    }
    return true;
}

static bool predict_all(struct trace *trace, struct qf_predictor *predictor, struct tally *tally,
                        struct qf_error *error)
{
    for (; has_more(trace); tally->instructions++) {
        struct instruction next;
        if (!read_instruction(trace, &next, error)) {
            return qf_context(error, "instruction %" PRIu64, tally->instructions + 1);
        }
        tally->branches[next.kind]++;
        tally->mispredicts[next.kind] +=
            qf_predictor_step(predictor, next.kind, next.pc, next.next_pc) == QF_MISPREDICTED;
    }
    return check_readable(trace, error) &&
           (tally->instructions > 0 || qf_reject(error, "it holds no instruction"));
}

static bool run_trace(const char *path, const struct qf_target *target, struct tally *tally,
                      struct qf_error *error)
{
    struct trace trace = {.file = archive_read_new()};
    struct archive_entry *entry;
    archive_read_support_filter_gzip(trace.file);
    archive_read_support_format_raw(trace.file);
    trace.is_unreadable = archive_read_open_filename(trace.file, path, BLOCK_BYTES) != ARCHIVE_OK ||
                          archive_read_next_header(trace.file, &entry) != ARCHIVE_OK;
    struct qf_predictor *predictor = qf_predictor_new(target);
    bool ok = predict_all(&trace, predictor, tally, error);
    qf_predictor_free(predictor);
    archive_read_free(trace.file);
    return ok || qf_context(error, "%s", path) ||
           qf_hint(error, "give a whole CBP2025 trace, gzipped or plain");
}

static void print_row(const char *name, uint64_t branches, uint64_t mispredicts,
                      uint64_t instructions)
{
    printf("  %-11s %10" PRIu64 " branches %9" PRIu64 " mispredicted %8.4f MPKI\n", name, branches,
           mispredicts, 1000 * (double)mispredicts / (double)instructions);
}

static void print_tally(const char *path, const struct tally *tally)
{
    const uint64_t *all = tally->branches, *wrong = tally->mispredicts;
    printf("%s: %" PRIu64 " instructions\n", path, tally->instructions);
    print_row("conditional", all[QF_BRANCH_CONDITIONAL], wrong[QF_BRANCH_CONDITIONAL],
              tally->instructions);
    print_row("indirect", all[QF_BRANCH_INDIRECT_JUMP] + all[QF_BRANCH_INDIRECT_CALL],
              wrong[QF_BRANCH_INDIRECT_JUMP] + wrong[QF_BRANCH_INDIRECT_CALL], tally->instructions);
    print_row("return", all[QF_BRANCH_RETURN], wrong[QF_BRANCH_RETURN], tally->instructions);
}

static bool run(char **arguments, struct qf_error *error)
{
    g_autoptr(QfSettings) settings = qf_settings_new();
    for (; *arguments && arguments[1] && strcmp(*arguments, "--set") == 0; arguments += 2) {
        if (!qf_settings_add_option(settings, arguments[1], error)) {
            return false;
        }
    }
    if (!*arguments || **arguments == '-') {
        return qf_reject(error, "usage: cbp [--set target.branch.KEY=VALUE]... TRACE...");
    }
    struct qf_target target;
    if (!qf_target_read(&target, settings, error) || !qf_settings_check_all_used(settings, error)) {
        return false;
    }
    for (; *arguments; arguments++) {
        struct tally tally = {0};
        if (!run_trace(*arguments, &target, &tally, error)) {
            return false;
        }
        print_tally(*arguments, &tally);
    }
    return fflush(stdout) == 0 || qf_fail(error, "cannot write the results: %s", g_strerror(errno));
}

int main(int argc, char **argv)
{
    struct qf_error error;
    if (run(argv + MIN(argc, 1), &error)) {
        return QF_OK;
    }
    fprintf(stderr, "cbp: %s\n", error.message);
    if (*error.hint) {
        fprintf(stderr, "hint: %s\n", error.hint);
    }
    return (int)error.status;
}
