#include "functional-warm/caches.h"

#include <string.h>

#include "base/sort.h"
#include "functional-warm/qemu-internals.h"
#include "uarch/replacement/policy.h"
#include "uarch/tlb.h"

enum { STATE_MASK = (1 << QF_STATE_BITS) - 1, DATA = 0, FETCH = 1, SIDES = 2, POLICY_BITS = 8 };

uint64_t qf_last_stamp;

/* An L1 drops a clean line without a word, so a sharer's bit means only "ask this L1". */
struct l2_entry {
    uint64_t stamp;
    uint64_t sharers[SIDES];
};

/*
 * A line is marked dirty here as soon as an L1D writes it, not when that copy comes back. Memory
 * gets the same writes either way, and an eviction from an L1 then needs no look-up.
 *
 * The slices act as one cache: slice `line % tiles` and set `line / tiles % sets` divide the lines
 * just as `line % (tiles * sets)` does.
 */
static struct {
    struct qf_target target;
    uint64_t *tags; /* as in struct qf_way; apart from the entries, so that a search stays short */
    struct l2_entry *entries;
    const struct qf_replacement_ops *policy;
    uint8_t *policy_states; /* NULL if the policy has none */
    uint64_t sets, ways, filled;
    struct qf_warm_l1 *l1s[SIDES][QF_MAX_CORES];
    bool *page_is_touched;
    GArray *touches;
} self;

void qf_caches_init(const struct qf_target *target)
{
    self.target = *target;
    self.ways = target->l2.ways;
    self.sets = qf_cache_sets(target->l2.slice_size, self.ways) * qf_target_cores(target);
    self.tags = g_aligned_alloc0(self.sets * self.ways, sizeof(uint64_t), 64);
    self.entries = g_aligned_alloc0(self.sets * self.ways, sizeof(struct l2_entry), 64);
    self.policy = qf_replacement_ops_for(target);
    self.policy_states =
        qf_replacement_has_state(self.policy) ? g_malloc0(self.sets * self.ways) : NULL;
    self.page_is_touched = g_new0(bool, qf_ram.bytes >> QF_PAGE_SHIFT);
    self.touches = g_array_new(false, false, sizeof(struct qf_first_touch));
}

void qf_caches_add_l1(struct qf_warm_l1 *l1, unsigned core, bool fetches,
                      struct qf_warm_counters *counters)
{
    uint64_t ways = fetches ? self.target.l1i.ways : self.target.l1d.ways;
    uint64_t sets = qf_cache_sets(fetches ? self.target.l1i.size : self.target.l1d.size, ways);
    *l1 = (struct qf_warm_l1){.ways = g_aligned_alloc0(sets * ways, sizeof(struct qf_way), 64),
                              .set_mask = sets - 1,
                              .way_count = ways,
                              .counters = counters,
                              .core = core,
                              .fetches = fetches};
    self.l1s[fetches][core] = l1;
}

static uint64_t tag_of(uint64_t line, enum qf_line_state state)
{
    return line << QF_STATE_BITS | state;
}

static bool is_dirty(uint64_t tag)
{
    return (tag & STATE_MASK) >= QF_LINE_OWNED;
}

static struct qf_way *l1_find(const struct qf_warm_l1 *l1, uint64_t line)
{
    struct qf_way *set = qf_warm_l1_set(l1, line);
    for (struct qf_way *way = set; way < set + l1->way_count; way++) {
        if (way->tag >> QF_STATE_BITS == line) {
            return way;
        }
    }
    return NULL;
}

static void l1_drop(const struct qf_warm_l1 *l1, uint64_t line)
{
    struct qf_way *way = l1_find(l1, line), *last = qf_warm_l1_set(l1, line) + l1->way_count - 1;
    if (way) {
        for (; way < last; way++) {
            way[0] = way[1];
        }
        *last = (struct qf_way){0};
    }
}

/* Takes `way` out of the set, and puts `tag` first. */
static void l1_make_newest(struct qf_way *set, const struct qf_way *way, uint64_t tag)
{
    struct qf_way carried = {tag, qf_last_stamp};
    for (; set <= way; set++) {
        struct qf_way displaced = *set;
        *set = carried;
        carried = displaced;
    }
}

