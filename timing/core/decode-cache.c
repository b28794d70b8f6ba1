#include "timing/core/decode-cache.h"

#include <string.h>

static const struct {
    enum qf_port port;
    bool simple;
} classes[QF_CLASS_COUNT] = {
    [QF_CLASS_UNKNOWN] = {QF_PORT_INTEGER, false},   [QF_CLASS_NOP] = {QF_PORT_NONE, true},
    [QF_CLASS_INTEGER] = {QF_PORT_INTEGER, true},    [QF_CLASS_MULTIPLY] = {QF_PORT_INTEGER, true},
    [QF_CLASS_DIVIDE] = {QF_PORT_INTEGER, false},    [QF_CLASS_FP] = {QF_PORT_FP, true},
    [QF_CLASS_FP_DIVIDE] = {QF_PORT_FP, false},      [QF_CLASS_SIMD] = {QF_PORT_FP, true},
    [QF_CLASS_CRYPTO] = {QF_PORT_FP, true},          [QF_CLASS_LOAD] = {QF_PORT_MEMORY, false},
    [QF_CLASS_STORE] = {QF_PORT_MEMORY, false},      [QF_CLASS_ATOMIC] = {QF_PORT_MEMORY, false},
    [QF_CLASS_PREFETCH] = {QF_PORT_MEMORY, false},   [QF_CLASS_BRANCH] = {QF_PORT_BRANCH, true},
    [QF_CLASS_BARRIER] = {QF_PORT_INTEGER, false},   [QF_CLASS_SYSTEM] = {QF_PORT_INTEGER, true},
    [QF_CLASS_EXCEPTION] = {QF_PORT_INTEGER, false}, [QF_CLASS_WAIT] = {QF_PORT_INTEGER, true},
};

void qf_decode_cache_release(struct qf_decode_cache *cache)
{
    g_free(cache->uops);
    g_free(cache->decoded);
}

static void grow_to_fit(struct qf_decode_cache *cache, const struct qf_program *program)
{
    if (program->word_count > cache->word_capacity) {
        cache->word_capacity = MAX(program->word_count, 2 * cache->word_capacity);
        cache->uops = g_renew(struct qf_uop, cache->uops, cache->word_capacity);
    }
    if (program->block_count > cache->block_capacity) {
        size_t had = cache->block_capacity;
        cache->block_capacity = MAX(program->block_count, 2 * had);
        cache->decoded = g_renew(bool, cache->decoded, cache->block_capacity);
        memset(cache->decoded + had, 0, (cache->block_capacity - had) * sizeof(bool));
    }
}

static void decode(uint32_t word, bool out_of_order, struct qf_uop *uop)
{
    qf_a64_decode(word, &uop->insn);
    if (out_of_order) {
        struct qf_insn insn = uop->insn;
        uop->ooo = qf_ooo_uop_of(word, &insn);
        return;
    }
    uop->port = (uint8_t)classes[uop->insn.insn_class].port;
    uop->simple = classes[uop->insn.insn_class].simple && !(uop->insn.flags & QF_INSN_SERIALISING);
}

void qf_decode_cache_fill(struct qf_decode_cache *cache, const struct qf_program *program,
                          uint32_t block)
{
    grow_to_fit(cache, program);
    size_t first = program->blocks[block].first_word;
    for (size_t i = first; i < first + program->blocks[block].length; i++) {
        decode(program->words[i], cache->out_of_order, &cache->uops[i]);
    }
    cache->decoded[block] = true;
}
