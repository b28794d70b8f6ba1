#include "qflex/export/champsim.h"

#include "qflex/export/champsim-record.h"

struct writer {
    const struct qf_program *program;
    struct qf_champsim_counts *counts;
    bool after_taken_branch, has_space;
    uint16_t asid; /* of the last page that was not global */
    struct qf_insn insns[QF_MAX_BLOCK_LENGTH];
    struct qf_champsim_record records[QF_MAX_BLOCK_LENGTH];
};

static void note_page(struct writer *writer, uint32_t index)
{
    const struct qf_page *page = &writer->program->pages[index];
    if (!page->global) {
        writer->counts->lost[QF_LOST_space_switches] +=
            writer->has_space && page->asid != writer->asid;
        writer->has_space = true;
        writer->asid = page->asid;
    }
}

static void count_instruction(struct qf_champsim_counts *counts, const struct qf_insn *insn)
{
    bool orders = insn->insn_class == QF_CLASS_BARRIER ||
                  (insn->flags & (QF_INSN_ACQUIRE | QF_INSN_RELEASE | QF_INSN_SERIALISING) &&
                   insn->insn_class != QF_CLASS_EXCEPTION);
    counts->instructions++;
    counts->branches[insn->branch]++;
    counts->lost[QF_LOST_extra_sources] += insn->source_count > QF_CHAMPSIM_SOURCES;
    counts->lost[QF_LOST_extra_results] += insn->result_count > QF_CHAMPSIM_RESULTS;
    counts->lost[QF_LOST_base_updates] += insn->writeback != QF_REG_NO_RESULT;
    counts->lost[QF_LOST_link_writes] +=
        insn->branch == QF_BRANCH_CALL || insn->branch == QF_BRANCH_INDIRECT_CALL;
    counts->lost[QF_LOST_barriers] += orders;
    counts->lost[QF_LOST_prefetches] += insn->insn_class == QF_CLASS_PREFETCH;
}

/* Makes the records of a block's first `length` instructions, without their accesses. */
static void add_block(struct writer *writer, const struct qf_event *event, unsigned length)
{
    const struct qf_block *block = &writer->program->blocks[event->ref];
    note_page(writer, block->page);
    for (unsigned i = 0; i < length; i++) {
        uint32_t word = writer->program->words[block->first_word + i];
        uint64_t pc = block->pc + 4 * (uint64_t)i;
        struct qf_insn *insn = &writer->insns[i];
        struct qf_champsim_record *record = &writer->records[i];
        qf_a64_decode(word, insn);
        *record = qf_champsim_record_of(word, insn);
        record->pc = GUINT64_TO_LE(pc);
        record->taken = insn->branch == QF_BRANCH_CONDITIONAL
                            ? i + 1 == block->length && event->value != pc + 4
                            : record->is_branch;
        writer->after_taken_branch = record->taken;
        count_instruction(writer->counts, insn);
    }
}

/* A prefetch is not made a load, since ChampSim would not retire it until its line came. */
static void add_access(struct writer *writer, const struct qf_event *event)
{
    if (event->kind != QF_EVENT_LOAD && event->kind != QF_EVENT_STORE) {
        return;
    }
    struct qf_champsim_counts *counts = writer->counts;
    struct qf_champsim_record *record = &writer->records[event->index];
    bool held = true;
    if (event->kind == QF_EVENT_STORE) {
        held = qf_champsim_add_address(record->stores, QF_CHAMPSIM_RESULTS, event->value);
        counts->stores += held;
    }
    if (held && (event->kind == QF_EVENT_LOAD ||
                 writer->insns[event->index].insn_class == QF_CLASS_ATOMIC)) {
        held = qf_champsim_add_address(record->loads, QF_CHAMPSIM_SOURCES, event->value);
        counts->loads += held;
    }
    counts->lost[QF_LOST_dropped_accesses] += !held;
    counts->lost[QF_LOST_device_accesses] += writer->program->pages[event->ref].device;
    note_page(writer, event->ref);
}

static void count_other(struct writer *writer, const struct qf_event *event)
{
    uint64_t *lost = writer->counts->lost;
    if (event->kind == QF_EVENT_EXCEPTION) {
        lost[QF_LOST_exceptions]++;
        /* A trace holds no targets: ChampSim takes the next record's address for one. */
        lost[QF_LOST_wrong_targets] += writer->after_taken_branch;
        writer->after_taken_branch = false;
    }
    lost[QF_LOST_sleeps] += event->kind == QF_EVENT_IDLE;
    lost[QF_LOST_waits] += event->kind == QF_EVENT_SPIN;
    lost[QF_LOST_tlb_flushes] += event->kind == QF_EVENT_TLB_FLUSH;
}

static bool write_events(struct writer *writer, struct qf_xz_file *file, struct qf_events events,
                         uint64_t limit, struct qf_error *error)
{
    const struct qf_event *event = events.items, *end = event + events.count;
    while (event < end && writer->counts->instructions < limit) {
        if (event->kind != QF_EVENT_BLOCK) {
            count_other(writer, event++);
            continue;
        }
        unsigned length = (unsigned)MIN(writer->program->blocks[event->ref].length,
                                        limit - writer->counts->instructions);
        add_block(writer, event, length);
        for (event++; event < end && qf_event_is_access(event); event++) {
            if (event->index < length) {
                add_access(writer, event);
            }
        }
        if (!qf_xz_file_write(file, writer->records, length * sizeof writer->records[0], error)) {
            return false;
        }
    }
    return true;
}

bool qf_champsim_write(struct qf_xz_file *file, struct qf_stream *stream, unsigned core,
                       uint64_t limit, struct qf_champsim_counts *counts, struct qf_error *error)
{
    struct writer writer = {.counts = counts};
    *counts = (struct qf_champsim_counts){0};
    while (counts->instructions < limit) {
        struct qf_events events = stream->pull(stream, core);
        if (events.count == 0) {
            break;
        }
        writer.program = stream->program;
        if (!write_events(&writer, file, events, limit, error)) {
            return false;
        }
    }
    return qf_xz_file_finish(file, error);
}
