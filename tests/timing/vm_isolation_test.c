/*
 * Four VMs use the very same addresses at once, at random, through tiny caches. Each read must give
 * the last value that its own VM wrote there, and no value says the same in two VMs.
 */
#include "tests/timing/vm-rig.h"

enum { PAGES = 12, LINES_IN_PAGE = 2, LINES = PAGES * LINES_IN_PAGE, ACCESSES = 6000 };

struct core {
    struct world *world;
    unsigned tile, place;
    enum access access;
    bool busy;
};

struct world {
    struct vm_rig *rig;
    struct core cores[VM_RIG_TILES];
    uint32_t values[VM_RIG_VMS][LINES], writes;
    uint64_t performed, wrong;
};

static uint64_t line_at(unsigned place)
{
    return (0x40000 + place / LINES_IN_PAGE * 3) * PAGE_LINES + place % LINES_IN_PAGE;
}

static void perform(void *context, uint64_t token)
{
    struct core *core = &((struct world *)context)->cores[token];
    struct world *world = core->world;
    uint32_t *expected = &world->values[vm_rig_vm_of(core->tile)][core->place];
    uint32_t *held = qf_l1_value(uncore_rig_port(world->rig->base, core->tile, core->access),
                                 line_at(core->place));
    world->wrong += !held || *held != *expected;
    if (held && core->access == WRITE) {
        *held = *expected = ++world->writes;
    }
    world->performed++;
    core->busy = false;
}

static void do_nothing(void *context)
{
    (void)context;
}

static void start_access(struct core *core, GRand *random)
{
    core->place = (unsigned)g_rand_int_range(random, 0, LINES);
    core->access = (enum access)g_rand_int_range(random, READ, FETCH + 1);
    enum qf_l1_outcome outcome = uncore_rig_start(core->world->rig->base, core->tile, core->access,
                                                  line_at(core->place), core->tile);
    core->busy = outcome == QF_L1_PENDING;
    if (outcome == QF_L1_HIT) {
        perform(core->world, core->tile);
    }
}

static void run(struct world *world, const char *keys, uint32_t seed)
{
    *world = (struct world){.rig = vm_rig_new(keys, NULL)};
    struct uncore_rig *base = world->rig->base;
    GRand *random = world->rig->delays = g_rand_new_with_seed(seed);
    const struct qf_l1_client client = {perform, do_nothing, world};
    for (unsigned tile = 0; tile < VM_RIG_TILES; tile++) {
        world->cores[tile] = (struct core){.world = world, .tile = tile};
        qf_l1_connect(qf_uncore_l1i(base->uncore, tile), &client);
        qf_l1_connect(qf_uncore_l1d(base->uncore, tile), &client);
    }
    while (world->performed < ACCESSES && base->queue.now < 10000 * ACCESSES) {
        for (unsigned tile = 0; tile < VM_RIG_TILES; tile++) {
            if (!world->cores[tile].busy) {
                start_access(&world->cores[tile], random);
            }
        }
        qf_event_queue_run(&base->queue, base->queue.now + 20);
    }
    uncore_rig_settle(base);
}

static const char *const protocols[] = {"directory", "token"};
static const char *const sharings[] = {"full", "partial"};
static const char *const mappings[] = {"simple", "vmcbm", "tcbm"};

START_TEST(no_vm_sees_anothers_lines_or_uses_its_slices)
{
    const char *sharing = sharings[_i / 2 % 2], *mapping = mappings[_i / 4];
    g_autofree char *keys = g_strdup_printf(
        "l1i.size=256B l1i.ways=2 l1d.size=256B l1d.ways=2 l2.slice_size=256B l2.ways=2 "
        "memory.latency=30 coherence=%s l2.sharing=%s hypervisor.mapping=%s",
        protocols[_i % 2], sharing, mapping);
    struct world world;
    run(&world, keys, (uint32_t)_i);
    ck_assert_uint_ge(world.performed, ACCESSES);
    ck_assert_uint_eq(world.wrong, 0);
    uint64_t written_back = 0, transfers = 0;
    for (unsigned tile = 0; tile < VM_RIG_TILES; tile++) {
        ck_assert(!world.cores[tile].busy);
        written_back += world.rig->base->counters[tile].memory_writes;
        transfers += world.rig->base->counters[tile].cache_transfers;
    }
    ck_assert(written_back > 100 && transfers > 100); /* so values went by every road */

    /* Under full sharing, the simple mapping spreads pages, and token coherence asks every tile. */
    bool stays_home =
        strcmp(sharing, "partial") == 0 || (_i % 2 == 0 && strcmp(mapping, "simple") != 0);
    ck_assert_msg((world.rig->crossings == 0) == stays_home, "%s", keys);
    vm_rig_free(world.rig);
}
END_TEST

START_TEST(a_write_takes_no_line_from_another_vm)
{
    g_autofree char *keys = g_strconcat("coherence=", protocols[_i], NULL);
    struct vm_rig *rig = vm_rig_new(keys, NULL);
    uncore_rig_access(rig->base, 0, READ, 99);
    uncore_rig_access(rig->base, 1, READ, 99);
    uncore_rig_access(rig->base, 2, WRITE, 99);
    ck_assert(uncore_rig_holds(rig->base, 0, READ, 99) && uncore_rig_holds(rig->base, 1, READ, 99));
    ck_assert_uint_eq(rig->base->counters[2].l2_misses, 1);
    uncore_rig_access(rig->base, 4, WRITE, 99);
    ck_assert(!uncore_rig_holds(rig->base, 0, READ, 99) &&
              uncore_rig_holds(rig->base, 2, READ, 99));
    vm_rig_free(rig);
}
END_TEST

/* VM 0's line is as old as can be, and VM 1 streams through twice the whole L2. */
START_TEST(a_neighbour_evicts_lines_only_from_a_fully_shared_l2)
{
    g_autofree char *keys =
        g_strconcat("l2.slice_size=4KiB l2.ways=1 l2.sharing=", sharings[_i], NULL);
    struct vm_rig *rig = vm_rig_new(keys, NULL);
    uncore_rig_access(rig->base, 0, READ, 5);
    for (uint64_t page = 0; page < 32; page++) {
        uncore_rig_access(rig->base, 2, READ, page * PAGE_LINES + 5);
    }
    ck_assert_int_eq(uncore_rig_holds(rig->base, 0, READ, 5), _i == 1);
    vm_rig_free(rig);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, no_vm_sees_anothers_lines_or_uses_its_slices, 0, 12);
    tcase_add_loop_test(tests, a_write_takes_no_line_from_another_vm, 0, 2);
    tcase_add_loop_test(tests, a_neighbour_evicts_lines_only_from_a_fully_shared_l2, 0, 2);
}
