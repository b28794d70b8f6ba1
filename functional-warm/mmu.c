#include "functional-warm/mmu.h"

#include "base/sort.h"
#include "functional-warm/arena.h"
#include "functional-warm/qemu-internals.h"
#include "functional-warm/report.h"

enum { PART_ENTRIES = QF_PORT_SLOTS / 64 };

static uint64_t stamp_of_no_tlb;

static void port_init(struct qf_mmu_port *port, uint64_t entries)
{
    size_t slots = (entries + QF_LANES - 1) / QF_LANES * QF_LANES;
    port->entries = (unsigned)entries;
    port->stamps = qf_arena_take(slots, sizeof *port->stamps);
    memset(port->stamps + entries, 0xff, (slots - entries) * sizeof *port->stamps);
    port->keys = qf_arena_take(entries, sizeof *port->keys);
    port->short_keys = qf_arena_take(slots, sizeof *port->short_keys);
    port->filled = qf_arena_take(entries, sizeof *port->filled);
}

void qf_warm_mmu_init(struct qf_warm_mmu *mmu, const struct qf_target *target,
                      struct qf_warm_l1 *l1d)
{
    port_init(&mmu->fetch, target->itlb.entries);
    port_init(&mmu->data, target->dtlb.entries);
    qf_tlb_init(&mmu->stlb, (unsigned)target->stlb.entries, (unsigned)target->stlb.ways);
    qf_walk_cache_init(&mmu->walk_cache, target);
    mmu->l1d = l1d;
    qf_warm_mmu_clear_filters(mmu);
}

/* It has a page that does not belong at `index`, and a slot that no TLB has. */
static uint64_t empty_entry(size_t index)
{
    return ~(index << QF_PAGE_SHIFT);
}

static void clear_filter(struct qf_mmu_port *port)
{
    for (size_t i = 0; i < QF_PORT_SLOTS; i++) {
        port->filter[i] = empty_entry(i);
    }
}

void qf_warm_mmu_clear_filters(struct qf_warm_mmu *mmu)
{
    clear_filter(&mmu->fetch);
    clear_filter(&mmu->data);
}

/* Takes out of the filter the 4 KiB pages of an entry that has left the TLB. */
static void forget(struct qf_mmu_port *port, unsigned slot)
{
    for (uint64_t parts = port->filled[slot]; parts; parts &= parts - 1) {
        size_t first = (size_t)__builtin_ctzll(parts) * PART_ENTRIES;
        for (size_t i = first; i < first + PART_ENTRIES; i++) {
            uint64_t entry = port->filter[i];
            port->filter[i] = (entry & QF_FILTER_SLOT_MASK) == slot ? empty_entry(i) : entry;
        }
    }
    port->filled[slot] = 0;
}

static uint64_t key_of(const struct qf_page *page)
{
    return qf_tlb_key(page->vaddr, page->shift, page->asid, page->global);
}

/* `entries` if the TLB lacks the key. */
static unsigned find_slot(const struct qf_mmu_port *port, uint64_t key)
{
    qf_lanes wanted = qf_lanes_of((uint32_t)key), any = {0};
    for (size_t first = 0; first < port->entries; first += QF_LANES) {
        any |= qf_lanes_equal(*(const qf_lanes *)&port->short_keys[first], wanted);
    }
    unsigned slot = qf_lanes_mask(any) ? 0 : port->entries;
    while (slot < port->entries && port->keys[slot] != key) {
        slot++;
    }
    return slot;
}

static unsigned oldest_slot(const struct qf_mmu_port *port)
{
    const uint64_t *oldest = port->stamps, *end = port->stamps + port->entries;
    uint64_t lowest = UINT64_MAX;
    for (const uint64_t *four = port->stamps; four < end; four += QF_LANES) {
        uint64_t low = MIN(four[0], four[1]), high = MIN(four[2], four[3]);
        low = MIN(low, high);
        oldest = low < lowest ? four : oldest;
        lowest = MIN(lowest, low);
    }
    return (unsigned)(oldest - port->stamps) + qf_oldest_of_four(oldest);
}

static void put_key(struct qf_mmu_port *port, unsigned slot, uint64_t key)
{
    port->keys[slot] = key;
    port->short_keys[slot] = (uint32_t)key;
    port->stamps[slot] = 0;
}

enum qf_translation qf_warm_mmu_translate(struct qf_warm_mmu *mmu, struct qf_log *log, bool fetch,
                                          uint64_t vaddr)
{
    struct qf_page *page = &qf_log_next_binding(log)->page;
    if (!qf_walk(&mmu->regime, vaddr, page)) {
        return QF_UNMAPPED;
    }
    struct qf_mmu_port *port = fetch ? &mmu->fetch : &mmu->data;
    unsigned index = qf_filter_index(vaddr), slot = 0;
    bool missed = false;
    if (page->levels > 0) {
        slot = find_slot(port, key_of(page));
        missed = slot == port->entries;
        if (missed) {
            ++*(fetch ? &mmu->l1d->counters->itlb_misses : &mmu->l1d->counters->dtlb_misses);
            slot = oldest_slot(port);
            forget(port, slot);
            put_key(port, slot, key_of(page));
        }
        port->stamps[slot] = log->end;
        port->filled[slot] |= UINT64_C(1) << index / PART_ENTRIES;
    }
    if (page->device) {
        qf_log_bind(log, QF_SPARE_SLOT, vaddr, missed);
        return QF_IN_DEVICE;
    }
    port->filter[index] = (vaddr & ~(uint64_t)QF_FILTER_SLOT_MASK) | slot;
    qf_log_bind(log, qf_place_slot(qf_place(vaddr, fetch)), vaddr, missed);
    return QF_IN_RAM;
}

