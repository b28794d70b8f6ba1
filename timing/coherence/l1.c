#include "timing/coherence/l1.h"

#include <inttypes.h>

#include "timing/coherence/protocol.h"

static bool pool_is_full(const struct qf_l1_pool *pool)
{
    return pool->used == pool->all;
}

static struct qf_l1_transaction *pool_take(struct qf_l1_pool *pool, uint64_t line)
{
    int index = __builtin_ctzll(~pool->used);
    pool->used |= UINT64_C(1) << index;
    pool->entries[index].line = line;
    return &pool->entries[index];
}

static void pool_give_back(struct qf_l1_pool *pool, struct qf_l1_transaction *transaction)
{
    transaction->state = 0;
    transaction->acks = 0;
    pool->used &= ~(UINT64_C(1) << (transaction->id - pool->entries->id));
}

static inline struct qf_l1_transaction *find_eviction(const struct qf_l1 *l1, uint64_t line)
{
    if (G_LIKELY(!l1->evicting[line % QF_L1_EVICTION_BUCKETS])) {
        return NULL;
    }
    for (uint64_t rest = l1->evictions.used; rest; rest &= rest - 1) {
        struct qf_l1_transaction *eviction = &l1->evictions.entries[__builtin_ctzll(rest)];
        if (eviction->line == line) {
            return eviction;
        }
    }
    return NULL;
}

static inline uint64_t chip_line(const struct qf_l1 *l1, uint64_t own_line)
{
    struct qf_hypervisor *hypervisor = l1->fabric->hypervisor;
    return G_UNLIKELY(hypervisor) ? qf_hypervisor_to_chip(hypervisor, qf_l1_core(l1->id), own_line)
                                  : own_line;
}

static struct qf_timing_counters *core_counters(const struct qf_l1 *l1)
{
    return &l1->fabric->counters[qf_l1_core(l1->id)];
}

