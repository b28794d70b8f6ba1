/* Programs with counts known by hand, through real QEMU. Each span includes its marks' 2
 * instructions. */
#include "tests/functional-warm/bare.h"

static const struct bare_options plain = {
    .target = "target.walk.cache: perfect\ntarget.l1i.prefetcher: none"};

/* All four cores run one translation of the loop, which QEMU reports as the translating vCPU's. */
START_TEST(counts_fall_on_the_core_that_ran)
{
    struct bare_run run = bare_run("counts", plain);
    for (unsigned core = 0; core < BARE_CORES; core++) {
        uint64_t turns = 1000 * (core + 1);
        struct qf_warm_counters cold = bare_between(run, core, 0, 1);
        ck_assert_uint_eq(cold.instructions, 2 + 2 + 4 * turns);
        ck_assert_uint_eq(cold.user_instructions, 0);
        ck_assert_uint_eq(cold.loads, turns);
        ck_assert_uint_eq(cold.stores, turns);
        ck_assert_uint_eq(cold.branches, turns);
        ck_assert_uint_eq(cold.l1d_misses, turns);
        ck_assert_uint_eq(cold.l2_misses - cold.l1i_misses * (core == 0), turns);
        /* The exit, and the first turn too if the cold predictor starts at "not taken". */
        ck_assert_uint_ge(cold.branch_mispredicts, 1);
        ck_assert_uint_le(cold.branch_mispredicts, 2);
    }
}
END_TEST

START_TEST(a_checkpoint_of_version_1_runs_on)
{
    struct bare_run run = bare_run(
        "counts", (struct bare_options){.checkpoint = "tests/formats/v1/study/ready.checkpoint"});
    ck_assert_uint_eq(bare_between(run, 3, 0, 1).instructions, 2 + 2 + 4 * 4000);
}
END_TEST

START_TEST(caches_miss_as_their_geometry_says)
{
    struct bare_run run = bare_run("counts", plain);
    for (unsigned core = 0; core < BARE_CORES; core++) {
        ck_assert_uint_eq(bare_between(run, core, 2, 3).l1d_misses, 0);
        struct qf_warm_counters thrashing = bare_between(run, core, 4, 5);
        ck_assert_uint_eq(thrashing.l1d_misses, 1280);
        ck_assert_uint_le(thrashing.l2_misses, thrashing.l1i_misses);
        struct qf_warm_counters straight = bare_between(run, core, 6, 7);
        ck_assert_uint_eq(straight.instructions, 2 + 1 + (100 * 16 - 3));
        ck_assert_uint_eq(straight.l1i_misses, 100);
        /* Core 0 has the shortest loop, so it gets there first and fills the L2 for the rest. */
        ck_assert_uint_eq(straight.l2_misses, core == 0 ? 100 : 0);
    }
}
END_TEST

/* The cases of guest/accesses.S. */
static const struct {
    const char *name;
    uint64_t instructions, loads, stores, l1d_misses;
    uint64_t prefetches, device_accesses, exceptions, user_instructions;
} cases[] = {
    {"ldp and stp of x registers", .instructions = 2, 1, 1, 1},
    {"ldp across two lines", .instructions = 1, 2, 0, 2},
    {"ldp q in one line, stp q across two", .instructions = 2, 1, 2, 2},
    {"ld4 of one line, st4 across two", .instructions = 3, 1, 2, 3},
    {"an exclusive pair", .instructions = 2, 1, 1, 1},
    {"stxr that fails", .instructions = 2, 0, 0, 0},
    {"casal and ldaddal", .instructions = 2, 0, 2, 1},
    {"prefetches", .instructions = 6, 1, 1, 2, .prefetches = 3},
    {"dc zva", .instructions = 4, 0, 2, 1},
    {"a device access inside a block", .instructions = 4, 1, 0, 1, .device_accesses = 1},
    {"a fault inside a block", .instructions = 3 + 5, 1, 0, 1, .exceptions = 1},
    {"dc zva that faults", .instructions = 1 + 5, 0, 0, 0, .exceptions = 1},
    /* eret; mov, 100 turns of 2 and svc; ret. The miss is the walk for the user's page. */
    {"user mode", .instructions = 1 + 202 + 1, 0, 0, 1, .exceptions = 1, .user_instructions = 202},
    {"dc zva that ends a block", .instructions = 2, 0, 1, 1},
    {"an interrupt", .instructions = 2 + 2 * 10000 + 4, 0, 0, 0, .exceptions = 1},
};

#define assert_case(field, value)                                                            \
    ck_assert_msg(counted.field == (value), "%s: " #field " is %lu, not %lu", cases[i].name, \
                  counted.field, (value))

