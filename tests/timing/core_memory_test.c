/* Misses, the store buffer, ordering and translation, on one tile. A hit takes 4 cycles. */
#include "tests/timing/rig.h"

enum { HIT = 4, L2 = RIG_L2_CYCLES, MISS = L2 + HIT, STLB = 5, FETCH = 2, DEVICE = 100 };

/* Lines 0 to 7 are only in the L2; line 8 is modified in the L1D. */
static void start(const char *settings)
{
    rig_start(settings);
    for (unsigned i = 0; i < 8; i++) {
        rig_warm_l2(LINE(i));
    }
    rig_warm_l1d(LINE(8), QF_LINE_MODIFIED);
}

START_TEST(a_miss_stalls_only_its_first_use)
{
    start("");
    BLOCK(LDR(1, 0), ADD(2, 2), LDR(3, 2), ADD(3, 3), ADD(1, 1));
    LOADS(0, LINE(0)), LOADS(2, LINE(8));
    ASSERT_ISSUES(0, 0, 1, 1 + HIT, MISS);
    ck_assert_uint_eq(rig.counts[0].l1d_misses, 1);
    ck_assert_uint_eq(rig.counts[0].l2_misses, 0);
}
END_TEST

START_TEST(a_miss_in_the_l2_adds_the_memory_latency)
{
    start("target.memory.latency: 300");
    BLOCK(LDR(1, 0), ADD(1, 1));
    LOADS(0, LINE(100));
    ASSERT_ISSUES(0, MISS + 300 + RIG_CONTROLLER_CYCLES);
    ck_assert_uint_eq(rig.counts[0].l2_misses, 1);
}
END_TEST

START_TEST(independent_misses_overlap)
{
    start("");
    BLOCK(LDR(1, 0), MUL(0, 0), LDR(2, 0), ADD(1, 1), ADD(2, 2));
    LOADS(0, LINE(0)), LOADS(2, LINE(1));
    ASSERT_ISSUES(0, 0, 4, MISS, 4 + MISS);
}
END_TEST

START_TEST(dependent_misses_add_up)
{
    start("");
    BLOCK(LDR(0, 0), LDR(0, 0), ADD(0, 0));
    LOADS(0, LINE(0)), LOADS(1, LINE(1));
    ASSERT_ISSUES(0, MISS, MISS + MISS);
}
END_TEST

START_TEST(a_miss_waits_for_an_mshr)
{
    start("target.l1d.mshrs: 1");
    BLOCK(LDR(1, 0), LDR(2, 0), ADD(2, 2));
    LOADS(0, LINE(0)), LOADS(1, LINE(1));
    ASSERT_ISSUES(0, L2, L2 + MISS);
    ck_assert_uint_eq(rig.counts[0].loads, 2);
}
END_TEST

START_TEST(a_load_of_two_lines_waits_for_the_later)
{
    start("target.l1d.mshrs: 1");
    BLOCK(LDP(1, 2, 0), ADD(1, 1));
    LOADS(0, LINE(1) - 8), LOADS(0, LINE(1));
    ASSERT_ISSUES(L2, L2 + MISS);
}
END_TEST

START_TEST(the_sixty_fifth_waiting_load_stalls)
{
    start("target.l2.latency: 110");
    for (int i = 0; i < 65; i++) {
        BLOCK(LDR(1, 0));
        LOADS(0, LINE(0));
    }
    rig_time();
    ck_assert_uint_eq(rig.issue_cycles[0][63], 63 / 2);
    ck_assert_uint_eq(rig.issue_cycles[0][64], L2 + 100);
    ck_assert_uint_eq(rig.counts[0].l1d_misses, 1);
}
END_TEST

START_TEST(an_overwritten_result_is_not_waited_for)
{
    start("");
    /* The first line's arrival must not make x1 ready ahead of the divide, at 1 + 20. */
    BLOCK(LDR(1, 0), ADD(1, 0), UDIV(1, 1), LDR(2, 0), ADD(2, 2), ADD(1, 1));
    LOADS(0, LINE(0)), LOADS(3, LINE(0));
    ASSERT_ISSUES(0, 0, 1, 1, MISS, 1 + 20);
}
END_TEST

