#include "timing/coherence/l1.h"

#include <inttypes.h>

#include "timing/coherence/protocol.h"

static void pool_init(struct qf_l1_pool *pool, uint64_t size)
{
    *pool =
        (struct qf_l1_pool){g_new0(struct qf_l1_transaction, size), 0, UINT64_MAX >> (64 - size)};
}

static void pool_release(struct qf_l1_pool *pool)
{
    for (int i = 0; i < __builtin_popcountll(pool->all); i++) {
        g_free(pool->entries[i].waiters);
    }
    g_free(pool->entries);
}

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
    pool->used &= ~(UINT64_C(1) << (transaction - pool->entries));
}

static struct qf_l1_transaction *pool_find(const struct qf_l1_pool *pool, uint64_t line)
{
    for (uint64_t rest = pool->used; rest; rest &= rest - 1) {
        struct qf_l1_transaction *transaction = &pool->entries[__builtin_ctzll(rest)];
        if (transaction->line == line) {
            return transaction;
        }
    }
    return NULL;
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

void qf_l1_init(struct qf_l1 *l1, unsigned id, struct qf_fabric *fabric,
                const struct qf_protocol_ops *protocol)
{
    const struct qf_target *target = &fabric->target;
    bool data = qf_l1_is_data(id);
    uint64_t ways = data ? target->l1d.ways : target->l1i.ways;
    uint64_t sets = qf_cache_sets(data ? target->l1d.size : target->l1i.size, ways);
    *l1 = (struct qf_l1){.port = {g_new(struct qf_l1_newest, sets), sets - 1},
                         .lines = g_new0(struct qf_l1_line, sets * ways),
                         .id = id,
                         .fabric = fabric,
                         .protocol = protocol};
    for (uint64_t set = 0; set < sets; set++) {
        l1->port.newest[set] = (struct qf_l1_newest){QF_NO_LINE, QF_NO_LINE};
    }
    qf_tags_init(&l1->tags, g_new(uint64_t, sets * ways), sets, ways);
    uint64_t mshrs = data ? target->l1d.mshrs : target->l1i.mshrs;
    pool_init(&l1->mshrs, mshrs);
    pool_init(&l1->evictions, mshrs);
    struct qf_timing_counters *core = core_counters(l1);
    l1->counters = data ? COUNTERS_OF(core, l1d) : COUNTERS_OF(core, l1i);
}

void qf_l1_release(struct qf_l1 *l1)
{
    pool_release(&l1->mshrs);
    pool_release(&l1->evictions);
    g_free(l1->tags.keys);
    g_free(l1->lines);
    g_free(l1->port.newest);
}

static struct qf_l1 *l1_of(struct qf_l1_port *port)
{
    return QF_CONTAINER_OF(port, struct qf_l1, port);
}

void qf_l1_connect(struct qf_l1_port *port, const struct qf_l1_client *client)
{
    l1_of(port)->client = *client;
}

/* Must follow every change to the order or the copies of the set that `line` maps to. */
static inline void refresh_newest(struct qf_l1 *l1, uint64_t line)
{
    struct qf_set set = qf_tags_set(&l1->tags, line);
    const struct qf_l1_line *held = &l1->lines[qf_set_slot(set, 0)];
    unsigned copy = held->prefetched ? QF_COPY_NONE : held->copy;
    uint64_t newest = qf_set_line(set, 0);
    l1->port.newest[line & l1->port.set_mask] = (struct qf_l1_newest){
        copy != QF_COPY_NONE ? newest : QF_NO_LINE, copy == QF_COPY_MODIFIED ? newest : QF_NO_LINE};
}

static bool allows(const struct qf_l1_line *held, bool write)
{
    return held->copy >= (write ? QF_COPY_EXCLUSIVE : QF_COPY_SHARED);
}

static inline void use_line(struct qf_l1 *l1, struct qf_set set, unsigned rank,
                            struct qf_l1_line *held)
{
    if (held->prefetched) {
        held->prefetched = false;
        ++*l1->counters.useful_prefetches;
    }
    qf_set_touch(set, rank);
}

bool qf_l1_search(struct qf_l1_port *port, uint64_t line, bool write)
{
    struct qf_l1 *l1 = l1_of(port);
    struct qf_set set = qf_tags_set(&l1->tags, line);
    unsigned rank = qf_set_find(set, line);
    if (rank == set.ways) {
        return false;
    }
    struct qf_l1_line *held = &l1->lines[qf_set_slot(set, rank)];
    if (!allows(held, write)) {
        return false;
    }
    held->copy = write ? QF_COPY_MODIFIED : held->copy;
    use_line(l1, set, rank, held);
    refresh_newest(l1, line);
    return true;
}

/* The oldest way without an MSHR, or none. */
static unsigned choose_victim(const struct qf_l1 *l1, struct qf_set set)
{
    for (unsigned rank = set.ways; rank-- > 0;) {
        if (!l1->lines[qf_set_slot(set, rank)].mshr) {
            return rank;
        }
    }
    return set.ways;
}

static struct qf_l1_transaction *mshr_of(const struct qf_l1 *l1, const struct qf_l1_line *held)
{
    return &l1->mshrs.entries[held->mshr - 1];
}

static struct qf_l1_transaction *take_mshr(struct qf_l1 *l1, uint64_t line, struct qf_l1_line *held)
{
    struct qf_l1_transaction *mshr = pool_take(&l1->mshrs, line);
    mshr->held = held;
    mshr->supply = (struct qf_supply){QF_FROM_L2, l1->fabric->queue->now};
    held->mshr = (uint8_t)(mshr - l1->mshrs.entries + 1);
    return mshr;
}

static void count_start(struct qf_l1 *l1, struct qf_l1_transaction *mshr,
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

/* Each of these two returns the MSHR to wait in, or NULL if the access is blocked. */
static struct qf_l1_transaction *start_fill(struct qf_l1 *l1, struct qf_set set, uint64_t line,
                                            bool write, enum qf_l1_purpose purpose)
{
    unsigned rank = choose_victim(l1, set);
    if (rank == set.ways || pool_is_full(&l1->mshrs) || pool_find(&l1->evictions, line) ||
        (qf_set_present(set, rank) && pool_is_full(&l1->evictions))) {
        return NULL;
    }
    struct qf_l1_line *held = &l1->lines[qf_set_slot(set, rank)];
    struct qf_l1_transaction *eviction = NULL;
    if (qf_set_present(set, rank)) {
        eviction = pool_take(&l1->evictions, qf_set_line(set, rank));
        eviction->evicted = *held;
        eviction->held = &eviction->evicted;
    }
    held->copy = QF_COPY_NONE;
    held->prefetched = purpose == QF_FOR_PREFETCH;
    qf_set_assign(set, rank, line);
    qf_set_touch(set, rank);
    struct qf_l1_transaction *mshr = take_mshr(l1, line, held);
    count_start(l1, mshr, purpose);
    /* The request goes first, so that it does not queue behind the victim's data. */
    l1->protocol->request(l1, mshr, write);
    if (eviction) {
        l1->protocol->evict(l1, eviction);
    }
    return mshr;
}

static struct qf_l1_transaction *join_or_upgrade(struct qf_l1 *l1, struct qf_set set, unsigned rank)
{
    struct qf_l1_line *held = &l1->lines[qf_set_slot(set, rank)];
    if (!held->mshr) {
        if (pool_is_full(&l1->mshrs)) {
            return NULL;
        }
        start_upgrade(l1, take_mshr(l1, qf_set_line(set, rank), held));
    } else if (held->prefetched) {
        ++*l1->counters.late_prefetches;
        count_start(l1, mshr_of(l1, held), QF_FOR_MISS);
    }
    use_line(l1, set, rank, held);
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
    struct qf_set set = qf_tags_set(&l1->tags, line);
    unsigned rank = qf_set_find(set, line);
    if (rank < set.ways && qf_l1_search(port, line, write)) {
        return QF_L1_HIT;
    }
    struct qf_l1_transaction *mshr = rank < set.ways
                                         ? join_or_upgrade(l1, set, rank)
                                         : start_fill(l1, set, line, write, QF_FOR_MISS);
    if (!mshr) {
        l1->owes_retry = true;
        return QF_L1_BLOCKED;
    }
    add_waiter(mshr, (struct qf_l1_waiter){token, write});
    refresh_newest(l1, line);
    port->supply = &mshr->supply;
    return QF_L1_PENDING;
}

bool qf_l1_has_way_for(struct qf_l1_port *port, uint64_t line)
{
    struct qf_set set = qf_tags_set(&l1_of(port)->tags, line);
    return qf_set_find(set, line) < set.ways;
}

bool qf_l1_prefetch(struct qf_l1_port *port, uint64_t line)
{
    struct qf_l1 *l1 = l1_of(port);
    uint64_t free_mshrs = l1->mshrs.all & ~l1->mshrs.used;
    bool has_two_free = free_mshrs & (free_mshrs - 1);
    if (!has_two_free || qf_l1_has_way_for(port, line) ||
        !start_fill(l1, qf_tags_set(&l1->tags, line), line, false, QF_FOR_PREFETCH)) {
        return false;
    }
    refresh_newest(l1, line);
    return true;
}

uint32_t *qf_l1_value(struct qf_l1_port *port, uint64_t line)
{
    struct qf_l1 *l1 = l1_of(port);
    struct qf_set set = qf_tags_set(&l1->tags, line);
    unsigned rank = qf_set_find(set, line);
    struct qf_l1_line *held = rank < set.ways ? &l1->lines[qf_set_slot(set, rank)] : NULL;
    return held && allows(held, false) ? &held->value : NULL;
}

struct qf_l1_found qf_l1_find(struct qf_l1 *l1, uint64_t line)
{
    struct qf_set set = qf_tags_set(&l1->tags, line);
    unsigned rank = qf_set_find(set, line);
    if (rank < set.ways) {
        struct qf_l1_line *held = &l1->lines[qf_set_slot(set, rank)];
        return (struct qf_l1_found){held, held->mshr ? mshr_of(l1, held) : NULL};
    }
    struct qf_l1_transaction *eviction = pool_find(&l1->evictions, line);
    return (struct qf_l1_found){eviction ? eviction->held : NULL, eviction};
}

void qf_l1_note_supplier(struct qf_l1 *l1, uint64_t line, enum qf_supplier supplier)
{
    struct qf_l1_transaction *mshr = pool_find(&l1->mshrs, line);
    if (!mshr) {
        qf_bug("%s %u has no MSHR for its request for address 0x%" PRIx64, qf_l1_name(l1->id),
               qf_l1_core(l1->id), line << QF_LINE_SHIFT);
    }
    if (mshr->supply.supplier == QF_FROM_L2) {
        mshr->supply = (struct qf_supply){supplier, l1->fabric->queue->now};
    }
}

void qf_l1_set_copy(struct qf_l1 *l1, uint64_t line, struct qf_l1_line *held, enum qf_copy copy)
{
    held->copy = (uint8_t)copy;
    if (copy == QF_COPY_NONE && !held->mshr) {
        struct qf_set set = qf_tags_set(&l1->tags, line);
        qf_set_remove(set, qf_set_find(set, line));
    }
    refresh_newest(l1, line);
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