START_TEST(each_kind_of_access_counts_once_for_each_line)
{
    struct bare_run run = bare_run("accesses", plain);
    for (unsigned i = 0; i < G_N_ELEMENTS(cases); i++) {
        struct qf_warm_counters counted = bare_between(run, 1, 2 * i, 2 * i + 1);
        assert_case(instructions, cases[i].instructions + 2);
        assert_case(user_instructions, cases[i].user_instructions);
        assert_case(loads, cases[i].loads);
        assert_case(stores, cases[i].stores);
        /* The device's page needs a walk too, but its descriptor shares a line with RAM's. */
        assert_case(l1d_misses, cases[i].l1d_misses);
        assert_case(prefetches, cases[i].prefetches);
        assert_case(device_accesses, cases[i].device_accesses);
        assert_case(exceptions, cases[i].exceptions);
    }
    ck_assert_uint_eq(bare_between(run, 1, 28, 29).branches, 10000);
}
END_TEST

START_TEST(lines_move_between_cores_as_moesi_says)
{
    static const struct {
        unsigned core, phase;
        uint64_t misses, upgrades, from_memory;
    } steps[] = {
        {0, 0, 100, 0, 100}, /* a lone reader gets E */
        {0, 1, 0, 0, 0},     /* and so writes without asking */
        {2, 2, 100, 0, 0},   /* the writer keeps O */
        {0, 3, 0, 100, 0},   /* and must ask to write again */
        {2, 4, 100, 0, 0},   /* which took the reader's copies */
        {0, 7, 0, 0, 0},     /* the client's stores in phase 6 took none */
    };
    struct bare_run run = bare_run("sharing", plain);
    for (size_t i = 0; i < G_N_ELEMENTS(steps); i++) {
        struct qf_warm_counters counted =
            bare_between(run, steps[i].core, 2 * steps[i].phase, 2 * steps[i].phase + 1);
        ck_assert_uint_eq(counted.l1d_misses, steps[i].misses);
        ck_assert_uint_eq(counted.l1d_upgrades, steps[i].upgrades);
        ck_assert_uint_ge(counted.l2_misses, steps[i].from_memory);
        ck_assert_uint_le(counted.l2_misses, steps[i].from_memory + counted.l1i_misses);
    }
}
END_TEST

/* An L2 of 4 x 16 lines, far smaller than the L1D, takes from the L1D what it evicts. */
START_TEST(the_l2_is_inclusive)
{
    struct bare_run run =
        bare_run("sharing", (struct bare_options){.target = "target.l2.slice_size: 1KiB"});
    ck_assert_uint_eq(bare_between(run, 0, 2, 3).l1d_misses, 100);
}
END_TEST

START_TEST(tlbs_know_page_sizes_address_spaces_and_invalidations)
{
    static const struct {
        const char *name;
        uint64_t dtlb_misses, stlb_misses;
    } touches[] = {
        {"16 small pages", 16, 16},
        {"the same again", 0, 0},
        {"16 contiguous pages", 1, 1},
        {"a page of 2 MiB", 1, 1},
        {"another address space, which shares the global pages", 16, 16},
        {"the first address space again", 0, 0},
        {"one page invalidated here, and one in the other space", 1, 1},
        {"the address space invalidated", 16, 16},
        {"the large page invalidated by an address inside it", 1, 1},
        {"after another core's local flush and its broadcast for one page", 1, 1},
        {"after a client's broadcast for everything", 16 + 1, 16 + 1},
        {"64 pages", 64, 64},
        {"the same again: too many for 48 entries, but not for the second level", 64, 0},
    };
    struct bare_run run = bare_run("translation", plain);
    for (unsigned i = 0; i < G_N_ELEMENTS(touches); i++) {
        struct qf_warm_counters counted = bare_between(run, 0, 2 * i, 2 * i + 1);
        ck_assert_msg(counted.dtlb_misses == touches[i].dtlb_misses &&
                          counted.stlb_misses == touches[i].stlb_misses,
                      "%s: %lu and %lu misses", touches[i].name, counted.dtlb_misses,
                      counted.stlb_misses);
    }
    /* QEMU has one translation of the code for both of its addresses. */
    struct qf_warm_counters aliased = bare_between(run, 0, 26, 27);
    ck_assert_uint_eq(aliased.itlb_misses, 2);
    ck_assert_uint_eq(aliased.branches, 6);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, counts_fall_on_the_core_that_ran);
    tcase_add_test(tests, a_checkpoint_of_version_1_runs_on);
    tcase_add_test(tests, caches_miss_as_their_geometry_says);
    tcase_add_test(tests, each_kind_of_access_counts_once_for_each_line);
    tcase_add_test(tests, lines_move_between_cores_as_moesi_says);
    tcase_add_test(tests, the_l2_is_inclusive);
    tcase_add_test(tests, tlbs_know_page_sizes_address_spaces_and_invalidations);
}
