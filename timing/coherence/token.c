#include "timing/coherence/token-home.h"

static void cache_init(struct qf_token_cache *cache, struct qf_l1 *l1)
{
    unsigned mshrs = (unsigned)(l1->evictions.entries - l1->mshrs.entries);
    cache->misses = g_new(struct qf_token_miss, mshrs);
    for (unsigned id = 0; id < mshrs; id++) {
        cache->misses[id] = (struct qf_token_miss){
            .timeout.fire = qf_token_time_out, .l1 = l1, .mshr = qf_l1_transaction(l1, id)};
    }
}

static void *token_create(struct qf_fabric *fabric, struct qf_l1 *l1s)
{
    size_t tiles = fabric->tiles;
    struct qf_token *token = g_new0(struct qf_token, 1);
    token->fabric = fabric;
    token->l1s = l1s;
    token->total = qf_token_total(fabric->tiles);
    qf_l2_init(&token->l2, &fabric->target);
    qf_token_init_timeouts(token);
    token->actives = g_new(struct qf_token_activation, tiles * tiles);
    for (size_t i = 0; i < tiles * tiles; i++) {
        token->actives[i] = (struct qf_token_activation){.line = QF_NO_LINE};
    }
    token->all_evictions = g_new(struct qf_token_eviction, tiles * fabric->target.l2.mshrs);
    for (unsigned tile = 0; tile < tiles; tile++) {
        qf_token_slice_init(token, tile);
    }
    for (unsigned id = 0; id < 2 * tiles; id++) {
        cache_init(&token->caches[id], &l1s[id]);
    }
    return token;
}

static void token_destroy(void *protocol)
{
    struct qf_token *token = protocol;
    for (unsigned id = 0; id < 2 * token->l2.tiles; id++) {
        g_free(token->caches[id].misses);
    }
    g_free(token->all_evictions);
    g_free(token->actives);
    qf_token_free_broadcasts(token);
    qf_l2_release(&token->l2);
    g_free(token);
}

/*
 * A line became O from M, so its owner has the tokens that its readers do not. It had a reader, and
 * if none is left, that one's token is at home.
 */
static void give_owners_the_rest(struct qf_token *token, struct qf_l1 *l1,
                                 const struct qf_warm_cache *cache)
{
    for (size_t i = 0; i < cache->count; i++) {
        const struct qf_warm_line *warm = &cache->lines[i];
        struct qf_l1_line *held =
            warm->state == QF_LINE_OWNED ? qf_l1_find(l1, warm->line).held : NULL;
        if (held) {
            struct qf_home_line *home = qf_token_find(token, warm->line).held;
            bool alone = home->tokens_lent == 1;
            uint8_t rest = (uint8_t)(token->total - home->tokens_lent - alone);
            held->tokens += rest;
            home->tokens_lent += rest;
            home->state = alone ? QF_TOKEN_LINE_SPARE : QF_TOKEN_LINE_EMPTY;
        }
    }
}

static bool token_load(void *protocol, const struct qf_warm_state *warm, struct qf_error *error)
{
    struct qf_token *token = protocol;
    if (!qf_l2_load(&token->l2, token->l1s, qf_token_home_add_copy, warm, error)) {
        return false;
    }
    for (unsigned core = 0; core < warm->core_count; core++) {
        give_owners_the_rest(token, &token->l1s[qf_l1_id(core, true)], &warm->cores[core].l1d);
    }
    return true;
}

static void token_dump(const void *protocol, GString *text)
{
    const struct qf_token *token = protocol;
    for (unsigned tile = 0; tile < token->l2.tiles; tile++) {
        qf_l1_dump(&token->l1s[qf_l1_id(tile, false)], &qf_token_l1_controller, text);
        qf_l1_dump(&token->l1s[qf_l1_id(tile, true)], &qf_token_l1_controller, text);
        qf_token_slice_dump(&token->slices[tile], text);
    }
}

static const struct qf_controller *const controllers[] = {&qf_token_l1_controller,
                                                          &qf_token_home_controller, NULL};

const struct qf_protocol_ops qf_token_protocol = {
    .create = token_create,
    .destroy = token_destroy,
    .load = token_load,
    .request = qf_token_request,
    .evict = qf_token_evict,
    .dump = token_dump,
    .controllers = controllers,
};
