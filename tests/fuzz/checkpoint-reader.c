/* An epoch's checkpoint, beside a sound parent. Its parts are the knobs, and one for each section.
 */
#include <unistd.h>

#include "flexpoint/checkpoint.h"
#include "qflex/describe.h"
#include "tests/fuzz/mutation.h"
#include "tests/fuzz/parts.h"

#define STORED "tests/formats/v3/checkpoints/"
#define PARENT "ready.checkpoint"
#define CHILD "epochs/1/start.checkpoint"

enum { MESSAGE = 1, SECOND, THIRD, PARTS };

static void add_seeds(GPtrArray *seeds, const char *folder)
{
    (void)folder;
    static const char *const stored[] = {STORED PARENT, STORED CHILD};
    for (size_t i = 0; i < G_N_ELEMENTS(stored); i++) {
        fuzz_add_seed(seeds, fuzz_unseal(stored[i]));
    }
}

/* Cuts a copy in two, which gives the same stream; or changes one of its numbers. */
static void mutate_copies(GByteArray *copies, GRand *random)
{
    uint64_t copy[2][3];
    size_t at = fuzz_below(random, copies->len / sizeof copy[0]) * sizeof copy[0], count = 1;
    memcpy(copy[0], copies->data + at, sizeof copy[0]);
    if (g_rand_boolean(random)) {
        uint64_t cut = fuzz_below(random, (uint32_t)copy[0][2]);
        memcpy(copy[count++], (uint64_t[]){copy[0][0] + cut, copy[0][1] + cut, copy[0][2] - cut},
               sizeof copy[0]);
        copy[0][2] = cut;
    } else {
        FUZZ_ANY(random, copy[0]) = fuzz_number(random);
    }
    fuzz_splice(copies, at, sizeof copy[0], copy, count * sizeof copy[0]);
}

static void mutate(GByteArray *input, GRand *random, const char *folder)
{
    (void)folder;
    g_autoptr(GPtrArray) parts = fuzz_split(input, PARTS);
    GByteArray *second = parts->pdata[SECOND];
    if (fuzz_one_in(random, 6)) {
        fuzz_mutate_knobs(parts, random);
    } else if (g_rand_boolean(random)) {
        fuzz_mutate_message(parts->pdata[MESSAGE], random);
    } else if (second->len >= 3 * sizeof(uint64_t) && g_rand_boolean(random)) {
        mutate_copies(second, random);
    } else {
        fuzz_mutate_bytes(parts->pdata[SECOND + fuzz_below(random, 2)], random, false);
    }
    fuzz_join(input, parts);
}

static char *write_files(const GPtrArray *parts, const char *folder)
{
    g_autoptr(GByteArray) parent = fuzz_file(STORED PARENT);
    g_autoptr(GByteArray) file = g_byte_array_new();
    bool is_whole = fuzz_knobs_of(parts).version == 1;
    fuzz_seal(file, "CKPT", 0, parts, MESSAGE, SECOND);
    fuzz_seal(file, is_whole ? "QEMU" : "COPY", 1, parts, SECOND, THIRD);
    if (!is_whole) {
        fuzz_seal(file, "REST", 2, parts, THIRD, PARTS);
    }
    g_free(fuzz_write(folder, PARENT, parent->data, parent->len));
    return fuzz_write(folder, CHILD, file->data, file->len);
}

static bool read_checkpoint(const GByteArray *input, const char *folder)
{
    g_autoptr(GPtrArray) parts = fuzz_split(input, PARTS);
    g_autofree char *path = write_files(parts, folder);
    struct qf_error error;
    struct qf_checkpoint checkpoint;
    int state;
    bool read =
        qf_checkpoint_read(&checkpoint, &state, path, &error) || fuzz_refused(&error, QF_FAILED);
    if (read) {
        json_auto_t *description = qf_describe_checkpoint(&checkpoint);
        fuzz_require(description && !qf_checkpoint_is_orphan(&checkpoint, path) &&
                         (uint64_t)lseek(state, 0, SEEK_END) == checkpoint.state_bytes,
                     "a checkpoint that was read is not as it says");
        close(state);
        fuzz_catch_output();
        qf_print_description(description, false);
        qf_print_description(description, true);
        fuzz_check_output();
    }
    qf_checkpoint_release(&checkpoint);
    return read;
}

const struct fuzz_reader fuzz_checkpoint = {"checkpoint", add_seeds, mutate, read_checkpoint};
