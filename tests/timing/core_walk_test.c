/* Page walks of the in-order core. The rig's tables have three levels. */
#include "tests/timing/rig.h"
#include "timing/core/mmu.h"

enum { HIT = 4, MISS = RIG_L2_CYCLES + HIT, STLB = 5, SPAN_PAGES = 512 };
enum { MEMORY = MISS + 100 + RIG_CONTROLLER_CYCLES };

static void start(unsigned entries)
{
    g_autofree char *settings =
        g_strdup_printf("target.walk.cache: lru\ntarget.walk.cache_entries: %u\n"
                        "target.memory.model: fixed\ntarget.memory.latency: 100",
                        entries);
    rig_start(settings);
}

/* A load that hits, as do its descriptors. */
static void load_from_page(unsigned page)
{
    rig_map(PAGE(page));
    for (unsigned level = 0; level < 3; level++) {
        rig_warm_l1d(rig_page(PAGE(page))->walk[level], QF_LINE_SHARED);
    }
    rig_warm_l1d(PAGE(page), QF_LINE_SHARED);
    BLOCK(LDR(1, 0));
    LOADS(0, PAGE(page));
}

START_TEST(a_walk_reads_its_levels_one_after_another)
{
    start(32);
    rig_map(PAGE(0));
    /* The root is in the L1D, the next level in the L2, and the leaf in memory. */
    rig_warm_l1d(rig_page(PAGE(0))->walk[0], QF_LINE_SHARED);
    rig_warm_l2(rig_page(PAGE(0))->walk[1]);
    rig_warm_l1d(PAGE(0), QF_LINE_SHARED);
    BLOCK(LDR(1, 0));
    LOADS(0, PAGE(0));
    ASSERT_ISSUES(STLB + HIT + MISS + MEMORY);
    ck_assert_uint_eq(rig.counts[0].walk_reads, 3);
    ck_assert_uint_eq(rig.counts[0].l1d_misses, 2);
    ck_assert_uint_eq(rig.counts[0].cycles_dtlb, STLB + HIT + MISS + MEMORY);
}
END_TEST

START_TEST(a_later_walk_skips_what_the_first_has_read)
{
    start(32);
    load_from_page(0), load_from_page(1), load_from_page(SPAN_PAGES);
    enum { FIRST = STLB + 3 * HIT, SECOND = FIRST + STLB + HIT };
    ASSERT_ISSUES(FIRST, SECOND, SECOND + STLB + 2 * HIT);
    ck_assert_uint_eq(rig.counts[0].walk_reads, 3 + 1 + 2);
}
END_TEST

START_TEST(without_entries_each_walk_reads_every_level)
{
    start(0);
    load_from_page(0), load_from_page(1);
    ASSERT_ISSUES(STLB + 3 * HIT, 2 * (STLB + 3 * HIT));
}
END_TEST

START_TEST(fetches_and_loads_share_the_walk_cache)
{
    start(32);
    /* The code lies in the data's 1 GiB, but not in its 2 MiB. */
    rig_warm_l1d(rig_map(RIG_CODE), QF_LINE_SHARED);
    load_from_page(0);
    ASSERT_ISSUES(STLB + 3 * HIT + STLB + 2 * HIT);
    ck_assert_uint_eq(rig.counts[0].cycles_itlb, STLB + 3 * HIT);
    ck_assert_uint_eq(rig.counts[0].cycles_dtlb, STLB + 2 * HIT);
}
END_TEST

START_TEST(a_flush_empties_the_walk_cache)
{
    start(32);
    load_from_page(0);
    EVENT(TLB_FLUSH, .size = QF_TLB_ASID, .ref = 2);
    load_from_page(1);
    EVENT(TLB_FLUSH, .size = QF_TLB_ASID, .ref = 1);
    load_from_page(2);
    rig_time();
    ck_assert_uint_eq(rig.counts[0].walk_reads, 3 + 1 + 3);
}
END_TEST

