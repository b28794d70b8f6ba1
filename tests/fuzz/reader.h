/*
 * A harness for each of our readers. libfuzzer/main.c drives one under `make fuzz`, and
 * readers_test.c drives them all from seeds under `make test`.
 */
#ifndef QF_TESTS_FUZZ_READER_H
#define QF_TESTS_FUZZ_READER_H

#include <glib.h>
#include <stdint.h>
#include <string.h>

#include "base/error.h"

/* Each function gets a folder to keep files in, and runs in the root of the source tree. */
struct fuzz_reader {
    const char *name;
    /* Appends GByteArrays, which the reader accepts. */
    void (*add_seeds)(GPtrArray *seeds, const char *folder);
    void (*mutate)(GByteArray *input, GRand *random, const char *folder);
    /*
     * Gives any input to the reader, and what it accepts to the code that uses such a file. Returns
     * whether it was accepted, and aborts on a finding.
     */
    bool (*read)(const GByteArray *input, const char *folder);
};

extern const struct fuzz_reader fuzz_point, fuzz_list, fuzz_checkpoint, fuzz_recipe, fuzz_table;

enum { FUZZ_READER_COUNT = 5 };
extern const struct fuzz_reader *const fuzz_readers[FUZZ_READER_COUNT];

/* The one whose name `text` starts with. */
const struct fuzz_reader *fuzz_reader_named(const char *text);

#define fuzz_require(holds, ...) ((holds) ? (void)0 : qf_bug(__VA_ARGS__))

/* Requires that the error has this status, and a message that is fit for a terminal. Is false. */
bool fuzz_refused(const struct qf_error *error, enum qf_status status);

/* What is printed between these two is kept from the terminal, and must be fit for one. */
void fuzz_catch_output(void);
void fuzz_check_output(void);

/* Writes without syncing, and makes the parents. The caller frees the path. */
char *fuzz_write(const char *folder, const char *name, const void *data, size_t size);

GByteArray *fuzz_bytes(const void *data, size_t size);
GByteArray *fuzz_file(const char *path);

/* The caller frees it. */
char *fuzz_text_of(const GByteArray *bytes);

static inline unsigned fuzz_below(GRand *random, size_t bound)
{
    return bound ? (unsigned)(g_rand_int(random) % bound) : 0;
}

static inline bool fuzz_one_in(GRand *random, unsigned chances)
{
    return fuzz_below(random, chances) == 0;
}

#define FUZZ_ANY(random, array) ((array)[fuzz_below((random), G_N_ELEMENTS(array))])

#endif
