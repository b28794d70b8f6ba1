/* Small changes to bytes, text and protobuf messages, which mostly keep their structure. */
#ifndef QF_TESTS_FUZZ_MUTATION_H
#define QF_TESTS_FUZZ_MUTATION_H

#include "base/keys.h"
#include "tests/fuzz/reader.h"

/* If it is set, it makes half the changes to bytes. libFuzzer's knows what the code compared. */
extern size_t (*fuzz_guided_mutator)(uint8_t *data, size_t size, size_t room);

/* Mostly small, or beside a power of two. */
uint64_t fuzz_number(GRand *random);

/* Replaces at most `removed` bytes from `at`. `data` must not lie in `bytes`. */
void fuzz_splice(GByteArray *bytes, size_t at, size_t removed, const void *data, size_t size);

void fuzz_append_varint(GByteArray *bytes, uint64_t value);

void fuzz_mutate_bytes(GByteArray *bytes, GRand *random, bool keep_size);

/* By lines and words, for YAML, JSON and tables. */
void fuzz_mutate_text(GByteArray *text, GRand *random);

/* In YAML of a line for each key: sets one of `keys`, mostly to a value in its range. */
void fuzz_set_key(GByteArray *yaml, const struct qf_keys *keys, GRand *random);
/* The same for any key of a recipe. */
void fuzz_set_recipe_key(GByteArray *yaml, GRand *random);

/* Changes a field at any depth, and mends the lengths around it. It needs no schema. */
void fuzz_mutate_message(GByteArray *message, GRand *random);

#endif
