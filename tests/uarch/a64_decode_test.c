/* Instructions whose registers and sizes are written out from the Arm architecture manual. */
#include "tests/support/suite.h"
#include "tests/uarch/a64_tools.h"

struct example {
    const char *assembly, *description; /* see a64_describe */
};

/* Decodes the one instruction that each line holds. For g_free. */
static struct qf_insn *decode_lines(GString *source, size_t count)
{
    char *messages = a64_assemble(source->str);
    ck_assert_str_eq(messages, "");
    GArray *words = a64_code_of(test_path("code.o"));
    ck_assert_uint_eq(words->len, count);
    struct qf_insn *insns = g_new(struct qf_insn, count);
    for (size_t i = 0; i < count; i++) {
        qf_a64_decode(g_array_index(words, uint32_t, i), &insns[i]);
    }
    g_array_unref(words);
    g_free(messages);
    g_string_free(source, true);
    return insns;
}

static void check_examples(const struct example *examples, size_t count)
{
    GString *source = g_string_new(NULL);
    for (size_t i = 0; i < count; i++) {
        g_string_append_printf(source, "%s\n", examples[i].assembly);
    }
    struct qf_insn *insns = decode_lines(source, count);
    for (size_t i = 0; i < count; i++) {
        char *description = a64_describe(&insns[i]);
        ck_assert_msg(strcmp(description, examples[i].description) == 0, "%s: '%s', not '%s'",
                      examples[i].assembly, description, examples[i].description);
        g_free(description);
    }
    g_free(insns);
}

START_TEST(integer_work_tells_sp_from_zero_and_tracks_flags)
{
    static const struct example examples[] = {
        {"add x0, x1, x2", "integer x0 <- x1 x2"},
        {"add x0, x1, x1", "integer x0 <- x1"},
        {"add sp, sp, #16", "integer sp <- sp"},
        {"add xzr, xzr, x3", "integer <- x3"},
        {"add sp, sp, w3, uxtw", "integer sp <- x3 sp"},
        {"cmp sp, #1", "integer nzcv <- sp"},
        {"and sp, x1, #0xf0", "integer sp <- x1"},
        {"tst x1, #0xf0", "integer nzcv <- x1"},
        {"mov x0, xzr", "integer x0"},
        {"adrp x7, .", "integer x7"},
        {"movz x1, #5", "integer x1"},
        {"movk x1, #5, lsl #16", "integer x1 <- x1"},
        {"ubfx x1, x2, #3, #4", "integer x1 <- x2"},
        {"bfi x1, x2, #3, #4", "integer x1 <- x1 x2"},
        {"adcs x0, x1, x2", "integer x0 nzcv <- x1 x2 nzcv"},
        {"ccmp x1, #2, #0, eq", "integer nzcv <- x1 nzcv"},
        {"cset w3, ne", "integer x3 <- nzcv"},
        {"madd x0, x1, x2, x3", "multiply x0 <- x1 x2 x3"},
        {"mul w0, w1, w2", "multiply x0 <- x1 x2"},
        {"crc32cx w0, w1, x2", "multiply x0 <- x1 x2"},
        {"udiv x0, x1, x2", "divide x0 <- x1 x2"},
    };
    check_examples(examples, G_N_ELEMENTS(examples));
}
END_TEST

START_TEST(branches_have_their_kind_and_whole_range)
{
    static const struct example examples[] = {
        {"b .+0x7fffffc", "branch jump +134217724"},
        {"bl .-0x8000000", "branch x30 call -134217728"},
        {"b.ne .-0x100000", "branch <- nzcv conditional -1048576"},
        {"cbz w4, .+0xffffc", "branch <- x4 conditional +1048572"},
        {"tbnz x5, #63, .-0x8000", "branch <- x5 conditional -32768"},
        {"br x17", "branch <- x17 indirect-jump"},
        {"blr x30", "branch x30 <- x30 indirect-call"},
        {"ret", "branch <- x30 return"},
        {"ret x1", "branch <- x1 return"},
    };
    check_examples(examples, G_N_ELEMENTS(examples));
}
END_TEST

