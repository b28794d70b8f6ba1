/* Merging VMs' warm states, and a chip that starts from them. */
#include "tests/timing/rig.h"
#include "tests/timing/uncore-rig.h"

enum { VMS = 2, MOST_LINES = 4096, PAGE_LINES = 64 };

/* Two VMs of one core, on tiles 0 and 1. */
static struct {
    struct qf_target warmed;
    struct qf_warm_state warm;
    struct qf_warm_core core;
    struct qf_warm_line l2[MOST_LINES], l1d[1];
    struct qf_first_touch touches[MOST_LINES];
} guests[VMS];

static struct qf_warm_vm vms[VMS];
static struct uncore_rig *chip;
static struct qf_hypervisor *hypervisor;

static void start(const char *keys)
{
    g_autofree char *all = g_strconcat("mesh=2x1 l1d.size=64B l1d.ways=1 ", keys, NULL);
    chip = uncore_rig_new(all);
    for (unsigned i = 0; i < VMS; i++) {
        guests[i].warmed = chip->target;
        guests[i].warm =
            (struct qf_warm_state){{guests[i].l2, 0}, &guests[i].core, 1, guests[i].touches, 0};
        vms[i] = (struct qf_warm_vm){
            {.cores = 1, .tiles = {(uint8_t)i}}, &guests[i].warm, &guests[i].warmed};
    }
}

static void touch(unsigned vm, uint64_t pages)
{
    for (uint64_t page = 0; page < pages; page++) {
        guests[vm].touches[guests[vm].warm.touch_count++].page = page;
    }
}

/* Oldest first. */
static void hold(unsigned vm, uint64_t line, uint64_t age)
{
    guests[vm].l2[guests[vm].warm.l2.count++] = (struct qf_warm_line){.line = line, .age = age};
}

static double merge(void)
{
    struct qf_warm_state merged;
    struct qf_error error;
    hypervisor = qf_hypervisor_new(&chip->target, (struct qf_vm[]){vms[0].vm, vms[1].vm}, VMS);
    qf_uncore_attach_hypervisor(chip->uncore, hypervisor);
    double unwarmed = qf_merge_warm_vms(&merged, hypervisor, &chip->target, vms, VMS, 1);
    assert_ok(qf_warm_state_check(&merged, &error) && qf_uncore_load(chip->uncore, &merged, &error),
              &error);
    qf_warm_state_release(&merged);
    return unwarmed;
}

static bool hits_in_l2(unsigned vm, uint64_t line)
{
    uint64_t before = chip->counters[vm].l2_misses;
    uncore_rig_access(chip, vm, READ, line);
    return chip->counters[vm].l2_misses == before;
}

/* Every line of a page that both have: they meet in one slice, which is one set of four ways. */
static void start_with_one_set(const char *protocol)
{
    g_autofree char *keys = g_strconcat("l2.slice_size=256B l2.ways=4 coherence=", protocol, NULL);
    start(keys);
    /* VM 0 takes frames 0 and 1, and VM 1 frames 2 and 3, so each has page 0 in slice 0. */
    for (unsigned vm = 0; vm < VMS; vm++) {
        hold(vm, 0, 1000);
        hold(vm, PAGE_LINES, 1000);
    }
}

START_TEST(a_set_keeps_the_youngest_lines_of_all_vms)
{
    start_with_one_set(_i % 2 ? "token" : "directory");
    hold(0, 1, 90), hold(0, 2, 50), hold(0, 3, 10);
    hold(1, 1, 80), hold(1, 2, 70), hold(1, 3, 60);
    /* At half the clock, VM 1's ages are 160, 140 and 120 of the chip's cycles. */
    bool slow = _i / 2;
    guests[1].warmed.frequency /= slow ? 2 : 1;
    merge();
    ck_assert(hits_in_l2(0, 3) && hits_in_l2(0, 2) && hits_in_l2(1, 3));
    ck_assert(slow ? hits_in_l2(0, 1) && !hits_in_l2(1, 2) : hits_in_l2(1, 2) && !hits_in_l2(1, 1));
}
END_TEST

START_TEST(an_l1_keeps_its_lines_and_their_state)
{
    start(_i ? "coherence=token" : "coherence=directory");
    for (unsigned vm = 0; vm < VMS; vm++) {
        hold(vm, 77, 5);
        guests[vm].l1d[0] = (struct qf_warm_line){.line = 77, .state = QF_LINE_MODIFIED};
        guests[vm].core.l1d = (struct qf_warm_cache){guests[vm].l1d, 1};
    }
    merge();
    ck_assert(uncore_rig_access(chip, 0, WRITE, 77) == 0 &&
              uncore_rig_access(chip, 1, WRITE, 77) == 0);
}
END_TEST

START_TEST(a_shared_line_is_listed_once_and_owned_by_none)
{
    static const struct qf_constant_page constant = {1, 0xabc};
    start(_i ? "hypervisor.page_sharing=true coherence=token" : "hypervisor.page_sharing=true");
    for (unsigned vm = 0; vm < VMS; vm++) {
        vms[vm].vm.constant_pages = &constant;
        vms[vm].vm.constant_count = 1;
        hold(vm, PAGE_LINES + 1 + vm, 9);
        hold(vm, PAGE_LINES, 5);
        guests[vm].l1d[0] = (struct qf_warm_line){.line = PAGE_LINES, .state = QF_LINE_EXCLUSIVE};
        guests[vm].core.l1d = (struct qf_warm_cache){guests[vm].l1d, 1};
    }
    merge();
    ck_assert(uncore_rig_holds(chip, 0, READ, PAGE_LINES) &&
              uncore_rig_holds(chip, 1, READ, PAGE_LINES));
    ck_assert(hits_in_l2(0, PAGE_LINES + 2) && hits_in_l2(1, PAGE_LINES + 1));
}
END_TEST

