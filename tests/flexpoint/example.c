#include "tests/flexpoint/example.h"

#include "uarch/tlb.h"

#define KERNEL UINT64_C(0xffff800008000000)
#define COPY(array) g_memdup2(array, sizeof(array)), G_N_ELEMENTS(array)

static void fill_warm_state(struct qf_warm_state *warm)
{
    static const struct qf_warm_line l2[] = {{0x1000400, UINT64_C(1) << 40, QF_LINE_MODIFIED, 0},
                                             {0x1000001, 5000, QF_LINE_SHARED, 0},
                                             {0x3ffffffffff, 0, QF_LINE_SHARED, 0}};
    static const struct qf_warm_line owner[] = {{0x1000400, 7000, QF_LINE_OWNED, 0},
                                                {0x3ffffffffff, 0, QF_LINE_EXCLUSIVE, 0}};
    static const struct qf_warm_line sharer[] = {{0x1000400, 1000, QF_LINE_SHARED, 0}};
    static const struct qf_warm_line code[] = {{0x1000001, 2000, QF_LINE_SHARED, 0}};
    static const struct qf_warm_translation tlb[] = {{KERNEL, 0, 21, true},
                                                     {0xaaaaa000, 65535, 12, false}};
    static const struct qf_first_touch touches[] = {{0x40010, 1}, {0x40000, 0}};
    *warm = (struct qf_warm_state){{COPY(l2)}, g_new0(struct qf_warm_core, 2), 2, COPY(touches)};
    warm->cores[0].l1d = (struct qf_warm_cache){COPY(owner)};
    warm->cores[0].l1i = (struct qf_warm_cache){COPY(code)};
    warm->cores[1].l1d = (struct qf_warm_cache){COPY(sharer)};
    warm->cores[0].itlb = (struct qf_warm_tlb){COPY(tlb)};
    warm->cores[1].stlb = (struct qf_warm_tlb){COPY(tlb)};
    warm->cores[1].predictor_count = 1;
    warm->cores[1].predictors = g_new(struct qf_warm_predictor, 1);
    warm->cores[1].predictors[0] =
        (struct qf_warm_predictor){g_strdup("kind size=3"), g_bytes_new("\0\1\2", 3)};
}

static void fill_window(struct qf_window *window)
{
    static const struct qf_page pages[] = {
        {0xaaaaa000,
         0x40123000,
         {0x41000000, 0x41001010, 0x41002aa8, 0x41003550},
         7,
         12,
         4,
         false,
         false},
        {KERNEL, 0x40200000, {0x42000800, 0x42001000, 0x42002200}, 0, 21, 3, true, false},
        {0x9000000, 0x9000000, {0}, 0, 12, 0, true, true}};
    static const struct qf_block blocks[] = {{0xaaaaaff4, 0, 0, 3, true},
                                             {KERNEL + 0x10400, 1, 3, 2, false}};
    /* ldp x0, x1, [x2]; prfm pstl1keep, [x3]; svc #0, then str w0, [x1]; wfi */
    static const uint32_t words[] = {0xa9400440, 0xf9800070, 0xd4000001, 0xb9000020, 0xd503207f};
    static const struct qf_event first[] = {{0xaaaab000, 0, 0, 0, QF_EVENT_BLOCK},
                                            {0xaaaaa038, 0, 0, 8, QF_EVENT_LOAD},
                                            {0xaaaaa040, 0, 0, 8, QF_EVENT_LOAD},
                                            {0xaaaaa000, 0, 1, 1, QF_EVENT_PREFETCH_WRITE},
                                            {0, QF_EXCEPTION_CALL, 0, 0, QF_EVENT_EXCEPTION},
                                            {KERNEL + 0x10400, 1, 0, 0, QF_EVENT_BLOCK},
                                            {KERNEL + 0x1fffc0, 1, 0, 64, QF_EVENT_STORE},
                                            {0, 1, 0, 0, QF_EVENT_WAKE},
                                            {250, 0, 0, 0, QF_EVENT_SPIN},
                                            {KERNEL + 0x10408, 1, 0, 0, QF_EVENT_BLOCK},
                                            {0x9000018, 2, 0, 4, QF_EVENT_STORE},
                                            {9000, 0, 0, 0, QF_EVENT_IDLE}};
    static const struct qf_event second[] = {{KERNEL, 65535, 0, QF_TLB_PAGE, QF_EVENT_TLB_FLUSH},
                                             {3000, 1, 0, 0, QF_EVENT_IDLE}};
    *window = (struct qf_window){.cycles = 9000,
                                 .frequency = 2000000000,
                                 .program = {g_memdup2(pages, sizeof pages),
                                             g_memdup2(blocks, sizeof blocks),
                                             g_memdup2(words, sizeof words), G_N_ELEMENTS(pages),
                                             G_N_ELEMENTS(blocks), G_N_ELEMENTS(words)},
                                 .cores = g_new(struct qf_events, 2),
                                 .core_count = 2};
    window->cores[0] = (struct qf_events){COPY(first)};
    window->cores[1] = (struct qf_events){COPY(second)};
}