START_TEST(system_instructions_serialise_only_where_they_must)
{
    static const struct example examples[] = {
        {"nop", "nop"},
        {"yield", "nop"},
        {"sev", "nop"},
        {"sevl", "nop"},
        {"paciasp", "nop"},
        {"bti c", "nop"},
        {"wfe", "wait"},
        {"wfi", "wait"},
        {"dmb ish", "barrier"},
        {"dsb sy", "barrier"},
        {"isb", "system serialising"},
        {"clrex", "system"},
        {"svc #0", "exception serialising"},
        {"hvc #0", "exception serialising"},
        {"brk #1", "exception serialising"},
        {"udf #0", "exception serialising"},
        {"eret", "exception nzcv serialising"},
        {"mrs x0, nzcv", "system x0 <- nzcv"},
        {"mrs x0, cntvct_el0", "system x0"},
        {"msr nzcv, x1", "system nzcv <- x1"},
        {"msr daifset, #3", "system"},
        {"msr daifclr, #3", "system"},
        {"msr daif, x1", "system <- x1"},
        {"msr fpsr, x1", "system <- x1"},
        {"msr tpidr_el0, x1", "system <- x1"},
        {"msr tpidrro_el0, xzr", "system"},
        {"msr tpidr_el1, x1", "system <- x1"},
        {"msr tpidr_el2, x1", "system <- x1"},
        {"msr sp_el0, x1", "system <- x1"},
        {"msr elr_el1, x1", "system <- x1"},
        {"msr spsr_el1, x1", "system <- x1"},
        {"msr spsr_el2, x1", "system <- x1"},
        {"msr fpcr, x1", "system <- x1 serialising"},
        {"msr ttbr0_el1, x1", "system <- x1 serialising"},
        {"msr contextidr_el1, x1", "system <- x1 serialising"},
        {"msr pan, #1", "system serialising"},
        {"dc zva, x3", "store <- x3 bytes=64 zero-block"},
        {"dc civac, x3", "system <- x3"},
        {"tlbi vae1is, x2", "system <- x2"},
        {"tlbi vmalle1", "system"},
    };
    check_examples(examples, G_N_ELEMENTS(examples));
}
END_TEST

START_TEST(loads_and_stores_have_their_size_and_writeback)
{
    static const struct example examples[] = {
        {"ldrb w0, [x1]", "load x0 <- x1 bytes=1"},
        {"ldrsh x0, [sp, x2]", "load x0 <- x2 sp bytes=2"},
        {"ldrsw x0, [x1, #-4]!", "load x0 <- x1 writeback=x1 bytes=4"},
        {"ldr xzr, [x1], #8", "load <- x1 writeback=x1 bytes=8"},
        {"ldtr x0, [x1]", "load x0 <- x1 bytes=8"},
        {"ldrsw x0, .", "load x0 bytes=4"},
        {"ldr q0, .", "load v0 bytes=16 vector"},
        {"str wzr, [sp]", "store <- sp bytes=4"},
        {"str q31, [x0, xzr]", "store <- x0 v31 bytes=16 vector"},
        {"ldur b1, [x0, #-1]", "load v1 <- x0 bytes=1 vector"},
        {"stp x29, x30, [sp, #-16]!", "store <- x29 x30 sp writeback=sp bytes=16 pair"},
        {"ldpsw x0, x1, [x2]", "load x0 x1 <- x2 bytes=8 pair"},
        {"ldp q0, q1, [x2], #32", "load v0 v1 <- x2 writeback=x2 bytes=32 pair vector"},
        {"stnp s0, s1, [x2]", "store <- x2 v0 v1 bytes=8 pair vector"},
        {"prfm pldl1keep, [x1, x2]", "prefetch <- x1 x2"},
        {"prfum pstl2strm, [x1, #1]", "prefetch <- x1"},
    };
    check_examples(examples, G_N_ELEMENTS(examples));
}
END_TEST

