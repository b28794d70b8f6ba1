#include "functional-warm/caches.h"

#include "base/inline.h"
#include "base/sort.h"
#include "functional-warm/arena.h"
#include "functional-warm/qemu-internals.h"
#include "uarch/replacement/policy.h"
#include "uarch/tlb.h"

enum { DATA = 0, FETCH = 1, SIDES = 2 };

/*
 * A line's flags in the L2 say which L1Ds and L1Is may hold it, and whether it is dirty. An L1
 * drops a clean line without a word, so a sharer's bit means only "ask this L1"; several can
 * therefore have one bit.
 */
enum { DATA_BITS = 16, FETCH_BITS = 8, DIRTY = 1 << (DATA_BITS + FETCH_BITS) };
enum { SHARERS = DIRTY - 1, DATA_SHARERS = (1 << DATA_BITS) - 1 };

uint64_t qf_last_stamp;

/* Four ways of a set of the L2. A tag is as in an L1. */
struct l2_quad {
    qf_lanes tags;
    uint32_t flags[QF_LANES];
};

/*
 * A line is marked dirty here as soon as an L1D writes it, not when that copy comes back. Memory
 * gets the same writes either way, and an eviction from an L1 then needs no look-up.
 *
 * The slices act as one cache: slice `line % tiles` and set `line / tiles % sets` divide the lines
 * just as `line % (tiles * sets)` does. Each set has slots for whole quads.
 */
static struct {
    struct l2_quad *quads;
    uint64_t *stamps;       /* apart from the tags, since a hit only writes them */
    uint8_t *policy_states; /* NULL if the policy has none */
    uint64_t sets, ways, quads_in_set, lines_ahead, filled;
    unsigned cores, set_bits;
    bool sets_are_a_power;
    const struct qf_replacement_ops *policy;
    bool *page_is_touched;
    GArray *touches;
    struct qf_warm_l1 *l1s[SIDES][QF_MAX_CORES];
    struct qf_target target;
} self;

static uint64_t quads_for(uint64_t ways)
{
    return (ways + QF_LANES - 1) / QF_LANES;
}

static uint64_t l2_sets(const struct qf_target *target)
{
    return qf_cache_sets(target->l2.slice_size, target->l2.ways) * qf_target_cores(target);
}

bool qf_caches_fit(const struct qf_target *target, uint64_t ram_bytes, struct qf_error *error)
{
    uint64_t sets = MIN(qf_cache_sets(target->l1i.size, target->l1i.ways),
                        qf_cache_sets(target->l1d.size, target->l1d.ways));
    sets = MIN(sets, l2_sets(target));
    if (((QF_RAM_BASE + ram_bytes - 1) >> QF_LINE_SHIFT) / sets > UINT32_MAX) {
        qf_reject(error,
                  "warming needs a set in each cache for every 255GiB of the guest's memory");
        return qf_hint(error, "lower workload.memory, or give the smallest cache more sets");
    }
    return true;
}

void qf_caches_init(const struct qf_target *target)
{
    self.target = *target;
    self.cores = qf_target_cores(target);
    self.lines_ahead = qf_target_fetch_lines_ahead(target);
    self.ways = target->l2.ways;
    self.quads_in_set = quads_for(self.ways);
    self.sets = l2_sets(target);
    self.set_bits = (unsigned)__builtin_ctzll(self.sets);
    self.sets_are_a_power = self.sets >> self.set_bits == 1;
    size_t quads = self.sets * self.quads_in_set;
    self.quads = qf_arena_take(quads, sizeof *self.quads);
    self.stamps = qf_arena_take(quads * QF_LANES, sizeof *self.stamps);
    self.policy = qf_replacement_ops_for(target);
    self.policy_states =
        qf_replacement_has_state(self.policy) ? qf_arena_take(quads, QF_LANES) : NULL;
    self.page_is_touched = qf_arena_take((qf_ram.bytes >> QF_PAGE_SHIFT) + 1, sizeof(bool));
    self.touches = g_array_new(false, false, sizeof(struct qf_first_touch));
}

