/* Where VMs sit, and where each mapping puts their pages: section IV-A of the Virtual-GEMS paper.
 */
#include "tests/timing/vm-rig.h"
#include "timing/hypervisor/seating.h"

static const struct {
    struct qf_shape mesh;
    unsigned cores[4];
    const char *tiles;
} seatings[] = {
    /* The paper's Figure 5: a quadrant each. */
    {{4, 4}, {4, 4, 4, 4}, "0 1 4 5 |2 3 6 7 |8 9 12 13 |10 11 14 15 |"},
    {{4, 4}, {2, 8, 4}, "10 11 |0 1 2 3 4 5 6 7 |8 9 12 13 |"},
    {{8, 1}, {4, 4}, "0 1 2 3 |4 5 6 7 |"},
    {{1, 4}, {2, 1}, "0 1 |2 |"},
    /* After the first square, 3x3 has no room for another, nor for a row of four. */
    {{3, 3}, {4, 4, 1}, "0 1 3 4 |2 5 7 8 |6 |"},
    {{4, 4}, {5}, "0 1 2 4 5 |"},
};

START_TEST(each_vm_gets_a_block_of_tiles)
{
    struct qf_vm vms[4] = {0};
    unsigned count = 0;
    for (; count < 4 && seatings[_i].cores[count]; count++) {
        vms[count].cores = seatings[_i].cores[count];
    }
    qf_seat_vms(vms, count, seatings[_i].mesh);
    g_autoptr(GString) tiles = g_string_new(NULL);
    for (unsigned i = 0; i < count; i++) {
        for (unsigned core = 0; core < vms[i].cores; core++) {
            g_string_append_printf(tiles, "%u ", vms[i].tiles[core]);
        }
        g_string_append_c(tiles, '|');
    }
    ck_assert_str_eq(tiles->str, seatings[_i].tiles);
}
END_TEST

START_TEST(a_mesh_for_a_mix_is_never_a_long_line)
{
    static const unsigned cases[][3] = {{1, 1, 1},  {2, 2, 1},  {3, 2, 2},  {5, 3, 2}, {8, 4, 2},
                                        {13, 5, 3}, {17, 6, 3}, {61, 9, 7}, {64, 8, 8}};
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        struct qf_shape mesh = qf_mesh_for(cases[i][0]);
        ck_assert(mesh.columns == cases[i][1] && mesh.rows == cases[i][2]);
    }
}
END_TEST

START_TEST(any_vms_that_have_tiles_enough_are_seated)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    for (unsigned trial = 0; trial < 500; trial++) {
        struct qf_shape mesh = {(unsigned)g_rand_int_range(random, 1, 9),
                                (unsigned)g_rand_int_range(random, 1, 9)};
        struct qf_vm vms[QF_MAX_CORES];
        unsigned count = 0, tiles = mesh.columns * mesh.rows;
        for (unsigned left = tiles; left > 0; left -= vms[count++].cores) {
            vms[count].cores = (unsigned)g_rand_int_range(random, 1, (int)left + 1);
        }
        qf_seat_vms(vms, count, mesh);
        uint64_t taken = 0;
        for (unsigned i = 0; i < count; i++) {
            for (unsigned core = 0; core < vms[i].cores; core++) {
                taken |= UINT64_C(1) << vms[i].tiles[core];
            }
        }
        ck_assert((unsigned)__builtin_popcountll(taken) == tiles && (taken & (taken + 1)) == 0);
    }
}
END_TEST

/* The same first touches for each policy. VM 0 has tiles 0, 1, 4 and 5; VM 3 has 10, 11, 14 and 15.
 */
static const struct {
    unsigned tile;
    uint64_t page;
} touches[] = {{5, 70}, {5, 9}, {10, 70}, {0, 71}, {5, 1000}, {15, 3}, {1, 4}, {4, 70}};
enum { TOUCHES = G_N_ELEMENTS(touches) };

