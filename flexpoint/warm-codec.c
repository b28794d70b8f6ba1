#include "flexpoint/codec.h"

#include "uarch/target.h"

static Qf__Pb__Cache *encode_cache(const struct qf_warm_cache *cache, GPtrArray *pool)
{
    Qf__Pb__Cache *message = qf_pool_message(pool, &qf__pb__cache__descriptor);
    QF_COLUMN(pool, message, lines, cache->count);
    QF_COLUMN(pool, message, waits, cache->count);
    message->states = (ProtobufCBinaryData){cache->count, qf_pool_take(pool, cache->count, 1)};
    uint8_t *policy_states = qf_pool_take(pool, cache->count, 1);
    for (size_t i = 0; i < cache->count; i++) {
        const struct qf_warm_line *line = &cache->lines[i];
        message->lines[i] = line->line;
        message->waits[i] = line->age - (i + 1 < cache->count ? line[1].age : 0);
        message->states.data[i] = (uint8_t)line->state;
        policy_states[i] = line->policy_state;
        if (line->policy_state) {
            message->policy_states = (ProtobufCBinaryData){cache->count, policy_states};
        }
    }
    return message;
}

static bool decode_cache(struct qf_warm_cache *cache, const Qf__Pb__Cache *message,
                         struct qf_error *error)
{
    if (!message || message->n_waits != message->n_lines ||
        message->states.len != message->n_lines ||
        (message->policy_states.len && message->policy_states.len != message->n_lines)) {
        return qf_fail(error, "a cache is missing, or its columns differ in length");
    }
    cache->count = message->n_lines;
    cache->lines = g_new(struct qf_warm_line, cache->count);
    uint64_t age = 0;
    for (size_t i = cache->count; i-- > 0;) {
        if (!qf_line_is_in_range(message->lines[i], message->states.data[i]) ||
            __builtin_add_overflow(age, message->waits[i], &age)) {
            return qf_fail(error, "a cache line's address, state or age is out of range");
        }
        cache->lines[i] =
            (struct qf_warm_line){message->lines[i], age, message->states.data[i],
                                  message->policy_states.len ? message->policy_states.data[i] : 0};
    }
    return true;
}

static bool decode_l1(struct qf_warm_cache *cache, const Qf__Pb__Cache *message,
                      struct qf_error *error)
{
    return decode_cache(cache, message, error) &&
           (!message->policy_states.len || qf_fail(error, QF_POLICY_IN_AN_L1));
}

static Qf__Pb__Tlb *encode_tlb(const struct qf_warm_tlb *tlb, GPtrArray *pool)
{
    Qf__Pb__Tlb *message = qf_pool_message(pool, &qf__pb__tlb__descriptor);
    QF_COLUMN(pool, message, pages, tlb->count);
    QF_COLUMN(pool, message, attributes, tlb->count);
    for (size_t i = 0; i < tlb->count; i++) {
        const struct qf_warm_translation *entry = &tlb->entries[i];
        message->pages[i] = (int64_t)entry->vaddr >> QF_PAGE_SHIFT;
        message->attributes[i] = qf_translation_pack(entry->shift, entry->global, entry->asid);
    }
    return message;
}

static bool decode_translations(struct qf_warm_tlb *tlb, const Qf__Pb__Tlb *message,
                                bool (*unpack)(struct qf_warm_translation *, uint64_t, uint32_t),
                                const char *name, struct qf_error *error)
{
    if (!message || message->n_attributes != message->n_pages) {
        return qf_fail(error, "a %s is missing, or its columns differ in length", name);
    }
    tlb->count = message->n_pages;
    tlb->entries = g_new(struct qf_warm_translation, tlb->count);
    for (size_t i = 0; i < tlb->count; i++) {
        if (!unpack(&tlb->entries[i], (uint64_t)message->pages[i] << QF_PAGE_SHIFT,
                    message->attributes[i])) {
            return qf_fail(error, "a %s entry is out of range", name);
        }
    }
    return true;
}

static bool decode_tlb(struct qf_warm_tlb *tlb, const Qf__Pb__Tlb *message, struct qf_error *error)
{
    return decode_translations(tlb, message, qf_translation_unpack, "TLB", error);
}