START_TEST(a_smaller_walk_cache_keeps_the_newest_warm_entries)
{
    static const unsigned reads[] = {3 + 3, 1 + 3, 1 + 2, 1 + 1};
    start((unsigned)_i);
    static struct qf_warm_translation warm[] = {
        {.vaddr = PAGE(0), .asid = 1, .shift = 21},
        {.vaddr = 0, .asid = 1, .shift = 30},
        {.vaddr = PAGE(SPAN_PAGES), .asid = 1, .shift = 21}};
    rig.warm.cores->walk_cache = (struct qf_warm_tlb){warm, G_N_ELEMENTS(warm)};
    load_from_page(SPAN_PAGES), load_from_page(0);
    rig_time();
    ck_assert_uint_eq(rig.counts[0].walk_reads, reads[_i]);
}
END_TEST

START_TEST(a_walk_waits_for_an_mshr_and_reads_each_level_once)
{
    rig_start("target.walk.cache: lru\ntarget.l1d.mshrs: 1");
    rig_warm_l2(rig_map(PAGE(1)));
    rig_warm_l2(rig_page(PAGE(1))->walk[0]), rig_warm_l2(rig_page(PAGE(1))->walk[1]);
    rig_warm_l2(PAGE(0)), rig_warm_l1d(PAGE(1), QF_LINE_SHARED);
    BLOCK(LDR(1, 0), LDR(2, 0));
    LOADS(0, PAGE(0)), LOADS(1, PAGE(1));
    ASSERT_ISSUES(0, RIG_L2_CYCLES + 3 * MISS);
    ck_assert_uint_eq(rig.counts[0].walk_reads, 3);
    ck_assert_uint_eq(rig.counts[0].cycles_dtlb, RIG_L2_CYCLES + 3 * MISS - 1);
}
END_TEST

START_TEST(a_software_prefetch_asks_for_its_whole_walk_at_once)
{
    start(32);
    rig_map(PAGE(0));
    BLOCK(PRFM(0), NOP);
    rig_access(QF_EVENT_PREFETCH_READ, 0, PAGE(0));
    ASSERT_ISSUES(0, 0);
    ck_assert_uint_eq(rig.counts[0].walk_reads, 3);
    ck_assert_uint_eq(rig.counts[0].l1d_misses, 3 + 1);
}
END_TEST

static enum qf_translation translate(struct qf_mmu *mmu, unsigned page)
{
    struct qf_timing_counters counts = {0};
    struct qf_page mapped = {.vaddr = PAGE(page), .shift = 12, .levels = 3};
    return qf_mmu_translate(mmu, QF_MMU_DATA, &mapped, page, &counts);
}

START_TEST(a_hit_keeps_its_recency_past_32_bits_of_stamps)
{
    rig_start("target.dtlb.entries: 2");
    struct qf_mmu mmu;
    qf_mmu_init(&mmu, &rig.target);
    mmu.stamp = UINT32_MAX - 2;
    translate(&mmu, 0), translate(&mmu, 1), translate(&mmu, 0), translate(&mmu, 2);
    ck_assert_int_eq(translate(&mmu, 0), QF_TRANSLATED);
    ck_assert_int_eq(translate(&mmu, 1), QF_TRANSLATED_BY_STLB);
    qf_mmu_release(&mmu);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_walk_reads_its_levels_one_after_another);
    tcase_add_test(tests, a_later_walk_skips_what_the_first_has_read);
    tcase_add_test(tests, without_entries_each_walk_reads_every_level);
    tcase_add_test(tests, fetches_and_loads_share_the_walk_cache);
    tcase_add_test(tests, a_flush_empties_the_walk_cache);
    tcase_add_loop_test(tests, a_smaller_walk_cache_keeps_the_newest_warm_entries, 0, 4);
    tcase_add_test(tests, a_walk_waits_for_an_mshr_and_reads_each_level_once);
    tcase_add_test(tests, a_software_prefetch_asks_for_its_whole_walk_at_once);
    tcase_add_test(tests, a_hit_keeps_its_recency_past_32_bits_of_stamps);
}
