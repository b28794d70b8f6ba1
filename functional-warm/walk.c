#include "functional-warm/walk.h"

#include <glib.h>
#include <string.h>

#include "functional-warm/qemu-internals.h"
#include "uarch/tlb.h"

/* Fields of TCR_EL1. Those of the upper half lie 16 bits above those of the lower. */
enum { TCR_HALF_SHIFT = 16, TCR_SIZE_MASK = 63, TCR_NO_WALK = 1 << 7, TCR_GRANULE_SHIFT = 14 };
enum { TCR_ASID_IN_TTBR1_BIT = 22, TCR_WIDE_ASID_BIT = 36 };

/* Bits of a descriptor. */
enum { VALID = 1, TABLE_OR_PAGE = 2, NOT_GLOBAL = 1 << 11, CONTIGUOUS_BIT = 52 };

enum { LEVEL_BITS = 9, CONTIGUOUS_BITS = 4, MIN_VADDR_BITS = 25, MAX_VADDR_BITS = 48 };

#define ADDRESS_MASK ((UINT64_C(1) << 48) - 1)

static uint64_t align_down(uint64_t address, unsigned shift)
{
    return address >> shift << shift;
}

bool qf_regime_decode(struct qf_regime *regime, uint64_t sctlr, uint64_t tcr, uint64_t ttbr0,
                      uint64_t ttbr1, struct qf_error *error)
{
    static const uint64_t granule_4k[2] = {0, 2};
    const uint64_t ttbrs[2] = {ttbr0, ttbr1};
    uint64_t asid = ttbrs[tcr >> TCR_ASID_IN_TTBR1_BIT & 1] >> 48;
    *regime = (struct qf_regime){
        .enabled = sctlr & 1, .asid = (uint16_t)(tcr >> TCR_WIDE_ASID_BIT & 1 ? asid : asid & 255)};
    for (unsigned half = 0; regime->enabled && half < 2; half++) {
        uint64_t fields = tcr >> (half * TCR_HALF_SHIFT);
        if (fields & TCR_NO_WALK) {
            continue;
        }
        if ((fields >> TCR_GRANULE_SHIFT & 3) != granule_4k[half]) {
            qf_fail(error, "the guest uses page tables with a granule other than 4 KiB");
            return qf_hint(error, "use a kernel built with CONFIG_ARM64_4K_PAGES");
        }
        unsigned bits = 64 - (unsigned)(fields & TCR_SIZE_MASK);
        regime->halves[half].bits = CLAMP(bits, MIN_VADDR_BITS, MAX_VADDR_BITS);
        regime->halves[half].root = align_down(ttbrs[half] & ADDRESS_MASK, 3);
    }
    return true;
}

struct qf_page qf_page_untranslated(uint64_t vaddr, uint64_t paddr)
{
    return (struct qf_page){.vaddr = align_down(vaddr, QF_PAGE_SHIFT),
                            .paddr = align_down(paddr, QF_PAGE_SHIFT),
                            .shift = QF_PAGE_SHIFT,
                            .global = true,
                            .device = !qf_ram_holds(paddr)};
}

static void describe_leaf(struct qf_page *page, uint64_t descriptor, unsigned shift, uint64_t vaddr,
                          uint16_t asid)
{
    uint64_t paddr =
        align_down(descriptor & ADDRESS_MASK, shift) + vaddr - align_down(vaddr, shift);
    /* Sixteen entries marked contiguous take one TLB entry, as on a Neoverse N1. */
    unsigned wider = shift + CONTIGUOUS_BITS;
    if (descriptor >> CONTIGUOUS_BIT & 1 && wider <= QF_MAX_PAGE_SHIFT &&
        (paddr ^ vaddr) % (UINT64_C(1) << wider) == 0) {
        shift = wider;
    }
    page->vaddr = align_down(vaddr, shift);
    page->paddr = align_down(paddr, shift);
    page->shift = (uint8_t)shift;
    page->global = !(descriptor & NOT_GLOBAL);
    page->asid = page->global ? 0 : asid;
    page->device = !qf_ram_holds(paddr);
}

bool qf_walk(const struct qf_regime *regime, uint64_t vaddr, struct qf_page *page)
{
    if (!regime->enabled) {
        *page = qf_page_untranslated(vaddr, vaddr);
        return vaddr <= ADDRESS_MASK;
    }
    unsigned half = (unsigned)(vaddr >> 63), bits = regime->halves[half].bits;
    if (bits == 0 || (half ? ~vaddr : vaddr) >> bits) {
        return false;
    }
    *page = (struct qf_page){0};
    uint64_t table = regime->halves[half].root, offset = vaddr - align_down(vaddr, bits);
    for (unsigned shift = bits - 1 - (bits - 1 - QF_PAGE_SHIFT) % LEVEL_BITS;;
         shift -= LEVEL_BITS) {
        uint64_t address = table + (offset >> shift) % (1 << LEVEL_BITS) * sizeof(uint64_t);
        if (!qf_ram_holds(address)) {
            return false;
        }
        uint64_t descriptor;
        memcpy(&descriptor, qf_ram.host + (address - QF_RAM_BASE), sizeof descriptor);
        descriptor = GUINT64_FROM_LE(descriptor);
        page->walk[page->levels++] = address;
        bool last_level = shift == QF_PAGE_SHIFT, marked = descriptor & TABLE_OR_PAGE;
        if (!(descriptor & VALID) || (!marked && (last_level || shift > QF_MAX_PAGE_SHIFT))) {
            return false;
        }
        if (last_level || !marked) {
            describe_leaf(page, descriptor, shift, vaddr, regime->asid);
            return true;
        }
        table = align_down(descriptor & ADDRESS_MASK, QF_PAGE_SHIFT);
    }
}