void qf_caches_add_l1(struct qf_warm_l1 *l1, unsigned core, bool fetches,
                      struct qf_warm_counters *counters)
{
    uint64_t ways = fetches ? self.target.l1i.ways : self.target.l1d.ways;
    uint64_t sets = qf_cache_sets(fetches ? self.target.l1i.size : self.target.l1d.size, ways);
    unsigned bits = fetches ? FETCH_BITS : DATA_BITS;
    uint32_t bit = 1U << (fetches * DATA_BITS + core % bits);
    *l1 = (struct qf_warm_l1){.quads = qf_arena_take(sets * quads_for(ways), sizeof *l1->quads),
                              .set_mask = sets - 1,
                              .quads_in_set = quads_for(ways),
                              .set_bits = (unsigned)__builtin_ctzll(sets),
                              .core = core,
                              .sharer_bit = bit,
                              .other_sharers = SHARERS & ~(self.cores > bits ? 0 : bit),
                              .fetches = fetches,
                              .counters = counters};
    for (uint64_t set = 0; set < sets; set++) {
        for (uint64_t way = ways; way % QF_LANES != 0; way++) {
            qf_warm_l1_set(l1, set)[way / QF_LANES].stamps[way % QF_LANES] = UINT64_MAX;
        }
    }
    self.l1s[fetches][core] = l1;
}

/* The directory */

/* The L1s that have one sharer's bit. */
struct group {
    struct qf_warm_l1 **l1s;
    unsigned first, step;
};

static struct group first_group(uint32_t sharers)
{
    unsigned bit = (unsigned)__builtin_ctz(sharers);
    return bit < DATA_BITS ? (struct group){self.l1s[DATA], bit, DATA_BITS}
                           : (struct group){self.l1s[FETCH], bit - DATA_BITS, FETCH_BITS};
}

static inline void drop_copies(uint32_t sharers, uint64_t line, const struct qf_warm_l1 *but)
{
    for (; sharers; sharers &= sharers - 1) {
        struct group group = first_group(sharers);
        for (unsigned core = group.first; core < self.cores; core += group.step) {
            struct qf_warm_way way = qf_warm_l1_find(group.l1s[core], line);
            if (way.quad && group.l1s[core] != but) {
                qf_warm_way_set(way, 0, 0, QF_LINE_SHARED);
            }
        }
    }
}

/* Takes the right to write from every copy that these sharers have. Returns whether there is one.
 */
static inline bool share_copies(uint32_t *flags, uint32_t sharers, uint64_t line)
{
    for (; sharers; sharers &= sharers - 1) {
        struct group group = first_group(sharers);
        for (unsigned core = group.first; core < self.cores; core += group.step) {
            struct qf_warm_way way = qf_warm_l1_find(group.l1s[core], line);
            if (way.quad) { /* if this one could write, it is the only one */
                qf_warm_way_set_state(
                    way, qf_warm_way_state(way) >= QF_LINE_OWNED ? QF_LINE_OWNED : QF_LINE_SHARED);
                return true;
            }
        }
        *flags &= ~(sharers & -sharers);
    }
    return false;
}

/* The L2 */

static uint32_t *l2_tag_in(size_t slot)
{
    return (uint32_t *)&self.quads[slot / QF_LANES].tags + slot % QF_LANES;
}

static uint32_t *l2_flags_in(size_t slot)
{
    return &self.quads[slot / QF_LANES].flags[slot % QF_LANES];
}

static uint32_t l2_tag(uint64_t line)
{
    return (uint32_t)(self.sets_are_a_power ? line >> self.set_bits : line / self.sets);
}

static size_t l2_set(uint64_t line)
{
    return line - l2_tag(line) * self.sets;
}

static size_t l2_first_slot(uint64_t line)
{
    return l2_set(line) * self.quads_in_set * QF_LANES;
}

/* The line's slot, or SIZE_MAX. */
static inline size_t l2_find(uint64_t line)
{
    size_t first = l2_first_slot(line);
    const struct l2_quad *set = &self.quads[first / QF_LANES], *quad = set + self.quads_in_set;
    qf_lanes tag = qf_lanes_of(l2_tag(line));
    uint32_t hits = 0;
    do {
        hits = hits << QF_LANES | qf_lanes_mask(qf_lanes_equal((--quad)->tags, tag));
    } while (quad > set);
    return hits ? first + (size_t)__builtin_ctz(hits) : SIZE_MAX;
}

static void note_touch(uint64_t line, unsigned core)
{
    struct qf_first_touch touch = {line >> (QF_PAGE_SHIFT - QF_LINE_SHIFT), core};
    bool *touched = &self.page_is_touched[touch.page - (QF_RAM_BASE >> QF_PAGE_SHIFT)];
    if (!*touched) {
        *touched = true;
        g_array_append_val(self.touches, touch);
    }
}

bool qf_caches_have_touched(uint64_t paddr)
{
    return self.page_is_touched[(paddr - QF_RAM_BASE) >> QF_PAGE_SHIFT];
}

