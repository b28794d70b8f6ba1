#include "timing/core/decode-cache.h"

#include <string.h>

#include "base/inline.h"

void qf_decode_cache_release(struct qf_decode_cache *cache)
{
    g_free(cache->uops);
    g_free(cache->quick);
    g_free(cache->decoded);
}

static void grow_to_fit(struct qf_decode_cache *cache, const struct qf_program *program)
{
    if (program->word_count > cache->word_capacity) {
        cache->word_capacity = MAX(program->word_count, 2 * cache->word_capacity);
        cache->uops = g_renew(struct qf_uop, cache->uops, cache->word_capacity);
        if (cache->booked) {
            cache->quick = g_renew(struct qf_quick_uop, cache->quick, cache->word_capacity);
        }
    }
    if (program->block_count > cache->block_capacity) {
        size_t had = cache->block_capacity;
        cache->block_capacity = MAX(program->block_count, 2 * had);
        cache->decoded = g_renew(bool, cache->decoded, cache->block_capacity);
        memset(cache->decoded + had, 0, (cache->block_capacity - had) * sizeof(bool));
    }
}

static void decode_anew(uint32_t word, bool out_of_order, struct qf_uop *uop)
{
    qf_a64_decode(word, &uop->insn);
    if (out_of_order) {
        struct qf_insn insn = uop->insn;
        uop->ooo = qf_ooo_uop_of(word, &insn);
        return;
    }
    uop->inorder = qf_inorder_op_of(&uop->insn);
}

/*
 * The words that this thread has decoded for one model of core. A study's points mostly run the
 * same code, so it outlives them. Entries lie in order of first use, which is much the order of the
 * next.
 */
enum { MEMO_SLOT_BITS = 17, MEMO_SLOTS = 1 << MEMO_SLOT_BITS, MEMO_ENTRIES = UINT16_MAX };

struct entry {
    uint32_t word;
    struct qf_quick_uop quick; /* out of order only */
    struct qf_uop uop;
};

struct memo {
    size_t count;
    uint16_t slots[MEMO_SLOTS]; /* an entry's index, from 1, or 0; probed in line */
    struct entry entries[1 + MEMO_ENTRIES];
};

static _Thread_local struct memo *memos[2];

static size_t slot_of(uint32_t word)
{
    return word * UINT32_C(0x9e3779b1) >> (32 - MEMO_SLOT_BITS);
}

/* Timing a point has pushed the memo out of the host's caches, and this hides the misses. */
static QF_ALWAYS_INLINE void look_ahead(const struct memo *memo, const uint32_t *words, size_t left)
{
    enum { NEAR_WORDS = 16, FAR_WORDS = 32 };
    if (memo && left > FAR_WORDS) {
        __builtin_prefetch(&memo->slots[slot_of(words[FAR_WORDS])]);
        const char *entry = (const char *)&memo->entries[memo->slots[slot_of(words[NEAR_WORDS])]];
        __builtin_prefetch(entry);
        __builtin_prefetch(entry + sizeof memo->entries[0] - 1);
    }
}

static const struct entry *decode(uint32_t word, bool out_of_order)
{
    struct memo *memo = memos[out_of_order];
    if (G_UNLIKELY(!memo || memo->count == MEMO_ENTRIES)) {
        memo = memos[out_of_order] = memo ? memo : g_new(struct memo, 1);
        memset(memo, 0, offsetof(struct memo, entries));
    }
    size_t slot = slot_of(word);
    for (size_t known; (known = memo->slots[slot]) != 0; slot = (slot + 1) % MEMO_SLOTS) {
        if (G_LIKELY(memo->entries[known].word == word)) {
            return &memo->entries[known];
        }
    }
    memo->slots[slot] = (uint16_t)++memo->count;
    struct entry *entry = &memo->entries[memo->count];
    entry->word = word;
    decode_anew(word, out_of_order, &entry->uop);
    if (out_of_order) {
        entry->quick = qf_quick_uop_of(&entry->uop.ooo);
    }
    return entry;
}

void qf_decode_cache_fill(struct qf_decode_cache *cache, const struct qf_program *program,
                          uint32_t block)
{
    /*
     * All that a program starts with costs less at once than half of it does a block at a time.
     * None of those blocks can have been forgotten yet, for none has run.
     */
    bool all = cache->block_capacity == 0;
    grow_to_fit(cache, program);
    if (all) {
        memset(cache->decoded, true, program->block_count * sizeof(bool));
    }
    size_t first = all ? 0 : program->blocks[block].first_word;
    size_t end = all ? program->word_count : first + program->blocks[block].length;
    for (size_t i = first; i < end; i++) {
        look_ahead(memos[cache->out_of_order], &program->words[i], end - i);
        const struct entry *entry = decode(program->words[i], cache->out_of_order);
        cache->uops[i] = entry->uop;
        if (cache->booked) {
            cache->quick[i] = entry->quick;
        }
    }
    cache->decoded[block] = true;
}
