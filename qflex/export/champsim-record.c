#include "qflex/export/champsim-record.h"

#include <glib.h>

#include "uarch/a64/roles.h"

/*
 * ChampSim tells a branch's kind from the use of the first three. It drops most writes to its stack
 * pointer, as an x86 front end folds them, so A64's SP is an ordinary register after X30.
 */
enum { STACK = 6, FLAGS = 25, PC = 26, ZERO = 31, X0 = 32 };

static const struct {
    uint8_t results[QF_CHAMPSIM_RESULTS], sources[2];
    bool reads_operand;
} branches[] = {
    [QF_BRANCH_CONDITIONAL] = {{PC}, {PC}, true},
    [QF_BRANCH_JUMP] = {{PC}, {0}, false},
    [QF_BRANCH_CALL] = {{PC, STACK}, {PC, STACK}, false},
    [QF_BRANCH_INDIRECT_JUMP] = {{PC}, {0}, true},
    [QF_BRANCH_INDIRECT_CALL] = {{PC, STACK}, {PC, STACK}, true},
    [QF_BRANCH_RETURN] = {{PC, STACK}, {STACK}, true},
};

static uint8_t number_of(unsigned reg)
{
    return (uint8_t)(reg == QF_REG_FLAGS ? FLAGS : X0 + reg);
}

static struct qf_champsim_record branch_record(const struct qf_insn *insn)
{
    struct qf_champsim_record record = {.is_branch = true};
    const uint8_t *marks = branches[insn->branch].sources;
    memcpy(record.results, branches[insn->branch].results, sizeof record.results);
    memcpy(record.sources, marks, sizeof branches[0].sources);
    if (branches[insn->branch].reads_operand) {
        /* With no operand, a branch on XZR would pass for a direct one. */
        record.sources[(marks[0] != 0) + (marks[1] != 0)] =
            insn->source_count > 0 ? number_of(insn->sources[0]) : ZERO;
    }
    return record;
}

/*
 * An updated base register is left out. ChampSim has one ready time for all of an instruction's
 * results, so each step through an array would wait for the last one's data. Left out, the base is
 * one cycle early.
 */
struct qf_champsim_record qf_champsim_record_of(uint32_t word, const struct qf_insn *insn)
{
    if (insn->branch != QF_BRANCH_NONE) {
        return branch_record(insn);
    }
    struct qf_champsim_record record = {0};
    for (unsigned i = 0; i < MIN(insn->result_count, QF_CHAMPSIM_RESULTS); i++) {
        record.results[i] = number_of(insn->results[i]);
    }
    /* The address's registers come first, so that only data can be left out. */
    unsigned address = qf_a64_address_sources(word, insn), filled = 0;
    const unsigned groups[] = {address, ~address};
    for (size_t group = 0; group < G_N_ELEMENTS(groups); group++) {
        for (unsigned i = 0; i < insn->source_count && filled < QF_CHAMPSIM_SOURCES; i++) {
            if (groups[group] >> i & 1) {
                record.sources[filled++] = number_of(insn->sources[i]);
            }
        }
    }
    return record;
}

bool qf_champsim_add_address(uint64_t *slots, unsigned count, uint64_t vaddr)
{
    for (unsigned i = 0; i < count; i++) {
        if (slots[i] == 0) {
            slots[i] = GUINT64_TO_LE(vaddr);
            return vaddr != 0;
        }
    }
    return false;
}
