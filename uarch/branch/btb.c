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

enum { HOST_LINE_PAIR = 128 }; /* which a set of six ways fills */

static struct qf_btb_set *set_at(const struct qf_btb *btb, size_t number)
{
    return qf_btb_set(btb, 4 * number);
}

/* Empty, and with its ways in order of rank. */
static void clear(const struct qf_btb *btb, struct qf_btb_set *set)
{
    memset(set, 0, btb->set_bytes);
    set->ranks = (qf_byte_lanes){0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
}

void qf_btb_init(struct qf_btb *btb, unsigned entries, unsigned ways)
{
    if (ways > QF_BTB_NO_WAY) {
        qf_bug("target.branch.btb_ways may be at most %d", QF_BTB_NO_WAY);
    }
    *btb =
        (struct qf_btb){.set_bytes = sizeof(struct qf_btb_set) + ways * sizeof(struct qf_btb_entry),
                        .sets = entries / ways,
                        .set_bits = (unsigned)__builtin_ctz(entries / ways),
                        .ways = ways};
    btb->memory = g_aligned_alloc(btb->sets, btb->set_bytes, HOST_LINE_PAIR);
    for (size_t number = 0; number < btb->sets; number++) {
        clear(btb, set_at(btb, number));
    }
}

void qf_btb_release(struct qf_btb *btb)
{
    g_aligned_free(btb->memory);
}

static struct qf_column occupancy_column(const struct qf_btb *btb)
{
    return (struct qf_column){"set's branch count", btb->sets, 1, btb->ways};
}

enum { TAGS, DISTANCES, BRANCH_COLUMNS };

/* Returns the number of branches. */
static size_t describe(const struct qf_btb *btb, const uint8_t *occupancy,
                       struct qf_column columns[BRANCH_COLUMNS])
{
    size_t branches = 0;
    for (size_t number = 0; number < btb->sets; number++) {
        branches += occupancy[number];
    }
    columns[TAGS] = (struct qf_column){"tag", branches, 8, UINT64_MAX / 4 >> btb->set_bits};
    columns[DISTANCES] = (struct qf_column){"target", branches, 8, UINT64_MAX};
    return branches;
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
    uint8_t *occupancy = g_malloc0(btb->sets);
    for (size_t number = 0; number < btb->sets; number++) {
        const struct qf_btb_set *set = set_at(btb, number);
        for (unsigned way = 0; way < btb->ways; way++) {
            occupancy[number] = (uint8_t)(occupancy[number] + (set->entries[way].key != 0));
        }
    }
    g_byte_array_append(out, occupancy, btb->sets);
    struct qf_column columns[BRANCH_COLUMNS];
    uint8_t *bytes[BRANCH_COLUMNS];
    size_t branches = describe(btb, occupancy, columns);
    qf_columns_append(out, columns, BRANCH_COLUMNS, bytes);
    for (size_t number = 0, first = 0; number < btb->sets; first += occupancy[number++]) {
        const struct qf_btb_set *set = set_at(btb, number);
        for (unsigned way = 0; way < btb->ways; way++) {
            struct qf_btb_entry entry = set->entries[way];
            if (entry.key != 0) {
                uint64_t pc = entry.key / 4 * 4;
                size_t row = first + (uint8_t)set->ranks[way];
                qf_column_set(bytes[TAGS], branches, 8, row, pc / 4 >> btb->set_bits);
                qf_column_set(bytes[DISTANCES], branches, 8, row,
                              encode_distance(entry.target - pc));
            }
        }
    }
    g_free(occupancy);
}

static bool check_distinct(const struct qf_btb *btb, const uint8_t *occupancy, const uint64_t *tags,
                           struct qf_error *error)
{
    for (unsigned number = 0; number < btb->sets; tags += occupancy[number++]) {
        for (unsigned way = 1; way < occupancy[number]; way++) {
            for (unsigned earlier = 0; earlier < way; earlier++) {
                if (tags[earlier] == tags[way]) {
                    return qf_fail(error, "set %u holds one branch twice", number);
                }
            }
        }
    }
    return true;
}

static void restore(struct qf_btb *btb, const uint8_t *occupancy, const uint64_t *tags,
                    const uint8_t *distances, size_t branches)
{
    for (size_t number = 0, row = 0; number < btb->sets; number++) {
        struct qf_btb_set *set = set_at(btb, number);
        clear(btb, set);
        for (unsigned way = 0; way < occupancy[number]; way++, row++) {
            uint64_t pc = (tags[row] << btb->set_bits | number) * 4;
            uint64_t distance = decode_distance(qf_column_get(distances, branches, 8, row));
            set->digests[way] = qf_btb_digest(btb, pc);
            set->entries[way] = (struct qf_btb_entry){qf_btb_key(pc), pc + distance};
        }
    }
}

bool qf_btb_load(struct qf_btb *btb, struct qf_column_reader *in, struct qf_error *error)
{
    const uint8_t *occupancy = in->next, *bytes[BRANCH_COLUMNS];
    if (!qf_column_read(in, occupancy_column(btb), NULL, error)) {
        return false;
    }
    struct qf_column columns[BRANCH_COLUMNS];
    size_t branches = describe(btb, occupancy, columns);
    if (!qf_columns_take(in, columns, BRANCH_COLUMNS, bytes, error)) {
        return false;
    }
    uint64_t *tags = g_new0(uint64_t, branches + 1);
    for (size_t row = 0; row < branches; row++) {
        tags[row] = qf_column_get(bytes[TAGS], branches, 8, row);
    }
    bool ok = check_distinct(btb, occupancy, tags, error);
    if (ok) {
        restore(btb, occupancy, tags, bytes[DISTANCES], branches);
    }
    g_free(tags);
    return ok;
}
