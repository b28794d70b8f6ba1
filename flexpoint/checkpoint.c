#include "flexpoint/checkpoint.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/file.h"
#include "flexpoint/checkpoint.pb-c.h"

const struct qf_format qf_checkpoint_format = {"CKPT", 1, "checkpoint", 16 << 20};
static const struct qf_format state_format = {"QEMU", 1, "guest's state", UINT64_C(1) << 40};

bool qf_checkpoint_write(const struct qf_checkpoint *checkpoint, int state, const char *path,
                         struct qf_error *error)
{
    Qf__Pb__Checkpoint message = QF__PB__CHECKPOINT__INIT;
    message.id = (char *)checkpoint->id.text;
    message.workload = checkpoint->workload;
    message.qemu_version = checkpoint->qemu_version;
    message.packages = checkpoint->packages;
    message.cores = checkpoint->machine.cores;
    message.client_cores = checkpoint->machine.client_cores;
    message.memory = checkpoint->machine.memory_bytes;
    message.slots_per_tick = checkpoint->machine.slots_per_tick;
    message.boot_cycles = checkpoint->boot_cycles;
    message.boot_instructions = checkpoint->boot_instructions;

    g_autoptr(GError) failure = NULL;
    g_autoptr(GMappedFile) stream = g_mapped_file_new_from_fd(state, false, &failure);
    if (!stream) {
        return qf_fail(error, "cannot read the guest's saved state: %s", failure->message);
    }
    struct qf_new_file file;
    uint64_t checksum;
    if (!qf_new_file_open(&file, path, error)) {
        return false;
    }
    if (!qf_section_write_message(file.stream, &qf_checkpoint_format, &message.base, &checksum,
                                  error) ||
        !qf_section_write(file.stream, &state_format, g_mapped_file_get_contents(stream),
                          g_mapped_file_get_length(stream), &checksum, error)) {
        qf_new_file_abandon(&file);
        return qf_context(error, "cannot write %s", path);
    }
    return qf_new_file_commit(&file, error);
}

bool qf_checkpoint_write_shared(const struct qf_checkpoint *checkpoint, int state,
                                const char *parent, const char *path, struct qf_error *error)
{
    (void)parent;
    return qf_checkpoint_write(checkpoint, state, path, error);
}

static bool read_description(struct qf_checkpoint *checkpoint, struct qf_section_reader *reader,
                             struct qf_error *error)
{
    struct qf_section section;
    if (!qf_section_next(reader, &qf_checkpoint_format, &section, error)) {
        return false;
    }
    Qf__Pb__Checkpoint *message =
        qf_section_unpack_message(reader, &section, &qf__pb__checkpoint__descriptor, error);
    if (!message) {
        return false;
    }
    *checkpoint =
        (struct qf_checkpoint){.workload = g_utf8_make_valid(message->workload, -1),
                               .qemu_version = g_utf8_make_valid(message->qemu_version, -1),
                               .packages = g_utf8_make_valid(message->packages, -1),
                               .machine = {message->cores, message->client_cores, message->memory,
                                           message->slots_per_tick},
                               .boot_cycles = message->boot_cycles,
                               .boot_instructions = message->boot_instructions,
                               .file_bytes = reader->size,
                               .version = section.version};
    bool named = qf_id_parse(&checkpoint->id, message->id) || qf_fail(error, "it lacks an id");
    qf__pb__checkpoint__free_unpacked(message, NULL);
    return named || qf_blame_damage(reader->path, error);
}

static bool unpack_state(const struct qf_section_reader *reader, const struct qf_section *section,
                         int *state, struct qf_error *error)
{
    *state = memfd_create("qflex-state", MFD_CLOEXEC);
    void *content = MAP_FAILED;
    if (*state >= 0 && ftruncate(*state, (off_t)section->content_bytes) == 0) {
        content = mmap(NULL, section->content_bytes, PROT_READ | PROT_WRITE, MAP_SHARED, *state, 0);
    }
    bool unpacked = content == MAP_FAILED
                        ? qf_fail(error, "cannot unpack %s: %s", reader->path, strerror(errno))
                        : qf_section_unpack(reader, section, content, error);
    if (content != MAP_FAILED) {
        munmap(content, section->content_bytes);
    }
    if (!unpacked && *state >= 0) {
        close(*state);
        *state = -1;
    }
    return unpacked;
}

bool qf_checkpoint_read(struct qf_checkpoint *checkpoint, int *state, const char *path,
                        struct qf_error *error)
{
    *checkpoint = (struct qf_checkpoint){0};
    struct qf_section_reader reader;
    struct qf_section section = {0};
    bool read = qf_section_reader_open(&reader, path, error) &&
                read_description(checkpoint, &reader, error) &&
                qf_section_next(&reader, &state_format, &section, error) &&
                qf_section_expect_end(&reader, error) &&
                (!state || unpack_state(&reader, &section, state, error));
    checkpoint->state_bytes = section.content_bytes;
    qf_section_reader_close(&reader);
    return read;
}

bool qf_checkpoint_read_description(struct qf_checkpoint *checkpoint, const char *path,
                                    struct qf_error *error)
{
    *checkpoint = (struct qf_checkpoint){0};
    struct qf_section_reader reader;
    bool read = qf_section_reader_open(&reader, path, error) &&
                read_description(checkpoint, &reader, error);
    qf_section_reader_close(&reader);
    return read;
}

bool qf_checkpoint_is_orphan(const struct qf_checkpoint *checkpoint, const char *path)
{
    (void)path;
    return checkpoint->parent != NULL;
}

void qf_checkpoint_release(struct qf_checkpoint *checkpoint)
{
    g_free(checkpoint->parent);
    g_free(checkpoint->workload);
    g_free(checkpoint->qemu_version);
    g_free(checkpoint->packages);
    *checkpoint = (struct qf_checkpoint){0};
}
