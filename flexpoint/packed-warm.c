/*
 * The warm state of a point from version 3 on. Lists of one kind share their columns: first each
 * core's, in the order of qf_warm_core, and then the L2.
 *
 *   Column   sizes     of each core's six lists and its predictor parts; the L2; the first touches
 *   Column   lines     steps of physical address / 64, from 0 in each cache
 *   Column   waits     how much younger each line is than the one before, or than 2^64 - 1
 *   Bytes    states    for each line
 *   Bytes    policy    for each line; empty if all are 0
 *   Column   pages     steps of a TLB entry's virtual address / 4096
 *   Column   traits    steps of its attributes, which are as in point.proto
 *   Column   touched   steps of physical address / 4096
 *   Column   touchers  their cores
 *   Bytes    name      of a predictor part
 *   Bytes    state     of that part; and so on for each
 */
#include "flexpoint/packed.h"

#include "uarch/target.h"

enum { CORE_CACHES = 2, CORE_TLBS = 4, CORE_SIZES = CORE_CACHES + CORE_TLBS + 1, WALK_CACHE = 3 };

struct lists {
    struct qf_warm_cache *caches[CORE_CACHES * QF_MAX_CORES + 1];
    struct qf_warm_tlb *tlbs[CORE_TLBS * QF_MAX_CORES];
    size_t *sizes[CORE_SIZES * QF_MAX_CORES + 2];
    size_t cache_count, tlb_count, size_count;
};

static void add_cache(struct lists *lists, struct qf_warm_cache *cache)
{
    lists->caches[lists->cache_count++] = cache;
    lists->sizes[lists->size_count++] = &cache->count;
}

static void add_tlb(struct lists *lists, struct qf_warm_tlb *tlb)
{
    lists->tlbs[lists->tlb_count++] = tlb;
    lists->sizes[lists->size_count++] = &tlb->count;
}

/* `parts` stands for each core's count of predictor parts. */
static void find_lists(struct lists *lists, struct qf_warm_state *state, size_t *parts)
{
    lists->cache_count = lists->tlb_count = lists->size_count = 0;
    for (unsigned i = 0; i < state->core_count; i++) {
        struct qf_warm_core *core = &state->cores[i];
        add_cache(lists, &core->l1i);
        add_cache(lists, &core->l1d);
        add_tlb(lists, &core->itlb);
        add_tlb(lists, &core->dtlb);
        add_tlb(lists, &core->stlb);
        add_tlb(lists, &core->walk_cache);
        lists->sizes[lists->size_count++] = &parts[i];
    }
    add_cache(lists, &state->l2);
    lists->sizes[lists->size_count++] = &state->touch_count;
}

static size_t count_lines(const struct lists *lists)
{
    size_t count = 0;
    for (size_t i = 0; i < lists->cache_count; i++) {
        count += lists->caches[i]->count;
    }
    return count;
}

static size_t count_translations(const struct lists *lists)
{
    size_t count = 0;
    for (size_t i = 0; i < lists->tlb_count; i++) {
        count += lists->tlbs[i]->count;
    }
    return count;
}

static void pack_caches(const struct lists *lists, struct qf_numbers pair[2],
                        struct qf_frame_writer *writer)
{
    size_t count = count_lines(lists), n = 0;
    struct qf_number_cursor lines = qf_numbers_start(&pair[0], count);
    struct qf_number_cursor waits = qf_numbers_start(&pair[1], count);
    uint8_t *states = g_malloc_n(count + 1, 2);
    unsigned any_policy = 0;
    for (size_t i = 0; i < lists->cache_count; i++) {
        const struct qf_warm_cache cache = *lists->caches[i];
        struct qf_warm_line last = {.age = UINT64_MAX};
        for (size_t j = 0; j < cache.count; j++, n++) {
            const struct qf_warm_line line = cache.lines[j];
            qf_number_put(&lines, line.line - last.line);
            qf_number_put(&waits, last.age - line.age);
            states[n] = (uint8_t)line.state;
            states[count + n] = line.policy_state;
            any_policy |= line.policy_state;
            last = line;
        }
    }
    pair[0].at = lines;
    pair[1].at = waits;
    qf_numbers_write(pair, 2, writer);
    qf_frame_write(writer, states, count);
    qf_frame_write(writer, states + count, any_policy ? count : 0);
    g_free(states);
}

