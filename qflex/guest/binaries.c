#include "qflex/guest/binaries.h"

#include <string.h>
#include <sys/stat.h>

#include "base/text.h"
#include "qflex/guest/elf.h"
#include "qflex/progress.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

enum { MAX_WARNINGS = 8, FIRST_LINE_BYTES = 256 /* that Linux reads of a script */ };

struct guest {
    QfTree *tree;
    GHashTable *by_name; /* the contents of a file of each name, in whatever folder */
};

static GHashTable *index_names(const struct qf_tree *tree)
{
    GHashTable *by_name = g_hash_table_new(g_str_hash, g_str_equal);
    g_autoptr(GPtrArray) paths = qf_tree_paths(tree);
    for (unsigned i = 0; i < paths->len; i++) {
        char *name = strrchr(paths->pdata[i], '/') + 1;
        const struct qf_tree_entry *entry = qf_tree_find(tree, paths->pdata[i]);
        entry = S_ISLNK(entry->mode) ? qf_tree_follow(tree, paths->pdata[i]) : entry;
        if (entry && S_ISREG(entry->mode)) {
            GPtrArray *same = g_hash_table_lookup(by_name, name);
            same = same ? same : g_ptr_array_new();
            g_ptr_array_add(same, entry->data);
            g_hash_table_insert(by_name, name, same);
        }
    }
    return by_name;
}

static bool holds_text(GBytes *file, const char *text)
{
    size_t size = g_bytes_get_size(file);
    return size > 0 && memmem(g_bytes_get_data(file, NULL), size, text, strlen(text) + 1);
}

/* Any folder will do, since a script may set LD_LIBRARY_PATH. */
static bool is_met(const struct guest *guest, const struct qf_elf_need *need)
{
    const char *slash = strrchr(need->library, '/');
    const GPtrArray *files = g_hash_table_lookup(guest->by_name, slash ? slash + 1 : need->library);
    for (unsigned i = 0; files && i < files->len; i++) {
        if (!need->version || holds_text(files->pdata[i], need->version)) {
            return true;
        }
    }
    return false;
}

static char *fault_of_needs(const struct guest *guest, GBytes *file)
{
    const char *loader = qf_elf_loader(file);
    if (loader && !qf_tree_follow(guest->tree, loader)) {
        return g_strdup_printf("needs the dynamic loader %s, which the guest lacks; link it with "
                               "-static, or add the loader to `packages` or `files`",
                               qf_text_excerpt(loader).text);
    }
    g_autoptr(GArray) needs = qf_elf_needs(file);
    g_autoptr(GString) missing = g_string_new(NULL);
    for (unsigned i = 0; i < needs->len; i++) {
        const struct qf_elf_need *need = &g_array_index(needs, struct qf_elf_need, i);
        if (is_met(guest, need)) {
            continue;
        }
        if (!need->version) {
            g_string_append_printf(missing, "%s%s", missing->len ? ", " : "",
                                   qf_text_excerpt(need->library).text);
        } else if (missing->len == 0) {
            return g_strdup_printf("needs %s, which the guest's %s lacks; link it with -static, or "
                                   "build it against the guest's libraries",
                                   qf_text_excerpt(need->version).text,
                                   qf_text_excerpt(need->library).text);
        }
    }
    return missing->len == 0 ? NULL
                             : g_strdup_printf("needs %s, which the guest lacks; link it with "
                                               "-static, or add that to `packages` or `files`",
                                               missing->str);
}

/* Busybox adds these as the guest boots. */
static bool is_applet(const char *name)
{
    return g_strv_contains((const char *[]){"ash", "awk", "env", "sed", "sh", NULL}, name);
}

static char *fault_of_interpreter(const struct guest *guest, const char *line)
{
    g_auto(GStrv) words =
        g_regex_split_simple("[ \t]+", line + strspn(line, " \t"), G_REGEX_RAW, 0);
    if (!words[0] || words[0][0] != '/') {
        return NULL;
    }
    const char *name = strrchr(words[0], '/') + 1;
    bool is_searched = strcmp(name, "env") == 0 && words[1] && g_ascii_isalpha(words[1][0]) &&
                       !strpbrk(words[1], "=/");
    name = is_searched ? words[1] : name;
    if (is_applet(name) || (is_searched ? g_hash_table_contains(guest->by_name, name)
                                        : qf_tree_follow(guest->tree, words[0]) != NULL)) {
        return NULL;
    }
    return g_strdup_printf("is run by %s, which the guest lacks; add it to `packages`",
                           qf_text_excerpt(words[is_searched]).text);
}

