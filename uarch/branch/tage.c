/*
 * TAGE, after Seznec and Michaud, "A case for (partially) TAgged GEometric history length branch
 * prediction" (2006): a bimodal base, and eight tagged tables indexed by ever longer histories.
 * The longest match provides the prediction, and the next longest is its alternative.
 *
 * Each tagged table is one lane of a vector, so all eight are hashed and compared at once. Where a
 * branch falls depends only on earlier outcomes, so a group of branches is hashed before any of
 * them is looked up.
 *
 * Saved state is only meaningful under these hashes and sizes, so a change to any of them needs a
 * new part name.
 */
#include "uarch/branch/tage.h"

#include <inttypes.h>

#include "base/inline.h"
#include "uarch/branch/direction.h"
#include "uarch/byte-lanes.h"

enum {
    TABLES = QF_TAGE_TABLES,
    BASE = TABLES, /* as a component, after the tagged tables' lanes */
    WINDOW = 16,   /* outcomes in an element of the history */
    USE_ALTERNATIVE_FROM = 8,
    WEAKLY_NOT_TAKEN = 3,
    WEAKLY_TAKEN = 4,
    COUNTER_MASK = QF_TAGE_COUNTER_MASK,
    USEFUL_ONE = 1 << QF_TAGE_USEFUL_SHIFT,
    USEFUL_MASK = QF_TAGE_USEFUL_MAX << QF_TAGE_USEFUL_SHIFT,
    TAG_MASK = QF_TAGE_TAG_MAX << QF_TAGE_TAG_SHIFT,
    INDEX_POLYNOMIAL = 0x100b, /* without their x^16 */
    TAG_POLYNOMIAL = 0x6801,
};

_Static_assert(QF_TAGE_LONGEST_HISTORY + QF_BRANCH_GROUP <= QF_TAGE_RING,
               "a group's outcomes enter the ring before the first of them is hashed");

typedef qf_tage_lanes lanes;
typedef int16_t signed_lanes __attribute__((vector_size(sizeof(lanes))));

/* 4 * 100^(n / 7), rounded. */
static const lanes history_lengths = {QF_TAGE_LONGEST_HISTORY, 207, 107, 56, 29, 15, 8, 4};
/* A table sees no more of the path than of the outcomes. */
static const lanes path_masks = {0xffff, 0xffff, 0xffff, 0xffff, 0xffff, 0x7fff, 0xff, 0xf};
/* Odd and unrelated, so that branches which collide in one table part in the others. */
static const lanes scramblers = {0x3c6f, 0xbb67, 0x6a09, 0x39cd, 0xc15f, 0x7f4b, 0x79b9, 0x9e37};

/* Where a branch falls in each tagged table. */
struct place {
    lanes indices; /* doubled, which spares the host a shift for each */
    lanes tags;    /* in their place in an entry */
};

/* What it finds there. In a set of components, component N is bit 2 N. */
struct lookup {
    union {
        lanes tagged;
        uint16_t all[TABLES + 1];
    } entries;
    unsigned provider, alternative;
};

static inline lanes top_bits(lanes value)
{
    return (lanes)((signed_lanes)value >> 15);
}

static inline struct qf_tage_folds shift_folds(struct qf_tage_folds folds)
{
    return (struct qf_tage_folds){(folds.index + folds.index) ^
                                      (top_bits(folds.index) & INDEX_POLYNOMIAL),
                                  (folds.tag + folds.tag) ^ (top_bits(folds.tag) & TAG_POLYNOMIAL)};
}

/* The outcome that enters the folds, and those that leave, are the top bits of their lanes. */
static inline struct qf_tage_folds fold_in(struct qf_tage_folds folds, struct qf_tage_folds leaving,
                                           lanes entering, lanes old)
{
    folds = shift_folds(folds);
    return (struct qf_tage_folds){folds.index ^ ((top_bits(old) & leaving.index) ^ entering >> 15),
                                  folds.tag ^ ((top_bits(old) & leaving.tag) ^ entering >> 15)};
}