static void pack_tlbs(const struct lists *lists, struct qf_numbers pair[2],
                      struct qf_frame_writer *writer)
{
    struct qf_number_cursor pages = qf_numbers_start(&pair[0], count_translations(lists));
    struct qf_number_cursor traits = qf_numbers_start(&pair[1], count_translations(lists));
    uint64_t vaddr = 0, attributes = 0;
    for (size_t i = 0; i < lists->tlb_count; i++) {
        for (size_t j = 0; j < lists->tlbs[i]->count; j++) {
            const struct qf_warm_translation entry = lists->tlbs[i]->entries[j];
            qf_number_put_step(&pages, &vaddr, entry.vaddr, QF_PAGE_SHIFT);
            qf_number_put_step(&traits, &attributes,
                               qf_translation_pack(entry.shift, entry.global, entry.asid), 0);
        }
    }
    pair[0].at = pages;
    pair[1].at = traits;
    qf_numbers_write(pair, 2, writer);
}

static void pack_touches(const struct qf_warm_state *state, struct qf_numbers pair[2],
                         struct qf_frame_writer *writer)
{
    struct qf_number_cursor touched = qf_numbers_start(&pair[0], state->touch_count);
    struct qf_number_cursor touchers = qf_numbers_start(&pair[1], state->touch_count);
    uint64_t page = 0;
    for (size_t i = 0; i < state->touch_count; i++) {
        qf_number_put_step(&touched, &page, state->touches[i].page, 0);
        qf_number_put(&touchers, state->touches[i].core);
    }
    pair[0].at = touched;
    pair[1].at = touchers;
    qf_numbers_write(pair, 2, writer);
}

static void pack_predictors(const struct qf_warm_state *state, struct qf_frame_writer *writer)
{
    for (unsigned core = 0; core < state->core_count; core++) {
        for (size_t i = 0; i < state->cores[core].predictor_count; i++) {
            const struct qf_warm_predictor *part = &state->cores[core].predictors[i];
            qf_frame_write(writer, part->name, strlen(part->name));
            qf_frame_write(writer, g_bytes_get_data(part->state, NULL),
                           g_bytes_get_size(part->state));
        }
    }
}

void qf_warm_state_pack(const struct qf_warm_state *state, struct qf_frame_writer *writer)
{
    struct qf_warm_state view = *state;
    struct lists lists;
    size_t parts[QF_MAX_CORES];
    for (unsigned core = 0; core < state->core_count; core++) {
        parts[core] = state->cores[core].predictor_count;
    }
    find_lists(&lists, &view, parts);
    struct qf_numbers pair[2] = {0};
    qf_numbers_start(&pair[0], lists.size_count);
    for (size_t i = 0; i < lists.size_count; i++) {
        qf_number_put(&pair[0].at, *lists.sizes[i]);
    }
    qf_numbers_write(pair, 1, writer);
    pack_caches(&lists, pair, writer);
    pack_tlbs(&lists, pair, writer);
    pack_touches(state, pair, writer);
    pack_predictors(state, writer);
    qf_numbers_release(pair, 2);
}

static bool unpack_sizes(const struct lists *lists, struct qf_numbers *sizes,
                         struct qf_frame_reader *reader, struct qf_error *error)
{
    if (!qf_numbers_read(sizes, 1, lists->size_count, reader, error)) {
        return false;
    }
    for (size_t i = 0; i < lists->size_count; i++) {
        uint64_t size = qf_number_take(&sizes->at);
        *lists->sizes[i] = MIN(size, UINT32_MAX); /* too many still, but safe to add up */
    }
    return qf_numbers_expect_end(sizes, 1, error);
}

static bool unpack_cache(struct qf_warm_cache *cache, struct qf_numbers pair[2],
                         const uint8_t *states, struct qf_error *error)
{
    struct qf_number_cursor lines = pair[0].at, waits = pair[1].at;
    struct qf_warm_line *out = cache->lines = g_new(struct qf_warm_line, cache->count);
    uint64_t line = 0, age = UINT64_MAX;
    for (size_t i = 0, count = cache->count; i < count; i++) {
        line += qf_number_take(&lines);
        if (__builtin_sub_overflow(age, qf_number_take(&waits), &age) ||
            !qf_line_is_in_range(line, states[i])) {
            return qf_fail(error, "a cache line's address, state or age is out of range");
        }
        out[i] = (struct qf_warm_line){line, age, states[i], 0};
    }
    pair[0].at = lines;
    pair[1].at = waits;
    return true;
}

static bool add_policy(const struct lists *lists, const uint8_t *policy, struct qf_error *error)
{
    for (size_t i = 0; i < lists->cache_count; i++) {
        for (size_t j = 0; j < lists->caches[i]->count; j++) {
            if (*policy && i + 1 < lists->cache_count) {
                return qf_fail(error, QF_POLICY_IN_AN_L1);
            }
            lists->caches[i]->lines[j].policy_state = *policy++;
        }
    }
    return true;
}

