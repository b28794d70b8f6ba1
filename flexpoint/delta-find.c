/*
 * Finds what a migration stream shares with its parent. Both are cut into pieces by one rule that
 * follows QEMU's page records, so that an unchanged page gives equal pieces wherever it lies.
 * Pieces are compared by their 128-bit hashes.
 */
#include <string.h>
#include <xxhash.h>

#include "flexpoint/delta.h"

/*
 * From QEMU's migration/ram.c: a record starts with a big-endian word that holds the page's offset
 * in its block of RAM, and flags. The page follows, or one byte for a page of zeros.
 */
enum {
    WORD_BYTES = 8,
    PAGE_BYTES = 4096,
    FLAG_ZERO = 0x02,
    FLAG_PAGE = 0x08,
    FLAG_END_OF_SECTION = 0x10,
    FLAG_SAME_BLOCK = 0x20,
};

enum {
    RECORD_BYTES = WORD_BYTES + PAGE_BYTES,
    LOOKAHEAD_BYTES = 3 * RECORD_BYTES, /* more than span_bytes reads */
    BUFFER_BYTES = 1 << 20,
    PIECE_BYTES = 512,        /* most changed pages have changed only in part */
    SHORTEST_COPY_BYTES = 64, /* a shorter one saves nothing */
};

static uint64_t word_at(const uint8_t *bytes)
{
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return GUINT64_FROM_BE(word);
}

/* The word after the page must fit too, or a guest's own data would often pass for a record. */
static bool starts_page(const uint8_t *bytes, size_t left)
{
    if (left < RECORD_BYTES + WORD_BYTES ||
        word_at(bytes) % PAGE_BYTES != (FLAG_PAGE | FLAG_SAME_BLOCK)) {
        return false;
    }
    uint64_t following = word_at(bytes) + PAGE_BYTES, next = word_at(bytes + RECORD_BYTES);
    return next == following || next == following - FLAG_PAGE + FLAG_ZERO ||
           next == FLAG_END_OF_SECTION;
}

/* A cut at each MiB of zero pages keeps one new page from shifting all the cuts after it. */
static bool starts_zero_mib(const uint8_t *bytes, size_t left)
{
    return left >= WORD_BYTES && word_at(bytes) % (1 << 20) == (FLAG_ZERO | FLAG_SAME_BLOCK);
}

/* A span is a page's record, or what lies between two of them. */
static size_t span_bytes(const uint8_t *bytes, size_t left)
{
    if (starts_page(bytes, left)) {
        return RECORD_BYTES;
    }
    size_t size = 1;
    while (size < MIN(left, PAGE_BYTES) && !starts_page(bytes + size, left - size) &&
           !starts_zero_mib(bytes + size, left - size)) {
        size++;
    }
    return size;
}

/* The odd bytes of a span come first, which sets a record's word apart from its page. */
static size_t piece_bytes(size_t left_in_span)
{
    return (left_in_span - 1) % PIECE_BYTES + 1;
}

struct piece {
    XXH128_hash_t hash;
    uint64_t offset;
};

/* The parent's pieces in order, and a hash table of their numbers plus 1. */
struct index {
    struct piece *pieces;
    size_t count, room;
    uint32_t *slots;
    size_t slot_count;
};

static void add_span(struct index *index, const uint8_t *bytes, size_t size, uint64_t offset)
{
    for (size_t at = 0, length; at < size; at += length) {
        length = piece_bytes(size - at);
        if (index->count == index->room) {
            index->room *= 2;
            index->pieces = g_renew(struct piece, index->pieces, index->room);
        }
        index->pieces[index->count++] =
            (struct piece){XXH3_128bits(bytes + at, length), offset + at};
    }
}

static bool cut_parent(struct index *index, struct qf_section_stream *parent,
                       struct qf_error *error)
{
    uint8_t *buffer = g_malloc(BUFFER_BYTES);
    size_t at = 0, held = 0;
    for (uint64_t offset = 0; at < held || parent->left_bytes > 0;) {
        if (held - at < LOOKAHEAD_BYTES && parent->left_bytes > 0) {
            held -= at;
            memmove(buffer, buffer + at, held);
            at = 0;
            size_t more = MIN(BUFFER_BYTES - held, parent->left_bytes);
            if (!qf_section_stream_read(parent, buffer + held, more, error)) {
                g_free(buffer);
                return false;
            }
            held += more;
        }
        size_t size = span_bytes(buffer + at, held - at);
        add_span(index, buffer + at, size, offset);
        at += size;
        offset += size;
    }
    g_free(buffer);
    return true;
}

/* The slot that holds `hash`, or the empty one where it belongs. */
static uint32_t *slot_of(const struct index *index, XXH128_hash_t hash)
{
    size_t slot = hash.low64 % index->slot_count;
    while (index->slots[slot] &&
           !XXH128_isEqual(index->pieces[index->slots[slot] - 1].hash, hash)) {
        slot = (slot + 1) % index->slot_count;
    }
    return &index->slots[slot];
}

static void fill_slots(struct index *index)
{
    size_t count = MIN(index->count, UINT32_MAX);
    index->slot_count = 2 * count + 1;
    index->slots = g_new0(uint32_t, index->slot_count);
    for (size_t i = 0; i < count; i++) {
        *slot_of(index, index->pieces[i].hash) = (uint32_t)(i + 1);
    }
}

struct search {
    const struct index *index;
    struct qf_delta *delta;
    size_t room;     /* for copies */
    size_t expected; /* the parent's piece after the one that was found last */
};

/* Lengthens the last copy, or starts one. */
static void add_copy(struct search *search, struct qf_copy copy)
{
    struct qf_delta *delta = search->delta;
    struct qf_copy *last = delta->count ? &delta->copies[delta->count - 1] : NULL;
    delta->shared_bytes += copy.bytes;
    if (last && last->to + last->bytes == copy.to && last->from + last->bytes == copy.from) {
        last->bytes += copy.bytes;
        return;
    }
    if (delta->count == search->room) {
        search->room = 2 * search->room + 1024;
        delta->copies = g_renew(struct qf_copy, delta->copies, search->room);
    }
    delta->copies[delta->count++] = copy;
}

/* Of equal pieces, the expected one makes for the fewest copies. */
static void seek_piece(struct search *search, const uint8_t *state, size_t offset, size_t size)
{
    const struct index *index = search->index;
    XXH128_hash_t hash = XXH3_128bits(state + offset, size);
    if (search->expected >= index->count ||
        !XXH128_isEqual(index->pieces[search->expected].hash, hash)) {
        uint32_t found = size >= SHORTEST_COPY_BYTES ? *slot_of(index, hash) : 0;
        if (!found) {
            search->expected++;
            return;
        }
        search->expected = found - 1;
    }
    add_copy(search, (struct qf_copy){offset, index->pieces[search->expected++].offset, size});
}

bool qf_delta_find(struct qf_delta *delta, struct qf_section_stream *parent, const uint8_t *state,
                   size_t state_bytes, struct qf_error *error)
{
    *delta = (struct qf_delta){.state_bytes = state_bytes};
    struct index index = {.pieces = g_new0(struct piece, 1), .room = 1};
    bool cut = cut_parent(&index, parent, error);
    if (cut) {
        fill_slots(&index);
        struct search search = {.index = &index, .delta = delta};
        for (size_t at = 0, end = 0, size; at < state_bytes; at += size) {
            if (at == end) {
                end += span_bytes(state + at, state_bytes - at);
            }
            size = piece_bytes(end - at);
            seek_piece(&search, state, at, size);
        }
    }
    g_free(index.pieces);
    g_free(index.slots);
    return cut;
}