static void drop_copies(struct l2_entry *entry, uint64_t line, const struct qf_warm_l1 *but)
{
    for (unsigned side = 0; side < SIDES; side++) {
        for (uint64_t rest = entry->sharers[side]; rest; rest &= rest - 1) {
            const struct qf_warm_l1 *l1 = self.l1s[side][__builtin_ctzll(rest)];
            if (l1 != but) {
                l1_drop(l1, line);
            }
        }
        entry->sharers[side] = 0;
    }
}

/* Takes the right to write from every copy. Returns whether there is one. */
static bool share_copies(struct l2_entry *entry, uint64_t line)
{
    for (unsigned side = 0; side < SIDES; side++) {
        while (entry->sharers[side]) {
            struct qf_way *way =
                l1_find(self.l1s[side][__builtin_ctzll(entry->sharers[side])], line);
            if (way) { /* if this one could write, it is the only one */
                way->tag = tag_of(line, is_dirty(way->tag) ? QF_LINE_OWNED : QF_LINE_SHARED);
                return true;
            }
            entry->sharers[side] &= entry->sharers[side] - 1;
        }
    }
    return false;
}

static uint64_t l2_first_slot(uint64_t line)
{
    bool power_of_two = (self.sets & (self.sets - 1)) == 0;
    return (power_of_two ? line & (self.sets - 1) : line % self.sets) * self.ways;
}