struct qf_point example_point(void)
{
    struct qf_error error;
    struct qf_point point = {.origin = {.library = {"0123456789abcdef0123456789abcdef"},
                                        .checkpoint = {"fedcba9876543210fedcba9876543210"},
                                        .index = 3,
                                        .round = 5000000000,
                                        .cycle = 5000000000000,
                                        .instructions = {UINT64_C(1) << 42, 17}}};
    assert_ok(qf_target_parse_stored(
                  &point.target, "target: {mesh: 2x1, frequency: 2GHz, l1d.size: 32KiB}", &error),
              &error);
    fill_warm_state(&point.warm);
    fill_window(&point.window);
    return point;
}

struct qf_point example_point_of_version_2(void)
{
    static const struct qf_warm_translation descriptors[] = {
        {KERNEL & ~UINT64_C(0) << 39, 0, 39, true}, {0xaaa00000, 7, 21, false}};
    struct qf_point point = example_point();
    point.target.l2.replacement = QF_REPLACEMENT_SRRIP;
    point.target.walk.cache = QF_WALK_CACHE_LRU;
    struct qf_error error;
    assert_ok(qf_predictor_list_parse(&point.predictors, &point.target,
                                      (char *[]){"gshare history_bits=7"}, 1, &error),
              &error);
    point.warm.l2.lines[1].policy_state = 3;
    point.warm.l2.lines[2].policy_state = 1;
    point.warm.cores[1].walk_cache = (struct qf_warm_tlb){COPY(descriptors)};
    return point;
}

#define assert_same(field) ck_assert_uint_eq(a->field, b->field)

static void assert_same_cache(const struct qf_warm_cache *a, const struct qf_warm_cache *b)
{
    assert_same(count);
    for (size_t i = 0; i < a->count; i++) {
        assert_same(lines[i].line);
        assert_same(lines[i].age);
        assert_same(lines[i].state);
        assert_same(lines[i].policy_state);
    }
}

static void assert_same_tlb(const struct qf_warm_tlb *a, const struct qf_warm_tlb *b)
{
    assert_same(count);
    for (size_t i = 0; i < a->count; i++) {
        assert_same(entries[i].vaddr);
        assert_same(entries[i].asid);
        assert_same(entries[i].shift);
        assert_same(entries[i].global);
    }
}

static void assert_same_core(const struct qf_warm_core *a, const struct qf_warm_core *b)
{
    assert_same_cache(&a->l1i, &b->l1i);
    assert_same_cache(&a->l1d, &b->l1d);
    assert_same_tlb(&a->itlb, &b->itlb);
    assert_same_tlb(&a->dtlb, &b->dtlb);
    assert_same_tlb(&a->stlb, &b->stlb);
    assert_same_tlb(&a->walk_cache, &b->walk_cache);
    assert_same(predictor_count);
    for (size_t i = 0; i < a->predictor_count; i++) {
        ck_assert_str_eq(a->predictors[i].name, b->predictors[i].name);
        ck_assert(g_bytes_equal(a->predictors[i].state, b->predictors[i].state));
    }
}

static void assert_same_page(const struct qf_page *a, const struct qf_page *b)
{
    assert_same(vaddr);
    assert_same(paddr);
    assert_same(asid);
    assert_same(shift);
    assert_same(levels);
    assert_same(global);
    assert_same(device);
    ck_assert_mem_eq(a->walk, b->walk, sizeof a->walk);
}

static void assert_same_program(const struct qf_program *a, const struct qf_program *b)
{
    assert_same(page_count);
    assert_same(block_count);
    assert_same(word_count);
    for (size_t i = 0; i < a->page_count; i++) {
        assert_same_page(&a->pages[i], &b->pages[i]);
    }
    for (size_t i = 0; i < a->block_count; i++) {
        assert_same(blocks[i].pc);
        assert_same(blocks[i].page);
        assert_same(blocks[i].first_word);
        assert_same(blocks[i].length);
        assert_same(blocks[i].user);
    }
    ck_assert_mem_eq(a->words, b->words, a->word_count * sizeof(uint32_t));
}

void assert_same_point(const struct qf_point *a, const struct qf_point *b)
{
    ck_assert(qf_id_equal(a->origin.library, b->origin.library));
    ck_assert(qf_id_equal(a->origin.checkpoint, b->origin.checkpoint));
    assert_same(origin.index);
    assert_same(origin.round);
    assert_same(origin.cycle);
    assert_same(target.l1d.size);
    assert_same(target.l2.replacement);
    assert_same(target.walk.cache);
    assert_same(target.branch.indirect);
    assert_same(predictors.count);
    for (size_t i = 0; i < a->predictors.count; i++) {
        assert_same(predictors.targets[i].branch.predictor);
        assert_same(predictors.targets[i].branch.history_bits);
    }
    assert_same(window.cycles);
    assert_same(window.frequency);
    assert_same(warm.core_count);
    assert_same(warm.touch_count);
    for (size_t i = 0; i < a->warm.touch_count; i++) {
        assert_same(warm.touches[i].page);
        assert_same(warm.touches[i].core);
    }
    assert_same_cache(&a->warm.l2, &b->warm.l2);
    assert_same_program(&a->window.program, &b->window.program);
    for (unsigned core = 0; core < a->warm.core_count; core++) {
        assert_same(origin.instructions[core]);
        assert_same_core(&a->warm.cores[core], &b->warm.cores[core]);
        assert_same(window.cores[core].count);
        ck_assert_mem_eq(a->window.cores[core].items, b->window.cores[core].items,
                         a->window.cores[core].count * sizeof(struct qf_event));
    }
}