START_TEST(write_misses_overlap_until_the_store_buffer_is_full)
{
    start("target.core.store_buffer: 2");
    /* The stores issue at 0 and 4 and leave MISS later, each making room for one more. */
    BLOCK(STR(0, 0), MUL(0, 0), STR(0, 0), STR(0, 0), STR(0, 0));
    STORES(0, LINE(0)), STORES(2, LINE(1)), STORES(3, LINE(8)), STORES(4, LINE(8));
    ASSERT_ISSUES(0, 0, 4, MISS, 4 + MISS);
    ck_assert_uint_eq(rig.counts[0].stores, 4);
}
END_TEST

START_TEST(stores_leave_in_order_one_in_a_cycle)
{
    start("");
    BLOCK(STR(0, 0), STR(0, 0), STR(0, 0), DMB);
    STORES(0, LINE(0)), STORES(1, LINE(8)), STORES(2, LINE(8));
    ASSERT_ISSUES(0, 0, 1, MISS + 1 + 1);
}
END_TEST

START_TEST(a_buffered_store_forwards_its_bytes_and_no_others)
{
    start("");
    BLOCK(STR(0, 0), LDR(1, 0), LDR(2, 0), ADD(1, 1), ADD(2, 2));
    STORES(0, LINE(0) + 8), LOADS(1, LINE(0) + 8), LOADS(2, LINE(0) + 12);
    ASSERT_ISSUES(0, 0, 1, HIT, MISS);
    ck_assert_uint_eq(rig.counts[0].forwarded_loads, 1);
}
END_TEST

START_TEST(a_barrier_waits_for_older_loads)
{
    start("");
    BLOCK(LDR(1, 0), DMB);
    LOADS(0, LINE(0));
    ASSERT_ISSUES(0, MISS);
}
END_TEST

START_TEST(a_serialising_instruction_does_not_wait_for_buffered_stores)
{
    start("");
    BLOCK(STR(0, 0), ISB);
    STORES(0, LINE(0));
    ASSERT_ISSUES(0, 0);
}
END_TEST

START_TEST(an_acquire_holds_back_accesses_only)
{
    start("");
    BLOCK(LDAR(1, 0), ADD(2, 2), LDR(3, 0));
    LOADS(0, LINE(0)), LOADS(2, LINE(8));
    ASSERT_ISSUES(0, 0, MISS);
}
END_TEST

START_TEST(a_release_follows_loads_and_an_acquire_follows_it)
{
    start("");
    BLOCK(LDR(1, 0), STLR(0, 0), LDR(2, 0), LDAR(3, 0));
    LOADS(0, LINE(8)), STORES(1, LINE(0)), LOADS(2, LINE(8)), LOADS(3, LINE(8));
    ASSERT_ISSUES(0, HIT, HIT, HIT + MISS);
}
END_TEST

START_TEST(an_atomic_waits_for_its_line_despite_a_buffered_store)
{
    start("");
    BLOCK(STR(0, 0), LDADD(1, 0), ADD(1, 1));
    STORES(0, LINE(0)), STORES(1, LINE(0));
    ASSERT_ISSUES(0, 0, MISS);
}
END_TEST

START_TEST(an_ordered_atomic_drains_stores_and_holds_back_accesses)
{
    start("");
    BLOCK(STR(0, 0), LDADDAL(1, 0), LDR(2, 0));
    STORES(0, LINE(0)), STORES(1, LINE(8)), LOADS(2, LINE(8));
    ASSERT_ISSUES(0, MISS, MISS + HIT);
}
END_TEST

START_TEST(a_store_exclusive_has_its_status_once_it_has_the_line)
{
    start("");
    struct qf_insn stxr;
    qf_a64_decode(STXR(1, 0), &stxr);
    BLOCK(STXR(1, 0), ADD(1, 1));
    STORES(0, LINE(0));
    ASSERT_ISSUES(0, MISS + stxr.latency);
}
END_TEST

START_TEST(a_prefetch_brings_its_line_without_blocking)
{
    start("target.l1d.mshrs: 1");
    BLOCK(PRFM(0), PRFM(0), UDIV(0, 0), LDR(1, 0), ADD(1, 1));
    rig_access(QF_EVENT_PREFETCH_READ, 0, LINE(0));
    rig_access(QF_EVENT_PREFETCH_READ, 1, LINE(1));
    LOADS(3, LINE(0));
    ASSERT_ISSUES(0, 0, 0, 20, 20 + HIT);
    ck_assert_uint_eq(rig.counts[0].dropped_prefetches, 1);
    ck_assert_uint_eq(rig.counts[0].l1d_misses, 1);
}
END_TEST

