#include "qflex/host/qemu-find.h"

#include <elf.h>
#include <string.h>

#include "functional-warm/qemu-symbols.h"
#include "qflex/host/paths.h"
#include "qflex/host/program.h"

#define PROGRAM_NAME "qemu-system-aarch64"
#define PLUGIN_API_SYMBOL "qemu_plugin_register_vcpu_tb_trans_cb"
#define CPU_MODEL "neoverse-n1"

#define NAME_OF(symbol) #symbol,
static const char *const internals[] = {QF_QEMU_INTERNALS(NAME_OF)};

/* NOLINTNEXTLINE(bugprone-reserved-identifier): the linker's name for this program's header */
extern const Elf64_Ehdr __ehdr_start;

/* Copies element `index` of the array at `offset`, if the file holds all of it. */
static bool read_element(GMappedFile *file, uint64_t offset, uint64_t index, void *element,
                         size_t size)
{
    size_t length = g_mapped_file_get_length(file);
    if (offset > length || index >= (length - offset) / size) {
        return false;
    }
    memcpy(element, g_mapped_file_get_contents(file) + offset + index * size, size);
    return true;
}

static void add_defined_symbols(GMappedFile *file, const Elf64_Shdr *symbols,
                                const Elf64_Shdr *strings, GHashTable *names)
{
    size_t length = g_mapped_file_get_length(file);
    Elf64_Sym symbol;
    for (uint64_t i = 0; i < symbols->sh_size / sizeof symbol &&
                         read_element(file, symbols->sh_offset, i, &symbol, sizeof symbol);
         i++) {
        uint64_t at = strings->sh_offset + symbol.st_name;
        if (symbol.st_shndx != SHN_UNDEF && at < length) {
            const char *name = g_mapped_file_get_contents(file) + at;
            g_hash_table_add(names, g_strndup(name, strnlen(name, length - at)));
        }
    }
}

/* Adds the names of the program's dynamic symbols, which are what a plugin can link to. */
static bool read_exports(const char *program, GHashTable *names, struct qf_error *error)
{
    if (!g_file_test(program, G_FILE_TEST_IS_REGULAR)) {
        return qf_fail(error, "there is no such file");
    }
    g_autoptr(GMappedFile) file = g_mapped_file_new(program, false, NULL);
    if (!file) {
        return qf_fail(error, "it cannot be read");
    }
    Elf64_Ehdr header;
    if (!read_element(file, 0, 0, &header, sizeof header) ||
        memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 || header.e_ident[EI_CLASS] != ELFCLASS64) {
        return qf_fail(error,
                       "it is not a 64-bit ELF program (a wrapper script cannot be checked)");
    }
    if (header.e_machine != __ehdr_start.e_machine) {
        return qf_fail(error, "it was built for another kind of host");
    }
    for (unsigned i = 0; i < header.e_shnum; i++) {
        Elf64_Shdr section, strings;
        if (read_element(file, header.e_shoff, i, &section, sizeof section) &&
            section.sh_type == SHT_DYNSYM &&
            read_element(file, header.e_shoff, section.sh_link, &strings, sizeof strings)) {
            add_defined_symbols(file, &section, &strings, names);
        }
    }
    return g_hash_table_size(names) > 0 ||
           qf_fail(error, "it exports no symbols, so it is static or cut short");
}

static bool check_exports(GHashTable *exports, struct qf_error *error)
{
    if (!g_hash_table_contains(exports, PLUGIN_API_SYMBOL)) {
        return qf_fail(error, "it was built without plugin support");
    }
    g_autoptr(GString) missing = g_string_new(NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(internals); i++) {
        if (!g_hash_table_contains(exports, internals[i])) {
            g_string_append_printf(missing, "%s%s", missing->len ? ", " : "", internals[i]);
        }
    }
    return missing->len == 0 ||
           qf_fail(error, "it does not export %s, as a build with --enable-modules does",
                   missing->str);
}

/* A QEMU unpacked as ROOT/usr/bin/NAME has under ROOT the libraries that the machine lacks. */
static char **environment_for(const char *program)
{
    char **environment = g_get_environ();
    g_autofree char *folder = g_path_get_dirname(program);
    if (!g_str_has_suffix(folder, "/usr/bin") || strcmp(folder, "/usr/bin") == 0) {
        return environment;
    }
    g_autoptr(GString) path = g_string_new(NULL);
    static const char *const parents[] = {"../lib", "../../lib"};
    for (size_t i = 0; i < G_N_ELEMENTS(parents); i++) {
        g_autofree char *parent = g_canonicalize_filename(parents[i], folder);
        g_autoptr(GDir) listing = g_dir_open(parent, 0, NULL);
        for (const char *name; listing && (name = g_dir_read_name(listing));) {
            if (strstr(name, "-linux-")) {
                g_string_append_printf(path, "%s%s/%s", path->len ? ":" : "", parent, name);
            }
        }
    }
    const char *inherited = g_getenv("LD_LIBRARY_PATH");
    if (path->len && inherited && *inherited) {
        g_string_append_printf(path, ":%s", inherited);
    }
    return path->len ? g_environ_setenv(environment, "LD_LIBRARY_PATH", path->str, true)
                     : environment;
}