/* By turns, all of VM 0's frames would be even. At random, 2000 pages have 1000 +- 22 even ones. */
START_TEST(vms_arrive_in_their_own_order_but_not_by_turns)
{
    start("hypervisor.mapping=simple");
    touch(0, 2000);
    touch(1, 2000);
    merge();
    uint64_t even = 0, last = 0;
    for (uint64_t page = 0; page < 2000; page++) {
        uint64_t line = qf_hypervisor_to_chip(hypervisor, 0, page * PAGE_LINES);
        uint64_t frame = qf_hypervisor_to_physical(hypervisor, line) / PAGE_LINES;
        ck_assert(frame < 4000 && (page == 0 || frame > last));
        even += frame % 2 == 0;
        last = frame;
    }
    ck_assert(even > 900 && even < 1100 && last > 3950);
}
END_TEST

static const struct {
    uint64_t warmed_bytes, lines, pages;
    double share;
} fills[] = {
    {256, 4, 1, 0},      /* as large as the slice, and full */
    {128, 2, 1, 2 / 4.}, /* it was full, so the slice's other two ways might have held more */
    {256, 2, 1, 0},      /* it was not full, so it has lost nothing */
    {128, 2, 0, 0},      /* nor has a VM that touched no more */
};

START_TEST(ways_that_a_library_cannot_fill_are_counted)
{
    start("l2.slice_size=256B l2.ways=4 l2.sharing=partial");
    guests[0].warmed.l2.slice_size = fills[_i].warmed_bytes;
    touch(0, fills[_i].pages);
    for (uint64_t line = 0; line < fills[_i].lines; line++) {
        hold(0, line, 100 - line);
    }
    ck_assert_double_eq(merge(), fills[_i].share);
}
END_TEST

/* VM 1's lines of age 1000 stand where VM 0, full up to age 20, might have had younger ones. */
START_TEST(so_are_ways_that_go_to_lines_beyond_anothers_reach)
{
    start("l2.slice_size=256B l2.ways=4");
    guests[0].warmed.l2.slice_size = 128;
    touch(0, 1);
    hold(0, 0, 20), hold(0, 1, 10);
    hold(1, PAGE_LINES, 2000), hold(1, 0, 1000), hold(1, 1, 15);
    /* Frames 0 and 2 are in slice 0. Three of its ways get lines within that age. */
    ck_assert_double_eq(merge(), 1 / 8.);
}
END_TEST

static uint64_t time_a_miss(uint8_t tile, const char *sharing)
{
    rig_start("target.l2.latency: 10\n");
    BLOCK(LDR(1, 2));
    LOADS(0, RIG_DATA);
    rig_warm_l2(RIG_DATA);
    rig_end_asleep();
    rig_rewind();
    struct qf_target target = rig.target;
    target.mesh = (struct qf_shape){4, 1};
    target.l2.sharing = strcmp(sharing, "full") == 0 ? QF_SHARING_FULL : QF_SHARING_PARTIAL;
    struct qf_first_touch first = {RIG_DATA / 4096, 0};
    rig.warm.touches = &first;
    rig.warm.touch_count = 1;
    struct qf_error error;
    struct qf_chip *vm_chip = qf_chip_new_for_vms(
        &target, &(struct qf_warm_vm){{.cores = 1, .tiles = {tile}}, &rig.warm, &rig.target},
        (struct qf_stream *[]){&rig.stream}, 1, 0, &error);
    assert_ok(vm_chip, &error);
    struct qf_timing_counters counts[4];
    struct qf_shortfall shortfall;
    ck_assert(qf_chip_run(vm_chip, 500, counts, &shortfall));
    for (unsigned other = 0; other < 4; other++) {
        ck_assert_uint_eq(counts[other].instructions, other == tile);
    }
    qf_chip_free(vm_chip);
    return counts[tile].l1d_from_l2_cycles;
}

/* The page has frame 0. The sums are those of docs/coherence.md. */
START_TEST(a_vm_runs_on_its_own_tile_and_pays_for_the_distance)
{
    ck_assert_uint_eq(time_a_miss(0, "full"), 1 + 10 + 1);
    ck_assert_uint_eq(time_a_miss(2, "full"), 8 + 10 + 10);
    ck_assert_uint_eq(time_a_miss(2, "partial"), 1 + 10 + 1);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, a_set_keeps_the_youngest_lines_of_all_vms, 0, 4);
    tcase_add_loop_test(tests, an_l1_keeps_its_lines_and_their_state, 0, 2);
    tcase_add_loop_test(tests, a_shared_line_is_listed_once_and_owned_by_none, 0, 2);
    tcase_add_test(tests, vms_arrive_in_their_own_order_but_not_by_turns);
    tcase_add_loop_test(tests, ways_that_a_library_cannot_fill_are_counted, 0, G_N_ELEMENTS(fills));
    tcase_add_test(tests, so_are_ways_that_go_to_lines_beyond_anothers_reach);
    tcase_add_test(tests, a_vm_runs_on_its_own_tile_and_pays_for_the_distance);
}