START_TEST(a_prefetch_does_not_wait_for_its_walk)
{
    start("");
    rig_map(PAGE(0));
    BLOCK(PRFM(0), NOP);
    rig_access(QF_EVENT_PREFETCH_WRITE, 0, LINE(0));
    ASSERT_ISSUES(0, 0);
    ck_assert_uint_eq(rig.counts[0].stlb_misses, 1);
    ck_assert_uint_eq(rig.counts[0].l1d_misses, 2);
}
END_TEST

START_TEST(device_accesses_go_round_the_caches_one_at_a_time)
{
    start("");
    rig_page(PAGE(1))->device = true;
    BLOCK(STR(0, 0), LDR(1, 0), ADD(1, 1));
    STORES(0, PAGE(1)), LOADS(1, PAGE(1));
    ASSERT_ISSUES(0, DEVICE, DEVICE + DEVICE);
    ck_assert_uint_eq(rig.counts[0].device_accesses, 2);
    ck_assert_uint_eq(rig.counts[0].l1d_misses, 0);
}
END_TEST

START_TEST(code_in_a_device_page_is_never_cached)
{
    start("");
    rig_page(RIG_CODE)->device = true;
    BLOCK(NOP, NOP);
    ASSERT_ISSUES(DEVICE, DEVICE);
}
END_TEST

START_TEST(fetch_misses_line_by_line)
{
    start("");
    rig.cold_code = true;
    rig_warm_l2(RIG_CODE);
    rig_warm_l2(RIG_CODE + 64);
    rig.pc = RIG_CODE + 56;
    BLOCK(NOP, NOP, NOP, NOP);
    BLOCK(NOP);
    enum { LINE_TIME = L2 + FETCH };
    ASSERT_ISSUES(LINE_TIME, LINE_TIME, 2 * LINE_TIME, 2 * LINE_TIME, 2 * LINE_TIME);
    ck_assert_uint_eq(rig.counts[0].l1i_misses, 2);
}
END_TEST

START_TEST(caches_use_the_physical_address)
{
    start("");
    rig_page(PAGE(7))->paddr = PAGE(0);
    BLOCK(LDR(1, 0), ADD(1, 1));
    LOADS(0, PAGE(7) + 8 * 64);
    ASSERT_ISSUES(0, HIT);
}
END_TEST

/* Pages 0 to 2 use the TLBs; their first lines and their descriptors are in the L1D. */
static struct qf_warm_core *start_mapped(const char *settings)
{
    rig_start(settings);
    for (unsigned i = 0; i < 3; i++) {
        rig_warm_l1d(rig_map(PAGE(i)), QF_LINE_SHARED);
        rig_warm_l1d(PAGE(i), QF_LINE_SHARED);
    }
    return rig.warm.cores;
}

static void load_from_page(unsigned page)
{
    BLOCK(LDR(1, 0));
    LOADS(0, PAGE(page));
}

START_TEST(a_translation_costs_by_where_it_is_found)
{
    struct qf_warm_core *warm = start_mapped("");
    rig_warm_tlb(&warm->dtlb, PAGE(0));
    rig_warm_tlb(&warm->stlb, PAGE(1));
    load_from_page(0), load_from_page(1), load_from_page(2), load_from_page(2);
    ASSERT_ISSUES(0, STLB, STLB + STLB + HIT, STLB + STLB + HIT);
    ck_assert_uint_eq(rig.counts[0].dtlb_misses, 2);
    ck_assert_uint_eq(rig.counts[0].stlb_misses, 1);
}
END_TEST

START_TEST(a_walk_reads_only_the_leaf_through_the_l1d)
{
    rig_start("");
    rig_warm_l2(rig_map(RIG_CODE));
    BLOCK(NOP);
    ASSERT_ISSUES(STLB + MISS);
    ck_assert_uint_eq(rig.counts[0].itlb_misses, 1);
    ck_assert_uint_eq(rig.counts[0].l1d_misses, 1);
    ck_assert_uint_eq(rig.counts[0].loads, 0);
}
END_TEST

START_TEST(a_warm_itlb_spares_the_fetch_a_miss)
{
    rig_start("");
    rig_map(RIG_CODE);
    rig_warm_tlb(&rig.warm.cores->itlb, RIG_CODE);
    BLOCK(NOP);
    ASSERT_ISSUES(0);
}
END_TEST

