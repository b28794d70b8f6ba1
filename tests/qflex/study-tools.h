/* What the tests of whole studies share. */
#ifndef QF_TESTS_QFLEX_STUDY_TOOLS_H
#define QF_TESTS_QFLEX_STUDY_TOOLS_H

#include <glib.h>

#include "tests/support/command.h"

#define assert_status(outcome, expected)                                                          \
    ck_assert_msg((outcome).status == (expected), "status %d, not %d: %.3000s", (outcome).status, \
                  (expected), (outcome).err)

/*
 * Writes a workload of these keys, and a recipe that takes 6 short points of it on two in-order
 * cores with a small L2. Returns the recipe's path.
 */
const char *write_small_recipe(const char *workload_yaml);

/* A path in a folder. It lives until the test ends. */
const char *in(const char *folder, const char *name);

/* A file's text. It lives until the test ends. */
const char *text_of(const char *path);

/* The number at a dotted path, such as "uipc.mean". */
double number_at(const json_t *json, const char *path);

/* Copies a folder to `name` in the scratch folder, and returns that path. */
const char *copy_folder(const char *from, const char *name);

/*
 * Warms a prepared study for `rounds` rounds, with every address checked against QEMU's. Returns
 * the instructions of the modelled cores.
 */
uint64_t audit_study(const char *folder, uint64_t rounds);

#endif
