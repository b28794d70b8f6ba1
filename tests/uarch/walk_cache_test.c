/* How many descriptors a walk reads. Tables have four levels unless a test says otherwise. */
#include "tests/support/suite.h"
#include "uarch/walk-cache.h"

#define KERNEL UINT64_C(0xffff800008000000)
#define MIB (UINT64_C(1) << 20)
#define GIB (UINT64_C(1) << 30)

enum { GLOBAL = -1 };

static struct qf_walk_cache cache;

static void start(enum qf_walk_cache_model model, uint64_t entries)
{
    qf_walk_cache_init(&cache, &(struct qf_target){.walk = {model, entries}});
}

static void stop(void)
{
    qf_walk_cache_release(&cache);
}

static unsigned reads_for(uint64_t vaddr, unsigned shift, unsigned levels, int asid)
{
    uint64_t key = qf_tlb_key(vaddr, shift, (uint16_t)asid, asid == GLOBAL);
    return levels - qf_walk_cache_begin(&cache, key, levels);
}

static unsigned reads(uint64_t vaddr, int asid)
{
    return reads_for(vaddr, 12, 4, asid);
}

START_TEST(a_walk_starts_below_the_deepest_descriptor_held)
{
    uint64_t base = _i == 0 ? 0 : KERNEL - 128 * MIB;
    start(QF_WALK_CACHE_LRU, 32);
    ck_assert_uint_eq(reads(base, 1), 4);
    ck_assert_uint_eq(reads(base + 2 * MIB - 1, 1), 1);
    ck_assert_uint_eq(reads(base + 2 * MIB, 1), 2);
    ck_assert_uint_eq(reads(base + GIB - 1, 1), 2);
    ck_assert_uint_eq(reads(base + GIB, 1), 3);
    ck_assert_uint_eq(reads(base + 512 * GIB - 1, 1), 3);
    ck_assert_uint_eq(reads(base + 512 * GIB, 1), 4);
}
END_TEST

START_TEST(a_perfect_cache_leaves_only_the_leaf)
{
    start(QF_WALK_CACHE_PERFECT, 32);
    ck_assert_uint_eq(reads(0, 1), 1);
    qf_walk_cache_invalidate(&cache, QF_TLB_ALL, 0, 0);
    ck_assert_uint_eq(reads(0, 1), 1);
}
END_TEST

START_TEST(without_entries_every_level_is_read)
{
    start(QF_WALK_CACHE_LRU, 0);
    qf_walk_cache_put(&cache, qf_tlb_key(0, 21, 1, false));
    qf_walk_cache_invalidate(&cache, QF_TLB_ASID, 0, 2);
    ck_assert_uint_eq(reads(0, 1), 4);
    ck_assert_uint_eq(reads(0, 1), 4);
}
END_TEST

START_TEST(blocks_share_the_tables_above_them_and_are_not_held)
{
    start(QF_WALK_CACHE_LRU, 32);
    ck_assert_uint_eq(reads_for(GIB, 30, 2, 1), 2);
    ck_assert_uint_eq(reads_for(GIB, 30, 2, 1), 1);
    ck_assert_uint_eq(reads_for(2 * MIB, 21, 3, 1), 2);
    ck_assert_uint_eq(reads_for(2 * MIB, 21, 3, 1), 1);
    ck_assert_uint_eq(reads(0, 1), 2);
}
END_TEST

START_TEST(a_contiguous_run_has_the_tables_of_its_leaves)
{
    start(QF_WALK_CACHE_LRU, 32);
    ck_assert_uint_eq(reads_for(0x10000, 12 + 4, 4, 1), 4);
    ck_assert_uint_eq(reads(0, 1), 1);
    ck_assert_uint_eq(reads_for(2 * MIB, 12 + 4, 4, 1), 2);
    ck_assert_uint_eq(reads_for(32 * MIB, 21 + 4, 3, 1), 1);
    ck_assert_uint_eq(reads_for(GIB, 21 + 4, 3, 1), 2);
}
END_TEST

/* With 39 bits of address, a root descriptor maps 1 GiB, and with 30 bits 2 MiB. */
START_TEST(tables_may_start_at_any_level)
{
    start(QF_WALK_CACHE_LRU, 32);
    ck_assert_uint_eq(reads_for(0, 12, 3, 1), 3);
    ck_assert_uint_eq(reads_for(2 * MIB, 12, 3, 1), 2);
    ck_assert_uint_eq(reads_for(GIB, 12, 3, 1), 3);
    ck_assert_uint_eq(reads_for(2 * GIB, 30, 1, 1), 1);
    ck_assert_uint_eq(reads_for(0, 12, 2, 2), 2);
    ck_assert_uint_eq(reads_for(MIB, 12, 2, 2), 1);
    ck_assert_uint_eq(reads_for(2 * MIB, 12, 2, 2), 2);
}
END_TEST