/* The line's slot, or SIZE_MAX. */
static size_t l2_find(uint64_t line)
{
    size_t first = l2_first_slot(line), found = SIZE_MAX;
    for (size_t slot = first; slot < first + self.ways; slot++) {
        found = self.tags[slot] >> QF_STATE_BITS == line ? slot : found;
    }
    return found;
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

static size_t older_of(size_t slot, size_t other)
{
    return self.entries[other].stamp < self.entries[slot].stamp ? other : slot;
}

/* Gives the policy its say, and tells it of the fill. An empty way is older than any line. */
static size_t fill_by_policy(size_t first, size_t oldest)
{
    uint8_t *states = &self.policy_states[first];
    bool evicts = self.tags[oldest] != 0;
    size_t victim = oldest;
    if (evicts) {
        uint32_t all = (uint32_t)((UINT64_C(1) << self.ways) - 1);
        uint32_t rest = self.policy->candidates(states, all);
        for (victim = first + (size_t)__builtin_ctz(rest); rest; rest &= rest - 1) {
            victim = older_of(victim, first + (size_t)__builtin_ctz(rest));
        }
    }
    self.policy->fill(states, (unsigned)self.ways, (unsigned)(victim - first), evicts);
    return victim;
}

static size_t l2_fill(uint64_t line)
{
    size_t first = l2_first_slot(line), victim = first;
    for (size_t slot = first + 1; slot < first + self.ways; slot++) {
        victim = older_of(victim, slot);
    }
    if (self.policy_states) {
        victim = fill_by_policy(first, victim);
    }
    drop_copies(&self.entries[victim], self.tags[victim] >> QF_STATE_BITS, NULL);
    self.filled += self.tags[victim] == 0;
    self.tags[victim] = tag_of(line, QF_LINE_SHARED);
    return victim;
}

/* Brings the line in if need be, and returns its slot. */
static inline size_t l2_use(const struct qf_warm_l1 *l1, uint64_t line)
{
    size_t slot = l2_find(line);
    if (slot == SIZE_MAX) {
        l1->counters->l2_misses++;
        note_touch(line, l1->core);
        slot = l2_fill(line);
    } else if (self.policy_states) {
        self.policy->hit(&self.policy_states[slot]);
    }
    self.entries[slot].stamp = qf_last_stamp;
    return slot;
}

/*
 * The next-line prefetcher keeps asking for lines that never run. Were they not in the L2, timing
 * would fetch them from memory at every point. The L1I itself settles in detailed warming.
 */
static void l2_prefetch_after(const struct qf_warm_l1 *l1, uint64_t line)
{
    uint64_t last_in_page = line | ((1 << (QF_PAGE_SHIFT - QF_LINE_SHIFT)) - 1);
    uint64_t last = MIN(line + qf_target_fetch_lines_ahead(&self.target), last_in_page);
    while (++line <= last) {
        if (!l1_find(l1, line)) {
            l2_use(l1, line);
        }
    }
}

/* Asks the L2 and its directory for the line. Returns the state that `l1` gets it in. */
static enum qf_line_state l2_request(const struct qf_warm_l1 *l1, uint64_t line, bool write)
{
    /* The tags and the entries each miss the host's cache; this lets those misses overlap. */
    const struct l2_entry *set = &self.entries[l2_first_slot(line)];
    for (size_t way = 0; way < self.ways; way += 2) {
        __builtin_prefetch(&set[way], 1);
    }
    size_t slot = l2_use(l1, line);
    struct l2_entry *entry = &self.entries[slot];
    enum qf_line_state state = QF_LINE_MODIFIED;
    if (write) {
        drop_copies(entry, line, l1);
        self.tags[slot] |= QF_LINE_MODIFIED;
    } else {
        state = share_copies(entry, line) || l1->fetches ? QF_LINE_SHARED : QF_LINE_EXCLUSIVE;
    }
    entry->sharers[l1->fetches] |= UINT64_C(1) << l1->core;
    return state;
}

void qf_warm_l1_search(struct qf_warm_l1 *l1, uint64_t line, bool write)
{
    struct qf_way *set = qf_warm_l1_set(l1, line), *way = l1_find(l1, line);
    if (way) {
        enum qf_line_state state = way->tag & STATE_MASK;
        if (write && (state == QF_LINE_SHARED || state == QF_LINE_OWNED)) {
            l1->counters->l1d_upgrades++;
            l2_request(l1, line, true);
        } else if (write && state == QF_LINE_EXCLUSIVE) {
            self.tags[l2_find(line)] |= QF_LINE_MODIFIED;
        }
        l1_make_newest(set, way, write ? tag_of(line, QF_LINE_MODIFIED) : way->tag);
        return;
    }
    ++*(l1->fetches ? &l1->counters->l1i_misses : &l1->counters->l1d_misses);
    struct qf_way *victim = set + l1->way_count - 1;
    *victim = (struct qf_way){0}; /* before the L2 evicts, as in the timing model */
    l1_make_newest(set, victim, tag_of(line, l2_request(l1, line, write)));
    if (l1->fetches) {
        l2_prefetch_after(l1, line);
    }
}

double qf_caches_l2_fill(void)
{
    return (double)self.filled / (double)(self.sets * self.ways);
}

static struct qf_ranked rank_way(uint64_t stamp, uint64_t tag, uint8_t policy_state)
{
    return (struct qf_ranked){stamp, tag << POLICY_BITS | policy_state};
}

/* Takes what rank_way made, and leaves out the empty ways. */
static void save_lines(struct qf_warm_cache *cache, struct qf_ranked *ways, size_t count,
                       uint64_t round, uint64_t round_cycles)
{
    qf_sort_ranked(ways, count);
    *cache = (struct qf_warm_cache){.lines = g_new(struct qf_warm_line, count)};
    for (size_t i = 0; i < count; i++) {
        uint64_t tag = ways[i].value >> POLICY_BITS;
        if (tag != 0) {
            cache->lines[cache->count++] = (struct qf_warm_line){
                .line = tag >> QF_STATE_BITS,
                .age = (round - (ways[i].rank >> QF_STAMP_ROUND_SHIFT)) * round_cycles,
                .state = tag & STATE_MASK,
                .policy_state = (uint8_t)ways[i].value};
        }
    }
    g_free(ways);
}

static void save_l1(struct qf_warm_cache *cache, const struct qf_warm_l1 *l1, uint64_t round,
                    uint64_t round_cycles)
{
    size_t count = (l1->set_mask + 1) * l1->way_count;
    struct qf_ranked *ways = g_new(struct qf_ranked, count);
    for (size_t i = 0; i < count; i++) {
        ways[i] = rank_way(l1->ways[i].stamp, l1->ways[i].tag, 0);
    }
    save_lines(cache, ways, count, round, round_cycles);
}

void qf_caches_save(struct qf_warm_state *state, uint64_t round, uint64_t round_cycles)
{
    size_t count = self.sets * self.ways;
    struct qf_ranked *ways = g_new(struct qf_ranked, count);
    for (size_t i = 0; i < count; i++) {
        ways[i] = rank_way(self.entries[i].stamp, self.tags[i],
                           self.policy_states ? self.policy_states[i] : 0);
    }
    save_lines(&state->l2, ways, count, round, round_cycles);
    for (unsigned core = 0; core < state->core_count; core++) {
        save_l1(&state->cores[core].l1i, self.l1s[FETCH][core], round, round_cycles);
        save_l1(&state->cores[core].l1d, self.l1s[DATA][core], round, round_cycles);
    }
    state->touch_count = self.touches->len;
    state->touches = g_memdup2(self.touches->data, state->touch_count * sizeof *state->touches);
}
