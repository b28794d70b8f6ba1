/*
 * TAGE, after Seznec and Michaud, "A case for (partially) TAgged GEometric history length branch
 * prediction" (2006): a bimodal base, and eight tagged tables indexed by ever longer histories.
 * The longest match provides the prediction, and the next longest is its alternative.
 *
 * Each tagged table is one lane of a vector, so all eight are hashed and compared at once.
 *
 * Saved state is spelt out above tage_save. It is only meaningful under these hashes and sizes,
 * so a change to any of them needs a new part name.
 */
#include <inttypes.h>

#include "uarch/branch/direction.h"

enum {
    TABLES = 8,
    BASE_SCALE = 8, /* base entries for each entry of one tagged table */
    LONGEST_HISTORY = 400,
    HISTORY_RING = 512,
    AGEING_PERIOD = 1 << 18, /* in conditional branches */
    USE_ALTERNATIVE_MAX = 15,
    USE_ALTERNATIVE_FROM = 8,
};

/*
 * An entry is tag:11 useful:2 counter:3. The base's entries have the same form, with no tag and a
 * counter that keeps to the middle four values, so that the same code serves whichever provides.
 */
enum {
    COUNTER_MASK = 7,
    WEAKLY_NOT_TAKEN = 3,
    WEAKLY_TAKEN = 4,
    BASE_COUNTER_MIN = 2,
    BASE_COUNTER_MAX = 5,
    USEFUL_SHIFT = 3,
    USEFUL_MAX = 3,
    USEFUL_ONE = 1 << USEFUL_SHIFT,
    USEFUL_MASK = USEFUL_MAX << USEFUL_SHIFT,
    TAG_SHIFT = 5,
    TAG_BITS = 11,
    TAG_MASK = ((1 << TAG_BITS) - 1) << TAG_SHIFT,
};

typedef uint16_t lanes __attribute__((vector_size(2 * TABLES)));
typedef int16_t signed_lanes __attribute__((vector_size(2 * TABLES)));
typedef uint64_t lane_halves __attribute__((vector_size(2 * TABLES)));

/* 4 * 100^(table / 7), rounded. */
static const lanes history_lengths = {4, 8, 15, 29, 56, 107, 207, LONGEST_HISTORY};
/* A table sees no more of the path than of the outcomes. */
static const lanes path_masks = {0xf, 0xff, 0x7fff, 0xffff, 0xffff, 0xffff, 0xffff, 0xffff};
/* Odd and unrelated, so that branches which collide in one table part in the others. */
static const lanes scramblers = {0x9e37, 0x79b9, 0x7f4b, 0xc15f, 0x39cd, 0x6a09, 0xbb67, 0x3c6f};

/*
 * Each table's history, folded into 16 bits as its remainder by a primitive polynomial. The paper
 * folds by rotation, which takes three folds, and in which outcomes that lie a multiple of the
 * widths apart cancel, so that loops of some periods are never learned.
 */
struct fold {
    lanes value;
    lanes leaving; /* what an outcome has become when it is too old for the table */
};

enum { INDEX_FOLD, TAG_FOLD, FOLDS };
static const uint16_t polynomials[FOLDS] = {0x100b, 0x6801}; /* without their x^16 */

struct tage {
    struct fold folds[FOLDS];
    unsigned table_entries, index_bits;
    unsigned clock;           /* conditional branches since the useful counters last aged */
    unsigned use_alternative; /* whether alternatives have been beating new entries */
    unsigned newest;          /* the outcome of age N is history[newest + N] */
    uint16_t path;            /* an address bit from each of the last 16 branches of any kind */
    /* All ones for taken. The ring is kept twice over, so that reading it never wraps. */
    uint16_t history[2 * HISTORY_RING];
    _Alignas(lanes) uint16_t entries[]; /* the tagged tables, interleaved; then the base */
};

/* Where a branch falls in each component. Component 0 is the base; N is tagged table N - 1. */
struct lookup {
    lanes indices, entries;
    lanes tags; /* in their place in an entry */
    unsigned base_slot;
    unsigned hits; /* a bit for each component; the base always hits */
};

