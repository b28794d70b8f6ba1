#include "uarch/tlb.h"

#include <glib.h>
#include <string.h>

#include "uarch/byte-lanes.h"

enum { LANES = sizeof(qf_byte_lanes) };

void qf_tlb_init(struct qf_tlb *tlb, unsigned entries, unsigned ways)
{
    *tlb = (struct qf_tlb){.keys = g_new0(uint64_t, entries),
                           .stamps = g_new0(uint64_t, entries),
                           .digests = g_new0(int8_t, entries + LANES),
                           .entries = entries,
                           .ways = ways,
                           .set_mask = entries / ways - 1};
}

void qf_tlb_release(struct qf_tlb *tlb)
{
    g_free(tlb->keys);
    g_free(tlb->stamps);
    g_free(tlb->digests);
}

static int8_t digest_of(uint64_t key)
{
    return (int8_t)(key * UINT64_C(0x9e3779b97f4a7c15) >> 56);
}

static void replace(struct qf_tlb *tlb, unsigned slot, uint64_t key, uint64_t stamp)
{
    tlb->digests[slot] = digest_of(key);
    tlb->keys[slot] = key;
    tlb->stamps[slot] = stamp;
}

/* Two searches side by side, since each comparison must wait for the one before it. */
static unsigned oldest_slot(const uint64_t *stamps, unsigned first, unsigned end)
{
    unsigned low = first, high = end - 1;
    uint64_t low_stamp = stamps[low], high_stamp = stamps[high];
    for (unsigned up = low + 1, down = high - 1; up < end && up <= down; up++, down--) {
        low = stamps[up] < low_stamp ? up : low;
        low_stamp = MIN(low_stamp, stamps[up]);
        high = stamps[down] < high_stamp ? down : high;
        high_stamp = MIN(high_stamp, stamps[down]);
    }
    return low_stamp <= high_stamp ? low : high;
}

static inline struct qf_tlb_result look_up(struct qf_tlb *tlb, uint64_t key, uint64_t stamp)
{
    unsigned first = qf_tlb_first_slot(tlb, key), end = first + tlb->ways;
    for (unsigned start = first; start < end; start += LANES) {
        qf_byte_lanes digests;
        memcpy(&digests, &tlb->digests[start], sizeof digests);
        unsigned alike =
            qf_byte_lanes_mask(digests == digest_of(key)) & ((1U << MIN(end - start, LANES)) - 1);
        for (; alike != 0; alike &= alike - 1) {
            unsigned slot = start + (unsigned)__builtin_ctz(alike);
            if (tlb->keys[slot] == key) {
                tlb->stamps[slot] = stamp;
                return (struct qf_tlb_result){.hit = true, .slot = slot};
            }
        }
    }
    return (struct qf_tlb_result){0};
}

bool qf_tlb_refresh(struct qf_tlb *tlb, uint64_t key, uint64_t stamp)
{
    return look_up(tlb, key, stamp).hit;
}

struct qf_tlb_result qf_tlb_touch(struct qf_tlb *tlb, uint64_t key, uint64_t stamp)
{
    struct qf_tlb_result found = look_up(tlb, key, stamp);
    if (found.hit) {
        return found;
    }
    unsigned first = qf_tlb_first_slot(tlb, key);
    unsigned victim = oldest_slot(tlb->stamps, first, first + tlb->ways);
    replace(tlb, victim, key, stamp);
    return (struct qf_tlb_result){.slot = victim};
}

bool qf_tlb_key_in_scope(uint64_t key, enum qf_tlb_scope scope, uint64_t vaddr, uint16_t asid)
{
    bool global = qf_tlb_key_global(key);
    switch (scope) {
    case QF_TLB_ASID:
        return !global && qf_tlb_key_asid(key) == asid;
    case QF_TLB_PAGE:
        return key == qf_tlb_key(vaddr, qf_tlb_key_shift(key), asid, global);
    case QF_TLB_PAGE_ANY_ASID:
        return key == qf_tlb_key(vaddr, qf_tlb_key_shift(key), qf_tlb_key_asid(key), global);
    default:
        return true;
    }
}

bool qf_tlb_invalidate(struct qf_tlb *tlb, enum qf_tlb_scope scope, uint64_t vaddr, uint16_t asid)
{
    bool removed = false;
    for (unsigned slot = 0; slot < tlb->entries; slot++) {
        if (tlb->keys[slot] != 0 && qf_tlb_key_in_scope(tlb->keys[slot], scope, vaddr, asid)) {
            replace(tlb, slot, 0, 0);
            removed = true;
        }
    }
    return removed;
}

void qf_tlb_invalidate_global(struct qf_tlb *tlb)
{
    for (unsigned slot = 0; slot < tlb->entries; slot++) {
        if (qf_tlb_key_global(tlb->keys[slot])) {
            replace(tlb, slot, 0, 0);
        }
    }
}
