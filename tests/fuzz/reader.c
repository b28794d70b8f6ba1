#include "tests/fuzz/reader.h"

#include <stdio.h>
#include <stdlib.h>

const struct fuzz_reader *const fuzz_readers[] = {&fuzz_point, &fuzz_list, &fuzz_checkpoint,
                                                  &fuzz_recipe, &fuzz_table};

const struct fuzz_reader *fuzz_reader_named(const char *text)
{
    for (size_t i = 0; i < FUZZ_READER_COUNT; i++) {
        if (g_str_has_prefix(text, fuzz_readers[i]->name)) {
            return fuzz_readers[i];
        }
    }
    qf_bug("%s names no reader; they are point, list, checkpoint, recipe and table", text);
}

/* The C0 and C1 codes, which are all that a terminal obeys. */
static void require_printable(const char *text)
{
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        bool obeyed =
            (*c < 0x20 && *c != '\n' && *c != '\t') || (*c == 0xc2 && c[1] >= 0x80 && c[1] < 0xa0);
        fuzz_require(!obeyed, "a control code is printed: %s", g_strescape(text, NULL));
    }
}

bool fuzz_refused(const struct qf_error *error, enum qf_status status)
{
    fuzz_require(error->status == status && error->message[0], "status %d, not %d, for '%s'",
                 error->status, status, error->message);
    require_printable(error->message);
    require_printable(error->hint);
    return false;
}

static struct {
    FILE *out, *err;
    char *text;
    size_t size;
} caught;

/* The descriptors stay as they are, since a sanitizer reports on one. */
void fuzz_catch_output(void)
{
    caught.out = stdout;
    caught.err = stderr;
    stdout = stderr = open_memstream(&caught.text, &caught.size);
}

void fuzz_check_output(void)
{
    fclose(stdout);
    stdout = caught.out;
    stderr = caught.err;
    require_printable(caught.text);
    free(caught.text);
}

char *fuzz_write(const char *folder, const char *name, const void *data, size_t size)
{
    char *path = g_build_filename(folder, name, NULL);
    g_autofree char *parent = g_path_get_dirname(path);
    FILE *file = g_mkdir_with_parents(parent, 0777) == 0 ? fopen(path, "wb") : NULL;
    fuzz_require(file && (size == 0 || fwrite(data, 1, size, file) == size) && fclose(file) == 0,
                 "cannot write %s", path);
    return path;
}

GByteArray *fuzz_bytes(const void *data, size_t size)
{
    return g_byte_array_append(g_byte_array_sized_new((guint)size + 1), data, (guint)size);
}

GByteArray *fuzz_file(const char *path)
{
    g_autofree char *data = NULL;
    size_t size;
    fuzz_require(g_file_get_contents(path, &data, &size, NULL), "cannot read %s", path);
    return fuzz_bytes(data, size);
}

char *fuzz_text_of(const GByteArray *bytes)
{
    return g_strndup(bytes->len ? (const char *)bytes->data : "", bytes->len);
}
