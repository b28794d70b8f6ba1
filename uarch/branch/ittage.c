/*
 * Saved state is spelt out above qf_ittage_save. It is only meaningful under these hashes and
 * sizes, so a change to any of them needs a new part name.
 */
#include "uarch/branch/ittage.h"

enum {
    TABLES = QF_ITTAGE_TABLES,
    BASE_ENTRIES = 1 << QF_ITTAGE_BASE_BITS,
    LONGEST_HISTORY = 200,
    TAG_MAX = (1 << 12) - 1,
    CONFIDENCE_MAX = 3,
    USE_ALTERNATIVE_MAX = 15,
    USE_ALTERNATIVE_FROM = 8,
    PRESSURE_MAX = 255,
    ALLOCATIONS = 2, /* for each misprediction, at most */
};

/* In branches of any kind: 2 * 100^(table / 7), rounded. */
static const unsigned history_lengths[TABLES] = {2, 4, 7, 14, 28, 54, 104, LONGEST_HISTORY};

/* Where a branch falls in each table. */
struct lookup {
    uint32_t slots[TABLES];
    uint16_t tags[TABLES];
    struct qf_ittage_entry *provider, *alternative; /* the two longest matches; NULL for the base */
    unsigned first_longer;                          /* the table after the provider's */
};

static size_t entry_count(const struct qf_ittage *ittage)
{
    return (size_t)TABLES << ittage->index_bits;
}

struct qf_ittage *qf_ittage_new(unsigned table_entries)
{
    size_t count = (size_t)TABLES * table_entries;
    struct qf_ittage *ittage =
        g_malloc0(sizeof *ittage + count * (sizeof *ittage->entries + sizeof *ittage->tags));
    ittage->tags = (void *)&ittage->entries[count];
    ittage->index_bits = (unsigned)__builtin_ctz(table_entries);
    ittage->use_alternative = USE_ALTERNATIVE_FROM;
    ittage->newest = LONGEST_HISTORY;
    uint64_t power = 1;
    for (unsigned table = 0, length = 0; table < TABLES; table++) {
        for (; length < history_lengths[table]; length++) {
            power *= QF_ITTAGE_RADIX;
        }
        ittage->powers[table] = power;
    }
    return ittage;
}

/* Makes `count` more places in `sums`, and returns that of the sum before them. */
static uint64_t *extend_history(struct qf_ittage *ittage, unsigned count)
{
    if (G_UNLIKELY(ittage->newest + count >= QF_ITTAGE_ROOM)) {
        memmove(ittage->sums, &ittage->sums[ittage->newest - LONGEST_HISTORY],
                (LONGEST_HISTORY + 1) * sizeof *ittage->sums);
        ittage->newest = LONGEST_HISTORY;
    }
    ittage->newest += count;
    return &ittage->sums[ittage->newest - count];
}

void qf_ittage_follow(struct qf_ittage *ittage, uint64_t next_pc)
{
    uint64_t *sums = extend_history(ittage, 1);
    sums[1] = sums[0] * QF_ITTAGE_RADIX + next_pc;
}

/* Two at a time, as each product must wait for the one before it. */
void qf_ittage_follow_group(struct qf_ittage *ittage, const struct qf_branch_group *group)
{
    const struct qf_branch *branches = group->branches;
    size_t count = group->count, i = 0;
    uint64_t *sums = extend_history(ittage, group->count), sum = sums[0];
    for (; i + 2 <= count; i += 2) {
        uint64_t first = branches[i].next_pc,
                 both = first * QF_ITTAGE_RADIX + branches[i + 1].next_pc;
        sums[i + 1] = sum * QF_ITTAGE_RADIX + first;
        sums[i + 2] = sum = sum * (QF_ITTAGE_RADIX * QF_ITTAGE_RADIX) + both;
    }
    if (i < count) {
        sums[i + 1] = sum * QF_ITTAGE_RADIX + branches[i].next_pc;
    }
}

/* Every bit of the value bears on the high bits of the result. */
static inline uint64_t mix(uint64_t value)
{
    return (value ^ value >> 32) * UINT64_C(0xd6e8feb86659fd93);
}

static inline uint64_t sum_of_age(const struct qf_ittage *ittage, unsigned age)
{
    return ittage->sums[(size_t)ittage->newest - age];
}

