/*
 * Retiring, in order, and with it the CPI stack. The core's clock is this stage's: it stands at the
 * latest cycle that has been accounted for.
 */
#include "timing/booked/issue.h"

#include "base/inline.h"

/* What `retire_usual` leaves to `retire_any`, beside a change of mode. */
enum {
    RARE_TRAITS = QF_OLDEST | QF_RELEASE | QF_UNKNOWN | QF_PIECE | QF_MISPREDICT | QF_LATE_TARGET |
                  QF_BOOKED_AWAITED
};

/* The clock never lags the event queue by the time that anything is charged. */
static void keep_up(struct qf_booked *core)
{
    struct qf_clock *clock = &core->base.clock;
    clock->cycle = MAX(clock->cycle, clock->queue->now);
    qf_stall_charge(&clock->stall, clock->cycle, &clock->counts);
}

void qf_booked_blame(struct qf_booked *core, uint32_t place, enum qf_cause cause,
                     const struct qf_supply *supply)
{
    core->slots[place].blame.issued = (uint8_t)cause;
    core->waits[place].supply = supply;
    if (place == qf_booked_place(core, core->retired)) {
        keep_up(core);
        qf_clock_blame(&core->base.clock, cause, supply);
    }
}

/* Stalls until `cycle`, unless that has passed. Returns false if it is unknown or too far ahead. */
static inline bool stall_until(struct qf_booked *core, uint64_t cycle, enum qf_cause cause,
                               const struct qf_supply *supply)
{
    struct qf_clock *clock = &core->base.clock;
    if (cycle <= clock->cycle) {
        return true;
    }
    qf_clock_blame(clock, cause, supply);
    if (cycle > core->horizon) {
        return qf_booked_pause(core, cycle);
    }
    if (G_UNLIKELY(cycle >= clock->run_end)) {
        return qf_clock_wait_past_limit(clock, cycle);
    }
    clock->cycle = cycle;
    return true;
}

static bool stall_for_stores(struct qf_booked *core, uint64_t cycle, enum qf_cause cause)
{
    core->awaits_stores = cycle >= QF_CYCLE_UNKNOWN;
    return stall_until(core, cycle, cause, NULL);
}

/* For a slot that has waited to be the oldest. */
static bool let_oldest_issue(struct qf_booked *core, uint32_t place)
{
    struct qf_booked_slot *slot = &core->slots[place];
    uint64_t store = slot->traits & QF_AFTER_STORES     ? core->stores.newest
                     : slot->traits & QF_AFTER_RELEASES ? core->buffered_release
                                                        : 0;
    if (!stall_until(core, slot->renamed_by, slot->blame.unissued, NULL)) {
        return false;
    }
    uint64_t left = qf_store_buffer_left_at(&core->stores, store);
    if (left > core->base.clock.cycle) {
        slot->blame.unissued = QF_CAUSE_ORDERING;
    }
    if (!stall_for_stores(core, left, QF_CAUSE_ORDERING)) {
        return false;
    }
    slot->traits &= ~(uint32_t)QF_OLDEST;
    qf_booked_ready_at(core, place, core->base.clock.cycle);
    qf_booked_offer_woken(core);
    return true;
}

/* Whether the store enters the buffer in `cycle` with no wait and no miss. If not, nothing changed.
 */
static QF_ALWAYS_INLINE bool buffer_hit(struct qf_booked *core, const struct qf_booked_slot *slot,
                                        uint64_t cycle)
{
    struct qf_store_buffer *buffer = &core->stores;
    const struct qf_store *newest = qf_store_buffer_newest_for(buffer, slot->line, cycle);
    if (newest &&
        (newest->cycle == QF_CYCLE_UNKNOWN ? cycle <= qf_booked_now(core)
                                           : qf_l1_write_hits(core->base.l1d, slot->line))) {
        qf_store_buffer_merge(buffer, slot->byte_mask, cycle + core->l1d_latency);
        return true;
    }
    if (qf_store_buffer_room_at(buffer) > cycle || !qf_l1_write_hits(core->base.l1d, slot->line)) {
        return false;
    }
    qf_store_buffer_add(buffer, slot->line, slot->byte_mask, cycle + core->l1d_latency);
    return true;
}

