/* Stores a delta, checks a stored one, and puts its stream together again. */
#include "flexpoint/delta.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "flexpoint/allowance.h"

_Static_assert(sizeof(struct qf_copy) == 24, "a copy is a stored format");

static const struct qf_format copies_format = {"COPY", 1, "list of shared pages",
                                               UINT64_C(1) << 37};
static const struct qf_format rest_format = {"REST", 1, "guest's changed state", UINT64_C(1) << 40};

/* To or from little-endian. */
static struct qf_copy swapped(struct qf_copy copy)
{
    return (struct qf_copy){GUINT64_TO_LE(copy.to), GUINT64_TO_LE(copy.from),
                            GUINT64_TO_LE(copy.bytes)};
}

/* What no copy covers before copy `i`, or after the last when `i` is their count. */
static size_t gap_before(const struct qf_delta *delta, size_t i, size_t *start)
{
    *start = i ? delta->copies[i - 1].to + delta->copies[i - 1].bytes : 0;
    return (i < delta->count ? delta->copies[i].to : delta->state_bytes) - *start;
}

bool qf_delta_write(const struct qf_delta *delta, const uint8_t *state, FILE *stream,
                    struct qf_error *error)
{
    struct qf_copy *copies = g_new(struct qf_copy, delta->count + 1);
    for (size_t i = 0; i < delta->count; i++) {
        copies[i] = swapped(delta->copies[i]);
    }
    uint8_t *rest = g_malloc(delta->state_bytes - delta->shared_bytes + 1);
    size_t rest_bytes = 0;
    for (size_t i = 0; i <= delta->count; i++) {
        size_t start, size = gap_before(delta, i, &start);
        if (size > 0) {
            memcpy(rest + rest_bytes, state + start, size);
            rest_bytes += size;
        }
    }
    uint64_t checksum;
    bool written = qf_section_write(stream, &copies_format, copies, delta->count * sizeof *copies,
                                    &checksum, error) &&
                   qf_section_write(stream, &rest_format, rest, rest_bytes, &checksum, error);
    g_free(copies);
    g_free(rest);
    return written;
}

static bool lies_within(uint64_t start, uint64_t size, uint64_t total)
{
    return start <= total && size <= total - start;
}

/* The stream's size is that of the copies and the rest together, so the gaps must hold no more. */
static bool check_copies(struct qf_delta *delta, uint64_t rest_bytes, uint64_t parent_bytes,
                         struct qf_error *error)
{
    uint64_t end = 0;
    for (size_t i = 0; i < delta->count; i++) {
        struct qf_copy copy = delta->copies[i] = swapped(delta->copies[i]);
        if (!lies_within(copy.from, copy.bytes, parent_bytes)) {
            return qf_fail(error, "its copy %zu reaches past the end of its parent", i);
        }
        if (copy.to < end || copy.to - delta->shared_bytes > rest_bytes ||
            !lies_within(copy.to, copy.bytes, rest_format.max_content_bytes)) {
            return qf_fail(error, "its copy %zu is out of place", i);
        }
        end = copy.to + copy.bytes;
        delta->shared_bytes += copy.bytes;
    }
    delta->state_bytes = delta->shared_bytes + rest_bytes;
    return true;
}

bool qf_delta_read(struct qf_delta *delta, struct qf_section *rest,
                   struct qf_section_reader *reader, uint64_t parent_bytes, struct qf_error *error)
{
    *delta = (struct qf_delta){0};
    struct qf_section copies;
    if (!qf_section_next(reader, &copies_format, &copies, error) ||
        !qf_section_next(reader, &rest_format, rest, error)) {
        return false;
    }
    if (copies.content_bytes % sizeof(struct qf_copy) != 0) {
        qf_fail(error, "its last copy is cut short");
        return qf_blame_damage(reader->path, error);
    }
    struct qf_allowance allowance = {reader->size, 0};
    if (!qf_allowance_take(&allowance, copies.content_bytes, 2, error)) { /* and a sorted copy */
        return qf_blame_damage(reader->path, error);
    }
    delta->copies = g_try_malloc(copies.content_bytes + 1);
    if (!delta->copies) {
        return qf_fail(error, "cannot unpack %s: %" PRIu64 " MiB of memory are not to be had",
                       reader->path, copies.content_bytes >> 20);
    }
    delta->count = copies.content_bytes / sizeof(struct qf_copy);
    return qf_section_unpack(reader, &copies, delta->copies, error) &&
           (check_copies(delta, rest->content_bytes, parent_bytes, error) ||
            qf_blame_damage(reader->path, error));
}

static int compare_sources(const void *a, const void *b)
{
    const struct qf_copy *first = a, *second = b;
    return (first->from > second->from) - (first->from < second->from);
}

/*
 * One pass over the parent. What a copy needs of the part already passed is in `state`, within the
 * copy that has reached furthest.
 */
static bool apply_copies(const struct qf_delta *delta, struct qf_section_stream *parent,
                         uint8_t *state, struct qf_error *error)
{
    if (delta->count == 0) {
        return true;
    }
    g_autofree struct qf_copy *copies = g_memdup2(delta->copies, delta->count * sizeof *copies);
    qsort(copies, delta->count, sizeof *copies, compare_sources);
    struct qf_copy furthest = {0};
    for (size_t i = 0; i < delta->count; i++) {
        struct qf_copy copy = copies[i];
        uint64_t passed = furthest.from + furthest.bytes, known = 0;
        if (copy.from < passed) {
            known = MIN(copy.bytes, passed - copy.from);
            memcpy(state + copy.to, state + furthest.to + (copy.from - furthest.from), known);
        }
        if (known == copy.bytes) {
            continue;
        }
        if (!qf_section_stream_skip(parent, copy.from + known - passed, error) ||
            !qf_section_stream_read(parent, state + copy.to + known, copy.bytes - known, error)) {
            return false;
        }
        furthest = copy;
    }
    return true;
}

bool qf_delta_apply(const struct qf_delta *delta, struct qf_section_stream *parent,
                    struct qf_section_stream *rest, uint8_t *state, struct qf_error *error)
{
    for (size_t i = 0; i <= delta->count; i++) {
        size_t start, size = gap_before(delta, i, &start);
        if (!qf_section_stream_read(rest, state + start, size, error)) {
            return false;
        }
    }
    return apply_copies(delta, parent, state, error);
}

void qf_delta_release(struct qf_delta *delta)
{
    g_free(delta->copies);
    *delta = (struct qf_delta){0};
}
