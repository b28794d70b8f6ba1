#include "qflex/live/pool.h"

/* One of the plugin's programs. */
struct tenant {
    GArray *pages, *blocks;                     /* the pool's index for each of its own */
    uint64_t instructions_before[QF_MAX_CORES]; /* of all earlier ones */
};

static GArray *new_indexes(void)
{
    return g_array_new(false, false, sizeof(uint32_t));
}

static uint32_t index_at(const GArray *indexes, size_t place)
{
    return g_array_index(indexes, uint32_t, place);
}

static void free_tenant(gpointer data)
{
    struct tenant *tenant = data;
    g_array_unref(tenant->pages);
    g_array_unref(tenant->blocks);
    g_free(tenant);
}

void qf_pool_begin_program(struct qf_pool *pool)
{
    struct tenant *tenant = g_new(struct tenant, 1);
    *tenant = (struct tenant){.pages = new_indexes(), .blocks = new_indexes()};
    memcpy(tenant->instructions_before, pool->instructions, sizeof pool->instructions);
    g_queue_push_tail(&pool->tenants, tenant);
}

void qf_pool_init(struct qf_pool *pool, unsigned cores)
{
    *pool = (struct qf_pool){.pages = g_array_new(false, false, sizeof(struct qf_page)),
                             .blocks = g_array_new(false, false, sizeof(struct qf_block)),
                             .words = new_indexes(),
                             .free_pages = new_indexes(),
                             .cores = cores};
    for (size_t length = 0; length < G_N_ELEMENTS(pool->free_blocks); length++) {
        pool->free_blocks[length] = new_indexes();
    }
    qf_pool_begin_program(pool);
}

void qf_pool_release(struct qf_pool *pool)
{
    g_array_unref(pool->pages);
    g_array_unref(pool->blocks);
    g_array_unref(pool->words);
    g_array_unref(pool->free_pages);
    for (size_t length = 0; length < G_N_ELEMENTS(pool->free_blocks); length++) {
        g_array_unref(pool->free_blocks[length]);
    }
    g_queue_clear_full(&pool->tenants, free_tenant);
}

/* The index of a free item, or else of a new one at the end. */
static uint32_t take_place(GArray *items, GArray *vacant)
{
    if (vacant->len == 0) {
        return g_array_set_size(items, items->len + 1)->len - 1;
    }
    uint32_t index = index_at(vacant, vacant->len - 1);
    g_array_set_size(vacant, vacant->len - 1);
    return index;
}

static uint32_t add_block(struct qf_pool *pool, struct qf_block block, const uint32_t *words)
{
    bool is_new = pool->free_blocks[block.length]->len == 0;
    uint32_t index = take_place(pool->blocks, pool->free_blocks[block.length]);
    struct qf_block *place = &g_array_index(pool->blocks, struct qf_block, index);
    block.first_word = is_new ? pool->words->len : place->first_word;
    if (is_new) {
        g_array_set_size(pool->words, pool->words->len + block.length);
    }
    memcpy(&g_array_index(pool->words, uint32_t, block.first_word), words,
           block.length * sizeof *words);
    *place = block;
    return index;
}

void qf_pool_add(struct qf_pool *pool, const struct qf_program *added)
{
    struct tenant *tenant = g_queue_peek_tail(&pool->tenants);
    for (size_t i = 0; i < added->page_count; i++) {
        uint32_t index = take_place(pool->pages, pool->free_pages);
        g_array_index(pool->pages, struct qf_page, index) = added->pages[i];
        g_array_append_val(tenant->pages, index);
    }
    const uint32_t *words = added->words;
    for (size_t i = 0; i < added->block_count; i++) {
        struct qf_block block = added->blocks[i];
        block.page = index_at(tenant->pages, block.page);
        uint32_t index = add_block(pool, block, words);
        g_array_append_val(tenant->blocks, index);
        words += block.length;
    }
    pool->program = (struct qf_program){(void *)pool->pages->data, (void *)pool->blocks->data,
                                        (void *)pool->words->data, pool->pages->len,
                                        pool->blocks->len,         pool->words->len};
}

void qf_pool_take_events(struct qf_pool *pool, unsigned core, struct qf_events events)
{
    const struct tenant *tenant = g_queue_peek_tail(&pool->tenants);
    for (struct qf_event *event = events.items; event < events.items + events.count; event++) {
        if (event->kind == QF_EVENT_BLOCK) {
            event->ref = index_at(tenant->blocks, event->ref);
            pool->instructions[core] += pool->program.blocks[event->ref].length;
        } else if (qf_event_is_access(event)) {
            event->ref = index_at(tenant->pages, event->ref);
        }
    }
}

static bool is_reached(const struct qf_pool *pool, const struct tenant *tenant,
                       const uint64_t *retired)
{
    for (unsigned core = 0; core < pool->cores; core++) {
        if (retired[core] < tenant->instructions_before[core]) {
            return false;
        }
    }
    return true;
}

/* A prefetch's page walk may outlast its instruction, so one whole program more is kept. */
void qf_pool_reclaim(struct qf_pool *pool, struct qf_chip *chip, const uint64_t *retired)
{
    while (pool->tenants.length > 2 &&
           is_reached(pool, g_queue_peek_nth(&pool->tenants, 2), retired)) {
        struct tenant *oldest = g_queue_pop_head(&pool->tenants);
        g_array_append_vals(pool->free_pages, oldest->pages->data, oldest->pages->len);
        for (size_t i = 0; i < oldest->blocks->len; i++) {
            uint32_t index = index_at(oldest->blocks, i);
            g_array_append_val(pool->free_blocks[pool->program.blocks[index].length], index);
            qf_chip_forget_vm_block(chip, pool->vm, index);
        }
        free_tenant(oldest);
    }
}
