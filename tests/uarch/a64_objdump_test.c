/* The decoder against GNU binutils on random words, and that comparison's own soundness. */
#include "tests/support/suite.h"
#include "tests/uarch/a64_binutils.h"

/* Random words with the bits of `mask` set to `value`, to reach the crowded corners. */
static const struct {
    uint32_t mask, value;
    unsigned count;
} regions[] = {
    {0x00000000, 0x00000000, 40000}, /* anything */
    {0x0a000000, 0x08000000, 30000}, /* loads and stores */
    {0x3f007c00, 0x08007c00, 2000},  /* exclusives and CAS */
    {0xbe1f0000, 0x0c000000, 3000},  /* structures with no post-index */
    {0x1f200000, 0x1a000000, 10000}, /* carries, conditions, and one or two sources */
    {0x7fffe000, 0x5ac00000, 200},   /* one source */
    {0x8e000000, 0x0e000000, 60000}, /* SIMD and FP */
    {0x8f260c00, 0x0e200800, 30000}, /* SIMD of one source, and across lanes */
    {0x9ff80400, 0x0f000400, 1000},  /* SIMD immediates */
    {0x7f203c00, 0x1e200000, 8000},  /* FP of one source, and conversions */
    {0xff20fc07, 0x1e202000, 300},   /* FP comparisons */
    {0xffc00000, 0xd5000000, 2000},  /* system */
    {0xfff8801f, 0xd500001f, 4000},  /* hints, barriers and processor state */
    {0xfe1ff01e, 0xd61f0000, 1000},  /* branches to registers */
};

START_TEST(random_words_decode_as_binutils_reads_them)
{
    unsigned count = regions[_i].count * (test_is_long() ? 10 : 1);
    GRand *random = g_rand_new_with_seed((guint32)_i);
    GArray *words = g_array_new(false, false, sizeof(uint32_t));
    for (unsigned i = 0; i < count; i++) {
        uint32_t word = (g_rand_int(random) & ~regions[_i].mask) | regions[_i].value;
        g_array_append_val(words, word);
    }
    g_rand_free(random);
    ck_assert_uint_gt(a64_check(words).words[A64_SAME], 0);
}
END_TEST

static int fault;

/* One slip of each kind that a table of forms could have. */
static void decode_with_fault(uint32_t word, struct qf_insn *insn)
{
    qf_a64_decode(word, insn);
    switch (fault) {
    case 0:
        insn->source_count = MIN(insn->source_count, 2); /* MADD's addend */
        break;
    case 1:
        insn->results[0] = insn->results[0] == QF_REG_FLAGS ? QF_REG_SP : insn->results[0];
        break;
    case 2:
        insn->insn_class = insn->insn_class == QF_CLASS_ATOMIC ? QF_CLASS_LOAD : insn->insn_class;
        break;
    case 3:
        insn->writeback = QF_REG_NO_RESULT;
        break;
    case 4:
        insn->flags &= (uint8_t)~QF_INSN_ACQUIRE;
        break;
    case 5:
        insn->branch_offset = ABS(insn->branch_offset);
        break;
    case 6: /* knows too little */
        qf_a64_decode(insn->insn_class == QF_CLASS_CRYPTO ? UINT32_MAX : word, insn);
        break;
    default: /* knows too much */
        insn->insn_class = insn->insn_class == QF_CLASS_UNKNOWN ? QF_CLASS_NOP : insn->insn_class;
    }
}

static GArray *words_of(const char *assembly)
{
    g_autofree char *messages = a64_assemble(assembly);
    ck_assert_str_eq(messages, "");
    return a64_code_of(test_path("code.o"));
}

START_TEST(a_fault_in_the_decoder_is_caught)
{
    fault = _i;
    GArray *words = words_of("madd x0, x1, x2, x3; cmp x0, x1; swpa x0, x1, [x2]\n"
                             "ldr x0, [x1], #8; b .-8; aesmc v0.16b, v1.16b; .inst 0xffffffff\n");
    ck_assert_uint_eq(a64_compare(words, decode_with_fault).words[A64_DIFFERENT], 1);
}
END_TEST

START_TEST(every_word_is_accounted_for)
{
    struct a64_tally tally =
        a64_check(words_of(".arch armv8.5-a+sve+memtag\n"
                           "nop; nop; .inst 0xffffffff; ptrue p0.b; irg x0, x1\n"
                           ".inst 0x69400020 // ldpsw x0, x0, [x1]\n"));
    ck_assert_uint_eq(tally.distinct, 5);
    for (unsigned verdict = 0; verdict < A64_DIFFERENT; verdict++) {
        ck_assert_uint_eq(tally.words[verdict], 1);
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, random_words_decode_as_binutils_reads_them, 0,
                        G_N_ELEMENTS(regions));
    tcase_add_loop_test(tests, a_fault_in_the_decoder_is_caught, 0, 8);
    tcase_add_test(tests, every_word_is_accounted_for);
}