static const struct {
    const char *keys;
    unsigned slices[TOUCHES];
    uint64_t frames[TOUCHES];
} mappings[] = {
    /* Frames in order of arrival. Of 16 slices, frame f is in slice f. */
    {"l2.sharing=full hypervisor.mapping=simple",
     {0, 1, 2, 3, 4, 5, 6, 0},
     {0, 1, 2, 3, 4, 5, 6, 0}},
    /* The same frames, in the VM's tile number f % 4. */
    {"l2.sharing=partial hypervisor.mapping=simple",
     {0, 1, 14, 5, 0, 11, 4, 0},
     {0, 1, 2, 3, 4, 5, 6, 0}},
    /* Each VM's tiles in turn, and the first free frame with that tile's remainder of 4. */
    {"l2.sharing=partial hypervisor.mapping=vmcbm",
     {0, 1, 10, 4, 5, 11, 0, 0},
     {0, 1, 4, 2, 3, 5, 8, 0}},
    {"l2.sharing=full hypervisor.mapping=vmcbm",
     {0, 1, 10, 4, 5, 11, 0, 0},
     {0, 1, 10, 4, 5, 11, 16, 0}},
    /* The tile that touched it first, so page 70 stays on 5 when tile 4 comes to it. */
    {"l2.sharing=partial hypervisor.mapping=tcbm",
     {5, 5, 10, 0, 5, 15, 1, 5},
     {3, 7, 0, 4, 11, 15, 1, 3}},
    {"l2.sharing=full hypervisor.mapping=tcbm",
     {5, 5, 10, 0, 5, 15, 1, 5},
     {5, 21, 10, 0, 37, 15, 1, 5}},
};

START_TEST(each_mapping_puts_pages_where_the_paper_says)
{
    struct vm_rig *rig = vm_rig_new(mappings[_i].keys, NULL);
    for (unsigned i = 0; i < TOUCHES; i++) {
        /* Every line of a page has one slice, since that comes from bits above the page's offset.
         */
        for (uint64_t offset = 0; offset < PAGE_LINES; offset++) {
            uint64_t guest = touches[i].page * PAGE_LINES + offset;
            uint64_t line = qf_hypervisor_to_chip(rig->hypervisor, touches[i].tile, guest);
            ck_assert_msg(line % 16 == mappings[_i].slices[i] &&
                              qf_hypervisor_to_physical(rig->hypervisor, line) ==
                                  mappings[_i].frames[i] * PAGE_LINES + offset &&
                              qf_hypervisor_to_guest(rig->hypervisor, touches[i].tile, line) ==
                                  guest,
                          "touch %u is in slice %u", i, (unsigned)(line % 16));
        }
    }
    vm_rig_free(rig);
}
END_TEST

/* Where the messages go, and not only what the tables say. */
START_TEST(misses_go_to_those_slices)
{
    g_autofree char *keys =
        g_strconcat(mappings[_i / 2].keys, _i % 2 ? " coherence=token" : "", NULL);
    struct vm_rig *rig = vm_rig_new(keys, NULL);
    for (unsigned i = 0; i + 1 < TOUCHES; i++) {
        rig->memory_reader = QF_MAX_CORES;
        uncore_rig_access(rig->base, touches[i].tile, READ, touches[i].page * PAGE_LINES + 7);
        ck_assert_uint_eq(rig->memory_reader, mappings[_i / 2].slices[i]);
    }
    vm_rig_free(rig);
}
END_TEST