static void *tage_create(const struct qf_target *target)
{
    unsigned table_entries = (unsigned)target->branch.table_entries;
    size_t count = (TABLES + QF_TAGE_BASE_SCALE) * table_entries;
    struct qf_tage *tage = g_malloc(sizeof *tage + count * sizeof tage->entries[0]);
    *tage = (struct qf_tage){.table_entries = table_entries,
                             .index_bits = (unsigned)__builtin_ctz(table_entries),
                             .use_alternative = USE_ALTERNATIVE_FROM};
    struct qf_tage_folds outcome = {(lanes){0} + 1, (lanes){0} + 1};
    for (unsigned age = 1; age <= QF_TAGE_LONGEST_HISTORY; age++) {
        lanes leaves = (lanes)(history_lengths == (uint16_t)age);
        outcome = shift_folds(outcome);
        tage->leaving.index |= outcome.index & leaves;
        tage->leaving.tag |= outcome.tag & leaves;
    }
    const lanes blank = (lanes){0} + WEAKLY_NOT_TAKEN;
    for (size_t slot = 0; slot < count; slot += TABLES) {
        memcpy(&tage->entries[slot], &blank, sizeof blank);
    }
    return tage;
}

static char *tage_part_name(const struct qf_target *target)
{
    return g_strdup_printf("tage tables=%d entries=%" PRIu64, TABLES, target->branch.table_entries);
}

void qf_tage_push_outcome(struct qf_tage *tage, bool taken)
{
    unsigned number = tage->outcomes++;
    uint16_t recent = (uint16_t)(tage->history[(number - 1) % QF_TAGE_RING] << 1 | taken);
    tage->history[number % QF_TAGE_RING] = recent;
    lanes old = {0};
#pragma GCC unroll 8
    for (unsigned table = 0; table < TABLES; table++) {
        old[table] = tage->history[(number - history_lengths[table]) % QF_TAGE_RING];
    }
    tage->folds = fold_in(tage->folds, tage->leaving, ((lanes){0} + recent) << 15, old << 15);
}

static inline uint32_t address_of(uint64_t pc)
{
    return (uint32_t)(pc >> 2);
}

static inline unsigned extend_path(unsigned path, uint32_t address)
{
    return 2 * path + ((address ^ address >> 3) & 1);
}

static void tage_follow(void *state, uint64_t pc)
{
    struct qf_tage *tage = state;
    tage->path = (uint16_t)extend_path(tage->path, address_of(pc));
}

static inline struct place place_of(struct qf_tage_folds folds, unsigned index_bits,
                                    uint32_t address, uint16_t path)
{
    uint16_t address_hash = (uint16_t)(address * 0x9e3779b1U >> 16);
    lanes start = ((path_masks & path) * 0x2d51) ^ address_hash;
    return (struct place){
        .indices = (start ^ folds.index) * scramblers >> (16 - index_bits) << 1,
        .tags = (folds.tag * 0x9e37 ^ ((lanes){0} + (uint16_t)address) << QF_TAGE_TAG_SHIFT) &
                TAG_MASK};
}

static inline size_t tagged_slot(const struct place *place, unsigned table)
{
    return (size_t)place->indices[table] * (TABLES / 2) + table;
}

static inline unsigned tables_of(lanes condition)
{
    return qf_byte_lanes_mask((qf_byte_lanes)condition) & 0x5555;
}

/* The base, if there is none. */
static inline unsigned longest_of(unsigned tables)
{
    return (unsigned)__builtin_ctz(tables | 1U << 2 * BASE) / 2;
}

static inline unsigned shortest_of(unsigned tables)
{
    return (31 ^ (unsigned)__builtin_clz(tables)) / 2;
}

static inline void look_up(const struct qf_tage *tage, const struct place *place, size_t base,
                           struct lookup *lookup)
{
    lanes entries = {0};
#pragma GCC unroll 8
    for (unsigned table = 0; table < TABLES; table++) {
        entries[table] = tage->entries[tagged_slot(place, table)];
    }
    lookup->entries.tagged = entries;
    lookup->entries.all[BASE] = tage->entries[base];
    unsigned hits = tables_of((lanes)((entries & TAG_MASK) == place->tags));
    lookup->provider = longest_of(hits);
    lookup->alternative = longest_of(hits & (hits - 1));
}