/* Returns what QEMU prints for the option, or NULL. `value` may be NULL. */
static char *ask(const struct qf_qemu *qemu, const char *option, const char *value,
                 struct qf_error *error)
{
    const char *arguments[] = {qemu->program, option, value, NULL};
    g_auto(QfProgramResult) result = {0};
    if (!qf_program_run(arguments, qemu->environment, &result, error)) {
        return NULL;
    }
    if (result.status != 0) {
        qf_fail(error, "it ends with status %d when given %s: %.300s", result.status, option,
                g_strdelimit(result.messages, "\n", ' '));
        return NULL;
    }
    return g_steal_pointer(&result.output);
}

static bool check_version(struct qf_qemu *qemu, struct qf_error *error)
{
    static const char banner[] = "QEMU emulator version ";
    g_autofree char *answer = ask(qemu, "--version", NULL, error);
    if (!answer) {
        return false;
    }
    if (!g_str_has_prefix(answer, banner)) {
        return qf_fail(error, "it is not QEMU's system emulator");
    }
    const char *number = answer + strlen(banner);
    qemu->version = g_strndup(number, strspn(number, "0123456789."));
    return g_str_has_prefix(qemu->version, "10.") ||
           qf_fail(error, "it is version %s, not 10", qemu->version);
}

static bool check_cpu_model(const struct qf_qemu *qemu, struct qf_error *error)
{
    g_autofree char *models = ask(qemu, "-cpu", "help", error);
    return models && (strstr(models, CPU_MODEL) || qf_fail(error, "it cannot emulate " CPU_MODEL));
}

/* Fills in `qemu` if the program is fit, and otherwise adds a line to `reasons`. */
static bool try_candidate(struct qf_qemu *qemu, const char *program, GString *reasons)
{
    qemu->program = g_canonicalize_filename(program, NULL);
    qemu->environment = environment_for(qemu->program);
    g_autoptr(GHashTable) exports = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    struct qf_error unfit;
    if (read_exports(qemu->program, exports, &unfit) && check_version(qemu, &unfit) &&
        check_exports(exports, &unfit) && check_cpu_model(qemu, &unfit)) {
        return true;
    }
    g_string_append_printf(reasons, "\n  %s: %s", qemu->program, unfit.message);
    qf_qemu_release(qemu);
    return false;
}

static bool try_path(struct qf_qemu *qemu, GString *reasons)
{
    g_auto(GStrv) folders = g_strsplit(g_getenv("PATH") ? g_getenv("PATH") : "", ":", -1);
    for (char **folder = folders; *folder; folder++) {
        g_autofree char *program = g_build_filename(*folder, PROGRAM_NAME, NULL);
        if (g_file_test(program, G_FILE_TEST_EXISTS) && try_candidate(qemu, program, reasons)) {
            return true;
        }
    }
    if (reasons->len == 0) {
        g_string_append(reasons, "\n  PATH has no " PROGRAM_NAME);
    }
    return false;
}

bool qf_qemu_check(const char *program, struct qf_error *error)
{
    struct qf_qemu qemu = {0};
    g_autoptr(GString) reasons = g_string_new(NULL);
    bool fit = try_candidate(&qemu, program, reasons);
    qf_qemu_release(&qemu);
    return fit || qf_fail(error, "it is not fit:%s", reasons->str);
}

const char *qf_qemu_chosen(void)
{
    const char *chosen = g_getenv("QFLEX_QEMU");
    return chosen && *chosen ? chosen : NULL;
}

bool qf_qemu_look(struct qf_qemu *qemu, struct qf_error *error)
{
    *qemu = (struct qf_qemu){0};
    g_autoptr(GString) reasons = g_string_new(NULL);
    const char *chosen = qf_qemu_chosen();
    if (chosen) {
        g_autofree char *in_path = g_find_program_in_path(chosen);
        if (try_candidate(qemu, in_path ? in_path : chosen, reasons)) {
            return true;
        }
        qf_fail(error, "QFLEX_QEMU names a QEMU that is not fit:%s", reasons->str);
        return qf_hint(error, "point QFLEX_QEMU at Debian's " PROGRAM_NAME " of version 10, or "
                              "unset it and run 'qflex setup'");
    }
    g_autofree char *unpacked = qf_path_in_cache(QF_QEMU_FOLDER "/" QF_QEMU_IN_FOLDER);
    if (try_path(qemu, reasons) || try_candidate(qemu, unpacked, reasons)) {
        return true;
    }
    qf_fail(error, "found no fit QEMU:%s", reasons->str);
    return qf_hint(error, "run 'qflex setup', which unpacks QEMU 10 in the cache folder");
}

void qf_qemu_release(struct qf_qemu *qemu)
{
    g_clear_pointer(&qemu->program, g_free);
    g_clear_pointer(&qemu->version, g_free);
    g_clear_pointer(&qemu->environment, g_strfreev);
}