/* A set of the slice is (frame / 4 * 64 + the line's place in its page) % sets. */
START_TEST(a_vm_fills_all_of_its_slices)
{
    /* Four slices of 8 KiB hold eight pages. The L1D has one line, so each read goes to the L2. */
    struct vm_rig *rig =
        vm_rig_new("l2.sharing=partial hypervisor.mapping=vmcbm l2.slice_size=8KiB "
                   "l2.ways=1 l1d.size=64B l1d.ways=1",
                   NULL);
    for (unsigned pass = 0; pass < 2; pass++) {
        for (uint64_t line = 0; line < 8 * PAGE_LINES; line++) {
            uncore_rig_access(rig->base, 10, READ, line / PAGE_LINES * 1024 + line % PAGE_LINES);
        }
    }
    ck_assert_uint_eq(rig->base->counters[10].l1d_misses, 2 * 8 * 64);
    ck_assert_uint_eq(rig->base->counters[10].l2_misses, 8 * 64);
    vm_rig_free(rig);
}
END_TEST

/* Controllers take lines by turns, whichever slice the page has. */
START_TEST(memory_sees_physical_addresses)
{
    struct vm_rig *rig = vm_rig_new("hypervisor.mapping=tcbm memory.controllers=4", NULL);
    for (uint64_t line = 0; line < PAGE_LINES; line++) {
        uncore_rig_access(rig->base, 6, READ, line);
    }
    for (unsigned tile = 0; tile < 16; tile++) { /* they are on the diagonal */
        ck_assert_uint_eq(rig->base->counters[tile].dram_reads, tile % 5 ? 0 : 64 / 4);
    }
    vm_rig_free(rig);
}
END_TEST

static uint64_t frame_of(struct vm_rig *rig, unsigned tile, uint64_t page)
{
    uint64_t line = qf_hypervisor_to_chip(rig->hypervisor, tile, page * PAGE_LINES);
    return qf_hypervisor_to_physical(rig->hypervisor, line) / PAGE_LINES;
}

START_TEST(only_constant_pages_that_are_alike_share_a_frame)
{
    static const struct qf_constant_page pages[] = {{1, 0xa}, {2, 0xb}, {3, 0xa}, {0}};
    struct vm_rig *rig = vm_rig_new(_i ? "hypervisor.page_sharing=true" : "l2.sharing=full", pages);
    /* VM 0 takes frames 0 to 3. Its pages 1 and 3 are alike, but a VM never shares with itself. */
    for (uint64_t page = 1; page <= 4; page++) {
        ck_assert_uint_eq(frame_of(rig, 0, page), page - 1);
    }
    ck_assert_uint_eq(frame_of(rig, 2, 3), _i ? 0 : 4);
    ck_assert_uint_eq(frame_of(rig, 2, 2), _i ? 1 : 5);
    ck_assert_uint_eq(frame_of(rig, 2, 4), _i ? 4 : 6); /* which may be written */
    ck_assert_uint_eq(frame_of(rig, 2, 1), _i ? 2 : 7); /* each VM's second of that content */
    struct qf_page_counts counts = qf_hypervisor_count_pages(rig->hypervisor, 1);
    ck_assert(counts.pages == 4 && counts.shared == (_i ? 3 : 0));

    uncore_rig_access(rig->base, 0, FETCH, 1 * PAGE_LINES + 5);
    uncore_rig_access(rig->base, 2, FETCH, 3 * PAGE_LINES + 5);
    ck_assert_uint_eq(rig->base->counters[2].l2_misses, _i ? 0 : 1);
    vm_rig_free(rig);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, each_vm_gets_a_block_of_tiles, 0, G_N_ELEMENTS(seatings));
    tcase_add_test(tests, a_mesh_for_a_mix_is_never_a_long_line);
    tcase_add_test(tests, any_vms_that_have_tiles_enough_are_seated);
    tcase_add_loop_test(tests, each_mapping_puts_pages_where_the_paper_says, 0,
                        G_N_ELEMENTS(mappings));
    tcase_add_loop_test(tests, misses_go_to_those_slices, 0, 2 * G_N_ELEMENTS(mappings));
    tcase_add_test(tests, a_vm_fills_all_of_its_slices);
    tcase_add_test(tests, memory_sees_physical_addresses);
    tcase_add_loop_test(tests, only_constant_pages_that_are_alike_share_a_frame, 0, 2);
}