START_TEST(synchronising_accesses_have_their_ordering_and_results)
{
    static const struct example examples[] = {
        {"ldaxr w0, [x1]", "load x0 <- x1 bytes=4 acquire exclusive"},
        {"stlxrh w2, w0, [x1]", "store x2 <- x0 x1 bytes=2 release exclusive"},
        {"ldxp x0, x1, [x2]", "load x0 x1 <- x2 bytes=16 exclusive pair"},
        {"stxp w4, w0, w1, [x2]", "store x4 <- x0 x1 x2 bytes=8 exclusive pair"},
        {"ldarb w0, [x1]", "load x0 <- x1 bytes=1 acquire"},
        {"ldapr x0, [x1]", "load x0 <- x1 bytes=8 acquire"},
        {"stlr x0, [sp]", "store <- x0 sp bytes=8 release"},
        {"casal x0, x1, [x2]", "atomic x0 <- x0 x1 x2 bytes=8 acquire release"},
        {"caspa x0, x1, x2, x3, [x4]", "atomic x0 x1 <- x0 x1 x2 x3 x4 bytes=16 acquire pair"},
        {"caspl w30, wzr, w2, w3, [x4]", "atomic x30 <- x2 x3 x4 x30 bytes=8 release pair"},
        {"ldaddah w0, w1, [x2]", "atomic x1 <- x0 x2 bytes=2 acquire"},
        {"ldaddal w0, wzr, [x2]", "atomic <- x0 x2 bytes=4 release"},
        {"stset x0, [x2]", "atomic <- x0 x2 bytes=8"},
        {"swplb w0, w1, [x2]", "atomic x1 <- x0 x2 bytes=1 release"},
    };
    check_examples(examples, G_N_ELEMENTS(examples));
}
END_TEST

START_TEST(structure_accesses_name_their_whole_list)
{
    static const struct example examples[] = {
        {"ld1 {v0.8b-v2.8b}, [x0]", "load v0 v1 v2 <- x0 bytes=24 structure vector"},
        {"ld2 {v31.4s, v0.4s}, [x0], #32",
         "load v0 v31 <- x0 writeback=x0 bytes=32 structure vector"},
        {"st4 {v0.2d-v3.2d}, [x0], x1",
         "store <- x0 x1 v0 v1 v2 v3 writeback=x0 bytes=64 structure vector"},
        {"ld1 {v5.d}[1], [x0]", "load v5 <- x0 v5 bytes=8 structure vector"},
        {"ld3 {v0.h-v2.h}[7], [x0]", "load v0 v1 v2 <- x0 v0 v1 v2 bytes=6 structure vector"},
        {"ld4r {v0.4s-v3.4s}, [sp]", "load v0 v1 v2 v3 <- sp bytes=16 structure vector"},
        {"st2 {v0.b, v1.b}[9], [x0]", "store <- x0 v0 v1 bytes=2 structure vector"},
    };
    check_examples(examples, G_N_ELEMENTS(examples));
}
END_TEST

START_TEST(floating_point_reads_what_it_keeps)
{
    static const struct example examples[] = {
        {"fmadd d0, d1, d2, d3", "fp v0 <- v1 v2 v3"},
        {"fcmp s1, #0.0", "fp nzcv <- v1"},
        {"fccmp h1, h2, #0, eq", "fp nzcv <- v1 v2 nzcv"},
        {"fcsel d0, d1, d2, gt", "fp v0 <- v1 v2 nzcv"},
        {"fsqrt d0, d1", "fp_divide v0 <- v1"},
        {"scvtf d0, x1", "fp v0 <- x1"},
        {"fcvtzs w0, s1, #3", "fp x0 <- v1"},
        {"fmov d0, xzr", "simd v0"},
        {"fmov v0.d[1], x1", "simd v0 <- x1 v0"},
        {"fmla v0.4s, v1.4s, v18.s[3]", "fp v0 <- v0 v1 v18"},
        {"fmul v0.8h, v1.8h, v2.h[7]", "fp v0 <- v1 v2"},
        {"fcvtn v0.2s, v1.2d", "fp v0 <- v1"},
        {"fcvtn2 v0.4s, v1.2d", "fp v0 <- v0 v1"},
    };
    check_examples(examples, G_N_ELEMENTS(examples));
}
END_TEST