START_TEST(address_spaces_and_halves_have_their_own_entries)
{
    start(QF_WALK_CACHE_LRU, 32);
    for (unsigned pass = 0; pass < 2; pass++) {
        unsigned expected = pass == 0 ? 4 : 1;
        ck_assert_uint_eq(reads(0, 0), expected);
        ck_assert_uint_eq(reads(0, 1), expected);
        ck_assert_uint_eq(reads(0, GLOBAL), expected);
        ck_assert_uint_eq(reads(UINT64_C(0xffff000000000000), GLOBAL), expected);
    }
}
END_TEST

/* Two entries are for the upper levels, which every walk uses, and two for spans of 2 MiB. */
START_TEST(the_least_recent_descriptor_leaves)
{
    start(QF_WALK_CACHE_LRU, 4);
    cache.stamp = UINT32_MAX - 8; /* the order must survive the carry into bit 32 */
    static const struct {
        unsigned span, reads;
    } walks[] = {{0, 4}, {1, 2}, {0, 1}, {2, 2}, {0, 1}, {1, 2}, {2, 2}};
    for (size_t i = 0; i < sizeof walks / sizeof *walks; i++) {
        ck_assert_uint_eq(reads(2 * MIB * walks[i].span, 1), walks[i].reads);
    }
}
END_TEST

START_TEST(one_entry_holds_the_deepest_descriptor)
{
    start(QF_WALK_CACHE_LRU, 1);
    ck_assert_uint_eq(reads(0, 1), 4);
    ck_assert_uint_eq(reads(4096, 1), 1);
    ck_assert_uint_eq(reads(2 * MIB, 1), 4);
}
END_TEST

/* The reads after a TLBI of address 4096 in space 1. The neighbour is the next 2 MiB there. */
static const struct {
    enum qf_tlb_scope scope;
    unsigned neighbour, same, other_space, global, kernel;
} invalidations[] = {
    {QF_TLB_ALL, 4, 2, 4, 4, 4},
    {QF_TLB_ASID, 4, 2, 1, 4, 4},
    {QF_TLB_PAGE, 1, 4, 1, 4, 1},
    {QF_TLB_PAGE_ANY_ASID, 1, 4, 4, 4, 1},
};

START_TEST(a_tlbi_removes_the_descriptors_in_its_scope)
{
    start(QF_WALK_CACHE_LRU, 32);
    reads(2 * MIB, 1), reads(0, 1), reads(0, 2), reads(0, GLOBAL), reads(KERNEL, GLOBAL);
    qf_walk_cache_invalidate(&cache, invalidations[_i].scope, 4096, 1);
    ck_assert_uint_eq(reads(2 * MIB, 1), invalidations[_i].neighbour);
    ck_assert_uint_eq(reads(0, 1), invalidations[_i].same);
    ck_assert_uint_eq(reads(0, 2), invalidations[_i].other_space);
    ck_assert_uint_eq(reads(0, GLOBAL), invalidations[_i].global);
    ck_assert_uint_eq(reads(KERNEL, GLOBAL), invalidations[_i].kernel);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_checked_fixture(tests, NULL, stop);
    tcase_add_loop_test(tests, a_walk_starts_below_the_deepest_descriptor_held, 0, 2);
    tcase_add_test(tests, a_perfect_cache_leaves_only_the_leaf);
    tcase_add_test(tests, without_entries_every_level_is_read);
    tcase_add_test(tests, blocks_share_the_tables_above_them_and_are_not_held);
    tcase_add_test(tests, a_contiguous_run_has_the_tables_of_its_leaves);
    tcase_add_test(tests, tables_may_start_at_any_level);
    tcase_add_test(tests, address_spaces_and_halves_have_their_own_entries);
    tcase_add_test(tests, the_least_recent_descriptor_leaves);
    tcase_add_test(tests, one_entry_holds_the_deepest_descriptor);
    tcase_add_loop_test(tests, a_tlbi_removes_the_descriptors_in_its_scope, 0, QF_TLB_SCOPES);
}