static bool buffer_store(struct qf_booked *core, const struct qf_booked_slot *slot)
{
    struct qf_store_buffer *buffer = &core->stores;
    struct qf_clock *clock = &core->base.clock;
    if (!stall_until(core, core->store_cycle, QF_CAUSE_STORE_BUFFER, NULL)) {
        return false;
    }
    while (!buffer_hit(core, slot, clock->cycle)) {
        uint64_t room = qf_store_buffer_room_at(buffer);
        if (clock->cycle > qf_booked_now(core)) {
            qf_clock_blame(clock, QF_CAUSE_STORE_BUFFER, NULL);
            return qf_booked_pause(core, clock->cycle);
        }
        if (room > clock->cycle) {
            if (!stall_for_stores(core, room, QF_CAUSE_STORE_BUFFER)) {
                return false;
            }
            continue;
        }
        if (qf_l1_request(core->base.l1d, slot->line, true,
                          qf_booked_token(QF_BY_STORE, buffer->newest + 1)) == QF_L1_BLOCKED) {
            core->under_way++;
            core->store_cycle = QF_CYCLE_UNKNOWN;
            return stall_until(core, core->store_cycle, QF_CAUSE_STORE_BUFFER, NULL);
        }
        core->under_way++;
        qf_store_buffer_add(buffer, slot->line, slot->byte_mask, QF_CYCLE_UNKNOWN);
        break;
    }
    return true;
}

static void count(struct qf_booked *core, const struct qf_booked_slot *slot)
{
    struct qf_timing_counters *counts = &core->base.clock.counts;
    uint32_t traits = slot->traits;
    counts->loads += (traits & QF_READS) != 0;
    counts->stores += (traits & QF_WRITES) != 0;
    counts->branches += (traits & QF_PREDICTED_BRANCH) != 0;
    if (traits & (QF_MISPREDICT | QF_LATE_TARGET)) {
        qf_core_count_redirect(&core->base, core->base.shared->decoded.quick[slot->word].branch,
                               traits & QF_MISPREDICT ? QF_MISPREDICTED : QF_PREDICTED_LATE);
    }
    if (!(traits & QF_PIECE)) {
        counts->unknown_instructions += (traits & QF_UNKNOWN) != 0;
        qf_clock_retire(&core->base.clock, traits & QF_BOOKED_USER);
    }
}

/*
 * When the blame for a slot turns to its own work. The oldest waits for a port only if the order
 * of booking has robbed it of one, which is no fault of the front end.
 */
static inline uint64_t start_of_work(const struct qf_booked_slot *slot)
{
    return slot->blame.unissued < QF_CAUSE_EXECUTE ? slot->renamed_by : slot->issue;
}

static uint64_t first_free_cycle(const struct qf_booked *core, uint64_t number)
{
    return core->retired_by[qf_booked_place(core, number - core->target->core.retire_width)];
}

/* Returns whether the oldest slot has retired. If not, a later call goes on from where this got. */
static bool retire_any(struct qf_booked *core)
{
    uint32_t place = qf_booked_place(core, core->retired);
    const struct qf_booked_slot *slot = &core->slots[place];
    const struct qf_supply *supply =
        slot->blame.issued == QF_CAUSE_L2 ? core->waits[place].supply : NULL;
    if (!stall_until(core, slot->fetched_by - 1, slot->blame.unfetched, NULL) ||
        (slot->traits & QF_OLDEST && !let_oldest_issue(core, place)) ||
        !stall_until(core, start_of_work(slot), slot->blame.unissued, NULL) ||
        !stall_until(core, MAX(slot->done, first_free_cycle(core, core->retired)),
                     slot->blame.issued, supply)) {
        return false;
    }
    uint64_t *cycle = &core->base.clock.cycle;
    if (slot->blame.action == QF_ACT_STORE) {
        if (!buffer_store(core, slot)) {
            return false;
        }
        if (slot->traits & QF_RELEASE) {
            core->buffered_release = core->stores.newest;
        }
    }
    count(core, slot);
    core->retired_by[place] = *cycle + 1;
    core->retired++;
    if (slot->traits & QF_BOOKED_AWAITED) {
        qf_booked_tell(core, place, QF_PROMISE_RETIRED, *cycle + core->l1d_latency);
        qf_booked_offer_woken(core);
    }
    return true;
}

