#include <glib.h>

#include "flexpoint/allowance.h"
#include "tests/support/suite.h"

/* A file of 1 KiB may take 256 MiB + 1 MiB. */
START_TEST(a_file_that_is_trusted_may_take_more)
{
    struct qf_error error;
    struct qf_allowance allowance = {.file_bytes = 1024};
    assert_ok(qf_allowance_take(&allowance, 257, 1 << 20, &error), &error);
    ck_assert(!qf_allowance_take(&allowance, 1, 1, &error));
    assert_contains(error.message, "QFLEX_TRUST_FILES");
    g_setenv("QFLEX_TRUST_FILES", "1", true);
    assert_ok(qf_allowance_take(&allowance, 4096, 1 << 20, &error), &error);
    ck_assert(!qf_allowance_take(&allowance, UINT64_MAX, 2, &error));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_file_that_is_trusted_may_take_more);
}
