#include "functional-warm/mmu.h"

#include "base/sort.h"
#include "functional-warm/qemu-internals.h"
#include "functional-warm/recorder.h"
#include "functional-warm/report.h"

#define EMPTY UINT64_MAX

static uint64_t stamp_of_no_tlb;

static void port_init(struct qf_mmu_port *port, uint64_t entries, uint64_t *misses)
{
    qf_tlb_init(&port->tlb, (unsigned)entries, (unsigned)entries);
    port->filled = g_malloc0_n(entries, sizeof *port->filled);
    port->misses = misses;
}

void qf_warm_mmu_init(struct qf_warm_mmu *mmu, const struct qf_target *target,
                      struct qf_warm_l1 *l1d)
{
    port_init(&mmu->fetch, target->itlb.entries, &l1d->counters->itlb_misses);
    port_init(&mmu->data, target->dtlb.entries, &l1d->counters->dtlb_misses);
    qf_tlb_init(&mmu->stlb, (unsigned)target->stlb.entries, (unsigned)target->stlb.ways);
    qf_walk_cache_init(&mmu->walk_cache, target);
    mmu->l1d = l1d;
    qf_warm_mmu_clear_filters(mmu);
}

static void clear_filter(struct qf_mmu_port *port)
{
    for (size_t i = 0; i < QF_FILTER_ENTRIES; i++) {
        port->filter[i].vpage = EMPTY;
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
    for (size_t word = 0; word < G_N_ELEMENTS(port->filled[slot]); word++) {
        for (uint64_t *bits = &port->filled[slot][word]; *bits; *bits &= *bits - 1) {
            struct qf_filter_entry *entry =
                &port->filter[word * 64 + (size_t)__builtin_ctzll(*bits)];
            entry->vpage = entry->stamp == &port->tlb.stamps[slot] ? EMPTY : entry->vpage;
        }
    }
}

static void read_descriptors(struct qf_warm_mmu *mmu, const struct qf_page *page, uint64_t key)
{
    for (unsigned level = qf_walk_cache_begin(&mmu->walk_cache, key, page->levels);
         level < page->levels; level++) {
        qf_next_stamp(); /* so that the lines keep their order when they are saved */
        qf_warm_l1_use(mmu->l1d, page->walk[level] >> QF_LINE_SHIFT, false);
    }
}

/* Returns where the first-level TLB keeps the page's stamp. */
static uint64_t *use_tlbs(struct qf_warm_mmu *mmu, struct qf_mmu_port *port,
                          const struct qf_page *page, uint64_t vaddr)
{
    uint64_t key = qf_tlb_key(page->vaddr, page->shift, page->asid, page->global);
    __builtin_prefetch(&mmu->stlb.keys[qf_tlb_first_slot(&mmu->stlb, key)]);
    struct qf_tlb_result first = qf_tlb_touch(&port->tlb, key, qf_next_stamp());
    uint64_t *stamp = &port->tlb.stamps[first.slot];
    if (!first.hit) {
        forget(port, first.slot);
    }
    size_t index = (size_t)(qf_filter_slot(port, vaddr) - port->filter);
    port->filled[first.slot][index / 64] |= UINT64_C(1) << index % 64;
    if (first.hit) {
        return stamp;
    }
    ++*port->misses;
    if (!qf_tlb_touch(&mmu->stlb, key, qf_last_stamp).hit) {
        mmu->l1d->counters->stlb_misses++;
        read_descriptors(mmu, page, key);
    }
    return stamp;
}

static struct qf_filter_entry entry_for(const struct qf_page *page, uint64_t vaddr, uint64_t *stamp)
{
    return (struct qf_filter_entry){.vpage = vaddr >> QF_PAGE_SHIFT,
                                    .to_paddr = page->paddr - page->vaddr,
                                    .stamp = stamp,
                                    .recorded_page = qf_recording ? qf_recorder_page(page) : 0,
                                    .device = page->device};
}

bool qf_warm_mmu_translate(struct qf_warm_mmu *mmu, struct qf_mmu_port *port, uint64_t vaddr,
                           struct qf_filter_entry *entry)
{
    struct qf_page page;
    if (!qf_walk(&mmu->regime, vaddr, &page)) {
        return false;
    }
    *entry =
        entry_for(&page, vaddr, page.levels ? use_tlbs(mmu, port, &page, vaddr) : &stamp_of_no_tlb);
    if (!page.device) {
        *qf_filter_slot(port, vaddr) = *entry;
    }
    return true;
}

struct qf_filter_entry qf_warm_mmu_bypass(uint64_t vaddr, uint64_t paddr)
{
    struct qf_page page = qf_page_untranslated(vaddr, paddr);
    return entry_for(&page, vaddr, &stamp_of_no_tlb);
}

void qf_warm_mmu_refresh(struct qf_warm_mmu *mmu)
{
    struct qf_error error;
    if (!qf_regime_decode(&mmu->regime, qf_qemu_system_register(QF_SCTLR),
                          qf_qemu_system_register(QF_TCR), qf_qemu_system_register(QF_TTBR0),
                          qf_qemu_system_register(QF_TTBR1), &error)) {
        qf_report_error(&error);
    }
    qf_warm_mmu_clear_filters(mmu);
}

void qf_warm_mmu_invalidate(struct qf_warm_mmu *mmu, enum qf_tlb_scope scope, uint64_t vaddr,
                            uint16_t asid)
{
    if (qf_tlb_invalidate(&mmu->fetch.tlb, scope, vaddr, asid)) {
        clear_filter(&mmu->fetch);
    }
    if (qf_tlb_invalidate(&mmu->data.tlb, scope, vaddr, asid)) {
        clear_filter(&mmu->data);
    }
    qf_tlb_invalidate(&mmu->stlb, scope, vaddr, asid);
    qf_walk_cache_invalidate(&mmu->walk_cache, scope, vaddr, asid);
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
