/* One epoch: restore its checkpoint, warm, and write the points that library/ lacks. */
#ifndef QF_QFLEX_STAGES_EPOCH_H
#define QF_QFLEX_STAGES_EPOCH_H

#include "qflex/host/qemu-find.h"
#include "qflex/load/requests.h"
#include "qflex/stages/layout.h"

enum { QF_MAX_FILL_LOOKS = 32 };

/* The L2's fill on the way to the threshold: at cycle 0, `step_cycles`, twice that, and so on. */
struct qf_fill_rise {
    uint64_t step_cycles;
    size_t count; /* 0 in a note that was made from a list, or by an earlier release */
    double fills[QF_MAX_FILL_LOOKS];
};

/* What a list says of an epoch, and its points do not. It is kept before the first of them. */
struct qf_epoch_note {
    uint64_t threshold_cycles;
    enum qf_warmth warmth;
    double l2_fill; /* at the threshold */
    char *console;  /* the guest's last line; it may be empty */
    struct qf_fill_rise rise;
};

/* Returns whether the epoch has a note, and then the caller frees its `console`. */
bool qf_epoch_note_get(struct qf_epoch_note *note, const struct qf_layout *layout, uint64_t epoch);
/* The same with no layout, for the library of that id. */
bool qf_epoch_note_find(struct qf_epoch_note *note, const struct qf_study *study,
                        const char *library_id, uint64_t epoch);
bool qf_epoch_note_put(const struct qf_epoch_note *note, const struct qf_layout *layout,
                       uint64_t epoch, struct qf_error *error);

/* QF_WARMTH_UNKNOWN if it has no note. */
enum qf_warmth qf_epoch_warmth(const struct qf_layout *layout, uint64_t epoch);

/* Gives the population whose requests epoch 0 counts. False if that has no note, or there are none.
 */
bool qf_epoch_population(struct qf_population *population, const struct qf_layout *layout);

/* Whether it has its note and all its points, and for epoch 0 the requests. */
bool qf_epoch_is_finished(const struct qf_layout *layout, uint64_t epoch);

/*
 * For a library that is arranged. A finished epoch starts no QEMU. With `must_be_warm`, an L2 that
 * is still filling at the threshold is an error, and the note shows that.
 */
bool qf_epoch_warm(const struct qf_layout *layout, uint64_t epoch, const struct qf_qemu *qemu,
                   bool must_be_warm, struct qf_error *error);

/* Warms the first epoch as far as its threshold, and keeps nothing. */
bool qf_epoch_probe(uint64_t *threshold_cycles, const struct qf_layout *layout,
                    const struct qf_qemu *qemu, struct qf_error *error);

#endif