static unsigned tagged_count(const struct tage *tage)
{
    return TABLES * tage->table_entries;
}

static unsigned base_count(const struct tage *tage)
{
    return BASE_SCALE * tage->table_entries;
}

static unsigned tagged_slot(unsigned table, unsigned index)
{
    return index * TABLES + table;
}

static inline lanes fold_shift(lanes value, uint16_t polynomial)
{
    return value << 1 ^ ((lanes)((signed_lanes)value >> 15) & polynomial);
}

static void fold_init(struct fold *fold, uint16_t polynomial)
{
    lanes outcome = (lanes){0} + 1;
    for (unsigned age = 1; age <= LONGEST_HISTORY; age++) {
        outcome = fold_shift(outcome, polynomial);
        fold->leaving |= outcome & (lanes)(history_lengths == (uint16_t)age);
    }
}

static void *tage_create(const struct qf_target *target)
{
    unsigned table_entries = (unsigned)target->branch.table_entries;
    size_t count = (TABLES + BASE_SCALE) * table_entries;
    struct tage *tage = g_malloc0(sizeof *tage + count * sizeof tage->entries[0]);
    tage->table_entries = table_entries;
    tage->index_bits = (unsigned)__builtin_ctz(table_entries);
    tage->use_alternative = USE_ALTERNATIVE_FROM;
    for (unsigned fold = 0; fold < FOLDS; fold++) {
        fold_init(&tage->folds[fold], polynomials[fold]);
    }
    for (size_t slot = 0; slot < count; slot++) {
        tage->entries[slot] = WEAKLY_NOT_TAKEN;
    }
    return tage;
}

static char *tage_part_name(const struct qf_target *target)
{
    return g_strdup_printf("tage tables=%d entries=%" PRIu64, TABLES, target->branch.table_entries);
}

static inline void push_outcome(struct tage *tage, bool taken)
{
    unsigned newest = (tage->newest - 1) % HISTORY_RING;
    uint16_t *history = &tage->history[newest];
    lanes leaves = {0};
#pragma GCC unroll 8
    for (unsigned table = 0; table < TABLES; table++) {
        leaves[table] = history[history_lengths[table]];
    }
#pragma GCC unroll 2
    for (unsigned i = 0; i < FOLDS; i++) {
        struct fold *fold = &tage->folds[i];
        fold->value =
            fold_shift(fold->value, polynomials[i]) ^ (leaves & fold->leaving) ^ (uint16_t)taken;
    }
    history[0] = history[HISTORY_RING] = taken ? UINT16_MAX : 0;
    tage->newest = newest;
}

static void tage_follow(void *state, uint64_t pc)
{
    struct tage *tage = state;
    tage->path = (uint16_t)((unsigned)tage->path << 1 | ((pc >> 2 ^ pc >> 5) & 1));
}

/* A bit for each component whose lane is all ones; none for the base. */
static inline unsigned components_of(lanes condition)
{
    lane_halves bits = (lane_halves)(condition & (lanes){2, 4, 8, 16, 32, 64, 128, 256});
    /* The product adds up the four lanes of a half in its top 16 bits. */
    return (unsigned)((bits[0] | bits[1]) * UINT64_C(0x0001000100010001) >> 48);
}

static inline lanes gather_entries(const struct tage *tage, lanes indices)
{
    lanes entries = {0};
#pragma GCC unroll 8
    for (unsigned table = 0; table < TABLES; table++) {
        entries[table] = tage->entries[(size_t)indices[table] * TABLES + table];
    }
    return entries;
}

