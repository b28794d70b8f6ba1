/* A real guest that retires words which the decoder does not know. */
#include "qflex/study/unknown-words.h"
#include "tests/qflex/study-tools.h"

/*
 * MSR SSBS takes an immediate of 0 or 1. No assembler writes a larger one, but QEMU runs it. Here
 * are six of them, in a loop of 60 instructions.
 */
static const char program[] = ".global _start\n"
                              "_start: .rept 53\n add x0, x0, #1\n .endr\n"
                              ".irp imm, 2, 3, 4, 5, 6, 7\n .inst 0xd503403f | \\imm << 8\n .endr\n"
                              "b _start\n";

START_TEST(unknown_words_are_counted_and_named)
{
    const char *recipe = write_small_recipe("files: {odd: /odd}\nrun: taskset -c 1 /odd\n");
    struct test_outcome built = test_run(
        (const char *[]){"aarch64-linux-gnu-gcc", "-nostdlib", "-static", "-Wl,-Ttext=0x500000",
                         test_write("odd.s", program), "-o", test_path("workload/odd"), NULL});
    assert_status(built, 0);
    struct test_outcome run = test_qflex("run", recipe, "-o", test_path("study"), "--json");
    assert_status(run, 0);
    ck_assert_double_eq_tol(number_at(test_json(run.out), "cores.1.metrics.unknown_pki.mean"),
                            1000.0 * 6 / 60, 5);
    /* Which five are named depends on where in the loop the first point fell. */
    unsigned named = 0;
    for (unsigned i = 0; i < 6; i++) {
        g_autofree char *place = g_strdup_printf("0x%x at user address 0x%x (point 0, core 1)",
                                                 0xd503423f + (i << 8), 0x500000 + 4 * (53 + i));
        named += strstr(run.err, place) && strstr(run.out, place);
    }
    ck_assert_msg(named == 5, "%s", run.err);
    assert_contains(run.err, "), and more");
}
END_TEST

START_TEST(a_point_that_cannot_be_read_is_named)
{
    struct qf_library library = {.folder = "absent", .count = 2, .checksums = (uint64_t[]){1, 2}};
    struct qf_timing_counters totals[] = {{.instructions = 1}, {.unknown_instructions = 1}};
    g_autofree char *text =
        qf_name_unknown_words(&library, &(struct qf_samples){.count = 2, .totals = totals});
    assert_contains(text, "cannot be read");
    assert_contains(text, "absent/000001.flex");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, unknown_words_are_counted_and_named);
    tcase_add_test(tests, a_point_that_cannot_be_read_is_named);
}