static inline bool says_taken(unsigned entry)
{
    return (entry & WEAKLY_TAKEN) != 0;
}

static inline bool is_newly_allocated(unsigned entry)
{
    unsigned state = entry & (USEFUL_MASK | COUNTER_MASK);
    return state == WEAKLY_NOT_TAKEN || state == WEAKLY_TAKEN;
}

/* What to add to a counter, by whether it is tagged, the outcome and its value. */
static const int8_t counter_steps[2][2][COUNTER_MASK + 1] = {
    {{0, 0, 0, -3, -1, 0, 0, -3}, {3, 0, 0, 1, 3, 0, 0, 0}},
    {{0, -1, -1, -1, -1, -1, -1, -1}, {1, 1, 1, 1, 1, 1, 1, 0}},
};

static inline void train_counter(uint16_t *entry, unsigned component, bool taken)
{
    *entry = (uint16_t)(*entry + counter_steps[component != BASE][taken][*entry & COUNTER_MASK]);
}

/* An entry is useful when it is right and its alternative is not, and harmful the other way. */
static inline void train_useful(uint16_t *entry, bool was_right, bool alternative_was_right)
{
    static const int8_t steps[2][2][QF_TAGE_USEFUL_MAX + 1] = {
        {{0, 0, 0, 0}, {0, -USEFUL_ONE, -USEFUL_ONE, -USEFUL_ONE}},
        {{USEFUL_ONE, USEFUL_ONE, USEFUL_ONE, 0}, {0, 0, 0, 0}},
    };
    unsigned useful = (unsigned)(*entry & USEFUL_MASK) >> QF_TAGE_USEFUL_SHIFT;
    *entry = (uint16_t)(*entry + steps[was_right][alternative_was_right][useful]);
}

static void train_use_alternative(struct qf_tage *tage, bool was_right, bool alternative_was_right)
{
    if (alternative_was_right && !was_right &&
        tage->use_alternative < QF_TAGE_USE_ALTERNATIVE_MAX) {
        tage->use_alternative++;
    } else if (was_right && !alternative_was_right && tage->use_alternative > 0) {
        tage->use_alternative--;
    }
}

/* Takes one entry that is of no use in a longer table, or else wears down all the candidates. */
static void allocate(struct qf_tage *tage, const struct place *place, const struct lookup *lookup,
                     bool taken)
{
    lanes useful = lookup->entries.tagged & USEFUL_MASK;
    unsigned spare = tables_of((lanes)(useful == 0)) & ((1U << 2 * lookup->provider) - 1);
    if (spare == 0) {
        for (unsigned table = 0; table < lookup->provider; table++) {
            tage->entries[tagged_slot(place, table)] -= USEFUL_ONE;
        }
        return;
    }
    /* Passing over the shortest one time in three stops two branches from evicting each other
     * for ever. A hash of the clock stands in for chance, so that a run can be repeated. */
    unsigned others = spare ^ 1U << 2 * shortest_of(spare);
    uint32_t chance = tage->clock * 0x9e3779b1U;
    chance = (chance ^ chance >> 15) * 0x85ebca6bU;
    unsigned table = shortest_of(others && chance < UINT32_MAX / 3 ? others : spare);
    tage->entries[tagged_slot(place, table)] =
        place->tags[table] | (taken ? WEAKLY_TAKEN : WEAKLY_NOT_TAKEN);
}

static uint16_t *entry_of(struct qf_tage *tage, const struct place *place, size_t base,
                          unsigned component)
{
    size_t tagged = tagged_slot(place, component % TABLES);
    return &tage->entries[component == BASE ? base : tagged];
}

