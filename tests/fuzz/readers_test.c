/* The harnesses of `make fuzz`, from fixed seeds and with no guidance. A finding aborts the test.
 */
#include <glob.h>

#include "tests/fuzz/parts.h"
#include "tests/fuzz/random-point.h"
#include "tests/support/suite.h"

#define FINDINGS "tests/fuzz/findings/"

static struct qf_error error;

static void set_up(void)
{
    g_setenv("QFLEX_PREFIX", test_built("."), true);
    g_log_set_always_fatal(G_LOG_LEVEL_CRITICAL);
}

static GPtrArray *seeds_of(const struct fuzz_reader *reader)
{
    GPtrArray *seeds = g_ptr_array_new_with_free_func((GDestroyNotify)g_byte_array_unref);
    reader->add_seeds(seeds, test_scratch());
    return seeds;
}

START_TEST(every_seed_is_accepted)
{
    const struct fuzz_reader *reader = fuzz_readers[_i];
    g_autoptr(GPtrArray) seeds = seeds_of(reader);
    ck_assert_uint_ge(seeds->len, 2);
    for (unsigned i = 0; i < seeds->len; i++) {
        ck_assert_msg(reader->read(seeds->pdata[i], test_scratch()), "%s %u", reader->name, i);
    }
}
END_TEST

/* Were nearly all refused, or none, the mutations would try only half of a reader. */
START_TEST(mutations_are_refused_or_used_safely)
{
    const struct fuzz_reader *reader = fuzz_readers[_i];
    g_autoptr(GPtrArray) seeds = seeds_of(reader);
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    unsigned accepted = 0, trials = test_is_long() ? 20000 : 400;
    for (unsigned trial = 0; trial < trials; trial++) {
        const GByteArray *seed = seeds->pdata[trial % seeds->len];
        g_autoptr(GByteArray) input = fuzz_bytes(seed->data, seed->len);
        for (unsigned changes = 0; changes <= trial % 3; changes++) {
            reader->mutate(input, random, test_scratch());
        }
        accepted += reader->read(input, test_scratch());
    }
    ck_assert_msg(accepted > trials / 10 && accepted < trials - trials / 10, "%s: %u of %u",
                  reader->name, accepted, trials);
}
END_TEST

/* Each is an input that a fuzzer found, named READER-CAUSE.accepted or READER-CAUSE.refused. */
START_TEST(earlier_findings_stay_mended)
{
    glob_t found = {0};
    ck_assert_int_eq(glob(FINDINGS "*", 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const struct fuzz_reader *reader = fuzz_reader_named(found.gl_pathv[i] + strlen(FINDINGS));
        g_autoptr(GByteArray) input = fuzz_file(found.gl_pathv[i]);
        bool accepted = reader->read(input, test_scratch());
        ck_assert_msg(accepted == g_str_has_suffix(found.gl_pathv[i], ".accepted"), "%s",
                      found.gl_pathv[i]);
    }
    globfree(&found);
}
END_TEST

static void assert_reads_as(const char *path, const struct qf_point *expected, unsigned version)
{
    struct qf_point point;
    assert_ok(qf_point_read(&point, path, &error), &error);
    ck_assert_uint_eq(point.version, version);
    ck_assert(points_are_equal(&point, expected));
    qf_point_release(&point);
}

START_TEST(random_points_read_back_from_each_version)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(2);
    const char *path = test_path("point.flex");
    for (unsigned trial = 0; trial < (test_is_long() ? 5000 : 50); trial++) {
        struct qf_point point = random_point(random);
        assert_ok(qf_point_write(&point, path, &error), &error);
        assert_reads_as(path, &point, 3);

        g_autoptr(GPtrArray) parts = fuzz_unseal(path);
        g_autoptr(GByteArray) file = g_byte_array_new();
        fuzz_set_version(parts, 2);
        append_as_version_2(parts->pdata[1], &point);
        fuzz_seal(file, "PONT", 0, parts, 1, 2);
        g_free(fuzz_write(test_scratch(), "point.flex", file->data, file->len));
        assert_reads_as(path, &point, 2);
        qf_point_release(&point);
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, NULL);
    tcase_add_loop_test(tests, every_seed_is_accepted, 0, FUZZ_READER_COUNT);
    tcase_add_loop_test(tests, mutations_are_refused_or_used_safely, 0, FUZZ_READER_COUNT);
    tcase_add_test(tests, earlier_findings_stay_mended);
    tcase_add_test(tests, random_points_read_back_from_each_version);
}
