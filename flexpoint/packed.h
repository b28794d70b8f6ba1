/*
 * A point from version 3 on. Private to flexpoint/.
 *
 * Its frames (frames.h) hold, in order: a Point message with its origin and outline; the warm
 * state (packed-warm.c); each core's events (packed-events.h); and the program and runs that they
 * refer to (packed-program.c). A "step" is a value's difference from the one before it.
 *
 * As in codec.h, what is read is untrusted, and is to be released whether or not reading succeeds.
 */
#ifndef QF_FLEXPOINT_PACKED_H
#define QF_FLEXPOINT_PACKED_H

#include "flexpoint/codec.h"
#include "flexpoint/numbers.h"

void qf_warm_state_pack(const struct qf_warm_state *state, struct qf_frame_writer *writer);
bool qf_warm_state_unpack(struct qf_warm_state *state, unsigned cores,
                          struct qf_frame_reader *reader, struct qf_error *error);

enum { QF_BASES = 64 };

/* What is the same about an access each time. It begins as a qf_event ends. */
struct qf_site {
    uint16_t index;
    uint8_t size, kind;
    uint8_t from, to; /* below QF_BASES: see packed-events.h */
    uint16_t unused;
};

/* A block with the sites of its accesses, in order. */
struct qf_run {
    uint64_t pc; /* the block's, which spares a look at it */
    uint32_t block, first_site, site_count;
};

/*
 * The first runs are the blocks' usual ones, in the blocks' order. Blocks with the same code
 * share their usual sites.
 */
struct qf_runs {
    struct qf_run *runs;
    struct qf_site *sites;
    size_t run_count, site_count;
};

/*
 * A code is the words, the mode and the address's low 12 bits that blocks may have in common, as
 * when processes run one program. Codes are numbered in the order of their first blocks.
 */
struct qf_codes {
    uint32_t *of_block, *first_block;
    struct qf_run *usual; /* for the caller to fill in */
    size_t count;
};

void qf_codes_find(struct qf_codes *codes, const struct qf_program *program);

void qf_program_pack(const struct qf_program *program, const struct qf_codes *codes,
                     const struct qf_runs *runs, struct qf_frame_writer *writer);
/* Blocks with the same code share their words. */
bool qf_program_unpack(struct qf_program *program, struct qf_runs *runs,
                       struct qf_frame_reader *reader, struct qf_error *error);

#endif