static char *fault_of_script(const struct guest *guest, const struct qf_overlay_file *file)
{
    size_t size;
    const char *bytes = g_bytes_get_data(file->entry.data, &size);
    g_autofree char *line = g_strndup(size ? bytes : "", MIN(size, FIRST_LINE_BYTES));
    line[strcspn(line, "\n")] = '\0';
    bool has_mark = g_str_has_prefix(line, BYTE_ORDER_MARK);
    bool names_interpreter =
        g_str_has_prefix(line + (has_mark ? strlen(BYTE_ORDER_MARK) : 0), "#!");
    bool is_run = names_interpreter && file->entry.mode & S_IXUSR;
    /* Other languages than the shell's take both, so long as Linux does not have to. */
    if (!is_run && !g_str_has_suffix(file->path, ".sh") &&
        !(names_interpreter && g_regex_match_simple("sh\\s*$", line, G_REGEX_RAW, 0))) {
        return NULL;
    }
    if (has_mark || g_str_has_prefix(line, "\xff\xfe") || g_str_has_prefix(line, "\xfe\xff")) {
        return g_strdup("starts with a byte-order mark, which the guest takes for part of a "
                        "command; save it as UTF-8 without one");
    }
    if (strchr(line, '\r') ||
        (size > 0 && g_str_has_suffix(file->path, ".sh") && memmem(bytes, size, "\r\n", 2))) {
        return g_strdup("has CRLF line ends, whose CR the guest takes for part of a command; save "
                        "it with LF line ends");
    }
    return is_run ? fault_of_interpreter(guest, line + strlen("#!")) : NULL;
}

/* What follows the file's path in a warning, or NULL. */
static char *fault_of(const struct guest *guest, const struct qf_overlay_file *file)
{
    GBytes *data = file->entry.data;
    const char *system = qf_elf_foreign_system(data);
    bool is_executable = file->entry.mode & S_IXUSR;
    if (system) {
        return is_executable || strstr(strrchr(file->path, '/'), ".so")
                   ? g_strdup_printf("is built for %s, and the guest is arm64 Linux; build it "
                                     "with a cross compiler, such as aarch64-linux-gnu-gcc",
                                     system)
                   : NULL;
    }
    if (!is_executable && qf_elf_is_program(data)) {
        return g_strdup("is a program that may not be executed; run chmod +x on its source");
    }
    char *fault = fault_of_needs(guest, data);
    return fault ? fault : fault_of_script(guest, file);
}

static void free_files(void *name, void *files, void *unused)
{
    (void)name, (void)unused;
    g_ptr_array_unref(files);
}

void qf_binaries_warn(const GArray *overlay, GBytes *initramfs)
{
    struct guest guest = {0};
    unsigned faults = 0;
    for (unsigned i = 0; i < overlay->len; i++) {
        const struct qf_overlay_file *file = &g_array_index(overlay, struct qf_overlay_file, i);
        if (!file->is_users || !S_ISREG(file->entry.mode)) {
            continue;
        }
        if (!guest.tree) {
            guest.tree = qf_tree_read(initramfs);
            guest.by_name = index_names(guest.tree);
        }
        g_autofree char *fault = fault_of(&guest, file);
        if (fault && ++faults <= MAX_WARNINGS) {
            qf_warn("workload.files: %s %s", qf_text_excerpt(file->path).text, fault);
        }
    }
    if (faults > MAX_WARNINGS) {
        qf_warn("workload.files: %u more may not run", faults - MAX_WARNINGS);
    }
    if (guest.tree) {
        g_hash_table_foreach(guest.by_name, free_files, NULL);
        g_hash_table_unref(guest.by_name);
        qf_tree_free(guest.tree);
    }
}
