/*
 * A window's events, in a point from version 3 on. Private to flexpoint/.
 *
 * Each core's events unpack without the other cores', in order, a segment at a time. A segment has
 * three parts, and one with no stretches ends the core's events. Integers are little-endian.
 *
 *   Column  stretches  the numbers of enum qf_stretch_field for each
 *   Bytes   steps      for each block, the step of its run's number as an int16; or QF_FAR_STEP,
 *                      and then the number as a uint32
 *   Bytes   surprises  for each access that has one: the accesses since the last such in its
 *                      stretch as a uint8, then the surprise as an int16 times 2^32 plus another
 *                      int16; or QF_LARGE_SURPRISE, and then the two as a uint32 and a uint64
 *
 * A stretch is some blocks with their accesses, and then at most one other event. Each block leads
 * to the next one, and the last to its own end plus the stretch's exit.
 *
 * An access's place is its page's index << 32 | its offset in that page. That is the base `from` of
 * its site plus a distance, and becomes the base `to`. The distance is the last one at a site with
 * that number modulo QF_DISTANCES, plus any surprise. All start as 0 on each core. The writer gives
 * each address register a base, so surprises are few: a field of a structure, or a slot of a stack
 * frame, lies as far from its neighbour as it did the last time.
 */
#ifndef QF_FLEXPOINT_PACKED_EVENTS_H
#define QF_FLEXPOINT_PACKED_EVENTS_H

#include "flexpoint/packed.h"

enum { QF_SEGMENT_FRAMES = 4, QF_FAR_STEP = INT16_MIN, QF_LARGE_SURPRISE = UINT8_MAX };
enum { QF_MOST_STEP_BYTES = 2 + 4, QF_MOST_SURPRISE_BYTES = 1 + 4 + 8 };

enum qf_stretch_field {
    QF_STRETCH_STEP_BYTES,
    QF_STRETCH_SURPRISE_BYTES,
    QF_STRETCH_ACCESSES,
    QF_STRETCH_EXIT,
    QF_STRETCH_KIND, /* of the other event, with its size << 8; 0 if there is none */
    QF_STRETCH_REF,
    QF_STRETCH_VALUE,
    QF_STRETCH_FIELDS
};

/* A stretch ends with the block that reaches so many events, and so fits in the host's L1. */
enum { QF_STRETCH_EVENTS = 1 << 10 };

/*
 * A segment ends with the stretch that reaches so many. Longer ones would pack better, but more of
 * the last that timing reaches would be unpacked in vain. A reader holds files to both lengths.
 */
enum { QF_SEGMENT_EVENTS = 1 << 17 };

enum { QF_DISTANCES = 1 << 15 };

/* What the writer and the reader both know of one core's events so far. */
struct qf_history {
    uint64_t run;
    uint64_t bases[QF_BASES];
    uint64_t distances[];
};

static inline struct qf_history *qf_history_new(size_t site_count)
{
    return g_malloc0(sizeof(struct qf_history) + MIN(site_count, QF_DISTANCES) * sizeof(uint64_t));
}

static inline void qf_bytes_put(uint8_t **at, uint64_t value, size_t size)
{
    value = GUINT64_TO_LE(value);
    memcpy(*at, &value, size);
    *at += size;
}

static inline uint64_t qf_bytes_take(const uint8_t **at, size_t size)
{
    uint64_t value = 0;
    memcpy(&value, *at, size);
    *at += size;
    return GUINT64_FROM_LE(value);
}

/* Its events, and then its program and runs. */
void qf_window_pack(const struct qf_window *window, struct qf_frame_writer *writer);

/*
 * Reads the program into `window`, whose `core_count` is set, and keeps a copy of the events, still
 * packed. Each core must prove to have its count of them. NULL on failure.
 */
struct qf_packed_events *qf_packed_events_new(struct qf_window *window, const uint64_t *counts,
                                              struct qf_frame_reader *reader,
                                              struct qf_error *error);
void qf_packed_events_free(struct qf_packed_events *packed);

/* Takes the memory that the next function needs. */
bool qf_packed_events_fit(const struct qf_packed_events *packed, const struct qf_window *window,
                          struct qf_allowance *allowance, struct qf_error *error);

/* Fills in all of the window's events, and gives each of its blocks words of its own. */
bool qf_packed_events_unpack(const struct qf_packed_events *packed, struct qf_window *window,
                             struct qf_error *error);

/* Unpacks each core's events a few at a time. It borrows both arguments. */
struct qf_unpacker *qf_unpacker_new(const struct qf_packed_events *packed,
                                    const struct qf_window *window);
void qf_unpacker_free(struct qf_unpacker *unpacker);

/* As a stream's pull. After a failure the unpacker is only fit to be freed. */
bool qf_unpacker_pull(struct qf_unpacker *unpacker, unsigned core, struct qf_events *events,
                      struct qf_error *error);

#endif
