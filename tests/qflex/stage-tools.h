/* What the tests of epochs and of growing samples share. */
#ifndef QF_TESTS_QFLEX_STAGE_TOOLS_H
#define QF_TESTS_QFLEX_STAGE_TOOLS_H

#include "flexpoint/library.h"
#include "tests/qflex/study-tools.h"

/* The list of a study's library, or of a library. It lives until the test ends. */
const struct qf_library *library_in(const char *folder);

struct qf_origin origin_of(const struct qf_library *library, size_t index);

void assert_same_files(const char *a, const char *b);

bool exists(const char *path);
void remove_path(const char *path);

/* Tells a file from a later one of the same name: its inode and its time of writing. */
const char *identity_of(const char *path);

/* A new study, `name` in the scratch folder, that has the checkpoint of `from` and no more. */
const char *copy_checkpoint(const char *from, const char *name);

#endif
