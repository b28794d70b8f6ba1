#include "tests/support/suite.h"
#include "uarch/tlb.h"

#define KERNEL UINT64_C(0xffff800008000000)

static struct qf_tlb tlb;

/* Stamps are past 32 bits, and cross a multiple of 2^32. */
static bool hits(uint64_t vaddr, unsigned shift, uint16_t asid)
{
    static uint64_t stamp = (UINT64_C(1) << 40) - 2;
    return qf_tlb_touch(&tlb, qf_tlb_key(vaddr, shift, asid, asid == 0), ++stamp).hit;
}

START_TEST(the_least_recent_entry_leaves)
{
    qf_tlb_init(&tlb, 2, 2);
    ck_assert(!hits(0x1000, 12, 1) && !hits(0x2000, 12, 1) && hits(0x1fff, 12, 1));
    ck_assert(!hits(0x3000, 12, 1) && hits(0x1000, 12, 1) && !hits(0x2000, 12, 1));
    qf_tlb_release(&tlb);
}
END_TEST

/* With the offset in the index, pages would all fall into one set. */
START_TEST(consecutive_pages_of_any_size_fill_every_set)
{
    unsigned shift = _i == 0 ? 12 : 21;
    qf_tlb_init(&tlb, 1280, 5);
    for (unsigned pass = 0; pass < 2; pass++) {
        for (uint64_t page = 0; page < 1280; page++) {
            ck_assert(hits(KERNEL + (page << shift) + pass * 100, shift, 0) == (pass == 1));
        }
    }
    qf_tlb_release(&tlb);
}
END_TEST

START_TEST(the_two_halves_of_the_address_space_differ)
{
    qf_tlb_init(&tlb, 4, 4);
    ck_assert(!hits(KERNEL, 21, 0) && !hits(KERNEL & 0xffffffffffff, 21, 0));
    ck_assert_uint_eq(qf_tlb_key_vaddr(qf_tlb_key(KERNEL + 5, 21, 0, true)), KERNEL);
    ck_assert(qf_tlb_invalidate(&tlb, QF_TLB_PAGE, KERNEL + 0x1ff000, 9));
    ck_assert(!hits(KERNEL, 21, 0) && hits(KERNEL & 0xffffffffffff, 21, 0));
    qf_tlb_release(&tlb);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, the_least_recent_entry_leaves);
    tcase_add_loop_test(tests, consecutive_pages_of_any_size_fill_every_set, 0, 2);
    tcase_add_test(tests, the_two_halves_of_the_address_space_differ);
}