/* Gives the policy its say, and tells it of the fill. An empty way is older than any line. */
static size_t fill_by_policy(size_t first, size_t oldest)
{
    uint8_t *states = &self.policy_states[first];
    bool evicts = *l2_tag_in(oldest) != 0;
    size_t victim = oldest;
    if (evicts) {
        uint32_t all = (uint32_t)((UINT64_C(1) << self.ways) - 1);
        uint32_t rest = self.policy->candidates(states, all);
        for (victim = first + (size_t)__builtin_ctz(rest); rest; rest &= rest - 1) {
            size_t other = first + (size_t)__builtin_ctz(rest);
            victim = self.stamps[other] < self.stamps[victim] ? other : victim;
        }
    }
    self.policy->fill(states, (unsigned)self.ways, (unsigned)(victim - first), evicts);
    return victim;
}

static size_t l2_fill(const struct qf_warm_l1 *l1, uint64_t line)
{
    l1->counters->l2_misses++;
    note_touch(line, l1->core);
    size_t first = l2_first_slot(line), victim = first;
    uint64_t stamp = self.stamps[first];
    for (size_t slot = first + 1; slot < first + self.ways; slot++) {
        victim = self.stamps[slot] < stamp ? slot : victim;
        stamp = MIN(stamp, self.stamps[slot]);
    }
    if (self.policy_states) {
        victim = fill_by_policy(first, victim);
    }
    drop_copies(*l2_flags_in(victim) & SHARERS, *l2_tag_in(victim) * self.sets + l2_set(line),
                NULL);
    self.filled += *l2_tag_in(victim) == 0;
    *l2_tag_in(victim) = l2_tag(line);
    *l2_flags_in(victim) = 0;
    return victim;
}

/* Brings the line in if need be, and returns its flags. */
static QF_ALWAYS_INLINE uint32_t *l2_use(const struct qf_warm_l1 *l1, uint64_t line)
{
    size_t slot = l2_find(line);
    if (slot == SIZE_MAX) {
        slot = l2_fill(l1, line);
    } else if (self.policy_states) {
        self.policy->hit(&self.policy_states[slot]);
    }
    self.stamps[slot] = qf_last_stamp;
    return l2_flags_in(slot);
}

void qf_caches_expect(uint64_t line)
{
    __builtin_prefetch(&self.quads[l2_first_slot(line) / QF_LANES], 1, 2);
    __builtin_prefetch(&self.stamps[l2_first_slot(line)], 1, 2);
}

/*
 * The next-line prefetcher keeps asking for lines that never run. Were they not in the L2, timing
 * would fetch them from memory at every point. The L1I itself settles in detailed warming.
 */
static void l2_prefetch_after(const struct qf_warm_l1 *l1, uint64_t line)
{
    uint64_t last_in_page = line | ((1 << (QF_PAGE_SHIFT - QF_LINE_SHIFT)) - 1);
    uint64_t last = MIN(line + self.lines_ahead, last_in_page);
    while (++line <= last) {
        if (!qf_warm_l1_find(l1, line).quad) {
            l2_use(l1, line);
        }
    }
}

/* Asks the L2 and its directory for the line. Returns the state that `l1` gets it in. */
static QF_ALWAYS_INLINE enum qf_line_state l2_request(const struct qf_warm_l1 *l1, uint64_t line,
                                                      bool write)
{
    uint32_t *flags = l2_use(l1, line), others = *flags & l1->other_sharers;
    enum qf_line_state state = QF_LINE_MODIFIED;
    if (write) {
        drop_copies(others, line, l1);
        *flags = DIRTY;
    } else if (l1->fetches) {
        share_copies(flags, others & DATA_SHARERS, line);
        state = QF_LINE_SHARED;
    } else {
        state = share_copies(flags, others, line) ? QF_LINE_SHARED : QF_LINE_EXCLUSIVE;
    }
    *flags |= l1->sharer_bit;
    return state;
}

static void l1_upgrade(const struct qf_warm_l1 *l1, struct qf_warm_way way, uint64_t line)
{
    if (qf_warm_way_state(way) == QF_LINE_EXCLUSIVE) {
        *l2_flags_in(l2_find(line)) |= DIRTY;
    } else {
        l1->counters->l1d_upgrades++;
        l2_request(l1, line, true);
    }
    qf_warm_way_set_state(way, QF_LINE_MODIFIED);
}

