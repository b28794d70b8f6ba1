#include "qflex/guest/elf.h"

#include <elf.h>
#include <string.h>

enum { MAX_VERSIONS = 4096 };

/* Hosts are little-endian, as guests are. What lies past the end reads as zeros. */
static bool read_at(GBytes *file, uint64_t at, void *record, size_t size)
{
    size_t whole = g_bytes_get_size(file);
    bool fits = at <= whole && size <= whole - at;
    memset(record, 0, size);
    if (fits) {
        memcpy(record, (const char *)g_bytes_get_data(file, NULL) + at, size);
    }
    return fits;
}

static const char *text_at(GBytes *file, uint64_t at)
{
    size_t size;
    const char *bytes = g_bytes_get_data(file, &size);
    return at < size && memchr(bytes + at, '\0', size - at) ? bytes + at : NULL;
}

static bool read_header(GBytes *file, Elf64_Ehdr *header)
{
    return read_at(file, 0, header, sizeof *header) && memcmp(header, ELFMAG, SELFMAG) == 0;
}

static bool is_arm64(const Elf64_Ehdr *header)
{
    return header->e_machine == EM_AARCH64 && header->e_ident[EI_CLASS] == ELFCLASS64;
}

const char *qf_elf_foreign_system(GBytes *file)
{
    static const uint32_t mach_o = 0xfeedfacf;
    Elf64_Ehdr header;
    if (!read_header(file, &header)) {
        return memcmp(&header, &mach_o, sizeof mach_o) == 0 ? "macOS" : NULL;
    }
    switch (header.e_machine) {
    case EM_X86_64:
        return "x86-64";
    case EM_386:
        return "32-bit x86";
    case EM_ARM:
        return "32-bit Arm";
    case EM_RISCV:
        return "RISC-V";
    default:
        return is_arm64(&header) ? NULL : "another processor";
    }
}

/* The first segment of this type; for PT_LOAD, the one that holds `address`. */
static bool find_segment(GBytes *file, uint32_t type, uint64_t address, Elf64_Phdr *segment)
{
    Elf64_Ehdr header;
    unsigned count = read_header(file, &header) && is_arm64(&header) ? header.e_phnum : 0;
    for (size_t i = 0; i < count; i++) {
        if (read_at(file, header.e_phoff + i * sizeof *segment, segment, sizeof *segment) &&
            segment->p_type == type &&
            (type != PT_LOAD || address - segment->p_vaddr < segment->p_filesz)) {
            return true;
        }
    }
    return false;
}

/* Where in the file an address lies, or else the file's end. */
static uint64_t offset_of(GBytes *file, uint64_t address)
{
    Elf64_Phdr segment;
    return find_segment(file, PT_LOAD, address, &segment)
               ? address - segment.p_vaddr + segment.p_offset
               : g_bytes_get_size(file);
}

/* Finds the next dynamic entry with this tag after `*at`, which starts as 0, and moves `*at` there.
 */
static bool next_dynamic(GBytes *file, int64_t tag, uint64_t *at, uint64_t *value)
{
    Elf64_Phdr table;
    if (!find_segment(file, PT_DYNAMIC, 0, &table)) {
        return false;
    }
    Elf64_Dyn entry;
    for (*at = *at ? *at + sizeof entry : table.p_offset;
         *at - table.p_offset < table.p_filesz && read_at(file, *at, &entry, sizeof entry) &&
         entry.d_tag != DT_NULL;
         *at += sizeof entry) {
        if (entry.d_tag == tag) {
            *value = entry.d_un.d_val;
            return true;
        }
    }
    return false;
}

/* 0 if there is none. */
static uint64_t dynamic_value(GBytes *file, int64_t tag)
{
    uint64_t at = 0, value = 0;
    next_dynamic(file, tag, &at, &value);
    return value;
}

bool qf_elf_is_program(GBytes *file)
{
    Elf64_Ehdr header;
    return read_header(file, &header) && is_arm64(&header) &&
           (header.e_type == ET_EXEC || dynamic_value(file, DT_FLAGS_1) & DF_1_PIE);
}

const char *qf_elf_loader(GBytes *file)
{
    Elf64_Phdr segment;
    return find_segment(file, PT_INTERP, 0, &segment) && segment.p_filesz > 0
               ? text_at(file, segment.p_offset)
               : NULL;
}

static void add_versions(GBytes *file, uint64_t strings, GArray *needs)
{
    uint64_t table = dynamic_value(file, DT_VERNEED), at = offset_of(file, table);
    unsigned left = table ? MAX_VERSIONS : 0;
    Elf64_Verneed library = {.vn_next = 1};
    for (; left > 0 && library.vn_next && read_at(file, at, &library, sizeof library);
         at += library.vn_next) {
        Elf64_Vernaux version = {.vna_next = 1};
        for (uint64_t next = at + library.vn_aux;
             left > 0 && version.vna_next && read_at(file, next, &version, sizeof version);
             next += version.vna_next, left--) {
            struct qf_elf_need need = {text_at(file, strings + library.vn_file),
                                       text_at(file, strings + version.vna_name)};
            if (need.library && need.version && !(version.vna_flags & VER_FLG_WEAK)) {
                g_array_append_val(needs, need);
            }
        }
    }
}

GArray *qf_elf_needs(GBytes *file)
{
    GArray *needs = g_array_new(false, false, sizeof(struct qf_elf_need));
    uint64_t strings = offset_of(file, dynamic_value(file, DT_STRTAB));
    for (uint64_t at = 0, name; next_dynamic(file, DT_NEEDED, &at, &name);) {
        struct qf_elf_need need = {text_at(file, strings + name), NULL};
        if (need.library) {
            g_array_append_val(needs, need);
        }
    }
    add_versions(file, strings, needs);
    return needs;
}

/* The entry that is there for debuggers becomes the search path, so that nothing has to move. */
GBytes *qf_elf_redirect(GBytes *program, const char *loader, const char *folder)
{
    size_t size = g_bytes_get_size(program), loader_bytes = strlen(loader) + 1;
    const char *old = qf_elf_loader(program);
    Elf64_Phdr names;
    uint64_t spare = 0, unused;
    if (!old || loader_bytes + strlen(folder) > strlen(old) ||
        !find_segment(program, PT_INTERP, 0, &names) ||
        !next_dynamic(program, DT_DEBUG, &spare, &unused)) {
        return NULL;
    }
    Elf64_Dyn path = {DT_RPATH, {names.p_vaddr + loader_bytes - dynamic_value(program, DT_STRTAB)}};
    char *copy = g_memdup2(g_bytes_get_data(program, NULL), size);
    memcpy(copy + names.p_offset, loader, loader_bytes);
    memcpy(copy + names.p_offset + loader_bytes, folder, strlen(folder) + 1);
    memcpy(copy + spare, &path, sizeof path);
    return g_bytes_new_take(copy, size);
}
