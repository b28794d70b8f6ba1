/* The decode cache gives what the decoder does, whatever it has seen before. */
#include "tests/support/suite.h"
#include "timing/core/decode-cache.h"

/* More distinct words than the memo holds. */
enum { BLOCKS = 400, LENGTH = 256, WORDS = BLOCKS * LENGTH, FIRST_BLOCKS = 300 };

static bool is_decoded(const struct qf_uop *uop, uint32_t word, bool out_of_order)
{
    struct qf_insn insn;
    qf_a64_decode(word, &insn);
    struct qf_ooo_uop ooo = qf_ooo_uop_of(word, &insn);
    return out_of_order ? uop->ooo.kind.traits == ooo.kind.traits &&
                              uop->ooo.kind.latency == ooo.kind.latency &&
                              memcmp(uop->ooo.sources, ooo.sources, sizeof ooo.sources) == 0 &&
                              memcmp(uop->ooo.results, ooo.results, sizeof ooo.results) == 0
                        : uop->insn.insn_class == insn.insn_class &&
                              uop->insn.branch_offset == insn.branch_offset &&
                              memcmp(uop->insn.sources, insn.sources, sizeof insn.sources) == 0 &&
                              memcmp(uop->insn.results, insn.results, sizeof insn.results) == 0;
}

static void assert_blocks(struct qf_decode_cache *cache, const struct qf_program *program)
{
    bool same = true;
    for (uint32_t block = 0; block < program->block_count; block++) {
        qf_decode_cache_need(cache, program, block);
        for (size_t i = (size_t)block * LENGTH; i < (block + 1) * (size_t)LENGTH; i++) {
            same &= is_decoded(&cache->uops[i], program->words[i], cache->out_of_order);
        }
    }
    ck_assert(same);
}

START_TEST(a_program_may_grow_and_reuse_its_blocks_under_either_core)
{
    static struct qf_block blocks[BLOCKS];
    static uint32_t words[WORDS];
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    for (uint32_t i = 0; i < WORDS; i++) {
        words[i] = i % 5 == 4 ? words[g_rand_int(random) % i] : g_rand_int(random);
        blocks[i / LENGTH] = (struct qf_block){.first_word = i - i % LENGTH, .length = LENGTH};
    }
    for (unsigned turn = 0; turn < 4; turn++) {
        struct qf_decode_cache cache = {.out_of_order = turn % 2};
        struct qf_program program = {NULL, blocks, words, 0, FIRST_BLOCKS, FIRST_BLOCKS * LENGTH};
        assert_blocks(&cache, &program);
        program.block_count = BLOCKS;
        program.word_count = WORDS;
        words[LENGTH] = 0x8b020020 + turn; /* add xTURN, x1, x2 */
        cache.decoded[1] = false;
        assert_blocks(&cache, &program);
        qf_decode_cache_release(&cache);
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_program_may_grow_and_reuse_its_blocks_under_either_core);
}
