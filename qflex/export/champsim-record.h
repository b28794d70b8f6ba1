/* One instruction as a record of a ChampSim trace. docs/export.md gives the mapping. */
#ifndef QF_QFLEX_EXPORT_CHAMPSIM_RECORD_H
#define QF_QFLEX_EXPORT_CHAMPSIM_RECORD_H

#include "uarch/a64/decode.h"

enum { QF_CHAMPSIM_RESULTS = 2, QF_CHAMPSIM_SOURCES = 4, QF_CHAMPSIM_RECORD_BYTES = 64 };

/* As it lies in the file. Addresses are little-endian, and 0 marks a slot as empty. */
struct qf_champsim_record {
    uint64_t pc;
    uint8_t is_branch, taken;
    uint8_t results[QF_CHAMPSIM_RESULTS], sources[QF_CHAMPSIM_SOURCES];
    uint64_t stores[QF_CHAMPSIM_RESULTS], loads[QF_CHAMPSIM_SOURCES];
};
_Static_assert(sizeof(struct qf_champsim_record) == QF_CHAMPSIM_RECORD_BYTES, "it has no padding");

/* All that a record takes from its instruction's word: `is_branch` and the registers. */
struct qf_champsim_record qf_champsim_record_of(uint32_t word, const struct qf_insn *insn);

/* Puts an address in the first of `count` slots that is empty. False if it cannot be held. */
bool qf_champsim_add_address(uint64_t *slots, unsigned count, uint64_t vaddr);

#endif
