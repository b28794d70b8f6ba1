#include "functional-warm/mmu.h"

#include "base/sort.h"
#include "functional-warm/arena.h"
#include "functional-warm/qemu-internals.h"
#include "functional-warm/report.h"

enum { PART_ENTRIES = QF_PORT_SLOTS / 64 };

static uint64_t stamp_of_no_tlb;

static void port_init(struct qf_mmu_port *port, uint64_t entries)
{
    qf_tlb_init(&port->tlb, (unsigned)entries, (unsigned)entries);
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

enum qf_translation qf_warm_mmu_translate(struct qf_warm_mmu *mmu, struct qf_log *log, bool fetch,
                                          uint64_t vaddr)
{
    struct qf_page *page = &qf_log_next_binding(log)->page;
    if (!qf_walk(&mmu->regime, vaddr, page)) {
        return QF_UNMAPPED;
    }
    struct qf_mmu_port *port = fetch ? &mmu->fetch : &mmu->data;
    struct qf_tlb_result found = {.hit = true};
    unsigned index = qf_filter_index(vaddr);
    if (page->levels > 0) {
        found = qf_tlb_touch(&port->tlb, key_of(page), log->end);
        if (!found.hit) {
            ++*(fetch ? &mmu->l1d->counters->itlb_misses : &mmu->l1d->counters->dtlb_misses);
            forget(port, found.slot);
        }
        port->filled[found.slot] |= UINT64_C(1) << index / PART_ENTRIES;
    }
    if (page->device) {
        qf_log_bind(log, QF_SPARE_SLOT, vaddr, !found.hit);
        return QF_IN_DEVICE;
    }
    port->filter[index] = (vaddr & ~(uint64_t)QF_FILTER_SLOT_MASK) | found.slot;
    qf_log_bind(log, qf_place_slot(qf_place(vaddr, fetch)), vaddr, !found.hit);
    return QF_IN_RAM;
}

void qf_warm_mmu_refill(struct qf_warm_mmu *mmu, const struct qf_page *page)
{
    uint64_t key = key_of(page);
    if (qf_tlb_touch(&mmu->stlb, key, qf_last_stamp).hit) {
        return;
    }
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
    mmu->fetch.stamps = mmu->regime.enabled ? mmu->fetch.tlb.stamps : &stamp_of_no_tlb;
    mmu->data.stamps = mmu->regime.enabled ? mmu->data.tlb.stamps : &stamp_of_no_tlb;
    qf_warm_mmu_clear_filters(mmu);
}

void qf_warm_mmu_flush_first_level(struct qf_warm_mmu *mmu, struct qf_event flush)
{
    if (qf_tlb_invalidate(&mmu->fetch.tlb, flush.size, flush.value, (uint16_t)flush.ref)) {
        clear_filter(&mmu->fetch);
    }
    if (qf_tlb_invalidate(&mmu->data.tlb, flush.size, flush.value, (uint16_t)flush.ref)) {
        clear_filter(&mmu->data);
    }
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

void qf_warm_mmu_save(const struct qf_warm_mmu *mmu, struct qf_warm_core *state)
{
    save_tlb(&mmu->fetch.tlb, &state->itlb);
    save_tlb(&mmu->data.tlb, &state->dtlb);
    save_tlb(&mmu->stlb, &state->stlb);
    save_tlb(&mmu->walk_cache.tlb, &state->walk_cache);
}