static Qf__Pb__Core *encode_core(const struct qf_warm_core *core, GPtrArray *pool)
{
    Qf__Pb__Core *message = qf_pool_message(pool, &qf__pb__core__descriptor);
    message->l1i = encode_cache(&core->l1i, pool);
    message->l1d = encode_cache(&core->l1d, pool);
    message->itlb = encode_tlb(&core->itlb, pool);
    message->dtlb = encode_tlb(&core->dtlb, pool);
    message->stlb = encode_tlb(&core->stlb, pool);
    message->walk_cache = core->walk_cache.count ? encode_tlb(&core->walk_cache, pool) : NULL;
    QF_COLUMN(pool, message, predictors, core->predictor_count);
    for (size_t i = 0; i < core->predictor_count; i++) {
        Qf__Pb__Predictor *part = qf_pool_message(pool, &qf__pb__predictor__descriptor);
        part->name = core->predictors[i].name;
        part->state.data = (uint8_t *)g_bytes_get_data(core->predictors[i].state, &part->state.len);
        message->predictors[i] = part;
    }
    return message;
}

static bool decode_core(struct qf_warm_core *core, const Qf__Pb__Core *message,
                        struct qf_error *error)
{
    if (!qf_check_predictor_parts(message->n_predictors, error)) {
        return false;
    }
    core->predictor_count = message->n_predictors;
    core->predictors = g_new(struct qf_warm_predictor, core->predictor_count);
    for (size_t i = 0; i < core->predictor_count; i++) {
        const Qf__Pb__Predictor *part = message->predictors[i];
        core->predictors[i] = (struct qf_warm_predictor){
            g_utf8_make_valid(part->name, -1), g_bytes_new(part->state.data, part->state.len)};
    }
    return decode_l1(&core->l1i, message->l1i, error) &&
           decode_l1(&core->l1d, message->l1d, error) &&
           decode_tlb(&core->itlb, message->itlb, error) &&
           decode_tlb(&core->dtlb, message->dtlb, error) &&
           decode_tlb(&core->stlb, message->stlb, error) &&
           (!message->walk_cache || decode_translations(&core->walk_cache, message->walk_cache,
                                                        qf_descriptor_unpack, "walk cache", error));
}

static void encode_touches(Qf__Pb__WarmState *message, const struct qf_warm_state *state,
                           GPtrArray *pool)
{
    QF_COLUMN(pool, message, touched_pages, state->touch_count);
    message->touching_cores =
        (ProtobufCBinaryData){state->touch_count, qf_pool_take(pool, state->touch_count, 1)};
    uint64_t previous = 0;
    for (size_t i = 0; i < state->touch_count; i++) {
        message->touched_pages[i] = (int64_t)(state->touches[i].page - previous);
        message->touching_cores.data[i] = (uint8_t)state->touches[i].core;
        previous = state->touches[i].page;
    }
}

static bool decode_touches(struct qf_warm_state *state, const Qf__Pb__WarmState *message,
                           struct qf_error *error)
{
    if (message->touching_cores.len != message->n_touched_pages) {
        return qf_fail(error, "the columns of first touches differ in length");
    }
    state->touch_count = message->n_touched_pages;
    state->touches = g_new(struct qf_first_touch, state->touch_count);
    uint64_t page = 0;
    for (size_t i = 0; i < state->touch_count; i++) {
        page += (uint64_t)message->touched_pages[i];
        state->touches[i] = (struct qf_first_touch){page, message->touching_cores.data[i]};
        if (page >> (QF_PADDR_BITS - QF_PAGE_SHIFT) ||
            state->touches[i].core >= state->core_count) {
            return qf_fail(error, "a first touch is out of range");
        }
    }
    return true;
}

Qf__Pb__WarmState *qf_warm_state_encode(const struct qf_warm_state *state, GPtrArray *pool)
{
    Qf__Pb__WarmState *message = qf_pool_message(pool, &qf__pb__warm_state__descriptor);
    message->l2 = encode_cache(&state->l2, pool);
    QF_COLUMN(pool, message, cores, state->core_count);
    for (unsigned core = 0; core < state->core_count; core++) {
        message->cores[core] = encode_core(&state->cores[core], pool);
    }
    encode_touches(message, state, pool);
    return message;
}

bool qf_warm_state_decode(struct qf_warm_state *state, const Qf__Pb__WarmState *message,
                          struct qf_error *error)
{
    if (!message || message->n_cores < 1 || message->n_cores > QF_MAX_CORES) {
        return qf_fail(error, "it has no warm state for 1 to %d cores", QF_MAX_CORES);
    }
    state->core_count = (unsigned)message->n_cores;
    state->cores = g_new0(struct qf_warm_core, state->core_count);
    for (unsigned core = 0; core < state->core_count; core++) {
        if (!decode_core(&state->cores[core], message->cores[core], error)) {
            return false;
        }
    }
    return decode_cache(&state->l2, message->l2, error) && decode_touches(state, message, error) &&
           qf_warm_state_check(state, error);
}