static inline void look_up(struct qf_ittage *ittage, unsigned age, uint64_t pc,
                           struct lookup *lookup)
{
    const uint64_t *sum = &ittage->sums[ittage->newest - age];
    uint64_t place = *sum + mix(pc);
    unsigned index_bits = ittage->index_bits, hits = 0;
#pragma GCC unroll 8
    for (unsigned table = 0; table < TABLES; table++) {
        uint64_t hash = mix(place - *(sum - history_lengths[table]) * ittage->powers[table]);
        uint32_t slot = (table << index_bits) + (uint32_t)(hash >> (64 - index_bits));
        lookup->slots[table] = slot;
        lookup->tags[table] = (uint16_t)MAX(hash >> 32 & TAG_MAX, 1);
        hits |= (unsigned)(ittage->tags[slot] == lookup->tags[table]) << table;
    }
    lookup->provider = lookup->alternative = NULL;
    lookup->first_longer = 0;
    if (hits != 0) {
        lookup->first_longer = g_bit_storage(hits);
        lookup->provider = &ittage->entries[lookup->slots[lookup->first_longer - 1]];
        hits ^= 1U << (lookup->first_longer - 1);
    }
    if (hits != 0) {
        lookup->alternative = &ittage->entries[lookup->slots[g_bit_storage(hits) - 1]];
    }
}

/* Returns whether the branch went to this target the last time too. */
static bool step_base(struct qf_ittage *ittage, uint64_t pc, uint64_t target)
{
    uint16_t *last = &ittage->base[mix(pc) >> (64 - QF_ITTAGE_BASE_BITS)];
    uint16_t digest = (uint16_t)(mix(target) >> 48);
    bool is_same = *last == digest;
    *last = digest;
    return is_same;
}

/* Once most entries are marked useful, the marks say nothing, and old entries would never leave. */
static void add_pressure(struct qf_ittage *ittage)
{
    if (ittage->pressure++ == PRESSURE_MAX) {
        ittage->pressure = 0;
        for (size_t slot = 0; slot < entry_count(ittage); slot++) {
            ittage->entries[slot].is_useful = false;
        }
    }
}

/* Takes entries of no use in longer tables, never in neighbours, whose histories are too alike. */
static void allocate(struct qf_ittage *ittage, const struct lookup *lookup, uint64_t target)
{
    /* Passing over the shortest one time in four stops two branches from evicting each other for
     * ever. A hash of the clock stands in for chance, so that a run can be repeated. */
    bool passes = mix(mix(ittage->clock++)) >> 62 == 3 && lookup->first_longer < TABLES - 1;
    unsigned taken = 0;
    for (unsigned table = lookup->first_longer + passes; table < TABLES && taken < ALLOCATIONS;
         table++) {
        struct qf_ittage_entry *entry = &ittage->entries[lookup->slots[table]];
        if (entry->is_useful) {
            add_pressure(ittage);
            continue;
        }
        *entry = (struct qf_ittage_entry){.target = target};
        ittage->tags[lookup->slots[table]] = lookup->tags[table];
        ittage->pressure -= ittage->pressure > 0;
        taken++;
        table++;
    }
}

static void train_use_alternative(struct qf_ittage *ittage, bool alternative_was_right)
{
    if (alternative_was_right) {
        ittage->use_alternative += ittage->use_alternative < USE_ALTERNATIVE_MAX;
    } else {
        ittage->use_alternative -= ittage->use_alternative > 0;
    }
}

static void train_provider(struct qf_ittage *ittage, struct qf_ittage_entry *entry, uint64_t target,
                           bool alternative_was_right)
{
    bool was_right = entry->target == target;
    if (was_right != alternative_was_right) {
        entry->is_useful = was_right;
        if (entry->confidence == 0) {
            train_use_alternative(ittage, alternative_was_right);
        }
    }
    if (was_right) {
        entry->confidence = (uint8_t)MIN(entry->confidence + 1, CONFIDENCE_MAX);
    } else if (entry->confidence > 0) {
        entry->confidence--;
    } else {
        entry->target = target;
    }
}

enum qf_ittage_verdict qf_ittage_step_late(struct qf_ittage *ittage, unsigned age, uint64_t pc,
                                           uint64_t target)
{
    struct lookup lookup;
    look_up(ittage, age, pc, &lookup);
    bool base_was_right = step_base(ittage, pc, target);
    struct qf_ittage_entry *provider = lookup.provider, *alternative = lookup.alternative;
    const struct qf_ittage_entry *chosen = provider;
    if (provider && provider->confidence == 0 && ittage->use_alternative >= USE_ALTERNATIVE_FROM) {
        chosen = alternative;
    }
    bool was_right = chosen ? chosen->target == target : base_was_right;
    bool provider_was_right = provider && provider->target == target;

    if (provider) {
        train_provider(ittage, provider, target,
                       alternative ? alternative->target == target : base_was_right);
    }
    if (!was_right && !provider_was_right) {
        allocate(ittage, &lookup, target);
    }
    if (!chosen) {
        return QF_ITTAGE_ABSTAINED;
    }
    return was_right ? QF_ITTAGE_RIGHT : QF_ITTAGE_WRONG;
}