/* Charges the cycles from `from` until `until`, in which this slot was the oldest. */
static inline void charge(struct qf_timing_counters *counts, const struct qf_booked_slot *slot,
                          uint64_t from, uint64_t until)
{
    uint64_t fetched = MAX(slot->fetched_by - 1, from), issued = MAX(start_of_work(slot), from);
    qf_stack_add(counts, slot->blame.unfetched, fetched - from);
    qf_stack_add(counts, slot->blame.unissued, issued - fetched);
    qf_stack_add(counts, slot->blame.issued, until - issued);
}

/* Loads, stores and branches are counted in one word, with 20 bits for each. */
enum { TALLY_BITS = 20, TALLY_MASK = (1 << TALLY_BITS) - 1 };

static inline uint64_t tally_of(uint32_t traits)
{
    /* One multiplication moves each of the three bits to its field, and no two products meet. */
    uint64_t bits = (traits & (QF_READS | QF_WRITES | QF_PREDICTED_BRANCH)) / QF_READS;
    uint64_t moves = 1 + (UINT64_C(1) << TALLY_BITS) / (QF_WRITES / QF_READS) +
                     (UINT64_C(1) << 2 * TALLY_BITS) / (QF_PREDICTED_BRANCH / QF_READS);
    return bits * moves & (1 | UINT64_C(1) << TALLY_BITS | UINT64_C(1) << 2 * TALLY_BITS);
}

/* Does what `retire_any` would, for a run of slots that need nothing but their cycles counted. */
static void retire_usual(struct qf_booked *core)
{
    struct qf_clock *clock = &core->base.clock;
    struct qf_timing_counters *counts = &clock->counts;
    uint64_t limit = MIN(core->horizon + 1, clock->run_end), number = core->retired;
    uint64_t cycle = clock->cycle, from = clock->stall.from, base_cycles = 0, tally = 0;
    uint32_t mode = clock->stall.user ? QF_BOOKED_USER : 0;
    const struct qf_booked_slot *slots = core->slots;
    uint64_t *retired_by = core->retired_by;
    uint64_t mask = core->slot_mask, width = core->target->core.retire_width;
    for (uint64_t end = core->renamed; number < end; number++) {
        const struct qf_booked_slot *slot = &slots[number & mask];
        uint64_t next = MAX(cycle, MAX(slot->done, retired_by[(number - width) & mask]));
        if (next >= limit || (slot->traits & (RARE_TRAITS | QF_BOOKED_USER)) != mode ||
            (slot->blame.action == QF_ACT_STORE &&
             (next < core->store_cycle || !buffer_hit(core, slot, next)))) {
            break;
        }
        if (next > from) {
            charge(counts, slot, from, next);
        }
        base_cycles += next >= from;
        cycle = next;
        retired_by[number & mask] = from = next + 1;
        tally += tally_of(slot->traits);
    }
    counts->instructions += number - core->retired;
    counts->user_instructions += mode ? number - core->retired : 0;
    counts->loads += tally & TALLY_MASK;
    counts->stores += tally >> TALLY_BITS & TALLY_MASK;
    counts->branches += tally >> 2 * TALLY_BITS;
    counts->cycles_base += base_cycles;
    *(mode ? &counts->user_cycles : &counts->kernel_cycles) += from - clock->stall.from;
    clock->stall.from = from;
    clock->cycle = cycle;
    core->retired = number;
}

void qf_booked_retire(struct qf_booked *core)
{
    struct qf_clock *clock = &core->base.clock;
    core->awaits_stores = false;
    do {
        keep_up(core);
        retire_usual(core);
    } while (core->retired < core->renamed && retire_any(core));
    if (core->retired == core->fetched) {
        qf_clock_blame(clock, core->front.blame.unfetched, core->front.supply);
    }
}
