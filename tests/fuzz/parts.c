#include "tests/fuzz/parts.h"

#include <xxhash.h>
#include <zstd.h>

#include "tests/fuzz/mutation.h"

struct header {
    char magic[8], kind[4];
    uint32_t version;
    uint64_t content_bytes, stored_bytes, checksum;
};

static GPtrArray *new_parts(void)
{
    return g_ptr_array_new_with_free_func((GDestroyNotify)g_byte_array_unref);
}

GPtrArray *fuzz_split(const GByteArray *input, size_t least)
{
    GPtrArray *parts = new_parts();
    for (uint32_t at = 0, size; input->len - at >= sizeof size; at += size) {
        memcpy(&size, input->data + at, sizeof size);
        at += (uint32_t)sizeof size;
        size = MIN(size, input->len - at);
        g_ptr_array_add(parts, fuzz_bytes(input->data + at, size));
    }
    while (parts->len < least) {
        g_ptr_array_add(parts, fuzz_bytes("", 0));
    }
    return parts;
}

void fuzz_join(GByteArray *input, const GPtrArray *parts)
{
    g_byte_array_set_size(input, 0);
    for (size_t i = 0; i < parts->len; i++) {
        const GByteArray *part = parts->pdata[i];
        g_byte_array_append(input, (const uint8_t *)&part->len, sizeof(uint32_t));
        g_byte_array_append(input, part->data, part->len);
    }
}

void fuzz_add_seed(GPtrArray *seeds, GPtrArray *parts)
{
    GByteArray *seed = g_byte_array_new();
    fuzz_join(seed, parts);
    g_ptr_array_add(seeds, seed);
    g_ptr_array_unref(parts);
}

struct fuzz_knobs fuzz_knobs_of(const GPtrArray *parts)
{
    struct fuzz_knobs knobs = {0};
    const GByteArray *first = parts->pdata[0];
    memcpy(&knobs, first->data, MIN(first->len, sizeof knobs));
    return knobs;
}

void fuzz_set_version(GPtrArray *parts, unsigned version)
{
    ((GByteArray *)parts->pdata[0])->data[offsetof(struct fuzz_knobs, version)] = (uint8_t)version;
}

void fuzz_set_use(GPtrArray *parts, unsigned use)
{
    ((GByteArray *)parts->pdata[0])->data[offsetof(struct fuzz_knobs, use)] = (uint8_t)use;
}

void fuzz_mutate_knobs(GPtrArray *parts, GRand *random)
{
    struct fuzz_knobs knobs = fuzz_knobs_of(parts);
    knobs.version = fuzz_one_in(random, 8) ? (uint8_t)fuzz_below(random, 7) : knobs.version;
    knobs.use = (uint8_t)g_rand_int(random);
    knobs.harm = (uint8_t)(fuzz_one_in(random, 3) ? fuzz_below(random, FUZZ_HARMS) : FUZZ_UNHARMED);
    knobs.harmed_section = (uint8_t)(fuzz_one_in(random, 2) ? fuzz_below(random, 3) : 0);
    knobs.amount = g_rand_boolean(random) ? fuzz_number(random) : g_rand_int(random);
    fuzz_splice(parts->pdata[0], 0, SIZE_MAX, &knobs, sizeof knobs);
}

static void add_frames(GPtrArray *parts, const uint8_t *at, const uint8_t *end)
{
    for (size_t stored; at < end; at += stored) {
        stored = ZSTD_findFrameCompressedSize(at, (size_t)(end - at));
        guint size = (guint)ZSTD_getFrameContentSize(at, stored);
        GByteArray *part = g_byte_array_set_size(g_byte_array_sized_new(size + 1), size);
        fuzz_require(ZSTD_decompress(part->data, size, at, stored) == size, "a seed is damaged");
        g_ptr_array_add(parts, part);
    }
}

GPtrArray *fuzz_unseal(const char *path)
{
    g_autoptr(GByteArray) file = fuzz_file(path);
    GPtrArray *parts = new_parts();
    struct header header;
    for (size_t at = 0; at < file->len; at += header.stored_bytes) {
        memcpy(&header, file->data + at, sizeof header);
        if (at == 0) {
            struct fuzz_knobs knobs = {.version = (uint8_t)header.version};
            g_ptr_array_add(parts, fuzz_bytes(&knobs, sizeof knobs));
        }
        at += sizeof header;
        add_frames(parts, file->data + at, file->data + at + header.stored_bytes);
    }
    return parts;
}

static void append_frame(GByteArray *file, const GByteArray *content)
{
    static ZSTD_CCtx *context;
    context = context ? context : ZSTD_createCCtx();
    size_t at = file->len, room = ZSTD_compressBound(content->len);
    g_byte_array_set_size(file, (guint)(at + room));
    at += ZSTD_compressCCtx(context, file->data + at, room, content->data, content->len, -1);
    g_byte_array_set_size(file, (guint)at);
}

static void change_byte(uint8_t *bytes, size_t size, uint64_t amount)
{
    if (size > 0) {
        bytes[(amount >> 3) % size] ^= (uint8_t)(1 << amount % 8);
    }
}

void fuzz_seal(GByteArray *file, const char kind[4], unsigned section, const GPtrArray *parts,
               size_t first, size_t end)
{
    struct fuzz_knobs knobs = fuzz_knobs_of(parts);
    unsigned harm = knobs.harmed_section == section ? knobs.harm : FUZZ_UNHARMED;
    struct header header = {.magic = "QFLEX\r\n\x1a", .version = section ? 1 : knobs.version};
    memcpy(header.kind, kind, sizeof header.kind);
    size_t start = file->len, frames = start + sizeof header;
    g_byte_array_set_size(file, (guint)frames);
    for (size_t i = first; i < end; i++) {
        append_frame(file, parts->pdata[i]);
        header.content_bytes += ((const GByteArray *)parts->pdata[i])->len;
    }
    header.stored_bytes = file->len - frames;
    if (harm == FUZZ_FALSE_SIZE) {
        header.content_bytes = knobs.amount;
    } else if (harm == FUZZ_BROKEN_FRAME) {
        change_byte(file->data + frames, header.stored_bytes, knobs.amount);
    }
    header.checksum = XXH3_64bits_withSeed(file->data + frames, header.stored_bytes,
                                           XXH3_64bits(&header, offsetof(struct header, checksum)));
    memcpy(file->data + start, &header, sizeof header);
    if (harm == FUZZ_BROKEN_FILE) {
        change_byte(file->data + start, MIN(file->len - start, 2 * sizeof header), knobs.amount);
    } else if (harm == FUZZ_CUT_SHORT) {
        g_byte_array_set_size(file, (guint)(start + knobs.amount % (file->len - start)));
    }
}