static inline struct lookup look_up(const struct tage *tage, uint64_t pc)
{
    const struct fold *folds = tage->folds;
    uint32_t address = (uint32_t)(pc >> 2);
    uint16_t address_hash = (uint16_t)(address * 0x9e3779b1U >> 16);
    lanes place = ((path_masks & tage->path) * 0x2d51) ^ address_hash;
    struct lookup lookup = {
        .indices = (place ^ folds[INDEX_FOLD].value) * scramblers >> (16 - tage->index_bits),
        .tags = (folds[TAG_FOLD].value * 0x9e37 ^ (uint16_t)(address << TAG_SHIFT)) & TAG_MASK,
        .base_slot = tagged_count(tage) + (address & (base_count(tage) - 1)),
    };
    lookup.entries = gather_entries(tage, lookup.indices);
    lookup.hits = components_of((lanes)((lookup.entries & TAG_MASK) == lookup.tags)) | 1;
    return lookup;
}

static inline unsigned longest_of(unsigned components)
{
    return 31 ^ (unsigned)__builtin_clz(components);
}

static uint16_t *entry_of(struct tage *tage, const struct lookup *lookup, unsigned component)
{
    unsigned table = component - 1;
    return &tage->entries[component == 0 ? lookup->base_slot
                                         : tagged_slot(table, lookup->indices[table])];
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
    {{0, 0, 0, -1, -1, -1, 0, 0}, {0, 0, 1, 1, 1, 0, 0, 0}},
    {{0, -1, -1, -1, -1, -1, -1, -1}, {1, 1, 1, 1, 1, 1, 1, 0}},
};

static inline void train_counter(uint16_t *entry, unsigned component, bool taken)
{
    *entry = (uint16_t)(*entry + counter_steps[component != 0][taken][*entry & COUNTER_MASK]);
}

/* An entry is useful when it is right and its alternative is not, and harmful the other way. */
static inline void train_useful(uint16_t *entry, bool was_right, bool alternative_was_right)
{
    static const int8_t steps[2][2][USEFUL_MAX + 1] = {
        {{0, 0, 0, 0}, {0, -USEFUL_ONE, -USEFUL_ONE, -USEFUL_ONE}},
        {{USEFUL_ONE, USEFUL_ONE, USEFUL_ONE, 0}, {0, 0, 0, 0}},
    };
    unsigned useful = (unsigned)(*entry & USEFUL_MASK) >> USEFUL_SHIFT;
    *entry = (uint16_t)(*entry + steps[was_right][alternative_was_right][useful]);
}

static void train_use_alternative(struct tage *tage, bool was_right, bool alternative_was_right)
{
    if (alternative_was_right && !was_right && tage->use_alternative < USE_ALTERNATIVE_MAX) {
        tage->use_alternative++;
    } else if (was_right && !alternative_was_right && tage->use_alternative > 0) {
        tage->use_alternative--;
    }
}

/* Takes one entry that is of no use in a longer table, or else wears down all the candidates. */
static void allocate(struct tage *tage, const struct lookup *lookup, unsigned provider, bool taken)
{
    lanes useful = lookup->entries & USEFUL_MASK;
    unsigned spare = components_of((lanes)(useful == 0)) & ~1U << provider;
    if (spare == 0) {
        for (unsigned component = provider + 1; component <= TABLES; component++) {
            *entry_of(tage, lookup, component) -= USEFUL_ONE;
        }
        return;
    }
    /* Passing over the shortest one time in three stops two branches from evicting each other
     * for ever. A hash of the clock stands in for chance, so that a run can be repeated. */
    unsigned others = spare & (spare - 1);
    uint32_t chance = tage->clock * 0x9e3779b1U;
    chance = (chance ^ chance >> 15) * 0x85ebca6bU;
    unsigned component =
        (unsigned)__builtin_ctz(others && chance < UINT32_MAX / 3 ? others : spare);
    *entry_of(tage, lookup, component) =
        lookup->tags[component - 1] | (taken ? WEAKLY_TAKEN : WEAKLY_NOT_TAKEN);
}

/* Halves every useful counter, so that entries which have gone out of use can be taken. */
static void age(struct tage *tage)
{
    tage->clock = 0;
    for (unsigned slot = 0; slot < tagged_count(tage); slot++) {
        unsigned entry = tage->entries[slot];
        tage->entries[slot] =
            (uint16_t)((entry & ~(unsigned)USEFUL_MASK) | (entry >> 1 & USEFUL_ONE));
    }
}