void qf_warm_l1_use(struct qf_warm_l1 *l1, uint64_t line, bool write)
{
    struct qf_warm_way way = qf_warm_l1_find(l1, line);
    if (way.quad) {
        way.quad->stamps[way.lane] = qf_last_stamp;
        if (write && qf_warm_way_state(way) != QF_LINE_MODIFIED) {
            l1_upgrade(l1, way, line);
        }
        return;
    }
    ++*(l1->fetches ? &l1->counters->l1i_misses : &l1->counters->l1d_misses);
    /* The victim is chosen before the L2 evicts, as in the timing model. */
    way = qf_warm_l1_oldest(l1, line);
    qf_warm_way_set(way, qf_warm_l1_tag(l1, line), qf_last_stamp, l2_request(l1, line, write));
    if (l1->fetches) {
        l2_prefetch_after(l1, line);
    }
}

double qf_caches_l2_share(void)
{
    return (double)self.filled / (double)(self.sets * self.ways);
}

/* Saving */

enum { STATE_SHIFT = 8, LINE_SHIFT = STATE_SHIFT + 2 };

static struct qf_ranked rank_line(uint64_t stamp, uint64_t line, enum qf_line_state state,
                                  uint8_t policy_state)
{
    return (struct qf_ranked){stamp, line << LINE_SHIFT | state << STATE_SHIFT | policy_state};
}

/* Takes what rank_line made. */
static void save_lines(struct qf_warm_cache *cache, struct qf_ranked *lines, size_t count,
                       uint64_t round, uint64_t round_cycles)
{
    qf_sort_ranked(lines, count);
    *cache = (struct qf_warm_cache){g_new(struct qf_warm_line, count), count};
    for (size_t i = 0; i < count; i++) {
        cache->lines[i] = (struct qf_warm_line){
            .line = lines[i].value >> LINE_SHIFT,
            .age = (round - (lines[i].rank >> QF_STAMP_ROUND_SHIFT)) * round_cycles,
            .state = (lines[i].value >> STATE_SHIFT) & QF_LINE_MODIFIED,
            .policy_state = (uint8_t)lines[i].value};
    }
    g_free(lines);
}

static void save_l1(struct qf_warm_cache *cache, const struct qf_warm_l1 *l1, uint64_t round,
                    uint64_t round_cycles)
{
    size_t slots = l1->quads_in_set * QF_LANES, count = 0;
    struct qf_ranked *lines = g_new(struct qf_ranked, (l1->set_mask + 1) * slots);
    for (uint64_t set = 0; set <= l1->set_mask; set++) {
        for (unsigned slot = 0; slot < slots; slot++) {
            struct qf_warm_way way = {qf_warm_l1_set(l1, set) + slot / QF_LANES, slot % QF_LANES};
            uint64_t tag = way.quad->tags[QF_READ_TAGS][way.lane];
            if (tag != 0) {
                lines[count++] = rank_line(way.quad->stamps[way.lane], tag << l1->set_bits | set,
                                           qf_warm_way_state(way), 0);
            }
        }
    }
    save_lines(cache, lines, count, round, round_cycles);
}

static void save_l2(struct qf_warm_cache *cache, uint64_t round, uint64_t round_cycles)
{
    struct qf_ranked *lines = g_new(struct qf_ranked, self.sets * self.ways);
    size_t count = 0;
    for (uint64_t set = 0; set < self.sets; set++) {
        size_t first = set * self.quads_in_set * QF_LANES;
        for (size_t slot = first; slot < first + self.ways; slot++) {
            if (*l2_tag_in(slot) != 0) {
                lines[count++] =
                    rank_line(self.stamps[slot], *l2_tag_in(slot) * self.sets + set,
                              *l2_flags_in(slot) & DIRTY ? QF_LINE_MODIFIED : QF_LINE_SHARED,
                              self.policy_states ? self.policy_states[slot] : 0);
            }
        }
    }
    save_lines(cache, lines, count, round, round_cycles);
}

void qf_caches_save(struct qf_warm_state *state, uint64_t round, uint64_t round_cycles)
{
    save_l2(&state->l2, round, round_cycles);
    for (unsigned core = 0; core < state->core_count; core++) {
        save_l1(&state->cores[core].l1i, self.l1s[FETCH][core], round, round_cycles);
        save_l1(&state->cores[core].l1d, self.l1s[DATA][core], round, round_cycles);
    }
    state->touch_count = self.touches->len;
    state->touches = g_memdup2(self.touches->data, state->touch_count * sizeof *state->touches);
}
