/* What every test program shares: its main, a scratch folder, and assertions on errors. */
#ifndef QF_TESTS_SUPPORT_SUITE_H
#define QF_TESTS_SUPPORT_SUITE_H

#include <check.h>
#include <stddef.h>
#include <string.h>

#include "base/error.h"

/* Each test program defines this, and adds its tests to `tests`. */
void test_register(TCase *tests);

/* Whether QFLEX_LONG_TESTS=1 asks for long runs, as `make validate` does. */
bool test_is_long(void);

/* A folder that belongs to this test program and is removed when it ends. */
const char *test_scratch(void);

/* The path of `name` in the scratch folder. The string lives until the test ends. */
const char *test_path(const char *name);

/* The path of `name` in the build folder, such as "bin/qflex". It lives until the test ends. */
const char *test_built(const char *name);

/* Writes a file in the scratch folder, making its parents, and returns test_path(name). */
const char *test_write(const char *name, const char *text);
const char *test_write_bytes(const char *name, const void *data, size_t size);

#define assert_ok(call, error) ck_assert_msg((call), "%s", (error)->message)

#define assert_contains(text, part) \
    ck_assert_msg(strstr((text), (part)) != NULL, "'%s' is not in: %.3000s", (part), (text))

#endif