/* Ends a step, and hands its prediction on. */
static inline bool advance(struct tage *tage, uint64_t pc, bool taken, bool prediction)
{
    push_outcome(tage, taken);
    tage_follow(tage, pc);
    if (G_UNLIKELY(++tage->clock == AGEING_PERIOD)) {
        age(tage);
    }
    return prediction;
}

/* A whole step, for any branch. Kept out of line, so that the common case stays small. */
G_GNUC_NO_INLINE static bool train(struct tage *tage, uint64_t pc, bool taken)
{
    struct lookup lookup = look_up(tage, pc);
    unsigned provider = longest_of(lookup.hits);
    unsigned alternative = longest_of((lookup.hits ^ 1U << provider) | 1);
    uint16_t *entry = entry_of(tage, &lookup, provider);
    uint16_t *alternative_entry = entry_of(tage, &lookup, alternative);
    bool prediction = says_taken(*entry), alternative_prediction = says_taken(*alternative_entry);
    bool was_right = prediction == taken, alternative_was_right = alternative_prediction == taken;

    if (provider != 0 && is_newly_allocated(*entry)) {
        if (tage->use_alternative >= USE_ALTERNATIVE_FROM) {
            prediction = alternative_prediction;
        }
        train_use_alternative(tage, was_right, alternative_was_right);
        train_counter(alternative_entry, alternative, taken);
    }
    if (!was_right && prediction != taken) {
        allocate(tage, &lookup, provider, taken);
    }
    /* The base is its own alternative, so its useful bits stay zero. */
    train_useful(entry, was_right, alternative_was_right);
    train_counter(entry, provider, taken);
    return advance(tage, pc, taken, prediction);
}

/*
 * Whether the provider is right, and training would change nothing: its counter is at its limit,
 * and either its alternative is right too or it is as useful as can be. Most branches are so.
 */
static inline bool is_settled(const struct tage *tage, const struct lookup *lookup, bool taken)
{
    /* Turned over for a branch that is not taken, a counter is high when it is right. */
    uint16_t flip = taken ? 0 : COUNTER_MASK;
    uint16_t entries[1 + TABLES];
    entries[0] = tage->entries[lookup->base_slot];
    memcpy(&entries[1], &lookup->entries, sizeof lookup->entries);
    unsigned provider = longest_of(lookup->hits);
    unsigned entry = entries[provider] ^ flip;
    unsigned alternative = entries[longest_of((lookup->hits ^ 1U << provider) | 1)] ^ flip;
    unsigned limit = provider == 0 ? BASE_COUNTER_MAX : COUNTER_MASK;
    return ((entry & COUNTER_MASK) == limit) &
           (says_taken(alternative) | ((entry & USEFUL_MASK) == USEFUL_MASK));
}

static bool tage_step(void *state, uint64_t pc, bool taken)
{
    struct tage *tage = state;
    struct lookup lookup = look_up(tage, pc);
    return is_settled(tage, &lookup, taken) ? advance(tage, pc, taken, taken)
                                            : train(tage, pc, taken);
}

/*
 * "tage tables=8 entries=N" is these columns (see column.h), in this order. The tagged entries go
 * table by table, from the shortest history. The folds follow from the outcomes.
 *
 *   values  bytes  meaning
 *   1       4      conditional branches since the last ageing
 *   1       1      use-alternative counter, 0 to 15
 *   1       2      path history, with the newest branch in bit 0
 *   400     1      outcomes, oldest first; 1 is taken
 *   8 N     1      base counters, 0 to 3; 2 and up is taken
 *   8 N     1      tagged counters, 0 to 7; 4 and up is taken
 *   8 N     1      useful counters, 0 to 3
 *   8 N     2      tags, of 11 bits
 */
enum { CLOCK, USE_ALTERNATIVE, PATH, OUTCOMES, BASE, COUNTERS, USEFUL, TAGS, COLUMNS };

