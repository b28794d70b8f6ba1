#include "tests/export/trace-tools.h"

#include "base/file.h"

GBytes *unpack_trace(const char *path)
{
    struct test_outcome unpacked =
        test_run((const char *[]){"xz", "--decompress", "--keep", "--force", path, NULL});
    ck_assert_msg(unpacked.status == 0, "%s", unpacked.err);
    struct qf_error error;
    g_autofree char *plain = g_strndup(path, strlen(path) - strlen(".xz"));
    GBytes *trace = qf_file_read(plain, 1 << 30, &error);
    assert_ok(trace && qf_path_remove(plain, &error), &error);
    ck_assert_uint_eq(g_bytes_get_size(trace) % RECORD, 0);
    return trace;
}

uint64_t address_at(GBytes *trace, size_t record, size_t offset)
{
    const uint8_t *bytes = g_bytes_get_region(trace, 1, record * RECORD + offset, 8);
    ck_assert_ptr_nonnull(bytes);
    uint64_t address = 0;
    for (unsigned i = 0; i < 8; i++) {
        address |= (uint64_t)bytes[i] << 8 * i;
    }
    return address;
}
