#include "qflex/study/memo.h"

#include "base/file.h"

enum { MAX_MEMO_BYTES = 16 << 20 };

static char *path_of(const struct qf_study *study, const char *name)
{
    return g_strdup_printf("%s/decisions/%s.json", study->folder, name);
}

static struct qf_id seal_of(const char *inputs, const json_t *value)
{
    char *content = json_dumps(value, JSON_COMPACT | JSON_ENCODE_ANY);
    g_autofree char *text = g_strconcat(inputs, "\n", content, NULL);
    free(content);
    return qf_id_of(text, strlen(text));
}

json_t *qf_memo_get(const struct qf_study *study, const char *name, const char *inputs)
{
    struct qf_error ignored;
    g_autofree char *path = path_of(study, name);
    g_autoptr(GBytes) bytes = g_file_test(path, G_FILE_TEST_IS_REGULAR)
                                  ? qf_file_read(path, MAX_MEMO_BYTES, &ignored)
                                  : NULL;
    json_auto_t *memo = bytes ? json_loads(g_bytes_get_data(bytes, NULL), 0, NULL) : NULL;
    json_t *value = json_object_get(memo, "value");
    const char *seal = json_string_value(json_object_get(memo, "seal"));
    return value && g_strcmp0(seal, seal_of(inputs, value).text) == 0 ? json_incref(value) : NULL;
}

bool qf_memo_put(const struct qf_study *study, const char *name, const char *inputs,
                 const json_t *value, struct qf_error *error)
{
    g_autofree char *path = path_of(study, name);
    g_autofree char *folder = g_path_get_dirname(path);
    json_auto_t *memo =
        json_pack("{s:s, s:O}", "seal", seal_of(inputs, value).text, "value", (json_t *)value);
    char *text = json_dumps(memo, JSON_INDENT(2));
    bool written = qf_folder_make(folder, error) && qf_file_write(path, text, strlen(text), error);
    free(text);
    return written;
}

bool qf_build_id(struct qf_id *id, struct qf_error *error)
{
    g_autoptr(GError) failure = NULL;
    g_autoptr(GMappedFile) program = g_mapped_file_new("/proc/self/exe", false, &failure);
    if (!program) {
        return qf_fail(error, "%s", failure->message);
    }
    *id = qf_id_of(g_mapped_file_get_contents(program), g_mapped_file_get_length(program));
    return true;
}
