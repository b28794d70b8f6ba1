/*
 * A stored file as a fuzzer sees it: with no checksum and no compression, which would refuse nearly
 * every mutation at the door. An input is a run of parts, each after its size in four bytes. The
 * first is a struct fuzz_knobs, and most others are what one zstd frame unpacks to.
 */
#ifndef QF_TESTS_FUZZ_PARTS_H
#define QF_TESTS_FUZZ_PARTS_H

#include "tests/fuzz/reader.h"

/* What is done to a section as it is sealed, so that the container is tried too. */
enum fuzz_harm {
    FUZZ_UNHARMED,
    FUZZ_FALSE_SIZE,   /* the header states `amount` bytes of content */
    FUZZ_BROKEN_FRAME, /* a stored byte changes, under a checksum that matches */
    FUZZ_BROKEN_FILE,  /* any byte changes afterwards */
    FUZZ_CUT_SHORT,
    FUZZ_HARMS
};

struct fuzz_knobs {
    uint8_t version;
    uint8_t use;  /* which code gets the file once it is accepted */
    uint8_t harm; /* an enum fuzz_harm; anything else does none */
    uint8_t harmed_section;
    uint8_t unused[4];
    uint64_t amount;
};

/* An array of GByteArrays, with at least `least` of them, whatever the input. */
GPtrArray *fuzz_split(const GByteArray *input, size_t least);
/* Takes `parts`. */
void fuzz_add_seed(GPtrArray *seeds, GPtrArray *parts);
/* Replaces what `input` holds. */
void fuzz_join(GByteArray *input, const GPtrArray *parts);

struct fuzz_knobs fuzz_knobs_of(const GPtrArray *parts);
/* For parts that were unsealed. */
void fuzz_set_version(GPtrArray *parts, unsigned version);
void fuzz_set_use(GPtrArray *parts, unsigned use);
void fuzz_mutate_knobs(GPtrArray *parts, GRand *random);

/* The parts of a stored file: knobs with its version, then every frame of every section. */
GPtrArray *fuzz_unseal(const char *path);

/*
 * Appends section number `section` of a file, made of parts `first` to `end` - 1. It follows
 * docs/formats.md, and shares no code with flexpoint/.
 */
void fuzz_seal(GByteArray *file, const char kind[4], unsigned section, const GPtrArray *parts,
               size_t first, size_t end);

#endif