void qf_warm_mmu_refill(struct qf_warm_mmu *mmu, const struct qf_page *page)
{
    uint64_t key = key_of(page);
    /* Nearly all hit, but the host cannot predict in which way. */
    unsigned first = qf_tlb_first_slot(&mmu->stlb, key), found = UINT_MAX;
    for (unsigned slot = first; slot < first + mmu->stlb.ways; slot++) {
        found = mmu->stlb.keys[slot] == key ? slot : found;
    }
    if (found != UINT_MAX) {
        mmu->stlb.stamps[found] = qf_last_stamp;
        return;
    }
    qf_tlb_touch(&mmu->stlb, key, qf_last_stamp);
    mmu->l1d->counters->stlb_misses++;
    for (unsigned level = qf_walk_cache_begin(&mmu->walk_cache, key, page->levels);
         level < page->levels; level++) {
        qf_next_stamp(); /* so that the lines keep their order when they are saved */
        qf_warm_l1_use(mmu->l1d, page->walk[level] >> QF_LINE_SHIFT, false);
    }
}

void qf_warm_mmu_refresh(struct qf_warm_mmu *mmu)
{
    struct qf_error error;
    if (!qf_regime_decode(&mmu->regime, qf_qemu_system_register(QF_SCTLR),
                          qf_qemu_system_register(QF_TCR), qf_qemu_system_register(QF_TTBR0),
                          qf_qemu_system_register(QF_TTBR1), &error)) {
        qf_report_error(&error);
    }
    mmu->fetch.stamps_in_use = mmu->regime.enabled ? mmu->fetch.stamps : &stamp_of_no_tlb;
    mmu->data.stamps_in_use = mmu->regime.enabled ? mmu->data.stamps : &stamp_of_no_tlb;
    qf_warm_mmu_clear_filters(mmu);
}

static void flush_port(struct qf_mmu_port *port, struct qf_event flush)
{
    bool removed = false;
    for (unsigned slot = 0; slot < port->entries; slot++) {
        if (port->keys[slot] != 0 &&
            qf_tlb_key_in_scope(port->keys[slot], flush.size, flush.value, (uint16_t)flush.ref)) {
            put_key(port, slot, 0);
            removed = true;
        }
    }
    if (removed) {
        clear_filter(port);
    }
}

void qf_warm_mmu_flush_first_level(struct qf_warm_mmu *mmu, struct qf_event flush)
{
    flush_port(&mmu->fetch, flush);
    flush_port(&mmu->data, flush);
}

void qf_warm_mmu_flush_second_level(struct qf_warm_mmu *mmu, struct qf_event flush)
{
    qf_tlb_invalidate(&mmu->stlb, flush.size, flush.value, (uint16_t)flush.ref);
    qf_walk_cache_invalidate(&mmu->walk_cache, flush.size, flush.value, (uint16_t)flush.ref);
}

static void save_tlb(const struct qf_tlb *tlb, struct qf_warm_tlb *state)
{
    struct qf_ranked *keys = g_new(struct qf_ranked, tlb->entries);
    for (unsigned slot = 0; slot < tlb->entries; slot++) {
        keys[slot] = (struct qf_ranked){tlb->stamps[slot], tlb->keys[slot]};
    }
    qf_sort_ranked(keys, tlb->entries);
    *state = (struct qf_warm_tlb){.entries = g_new(struct qf_warm_translation, tlb->entries)};
    for (unsigned i = 0; i < tlb->entries; i++) {
        uint64_t key = keys[i].value;
        if (key != 0) {
            state->entries[state->count++] =
                (struct qf_warm_translation){.vaddr = qf_tlb_key_vaddr(key),
                                             .asid = qf_tlb_key_asid(key),
                                             .shift = (uint8_t)qf_tlb_key_shift(key),
                                             .global = qf_tlb_key_global(key)};
        }
    }
    g_free(keys);
}

static void save_port(const struct qf_mmu_port *port, struct qf_warm_tlb *state)
{
    save_tlb(&(struct qf_tlb){.keys = port->keys, .stamps = port->stamps, .entries = port->entries},
             state);
}

void qf_warm_mmu_save(const struct qf_warm_mmu *mmu, struct qf_warm_core *state)
{
    save_port(&mmu->fetch, &state->itlb);
    save_port(&mmu->data, &state->dtlb);
    save_tlb(&mmu->stlb, &state->stlb);
    save_tlb(&mmu->walk_cache.tlb, &state->walk_cache);
}
