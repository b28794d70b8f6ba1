/* Gives libFuzzer the reader that the program is named after: build/fuzz/fuzzers/point, and so on.
 */
#include <stdlib.h>

#include "base/file.h"
#include "tests/fuzz/mutation.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned seed);
size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t room);

/* Longer ones are slow to run, and have nothing that short ones lack. readers_test.c takes all. */
enum { LONGEST_SEED_BYTES = 32 << 10 };

static const struct fuzz_reader *reader;
static char *folder;

static void remove_folder(void)
{
    struct qf_error ignored;
    qf_path_remove(folder, &ignored);
}

static void write_seeds(const char *corpus)
{
    g_autoptr(GPtrArray) seeds = g_ptr_array_new_with_free_func((GDestroyNotify)g_byte_array_unref);
    reader->add_seeds(seeds, folder);
    for (unsigned i = 0; i < seeds->len; i++) {
        const GByteArray *seed = seeds->pdata[i];
        g_autofree char *name = g_strdup_printf("seed-%u", i);
        fuzz_require(reader->read(seed, folder), "seed %u is refused, so little would be tried", i);
        if (seed->len <= LONGEST_SEED_BYTES) {
            g_free(fuzz_write(corpus, name, seed->data, seed->len));
        }
    }
}

/* libFuzzer leaves options with two dashes alone. --seeds=FOLDER writes the seeds there first. */
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    g_autofree char *name = g_path_get_basename(**argv);
    reader = fuzz_reader_named(name);
    folder = g_dir_make_tmp("qflex-fuzz-XXXXXX", NULL);
    fuzz_require(folder, "cannot make a scratch folder");
    atexit(remove_folder);
    for (int i = 1; i < *argc; i++) {
        if (g_str_has_prefix((*argv)[i], "--seeds=")) {
            write_seeds(strchr((*argv)[i], '=') + 1);
        }
    }
    fuzz_guided_mutator = LLVMFuzzerMutate;
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    g_autoptr(GByteArray) input = fuzz_bytes(data, size);
    reader->read(input, folder);
    return 0;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned seed)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(seed);
    g_autoptr(GByteArray) input = fuzz_bytes(data, size);
    reader->mutate(input, random, folder);
    size = MIN(input->len, room);
    memcpy(data, input->data, size);
    return size;
}