static struct qf_columns saved_new(const struct tage *tage)
{
    const struct qf_column columns[COLUMNS] = {
        [CLOCK] = {"clock", 1, 4, AGEING_PERIOD - 1},
        [USE_ALTERNATIVE] = {"use-alternative counter", 1, 1, USE_ALTERNATIVE_MAX},
        [PATH] = {"path", 1, 2, UINT16_MAX},
        [OUTCOMES] = {"past outcome", LONGEST_HISTORY, 1, 1},
        [BASE] = {"base counter", base_count(tage), 1, BASE_COUNTER_MAX - BASE_COUNTER_MIN},
        [COUNTERS] = {"tagged counter", tagged_count(tage), 1, COUNTER_MASK},
        [USEFUL] = {"useful counter", tagged_count(tage), 1, USEFUL_MAX},
        [TAGS] = {"tag", tagged_count(tage), 2, (1 << TAG_BITS) - 1},
    };
    return qf_columns_new(columns, COLUMNS);
}

static unsigned slot_of_row(const struct tage *tage, unsigned row)
{
    return tagged_slot(row >> tage->index_bits, row & (tage->table_entries - 1));
}

static void tage_save(const void *state, GByteArray *out)
{
    const struct tage *tage = state;
    struct qf_columns saved = saved_new(tage);
    saved.values[CLOCK][0] = tage->clock;
    saved.values[USE_ALTERNATIVE][0] = tage->use_alternative;
    saved.values[PATH][0] = tage->path;
    for (unsigned row = 0; row < LONGEST_HISTORY; row++) {
        saved.values[OUTCOMES][row] = tage->history[tage->newest + LONGEST_HISTORY - 1 - row] != 0;
    }
    for (unsigned row = 0; row < base_count(tage); row++) {
        saved.values[BASE][row] =
            (uint64_t)tage->entries[tagged_count(tage) + row] - BASE_COUNTER_MIN;
    }
    for (unsigned row = 0; row < tagged_count(tage); row++) {
        unsigned entry = tage->entries[slot_of_row(tage, row)];
        saved.values[COUNTERS][row] = entry & COUNTER_MASK;
        saved.values[USEFUL][row] = (entry & USEFUL_MASK) >> USEFUL_SHIFT;
        saved.values[TAGS][row] = entry >> TAG_SHIFT;
    }
    qf_columns_write(out, &saved);
    qf_columns_release(&saved);
}

static void restore(struct tage *tage, uint64_t *const *values)
{
    tage->clock = (unsigned)values[CLOCK][0];
    tage->use_alternative = (unsigned)values[USE_ALTERNATIVE][0];
    tage->path = (uint16_t)values[PATH][0];
    /* These push every older outcome out of the folds. */
    for (unsigned row = 0; row < LONGEST_HISTORY; row++) {
        push_outcome(tage, values[OUTCOMES][row]);
    }
    for (unsigned row = 0; row < base_count(tage); row++) {
        tage->entries[tagged_count(tage) + row] = (uint16_t)(values[BASE][row] + BASE_COUNTER_MIN);
    }
    for (unsigned row = 0; row < tagged_count(tage); row++) {
        tage->entries[slot_of_row(tage, row)] =
            (uint16_t)(values[TAGS][row] << TAG_SHIFT | values[USEFUL][row] << USEFUL_SHIFT |
                       values[COUNTERS][row]);
    }
}

static bool tage_load(void *state, struct qf_column_reader *in, struct qf_error *error)
{
    struct qf_columns saved = saved_new(state);
    bool ok = qf_columns_read(in, &saved, error);
    if (ok) {
        restore(state, saved.values);
    }
    qf_columns_release(&saved);
    return ok;
}

const struct qf_direction qf_direction_tage = {
    .keys = (const char *const[]){"branch.predictor", "branch.table_entries", NULL},
    .create = tage_create,
    .part_name = tage_part_name,
    .step = tage_step,
    .follow = tage_follow,
    .save = tage_save,
    .load = tage_load,
};