START_TEST(a_smaller_tlb_keeps_the_newest_warm_entries)
{
    struct qf_warm_core *warm = start_mapped("target.dtlb.entries: 2");
    for (unsigned i = 0; i < 3; i++) {
        rig_warm_tlb(&warm->dtlb, PAGE(i));
    }
    load_from_page(2), load_from_page(1), load_from_page(0);
    ASSERT_ISSUES(0, 0, 1 + STLB + HIT);
}
END_TEST

START_TEST(tlb_hits_keep_the_lru_order_and_a_walk_fills_both_levels)
{
    start_mapped("target.dtlb.entries: 2");
    /* 0 and 1 miss, 0 hits, 2 evicts 1, 0 hits, and 1 comes from the second level. */
    load_from_page(0), load_from_page(1), load_from_page(0);
    load_from_page(2), load_from_page(0), load_from_page(1);
    rig_time();
    ck_assert_uint_eq(rig.counts[0].dtlb_misses, 4);
    ck_assert_uint_eq(rig.counts[0].stlb_misses, 3);
}
END_TEST

START_TEST(a_flush_removes_what_it_names_from_every_tlb)
{
    struct qf_warm_core *warm = start_mapped("");
    rig_map(RIG_CODE);
    rig_warm_tlb(&warm->itlb, RIG_CODE);
    load_from_page(0), load_from_page(1);
    EVENT(TLB_FLUSH, .size = QF_TLB_PAGE, .value = PAGE(0), .ref = 1);
    EVENT(TLB_FLUSH, .size = QF_TLB_ASID, .ref = 2);
    load_from_page(0), load_from_page(1);
    EVENT(TLB_FLUSH, .size = QF_TLB_ALL);
    load_from_page(1);
    rig_time();
    ck_assert_uint_eq(rig.counts[0].dtlb_misses, 2 + 1 + 1);
    ck_assert_uint_eq(rig.counts[0].itlb_misses, 1);
    ck_assert_uint_eq(rig.counts[0].stlb_misses, 4 + 1);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_miss_stalls_only_its_first_use);
    tcase_add_test(tests, a_miss_in_the_l2_adds_the_memory_latency);
    tcase_add_test(tests, independent_misses_overlap);
    tcase_add_test(tests, dependent_misses_add_up);
    tcase_add_test(tests, a_miss_waits_for_an_mshr);
    tcase_add_test(tests, a_load_of_two_lines_waits_for_the_later);
    tcase_add_test(tests, the_sixty_fifth_waiting_load_stalls);
    tcase_add_test(tests, an_overwritten_result_is_not_waited_for);
    tcase_add_test(tests, write_misses_overlap_until_the_store_buffer_is_full);
    tcase_add_test(tests, stores_leave_in_order_one_in_a_cycle);
    tcase_add_test(tests, a_buffered_store_forwards_its_bytes_and_no_others);
    tcase_add_test(tests, a_barrier_waits_for_older_loads);
    tcase_add_test(tests, a_serialising_instruction_does_not_wait_for_buffered_stores);
    tcase_add_test(tests, an_acquire_holds_back_accesses_only);
    tcase_add_test(tests, a_release_follows_loads_and_an_acquire_follows_it);
    tcase_add_test(tests, an_atomic_waits_for_its_line_despite_a_buffered_store);
    tcase_add_test(tests, an_ordered_atomic_drains_stores_and_holds_back_accesses);
    tcase_add_test(tests, a_store_exclusive_has_its_status_once_it_has_the_line);
    tcase_add_test(tests, a_prefetch_brings_its_line_without_blocking);
    tcase_add_test(tests, a_prefetch_does_not_wait_for_its_walk);
    tcase_add_test(tests, device_accesses_go_round_the_caches_one_at_a_time);
    tcase_add_test(tests, code_in_a_device_page_is_never_cached);
    tcase_add_test(tests, fetch_misses_line_by_line);
    tcase_add_test(tests, caches_use_the_physical_address);
    tcase_add_test(tests, a_translation_costs_by_where_it_is_found);
    tcase_add_test(tests, a_walk_reads_only_the_leaf_through_the_l1d);
    tcase_add_test(tests, a_warm_itlb_spares_the_fetch_a_miss);
    tcase_add_test(tests, a_smaller_tlb_keeps_the_newest_warm_entries);
    tcase_add_test(tests, tlb_hits_keep_the_lru_order_and_a_walk_fills_both_levels);
    tcase_add_test(tests, a_flush_removes_what_it_names_from_every_tlb);
}