/* Returns the prediction. Kept out of line, so that the common case stays small. */
static QF_NEVER_INLINE bool train(struct qf_tage *tage, const struct place *place, size_t base,
                                  bool taken)
{
    struct lookup lookup;
    look_up(tage, place, base, &lookup);
    uint16_t *entry = entry_of(tage, place, base, lookup.provider);
    uint16_t *alternative_entry = entry_of(tage, place, base, lookup.alternative);
    bool prediction = says_taken(*entry), alternative_prediction = says_taken(*alternative_entry);
    bool was_right = prediction == taken, alternative_was_right = alternative_prediction == taken;

    if (lookup.provider != BASE && is_newly_allocated(*entry)) {
        if (tage->use_alternative >= USE_ALTERNATIVE_FROM) {
            prediction = alternative_prediction;
        }
        train_use_alternative(tage, was_right, alternative_was_right);
        train_counter(alternative_entry, lookup.alternative, taken);
    }
    if (!was_right && prediction != taken) {
        allocate(tage, place, &lookup, taken);
    }
    /* The base is its own alternative, so its useful bits stay zero. */
    train_useful(entry, was_right, alternative_was_right);
    train_counter(entry, lookup.provider, taken);
    return prediction;
}

/*
 * Whether the provider is right, and training would change nothing: its counter is at its limit,
 * and either its alternative is right too or it is as useful as can be. Most branches are so.
 */
static inline bool is_settled(const struct qf_tage *tage, const struct place *place, size_t base,
                              bool taken)
{
    struct lookup lookup;
    look_up(tage, place, base, &lookup);
    /* Turned over for a branch that is not taken, a counter is high when it is right. */
    unsigned flip = ((unsigned)taken - 1) & COUNTER_MASK;
    unsigned entry = lookup.entries.all[lookup.provider] ^ flip;
    unsigned alternative = lookup.entries.all[lookup.alternative] ^ flip;
    entry |= (alternative & WEAKLY_TAKEN) * (USEFUL_MASK / WEAKLY_TAKEN);
    return (~entry & (USEFUL_MASK | COUNTER_MASK)) == 0;
}

/* Halves every useful counter, so that entries which have gone out of use can be taken. */
static void age(struct qf_tage *tage)
{
    tage->clock = 0;
    for (size_t slot = 0; slot < qf_tage_tagged_count(tage); slot++) {
        unsigned entry = tage->entries[slot];
        tage->entries[slot] =
            (uint16_t)((entry & ~(unsigned)USEFUL_MASK) | (entry >> 1 & USEFUL_ONE));
    }
}

static bool tage_step(void *state, uint64_t pc, bool taken)
{
    struct qf_tage *tage = state;
    struct place place = place_of(tage->folds, tage->index_bits, address_of(pc), tage->path);
    size_t base = qf_tage_tagged_count(tage) + (address_of(pc) & (qf_tage_base_count(tage) - 1));
    bool prediction =
        is_settled(tage, &place, base, taken) ? taken : train(tage, &place, base, taken);
    if (G_UNLIKELY(++tage->clock == QF_TAGE_AGEING_PERIOD)) {
        age(tage);
    }
    qf_tage_push_outcome(tage, taken);
    tage_follow(tage, pc);
    return prediction;
}

struct conditional {
    struct place place;
    uint32_t address;
    uint16_t path;  /* before it */
    uint8_t number; /* in the group */
    bool taken;
};

static uint64_t reverse_bits(uint64_t bits)
{
    bits = __builtin_bswap64(bits);
    bits = (bits & UINT64_C(0x0f0f0f0f0f0f0f0f)) << 4 | (bits >> 4 & UINT64_C(0x0f0f0f0f0f0f0f0f));
    bits = (bits & UINT64_C(0x3333333333333333)) << 2 | (bits >> 2 & UINT64_C(0x3333333333333333));
    return (bits & UINT64_C(0x5555555555555555)) << 1 | (bits >> 1 & UINT64_C(0x5555555555555555));
}

/* What extend_path takes from each branch of the group, with the first in the top bit. */
static uint64_t path_through(const struct qf_branch_group *group)
{
    uint64_t bits = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < QF_GROUP_VECTORS; i++) {
        qf_byte_lanes pcs = group->low_pcs[i];
        bits |= (uint64_t)qf_byte_lanes_mask(((pcs & 4) == 0) ^ ((pcs & 32) == 0))
                << i * sizeof pcs;
    }
    return reverse_bits(bits);
}

/* The path once the first `count` of these bits have joined it. `count` is below 64. */
static inline uint16_t path_after(uint64_t path, uint64_t bits, unsigned count)
{
    return (uint16_t)(path << count | bits >> 1 >> (63 - count));
}

