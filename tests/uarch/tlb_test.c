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

/* With a line's or a byte's address as the index, a page would take an entry in each set. */
START_TEST(every_offset_in_a_page_finds_its_one_entry)
{
    static const unsigned shifts[] = {12, 16, 21, 25, 30};
    qf_tlb_init(&tlb, 1280, 5);
    uint64_t page = UINT64_C(3) << shifts[_i];
    ck_assert(!hits(page, shifts[_i], 1));
    for (unsigned bit = 0; bit < shifts[_i]; bit++) {
        ck_assert(hits(page + (UINT64_C(1) << bit), shifts[_i], 1));
    }
    qf_tlb_release(&tlb);
}
END_TEST

/* The low halves of these stamps are in the reverse order. Each slot in turn holds the oldest. */
START_TEST(recency_goes_by_all_64_bits_of_a_stamp)
{
    enum { WAYS = 5 };
    qf_tlb_init(&tlb, WAYS, WAYS);
    for (uint64_t i = 0; i < 3 * WAYS; i++) {
        uint64_t key = qf_tlb_key(i << 12, 12, 1, false), stamp = (i << 32) + 100 - i;
        ck_assert(!qf_tlb_touch(&tlb, key, stamp).hit);
        ck_assert(i < WAYS ||
                  !qf_tlb_refresh(&tlb, qf_tlb_key((i - WAYS) << 12, 12, 1, false), stamp + 1));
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
    tcase_add_loop_test(tests, every_offset_in_a_page_finds_its_one_entry, 0, 5);
    tcase_add_test(tests, recency_goes_by_all_64_bits_of_a_stamp);
    tcase_add_test(tests, the_two_halves_of_the_address_space_differ);
}
