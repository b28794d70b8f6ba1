/*
 * "btb entries=E ways=W" is saved as these columns (see column.h). Its N branches go set by set,
 * and in each set from the most recent.
 *
 *   values  bytes  meaning
 *   E / W   1      how many branches the set holds; these add up to N
 *   N       8      tag: the branch's address / 4 / sets, as the set gives the remainder
 *   N       8      the target's distance D in bytes: 2 D forwards, and 2 |D| - 1 backwards
 */
#include "uarch/branch/btb.h"

void qf_btb_init(struct qf_btb *btb, unsigned entries, unsigned ways)
{
    *btb = (struct qf_btb){
        .entries = g_new0(struct qf_btb_entry, entries), .sets = entries / ways, .ways = ways};
}

void qf_btb_release(struct qf_btb *btb)
{
    g_free(btb->entries);
}

static struct qf_column occupancy_column(const struct qf_btb *btb)
{
    return (struct qf_column){"set's branch count", btb->sets, 1, btb->ways};
}

static struct qf_column tag_column(const struct qf_btb *btb, size_t branches)
{
    return (struct qf_column){"tag", branches, 8, UINT64_MAX / 4 / btb->sets};
}

static struct qf_column distance_column(size_t branches)
{
    return (struct qf_column){"target", branches, 8, UINT64_MAX};
}

/* The values of the three columns, with room for a full buffer. */
struct saved {
    uint64_t *occupancy, *tags, *distances;
};

static struct saved saved_new(const struct qf_btb *btb)
{
    size_t capacity = (size_t)btb->sets * btb->ways;
    return (struct saved){.occupancy = g_new0(uint64_t, btb->sets),
                          .tags = g_new0(uint64_t, capacity),
                          .distances = g_new0(uint64_t, capacity)};
}

static void saved_release(struct saved *saved)
{
    g_free(saved->occupancy);
    g_free(saved->tags);
    g_free(saved->distances);
}

/* With the sign in the lowest bit, the high bytes of a short distance are zero either way. */
static uint64_t encode_distance(uint64_t distance)
{
    return distance << 1 ^ -(distance >> 63);
}

static uint64_t decode_distance(uint64_t code)
{
    return code >> 1 ^ -(code & 1);
}

void qf_btb_save(const struct qf_btb *btb, GByteArray *out)
{
    size_t capacity = (size_t)btb->sets * btb->ways, branches = 0;
    struct saved saved = saved_new(btb);
    for (size_t slot = 0; slot < capacity; slot++) {
        const struct qf_btb_entry *entry = &btb->entries[slot];
        if (entry->key != 0) {
            uint64_t pc = entry->key / 4 * 4;
            saved.occupancy[slot / btb->ways]++;
            saved.tags[branches] = pc / 4 / btb->sets;
            saved.distances[branches++] = encode_distance(entry->target - pc);
        }
    }
    qf_column_write(out, occupancy_column(btb), saved.occupancy);
    qf_column_write(out, tag_column(btb, branches), saved.tags);
    qf_column_write(out, distance_column(branches), saved.distances);
    saved_release(&saved);
}

static bool check_distinct(const struct qf_btb *btb, const uint64_t *occupancy,
                           const uint64_t *tags, struct qf_error *error)
{
    for (unsigned set = 0; set < btb->sets; tags += occupancy[set++]) {
        for (unsigned way = 1; way < occupancy[set]; way++) {
            for (unsigned earlier = 0; earlier < way; earlier++) {
                if (tags[earlier] == tags[way]) {
                    return qf_fail(error, "set %u holds one branch twice", set);
                }
            }
        }
    }
    return true;
}

static void restore(struct qf_btb *btb, const uint64_t *occupancy, const uint64_t *tags,
                    const uint64_t *distances)
{
    struct qf_btb_entry *entry = btb->entries;
    for (unsigned set = 0; set < btb->sets; set++) {
        for (unsigned way = 0; way < btb->ways; way++, entry++) {
            *entry = (struct qf_btb_entry){0};
            if (way < occupancy[set]) {
                uint64_t pc = (*tags++ * btb->sets + set) * 4;
                *entry = (struct qf_btb_entry){qf_btb_key(pc), pc + decode_distance(*distances++)};
            }
        }
    }
}

static bool read_saved(const struct qf_btb *btb, struct qf_column_reader *in,
                       const struct saved *saved, struct qf_error *error)
{
    if (!qf_column_read(in, occupancy_column(btb), saved->occupancy, error)) {
        return false;
    }
    size_t branches = 0;
    for (unsigned set = 0; set < btb->sets; set++) {
        branches += saved->occupancy[set];
    }
    return qf_column_read(in, tag_column(btb, branches), saved->tags, error) &&
           qf_column_read(in, distance_column(branches), saved->distances, error) &&
           qf_column_check_end(in, error) &&
           check_distinct(btb, saved->occupancy, saved->tags, error);
}

bool qf_btb_load(struct qf_btb *btb, struct qf_column_reader *in, struct qf_error *error)
{
    struct saved saved = saved_new(btb);
    bool ok = read_saved(btb, in, &saved, error);
    if (ok) {
        restore(btb, saved.occupancy, saved.tags, saved.distances);
    }
    saved_release(&saved);
    return ok;
}