START_TEST(simd_reads_accumulators_and_tables)
{
    static const struct example examples[] = {
        {"bsl v0.16b, v1.16b, v2.16b", "simd v0 <- v0 v1 v2"},
        {"movi v0.4s, #1", "simd v0"},
        {"bic v0.4s, #1", "simd v0 <- v0"},
        {"mov v0.s[1], v1.s[0]", "simd v0 <- v0 v1"},
        {"umov w0, v1.b[3]", "simd x0 <- v1"},
        {"dup v0.16b, w1", "simd v0 <- x1"},
        {"sli d0, d1, #3", "simd v0 <- v0 v1"},
        {"sqxtn b0, h1", "simd v0 <- v1"},
        {"shrn2 v0.16b, v1.8h, #4", "simd v0 <- v0 v1"},
        {"udot v0.4s, v1.16b, v31.4b[1]", "simd v0 <- v0 v1 v31"},
        {"sqrdmlah v0.4h, v1.4h, v15.h[7]", "simd v0 <- v0 v1 v15"},
        {"tbl v0.8b, {v31.16b, v0.16b}, v2.8b", "simd v0 <- v0 v2 v31"},
        {"tbx v0.8b, {v1.16b-v4.16b}, v5.8b", "simd v0 <- v0 v1 v2 v3 v4 v5"},
        {"pmull v0.8h, v1.8b, v2.8b", "simd v0 <- v1 v2"},
        {"pmull2 v0.1q, v1.2d, v2.2d", "crypto v0 <- v1 v2"},
        {"aese v0.16b, v1.16b", "crypto v0 <- v0 v1"},
        {"aesmc v0.16b, v1.16b", "crypto v0 <- v1"},
        {"sha1h s0, s1", "crypto v0 <- v1"},
        {"sha256h q0, q1, v2.4s", "crypto v0 <- v0 v1 v2"},
    };
    check_examples(examples, G_N_ELEMENTS(examples));
}
END_TEST

START_TEST(later_extensions_are_unknown)
{
    static const struct example examples[] = {
        {".arch armv8.8-a+sve+memtag+sha3+fp16fml; retaa", "unknown"},
        {"ldraa x0, [x1]", "unknown"},
        {"ldapur w0, [x1]", "unknown"},
        {"bc.eq .", "unknown"},
        {"irg x0, x1", "unknown"},
        {"fjcvtzs w0, d1", "unknown"},
        {"fmlal v0.2s, v1.2h, v2.2h", "unknown"},
        {"eor3 v0.16b, v1.16b, v2.16b, v3.16b", "unknown"},
        {"ptrue p0.b", "unknown"},
        {"sb", "unknown"},
    };
    check_examples(examples, G_N_ELEMENTS(examples));
}
END_TEST

/* From LLVM 19's scheduling model of the N1. A load's figure includes the cache's 4 cycles. */
START_TEST(latencies_are_those_of_the_n1)
{
    static const struct {
        const char *assembly;
        unsigned cycles;
    } examples[] = {
        {"add x0, x1, x2, lsl #4", 1},
        {"add x0, x1, x2, lsl #5", 2},
        {"subs x0, x1, x2, lsr #1", 2},
        {"eor x0, x1, x2, ror #9", 1},
        {"add x0, x1, w2, sxtw", 2},
        {"bfi x0, x1, #1, #2", 2},
        {"ror x0, x1, #3", 1},
        {"extr x0, x1, x2, #3", 3},
        {"mul w0, w1, w2", 2},
        {"mul x0, x1, x2", 4},
        {"umulh x0, x1, x2", 5},
        {"sdiv w0, w1, w2", 12},
        {"sdiv x0, x1, x2", 20},
        {"ldr x0, [x1]", 4 - 4},
        {"ldadd x0, x1, [x2]", 4 - 4},
        {"ldr d0, [x1]", 5 - 4},
        {"ldr q0, [x1, x2, lsl #4]", 6 - 4},
        {"ldp q0, q1, [x1]", 7 - 4},
        {"ld1r {v0.4s}, [x1]", 7 - 4},
        {"ld4 {v0.4s-v3.4s}, [x1]", 10 - 4},
        {"fadd d0, d1, d2", 2},
        {"fmul d0, d1, d2", 3},
        {"fmadd d0, d1, d2, d3", 4},
        {"fdiv h0, h1, h2", 7},
        {"fdiv s0, s1, s2", 10},
        {"fdiv d0, d1, d2", 15},
        {"fsqrt d0, d1", 17},
        {"fdiv v0.8h, v1.8h, v2.8h", 13},
        {"fdiv v0.2d, v1.2d, v2.2d", 15},
        {"fsqrt v0.2d, v1.2d", 17},
        {"scvtf d0, x1", 6},
        {"frintn v0.2d, v1.2d", 3},
        {"frintn v0.4s, v1.4s", 4},
        {"frintn v0.8h, v1.8h", 6},
        {"frecpe s0, s1", 3},
        {"frecpe h0, h1", 4},
        {"frecpx h0, h1", 4},
        {"mul v0.2s, v1.2s, v2.2s", 4},
        {"mul v0.4s, v1.4s, v2.4s", 5},
        {"addv b0, v1.16b", 6},
        {"tbx v0.8b, {v1.16b-v3.16b}, v5.8b", 6},
        {"sha256h q0, q1, v2.4s", 4},
    };
    GString *source = g_string_new(NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(examples); i++) {
        g_string_append_printf(source, "%s\n", examples[i].assembly);
    }
    struct qf_insn *insns = decode_lines(source, G_N_ELEMENTS(examples));
    for (size_t i = 0; i < G_N_ELEMENTS(examples); i++) {
        ck_assert_msg(insns[i].latency == examples[i].cycles, "%s: %u cycles, not %u",
                      examples[i].assembly, insns[i].latency, examples[i].cycles);
    }
    g_free(insns);
}
END_TEST