static bool unpack_caches(const struct lists *lists, struct qf_numbers pair[2],
                          struct qf_frame_reader *reader, struct qf_error *error)
{
    size_t count = count_lines(lists);
    if (!qf_numbers_read(pair, 2, count, reader, error)) {
        return false;
    }
    g_autoptr(GBytes) states = qf_frame_read_bytes(reader, error);
    g_autoptr(GBytes) policy = states ? qf_frame_read_bytes(reader, error) : NULL;
    if (!policy) {
        return false;
    }
    size_t policy_bytes = g_bytes_get_size(policy);
    if (g_bytes_get_size(states) != count || (policy_bytes && policy_bytes != count)) {
        return qf_fail(error, "its caches have more or fewer states than lines");
    }
    const uint8_t *state = g_bytes_get_data(states, NULL);
    for (size_t i = 0; count > 0 && i < lists->cache_count; state += lists->caches[i++]->count) {
        if (!unpack_cache(lists->caches[i], pair, state, error)) {
            return false;
        }
    }
    return qf_numbers_expect_end(pair, 2, error) &&
           (!policy_bytes || add_policy(lists, g_bytes_get_data(policy, NULL), error));
}

static bool unpack_tlbs(const struct lists *lists, struct qf_numbers pair[2],
                        struct qf_frame_reader *reader, struct qf_error *error)
{
    if (!qf_numbers_read(pair, 2, count_translations(lists), reader, error)) {
        return false;
    }
    uint64_t vaddr = 0, attributes = 0;
    for (size_t i = 0; i < lists->tlb_count; i++) {
        struct qf_warm_tlb *tlb = lists->tlbs[i];
        bool descriptors = i % CORE_TLBS == WALK_CACHE;
        tlb->entries = g_new(struct qf_warm_translation, tlb->count);
        for (size_t j = 0; j < tlb->count; j++) {
            vaddr += qf_number_take(&pair[0].at) << QF_PAGE_SHIFT;
            attributes += qf_number_take(&pair[1].at);
            if (!(descriptors
                      ? qf_descriptor_unpack(&tlb->entries[j], vaddr, (uint32_t)attributes)
                      : qf_translation_unpack(&tlb->entries[j], vaddr, (uint32_t)attributes))) {
                return qf_fail(error, "a %s entry is out of range",
                               descriptors ? "walk cache" : "TLB");
            }
        }
    }
    return qf_numbers_expect_end(pair, 2, error);
}

static bool unpack_touches(struct qf_warm_state *state, struct qf_numbers pair[2],
                           struct qf_frame_reader *reader, struct qf_error *error)
{
    if (!qf_numbers_read(pair, 2, state->touch_count, reader, error)) {
        return false;
    }
    state->touches = g_new(struct qf_first_touch, state->touch_count);
    uint64_t page = 0;
    for (size_t i = 0; i < state->touch_count; i++) {
        page += qf_number_take(&pair[0].at);
        uint64_t core = qf_number_take(&pair[1].at);
        if (page >> (QF_PADDR_BITS - QF_PAGE_SHIFT) || core >= state->core_count) {
            return qf_fail(error, "a first touch is out of range");
        }
        state->touches[i] = (struct qf_first_touch){page, (unsigned)core};
    }
    return qf_numbers_expect_end(pair, 2, error);
}

static bool unpack_predictors(struct qf_warm_core *core, size_t parts,
                              struct qf_frame_reader *reader, struct qf_error *error)
{
    while (core->predictor_count < parts) {
        g_autoptr(GBytes) name = qf_frame_read_bytes(reader, error);
        GBytes *state = name ? qf_frame_read_bytes(reader, error) : NULL;
        if (!state) {
            return false;
        }
        size_t size;
        const char *text = g_bytes_get_data(name, &size);
        core->predictors =
            g_renew(struct qf_warm_predictor, core->predictors, core->predictor_count + 1);
        core->predictors[core->predictor_count++] =
            (struct qf_warm_predictor){g_utf8_make_valid(size ? text : "", (gssize)size), state};
    }
    return true;
}

bool qf_warm_state_unpack(struct qf_warm_state *state, unsigned cores,
                          struct qf_frame_reader *reader, struct qf_error *error)
{
    state->core_count = cores;
    state->cores = g_new0(struct qf_warm_core, cores);
    struct lists lists;
    size_t parts[QF_MAX_CORES] = {0};
    find_lists(&lists, state, parts);
    struct qf_numbers pair[2] = {0};
    bool sound = unpack_sizes(&lists, pair, reader, error) &&
                 unpack_caches(&lists, pair, reader, error) && qf_warm_state_check(state, error) &&
                 unpack_tlbs(&lists, pair, reader, error) &&
                 unpack_touches(state, pair, reader, error);
    qf_numbers_release(pair, 2);
    for (unsigned core = 0; sound && core < cores; core++) {
        sound = qf_check_predictor_parts(parts[core], error) &&
                unpack_predictors(&state->cores[core], parts[core], reader, error);
    }
    return sound;
}