#define COUNTERS_OF(core, cache)                                                                  \
    (struct qf_l1_counters)                                                                       \
    {                                                                                             \
        &(core)->cache##_misses, &(core)->cache##_prefetches, &(core)->cache##_useful_prefetches, \
            &(core)->cache##_late_prefetches,                                                     \
        {                                                                                         \
            [QF_FROM_L2] = {&(core)->cache##_from_l2, &(core)->cache##_from_l2_cycles},           \
            [QF_FROM_L1] = {&(core)->cache##_from_l1, &(core)->cache##_from_l1_cycles},           \
            [QF_FROM_MEMORY] = {&(core)->cache##_from_memory,                                     \
                                &(core)->cache##_from_memory_cycles},                             \
        }                                                                                         \
    }

static void init_transactions(struct qf_l1 *l1, unsigned mshrs)
{
    struct qf_l1_transaction *entries = g_new0(struct qf_l1_transaction, 2 * mshrs);
    l1->mshrs = (struct qf_l1_pool){entries, 0, UINT64_MAX >> (64 - mshrs)};
    l1->evictions = (struct qf_l1_pool){entries + mshrs, 0, l1->mshrs.all};
    for (unsigned i = 0; i < 2 * mshrs; i++) {
        entries[i].id = (uint8_t)i;
    }
    for (unsigned i = mshrs; i < 2 * mshrs; i++) {
        entries[i].held = &entries[i].evicted;
        entries[i].slot = (unsigned)l1->values.count++;
    }
}

void qf_l1_init(struct qf_l1 *l1, unsigned id, struct qf_fabric *fabric,
                const struct qf_protocol_ops *protocol)
{
    const struct qf_target *target = &fabric->target;
    bool data = qf_l1_is_data(id);
    uint64_t ways = data ? target->l1d.ways : target->l1i.ways;
    uint64_t sets = qf_cache_sets(data ? target->l1d.size : target->l1i.size, ways);
    size_t quads = sets * qf_quads_for(ways);
    *l1 = (struct qf_l1){
        .quads = g_aligned_alloc0(quads + 1, sizeof(struct qf_quad), QF_HOST_LINE_BYTES),
        .set_mask = sets - 1,
        .quad_count = qf_quads_for(ways),
        .all_ways = qf_mask_of_all(ways),
        .values.count = quads * QF_LANES,
        .id = id,
        .fabric = fabric,
        .protocol = protocol};
    l1->port.sets = l1->quad_count == 1 ? l1->quads : &l1->quads[quads];
    l1->port.set_mask = l1->quad_count == 1 ? l1->set_mask : 0;
    init_transactions(l1, (unsigned)(data ? target->l1d.mshrs : target->l1i.mshrs));
    struct qf_timing_counters *core = core_counters(l1);
    l1->counters = data ? COUNTERS_OF(core, l1d) : COUNTERS_OF(core, l1i);
}

void qf_l1_release(struct qf_l1 *l1)
{
    for (struct qf_l1_transaction *mshr = l1->mshrs.entries; mshr < l1->evictions.entries; mshr++) {
        g_free(mshr->waiters);
    }
    g_free(l1->mshrs.entries);
    g_free(l1->values.words);
    g_aligned_free(l1->quads);
}

static struct qf_l1 *l1_of(struct qf_l1_port *port)
{
    return QF_CONTAINER_OF(port, struct qf_l1, port);
}

void qf_l1_connect(struct qf_l1_port *port, const struct qf_l1_client *client)
{
    l1_of(port)->client = *client;
}

static unsigned slot_of(const struct qf_l1 *l1, struct qf_ways set, unsigned way)
{
    return (unsigned)(set.quads - l1->quads) * QF_LANES + way;
}

static bool allows(const struct qf_l1_line *held, bool write)
{
    return held->copy >= (write ? QF_COPY_EXCLUSIVE : QF_COPY_SHARED);
}

static inline void use_line(struct qf_l1 *l1, struct qf_ways set, unsigned way)
{
    struct qf_l1_line *held = qf_way_state(set, way);
    *l1->counters.useful_prefetches += held->prefetched;
    held->prefetched = false;
    qf_l1_refresh_flags(held);
    qf_ways_touch(set, way);
}

static inline bool try_to_hit(struct qf_l1 *l1, struct qf_ways set, unsigned way, bool write)
{
    struct qf_l1_line *held = qf_way_state(set, way);
    if (!allows(held, write)) {
        return false;
    }
    held->copy = write ? QF_COPY_MODIFIED : held->copy;
    use_line(l1, set, way);
    return true;
}

bool qf_l1_search(struct qf_l1_port *port, uint64_t line, bool write)
{
    struct qf_l1 *l1 = l1_of(port);
    struct qf_ways set = qf_l1_set(l1, line);
    uint32_t found = qf_ways_find(set, line);
    return found && try_to_hit(l1, set, qf_first_way(found), write);
}

/* The oldest way without an MSHR. False if there is none. */
static inline bool choose_victim(const struct qf_l1 *l1, struct qf_ways set, unsigned *way)
{
    for (uint32_t among = l1->all_ways; among; among &= ~(UINT32_C(1) << *way)) {
        *way = qf_ways_oldest(set, among);
        const struct qf_l1_line *held = qf_way_state(set, *way);
        if (G_LIKELY(!held->mshr)) {
            return true;
        }
    }
    return false;
}

static struct qf_l1_transaction *mshr_of(const struct qf_l1 *l1, const struct qf_l1_line *held)
{
    return &l1->mshrs.entries[held->mshr - 1];
}

static inline struct qf_l1_transaction *take_mshr(struct qf_l1 *l1, struct qf_ways set,
                                                  unsigned way, uint64_t line)
{
    struct qf_l1_transaction *mshr = pool_take(&l1->mshrs, line);
    mshr->held = qf_way_state(set, way);
    mshr->slot = slot_of(l1, set, way);
    mshr->supply = (struct qf_supply){QF_FROM_L2, l1->fabric->queue->now};
    mshr->held->mshr = mshr->id + 1;
    return mshr;
}

static inline void count_start(struct qf_l1 *l1, struct qf_l1_transaction *mshr,
                               enum qf_l1_purpose purpose)
{
    mshr->purpose = purpose;
    mshr->start_cycle = l1->fabric->queue->now;
    if (purpose == QF_FOR_MISS) {
        ++*l1->counters.misses;
    } else if (purpose == QF_FOR_UPGRADE) {
        core_counters(l1)->l1d_upgrades++;
    } else {
        ++*l1->counters.prefetches;
    }
}

static void count_end(struct qf_l1 *l1, const struct qf_l1_transaction *mshr)
{
    uint64_t cycles = l1->fabric->queue->now - mshr->start_cycle;
    if (mshr->purpose == QF_FOR_MISS) {
        ++*l1->counters.from[mshr->supply.supplier].misses;
        *l1->counters.from[mshr->supply.supplier].cycles += cycles;
    } else if (mshr->purpose == QF_FOR_UPGRADE) {
        core_counters(l1)->l1d_granted_upgrades++;
        core_counters(l1)->l1d_upgrade_cycles += cycles;
    }
}

static void start_upgrade(struct qf_l1 *l1, struct qf_l1_transaction *mshr)
{
    count_start(l1, mshr, QF_FOR_UPGRADE);
    l1->protocol->request(l1, mshr, true);
}

static inline struct qf_l1_transaction *move_to_buffer(struct qf_l1 *l1, struct qf_ways set,
                                                       unsigned way)
{
    uint64_t line = chip_line(l1, qf_way_line(set, way));
    struct qf_l1_transaction *eviction = pool_take(&l1->evictions, line);
    eviction->evicted = *(const struct qf_l1_line *)qf_way_state(set, way);
    qf_values_set(&l1->values, eviction->slot, qf_values_get(&l1->values, slot_of(l1, set, way)));
    l1->evicting[line % QF_L1_EVICTION_BUCKETS]++;
    return eviction;
}

/* Each of these two returns the MSHR to wait in, or NULL if the access is blocked. */
static QF_ALWAYS_INLINE struct qf_l1_transaction *start_fill(struct qf_l1 *l1, struct qf_ways set,
                                                             uint64_t own_line, bool write,
                                                             enum qf_l1_purpose purpose)
{
    uint64_t line = chip_line(l1, own_line);
    unsigned way;
    if (pool_is_full(&l1->mshrs) || !choose_victim(l1, set, &way) || find_eviction(l1, line) ||
        (pool_is_full(&l1->evictions) && qf_way_is_present(set, way))) {
        return NULL;
    }
    struct qf_l1_transaction *eviction =
        qf_way_is_present(set, way) ? move_to_buffer(l1, set, way) : NULL;
    qf_ways_touch(set, way);
    qf_way_assign(set, way, own_line);
    struct qf_l1_transaction *mshr = take_mshr(l1, set, way, line);
    mshr->held->copy = QF_COPY_NONE;
    mshr->held->prefetched = purpose == QF_FOR_PREFETCH;
    count_start(l1, mshr, purpose);
    /* The request goes first, so that it does not queue behind the victim's data. */
    l1->protocol->request(l1, mshr, write);
    if (eviction) {
        l1->protocol->evict(l1, eviction);
    }
    return mshr;
}

static struct qf_l1_transaction *join_or_upgrade(struct qf_l1 *l1, struct qf_ways set, unsigned way,
                                                 uint64_t own_line)
{
    const struct qf_l1_line *held = qf_way_state(set, way);
    if (!held->mshr) {
        if (pool_is_full(&l1->mshrs)) {
            return NULL;
        }
        start_upgrade(l1, take_mshr(l1, set, way, chip_line(l1, own_line)));
    } else if (held->prefetched) {
        ++*l1->counters.late_prefetches;
        count_start(l1, mshr_of(l1, held), QF_FOR_MISS);
    }
    use_line(l1, set, way);
    return mshr_of(l1, held);
}

static void add_waiter(struct qf_l1_transaction *mshr, struct qf_l1_waiter waiter)
{
    if (mshr->waiter_count == mshr->waiter_capacity) {
        mshr->waiter_capacity = MAX(8, 2 * mshr->waiter_capacity);
        mshr->waiters = g_renew(struct qf_l1_waiter, mshr->waiters, mshr->waiter_capacity);
    }
    mshr->waiters[mshr->waiter_count++] = waiter;
}

enum qf_l1_outcome qf_l1_request(struct qf_l1_port *port, uint64_t line, bool write, uint64_t token)
{
    struct qf_l1 *l1 = l1_of(port);
    if (write && !qf_l1_is_data(l1->id)) {
        qf_bug("core %u wrote to its L1I", qf_l1_core(l1->id));
    }
    struct qf_ways set = qf_l1_set(l1, line);
    uint32_t found = qf_ways_find(set, line);
    if (found && try_to_hit(l1, set, qf_first_way(found), write)) {
        return QF_L1_HIT;
    }
    struct qf_l1_transaction *mshr = found ? join_or_upgrade(l1, set, qf_first_way(found), line)
                                           : start_fill(l1, set, line, write, QF_FOR_MISS);
    if (!mshr) {
        l1->owes_retry = true;
        return QF_L1_BLOCKED;
    }
    add_waiter(mshr, (struct qf_l1_waiter){token, write});
    port->supply = &mshr->supply;
    return QF_L1_PENDING;
}

bool qf_l1_has_way_for(struct qf_l1_port *port, uint64_t line)
{
    return qf_ways_find(qf_l1_set(l1_of(port), line), line);
}

bool qf_l1_prefetch(struct qf_l1_port *port, uint64_t line)
{
    struct qf_l1 *l1 = l1_of(port);
    struct qf_ways set = qf_l1_set(l1, line);
    uint64_t free_mshrs = l1->mshrs.all & ~l1->mshrs.used;
    bool has_two_free = free_mshrs & (free_mshrs - 1);
    return has_two_free && !qf_ways_find(set, line) &&
           start_fill(l1, set, line, false, QF_FOR_PREFETCH);
}

struct qf_l1_found qf_l1_find(struct qf_l1 *l1, uint64_t line)
{
    uint64_t own_line = qf_l1_own_line(l1, line);
    struct qf_ways set = qf_l1_set(l1, own_line);
    uint32_t found = qf_ways_find(set, own_line);
    if (found) {
        struct qf_l1_line *held = qf_way_state(set, qf_first_way(found));
        return (struct qf_l1_found){held, held->mshr ? mshr_of(l1, held) : NULL,
                                    slot_of(l1, set, qf_first_way(found))};
    }
    struct qf_l1_transaction *eviction = find_eviction(l1, line);
    return eviction ? (struct qf_l1_found){eviction->held, eviction, eviction->slot}
                    : (struct qf_l1_found){0};
}

uint32_t *qf_l1_value(struct qf_l1_port *port, uint64_t line)
{
    struct qf_l1 *l1 = l1_of(port);
    struct qf_ways set = qf_l1_set(l1, line);
    uint32_t found = qf_ways_find(set, line);
    return found && allows(qf_way_state(set, qf_first_way(found)), false)
               ? qf_values_at(&l1->values, slot_of(l1, set, qf_first_way(found)))
               : NULL;
}

void qf_l1_vacate(struct qf_l1 *l1, uint64_t line)
{
    uint64_t own_line = qf_l1_own_line(l1, line);
    struct qf_ways set = qf_l1_set(l1, own_line);
    qf_way_remove(set, qf_first_way(qf_ways_find(set, own_line)));
}

void qf_l1_serve_waiters(struct qf_l1 *l1, struct qf_l1_transaction *mshr)
{
    /* The client may add waiters meanwhile, and so move the array. */
    unsigned kept = 0;
    for (unsigned i = 0; i < mshr->waiter_count; i++) {
        struct qf_l1_waiter waiter = mshr->waiters[i];
        if (!allows(mshr->held, waiter.write)) {
            mshr->waiters[kept++] = waiter;
            continue;
        }
        if (waiter.write && mshr->held->copy != QF_COPY_MODIFIED) {
            qf_l1_set_copy(l1, mshr->line, mshr->held, QF_COPY_MODIFIED);
        }
        l1->client.complete(l1->client.context, waiter.token);
    }
    mshr->waiter_count = kept;
}

static void offer_retry(struct qf_l1 *l1)
{
    if (l1->owes_retry) {
        l1->owes_retry = false;
        l1->client.retry(l1->client.context);
    }
}

void qf_l1_finish_miss(struct qf_l1 *l1, struct qf_l1_transaction *mshr)
{
    count_end(l1, mshr);
    qf_l1_serve_waiters(l1, mshr);
    if (mshr->waiter_count > 0) {
        mshr->state = 0;
        mshr->acks = 0;
        start_upgrade(l1, mshr);
        return;
    }
    mshr->held->mshr = 0;
    pool_give_back(&l1->mshrs, mshr);
    offer_retry(l1);
}

void qf_l1_finish_eviction(struct qf_l1 *l1, struct qf_l1_transaction *eviction)
{
    l1->evicting[eviction->line % QF_L1_EVICTION_BUCKETS]--;
    pool_give_back(&l1->evictions, eviction);
    offer_retry(l1);
}

static void dump_pool(const struct qf_l1 *l1, const struct qf_l1_pool *pool,
                      const struct qf_controller *controller, GString *text)
{
    for (uint64_t rest = pool->used; rest; rest &= rest - 1) {
        const struct qf_l1_transaction *transaction = &pool->entries[__builtin_ctzll(rest)];
        g_string_append_printf(
            text, "%s %u: address 0x%" PRIx64 " is %s; accesses waiting: %u, acks due: %d\n",
            qf_l1_name(l1->id), qf_l1_core(l1->id), transaction->line << QF_LINE_SHIFT,
            controller->state_names[transaction->state], transaction->waiter_count,
            transaction->acks);
    }
}

void qf_l1_dump(const struct qf_l1 *l1, const struct qf_controller *controller, GString *text)
{
    dump_pool(l1, &l1->mshrs, controller, text);
    dump_pool(l1, &l1->evictions, controller, text);
}
