/* `warm --epoch` and `merge` by hand, on a small Linux guest, against one plain `warm`. */
#include "tests/qflex/study-tools.h"

#define EPOCHS "--set", "sampling.epochs=3"

static const char *recipe, *whole, *early, *late;

/* Epochs 0 and 1 share a folder, and epoch 2 has its own, as on another host. */
static void warm_all(void)
{
    recipe = write_small_recipe("run: while :; do ls /proc | wc; done\n"
                                "ready: sleep 0.01\n");
    whole = test_path("whole");
    struct test_outcome prepared = test_qflex("prepare", recipe, "-o", whole, EPOCHS);
    assert_status(prepared, 0);
    early = copy_folder(whole, "early");
    late = copy_folder(whole, "late");
    const struct test_outcome warmed[] = {
        test_qflex("warm", recipe, "-o", whole, EPOCHS),
        test_qflex("warm", recipe, "-o", early, EPOCHS, "--epoch", "1"),
        test_qflex("warm", recipe, "-o", early, EPOCHS, "--epoch", "0"),
        test_qflex("warm", recipe, "-o", late, EPOCHS, "--epoch", "2")};
    for (size_t i = 0; i < G_N_ELEMENTS(warmed); i++) {
        assert_status(warmed[i], 0);
    }
}

static void assert_gives(struct test_outcome merged, const char *library, const char *study)
{
    assert_status(merged, 0);
    struct test_outcome compared =
        test_run((const char *[]){"diff", "-r", library, in(study, "library"), NULL});
    ck_assert_msg(compared.status == 0, "%s%s", compared.out, compared.err);
}

START_TEST(epochs_warmed_apart_merge_into_the_library_of_one_warm)
{
    const char *output = test_path("merged");
    assert_gives(test_qflex("merge", in(late, "epochs/2"), in(early, "epochs/0"),
                            in(early, "epochs/1/library"), "-o", output),
                 output, whole);
    struct test_outcome verified = test_qflex("verify", output, whole, early, late);
    assert_status(verified, 0);
}
END_TEST

START_TEST(a_missing_epoch_is_named)
{
    const char *output = test_path("part");
    struct test_outcome merged =
        test_qflex("merge", in(early, "epochs/1"), in(early, "epochs/0"), "-o", output);
    assert_gives(merged, output, early);
    assert_contains(merged.err, "4 to 5 (epoch 2)");
}
END_TEST

START_TEST(a_study_keeps_what_is_merged_into_its_library)
{
    const char *study = copy_folder(early, "gathered");
    assert_gives(test_qflex("merge", study, late, "-o", study), in(study, "library"), whole);
    assert_gives(test_qflex("warm", recipe, "-o", study, EPOCHS), in(study, "library"), whole);
    ck_assert(!g_file_test(in(study, "epochs/2/warm.log"), G_FILE_TEST_EXISTS));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, warm_all, NULL);
    tcase_add_test(tests, epochs_warmed_apart_merge_into_the_library_of_one_warm);
    tcase_add_test(tests, a_missing_epoch_is_named);
    tcase_add_test(tests, a_study_keeps_what_is_merged_into_its_library);
}