/* Takes the group into the path and the history, but not into the folds. Returns the list's end. */
static struct conditional *list_conditionals(struct qf_tage *tage,
                                             const struct qf_branch_group *group,
                                             struct conditional *next)
{
    uint64_t path = tage->path, bits = path_through(group), jumped = group->jumped;
    const struct qf_branch *branches = group->branches;
    unsigned first = tage->outcomes, number = first;
    unsigned recent = tage->history[(first - 1) % QF_TAGE_RING];
    for (uint64_t rest = group->conditional; rest != 0; rest &= rest - 1, next++) {
        unsigned i = qf_first_branch(rest), taken = jumped >> i & 1;
        next->address = address_of(qf_branch_pc(&branches[i]));
        next->path = path_after(path, bits, i);
        next->number = (uint8_t)i;
        next->taken = taken;
        recent = 2 * recent + taken;
        tage->history[number++ % QF_TAGE_RING] = (uint16_t)recent;
    }
    tage->outcomes = number;
    tage->path =
        group->count < QF_BRANCH_GROUP ? path_after(path, bits, group->count) : (uint16_t)bits;
    return next;
}

/* The WINDOW outcomes from number `first` on, the first in the top bit, as far as they are known.
 */
static inline uint16_t window_at(const struct qf_tage *tage, unsigned first)
{
    unsigned known = MIN(tage->outcomes - first, WINDOW);
    return (uint16_t)(tage->history[(first + known - 1) % QF_TAGE_RING] << (WINDOW - known));
}

/* One element of the history serves a table for WINDOW branches. */
static void find_places(struct qf_tage *tage, struct conditional *next, struct conditional *end)
{
    struct qf_tage_folds folds = tage->folds, leaving = tage->leaving;
    unsigned index_bits = tage->index_bits;
    while (next < end) {
        unsigned first = tage->outcomes - (unsigned)(end - next);
        lanes entering = (lanes){0} + window_at(tage, first), old = {0};
#pragma GCC unroll 8
        for (unsigned table = 0; table < TABLES; table++) {
            unsigned length = history_lengths[table];
            old[table] = length < WINDOW
                             ? window_at(tage, first - length)
                             : tage->history[(first - length + WINDOW - 1) % QF_TAGE_RING];
        }
        for (const struct conditional *stop = next + MIN(end - next, WINDOW); next < stop; next++) {
            next->place = place_of(folds, index_bits, next->address, next->path);
            folds = fold_in(folds, leaving, entering, old);
            entering += entering;
            old += old;
        }
    }
    tage->folds = folds;
}

static uint64_t tage_run(void *state, const struct qf_branch_group *group)
{
    struct qf_tage *tage = state;
    if (G_UNLIKELY(tage->clock + QF_BRANCH_GROUP >= QF_TAGE_AGEING_PERIOD)) {
        return qf_direction_step_through(&qf_direction_tage, state, group);
    }
    struct conditional list[QF_BRANCH_GROUP], *end = list_conditionals(tage, group, list);
    find_places(tage, list, end);
    size_t base_start = qf_tage_tagged_count(tage), base_mask = qf_tage_base_count(tage) - 1;
    unsigned clock = tage->clock;
    uint64_t wrong = 0;
    for (const struct conditional *next = list; next < end; next++) {
        size_t base = base_start + (next->address & base_mask);
        if (G_UNLIKELY(!is_settled(tage, &next->place, base, next->taken))) {
            tage->clock = clock + (unsigned)(next - list);
            wrong |= (uint64_t)(train(tage, &next->place, base, next->taken) != next->taken)
                     << next->number;
        }
    }
    tage->clock = clock + (unsigned)(end - list);
    return wrong;
}

const struct qf_direction qf_direction_tage = {
    .keys = (const char *const[]){"branch.predictor", "branch.table_entries", NULL},
    .create = tage_create,
    .part_name = tage_part_name,
    .step = tage_step,
    .follow = tage_follow,
    .save = qf_tage_save,
    .load = qf_tage_load,
    .run = tage_run,
};