/*
 * "ittage tables=8 entries=N" is these columns (see column.h), in this order. The entries go table
 * by table, from the shortest history.
 *
 *   values  bytes  meaning
 *   1       1      use-alternative counter, 0 to 15
 *   1       1      pressure
 *   1       2      clock
 *   200     8      the addresses that the last branches led to, oldest first
 *   4096    2      digests of last targets
 *   8 N     1      confidence, 0 to 3
 *   8 N     1      1 if useful
 *   8 N     2      tags, of 12 bits; 0 in an empty entry
 *   8 N     8      targets
 */
enum {
    USE_ALTERNATIVE,
    PRESSURE,
    CLOCK,
    HISTORY,
    BASE,
    CONFIDENCE,
    USEFUL,
    TAGS,
    TARGETS,
    COLUMNS
};

static void describe(const struct qf_ittage *ittage, struct qf_column columns[COLUMNS])
{
    size_t entries = entry_count(ittage);
    const struct qf_column all[COLUMNS] = {
        [USE_ALTERNATIVE] = {"use-alternative counter", 1, 1, USE_ALTERNATIVE_MAX},
        [PRESSURE] = {"pressure", 1, 1, PRESSURE_MAX},
        [CLOCK] = {"clock", 1, 2, UINT16_MAX},
        [HISTORY] = {"past address", LONGEST_HISTORY, 8, UINT64_MAX},
        [BASE] = {"last target", BASE_ENTRIES, 2, UINT16_MAX},
        [CONFIDENCE] = {"confidence", entries, 1, CONFIDENCE_MAX},
        [USEFUL] = {"useful bit", entries, 1, 1},
        [TAGS] = {"tag", entries, 2, TAG_MAX},
        [TARGETS] = {"target", entries, 8, UINT64_MAX},
    };
    memcpy(columns, all, sizeof all);
}

void qf_ittage_save(const struct qf_ittage *ittage, GByteArray *out)
{
    struct qf_column columns[COLUMNS];
    uint8_t *bytes[COLUMNS];
    describe(ittage, columns);
    qf_columns_append(out, columns, COLUMNS, bytes);
    qf_column_set(bytes[USE_ALTERNATIVE], 1, 1, 0, ittage->use_alternative);
    qf_column_set(bytes[PRESSURE], 1, 1, 0, ittage->pressure);
    qf_column_set(bytes[CLOCK], 1, 2, 0, ittage->clock);
    for (unsigned age = 0; age < LONGEST_HISTORY; age++) {
        qf_column_set(bytes[HISTORY], LONGEST_HISTORY, 8, LONGEST_HISTORY - 1 - age,
                      sum_of_age(ittage, age) - sum_of_age(ittage, age + 1) * QF_ITTAGE_RADIX);
    }
    for (unsigned row = 0; row < BASE_ENTRIES; row++) {
        qf_column_set(bytes[BASE], BASE_ENTRIES, 2, row, ittage->base[row]);
    }
    size_t count = entry_count(ittage);
    for (size_t row = 0; row < count; row++) {
        struct qf_ittage_entry entry = ittage->entries[row];
        bytes[CONFIDENCE][row] = entry.confidence;
        bytes[USEFUL][row] = entry.is_useful;
        qf_column_set(bytes[TAGS], count, 2, row, ittage->tags[row]);
        qf_column_set(bytes[TARGETS], count, 8, row, entry.target);
    }
}

bool qf_ittage_load(struct qf_ittage *ittage, struct qf_column_reader *in, struct qf_error *error)
{
    struct qf_column columns[COLUMNS];
    const uint8_t *bytes[COLUMNS];
    describe(ittage, columns);
    if (!qf_columns_take(in, columns, COLUMNS, bytes, error)) {
        return false;
    }
    ittage->use_alternative = (unsigned)qf_column_get(bytes[USE_ALTERNATIVE], 1, 1, 0);
    ittage->pressure = (unsigned)qf_column_get(bytes[PRESSURE], 1, 1, 0);
    ittage->clock = (uint16_t)qf_column_get(bytes[CLOCK], 1, 2, 0);
    /* Whatever came before these cancels out of every hash. */
    for (unsigned row = 0; row < LONGEST_HISTORY; row++) {
        qf_ittage_follow(ittage, qf_column_get(bytes[HISTORY], LONGEST_HISTORY, 8, row));
    }
    for (unsigned row = 0; row < BASE_ENTRIES; row++) {
        ittage->base[row] = (uint16_t)qf_column_get(bytes[BASE], BASE_ENTRIES, 2, row);
    }
    size_t count = entry_count(ittage);
    for (size_t row = 0; row < count; row++) {
        ittage->tags[row] = (uint16_t)qf_column_get(bytes[TAGS], count, 2, row);
        ittage->entries[row] =
            (struct qf_ittage_entry){.target = qf_column_get(bytes[TARGETS], count, 8, row),
                                     .confidence = bytes[CONFIDENCE][row],
                                     .is_useful = bytes[USEFUL][row]};
    }
    return true;
}