static bool is_filled_up(const uint8_t *list, unsigned count, unsigned size, unsigned filler)
{
    for (unsigned i = 0; i < size; i++) {
        if (i < count ? list[i] > QF_REG_FLAGS : list[i] != filler) {
            return false;
        }
    }
    return count <= size;
}

static bool keeps_contract(const struct qf_insn *insn)
{
    bool reads = insn->insn_class == QF_CLASS_LOAD || insn->insn_class == QF_CLASS_ATOMIC;
    bool accesses = reads || insn->insn_class == QF_CLASS_STORE;
    bool is_bare = insn->source_count + insn->result_count + insn->flags == 0 &&
                   insn->latency == 1 && insn->writeback == QF_REG_NO_RESULT;
    return is_filled_up(insn->sources, insn->source_count, QF_MAX_SOURCES, QF_REG_NO_SOURCE) &&
           is_filled_up(insn->results, insn->result_count, QF_MAX_RESULTS, QF_REG_NO_RESULT) &&
           (insn->memory_bytes > 0) == accesses && insn->memory_bytes <= 64 &&
           (insn->latency > 0 || reads) &&
           (insn->branch != QF_BRANCH_NONE) == (insn->insn_class == QF_CLASS_BRANCH) &&
           (insn->insn_class != QF_CLASS_UNKNOWN || is_bare);
}

/* Every value of the upper 22 bits, with changing registers in the lower 10. */
START_TEST(any_word_decodes_within_the_contract)
{
    for (uint32_t upper = 0; upper < 1U << 22; upper++) {
        uint32_t word = upper << 10 | upper * 2654435761U >> 22;
        struct qf_insn insn;
        qf_a64_decode(word, &insn);
        if (!keeps_contract(&insn)) {
            ck_abort_msg("%08x breaks the contract", word);
        }
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, integer_work_tells_sp_from_zero_and_tracks_flags);
    tcase_add_test(tests, branches_have_their_kind_and_whole_range);
    tcase_add_test(tests, system_instructions_serialise_only_where_they_must);
    tcase_add_test(tests, loads_and_stores_have_their_size_and_writeback);
    tcase_add_test(tests, synchronising_accesses_have_their_ordering_and_results);
    tcase_add_test(tests, structure_accesses_name_their_whole_list);
    tcase_add_test(tests, floating_point_reads_what_it_keeps);
    tcase_add_test(tests, simd_reads_accumulators_and_tables);
    tcase_add_test(tests, later_extensions_are_unknown);
    tcase_add_test(tests, latencies_are_those_of_the_n1);
    tcase_add_test(tests, any_word_decodes_within_the_contract);
}
