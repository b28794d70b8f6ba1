#include "flexpoint/checkpoint.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/mman.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/file.h"
#include "flexpoint/allowance.h"
#include "flexpoint/checkpoint.pb-c.h"
#include "flexpoint/delta.h"
#include "flexpoint/parent-path.h"
#include "uarch/target.h"

enum { WHOLE_VERSION = 1, SHARED_VERSION = 2 };

const struct qf_format qf_checkpoint_format = {"CKPT", SHARED_VERSION, "checkpoint", 1 << 20};
static const struct qf_format state_format = {"QEMU", 1, "guest's state", UINT64_C(1) << 40};

static bool read_parent_fields(struct qf_checkpoint *checkpoint, const Qf__Pb__Checkpoint *message,
                               struct qf_error *error)
{
    if (!*message->parent || g_path_is_absolute(message->parent) ||
        !qf_id_parse(&checkpoint->parent_id, message->parent_id)) {
        return qf_fail(error, "it does not name its parent by a relative path and an id");
    }
    checkpoint->parent = g_utf8_make_valid(message->parent, -1);
    checkpoint->parent_checksum = message->parent_checksum;
    checkpoint->shared_bytes = message->shared_bytes;
    checkpoint->state_checksum = message->state_checksum;
    return true;
}

static bool check_machine(const struct qf_machine *machine, struct qf_error *error)
{
    return (machine->cores <= QF_MAX_CORES && machine->client_cores <= QF_MAX_CORES &&
            machine->memory_bytes <= state_format.max_content_bytes) ||
           qf_fail(error, "its machine has more cores or memory than any that qflex runs");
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
    bool sound =
        (qf_id_parse(&checkpoint->id, message->id) || qf_fail(error, "it lacks an id")) &&
        check_machine(&checkpoint->machine, error) &&
        (section.version == WHOLE_VERSION || read_parent_fields(checkpoint, message, error));
    qf__pb__checkpoint__free_unpacked(message, NULL);
    return sound || qf_blame_damage(reader->path, error);
}

/* A checkpoint that another shares pages with. */
struct parent {
    char *path;
    struct qf_section_reader reader;
    struct qf_checkpoint checkpoint;
    struct qf_section state; /* unless it is not whole itself */
};

/* Takes `path`. Close `parent` whether or not this succeeds. */
static bool open_parent(struct parent *parent, char *path, struct qf_error *error)
{
    *parent = (struct parent){0};
    parent->path = path;
    return qf_section_reader_open(&parent->reader, path, error) &&
           read_description(&parent->checkpoint, &parent->reader, error) &&
           (parent->checkpoint.parent ||
            (qf_section_next(&parent->reader, &state_format, &parent->state, error) &&
             qf_section_expect_end(&parent->reader, error)));
}

static void close_parent(struct parent *parent)
{
    qf_section_reader_close(&parent->reader);
    qf_checkpoint_release(&parent->checkpoint);
    g_free(parent->path);
}

static Qf__Pb__Checkpoint message_of(const struct qf_checkpoint *checkpoint)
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
    return message;
}

static GMappedFile *map_state(int state, struct qf_error *error)
{
    g_autoptr(GError) failure = NULL;
    GMappedFile *stream = g_mapped_file_new_from_fd(state, false, &failure);
    if (!stream) {
        qf_fail(error, "cannot read the guest's saved state: %s", failure->message);
    }
    return stream;
}

/* Without a `delta` the file is whole, and of the version that every release reads. */
static bool write_file(const Qf__Pb__Checkpoint *message, GMappedFile *stream,
                       const struct qf_delta *delta, const char *path, struct qf_error *error)
{
    struct qf_format format = qf_checkpoint_format;
    format.version = delta ? SHARED_VERSION : WHOLE_VERSION;
    const uint8_t *bytes = (const uint8_t *)g_mapped_file_get_contents(stream);
    struct qf_new_file file;
    uint64_t checksum;
    if (!qf_new_file_open(&file, path, error)) {
        return false;
    }
    if (!qf_section_write_message(file.stream, &format, &message->base, &checksum, error) ||
        !(delta ? qf_delta_write(delta, bytes, file.stream, error)
                : qf_section_write(file.stream, &state_format, bytes,
                                   g_mapped_file_get_length(stream), &checksum, error))) {
        qf_new_file_abandon(&file);
        return qf_context(error, "cannot write %s", path);
    }
    return qf_new_file_commit(&file, error);
}

bool qf_checkpoint_write(const struct qf_checkpoint *checkpoint, int state, const char *path,
                         struct qf_error *error)
{
    Qf__Pb__Checkpoint message = message_of(checkpoint);
    g_autoptr(GMappedFile) stream = map_state(state, error);
    return stream && write_file(&message, stream, NULL, path, error);
}

static bool check_can_share(const struct parent *parent, const char *way, const char *path,
                            struct qf_error *error)
{
    g_autofree char *name = g_path_get_basename(path);
    const char *obstacle = parent->checkpoint.parent         ? "that is not a whole checkpoint"
                           : strcmp(way, name) == 0          ? "they are one file"
                           : !g_utf8_validate(way, -1, NULL) ? "the path between them is not UTF-8"
                           : !qf_parent_is_within_reach(parent->path, path)
                               ? "that lies outside its study"
                               : NULL;
    return !obstacle ||
           qf_reject(error, "%s cannot share pages with %s: %s", path, parent->path, obstacle);
}

static bool write_against(const struct qf_checkpoint *checkpoint, GMappedFile *stream,
                          const struct parent *parent, const char *path, struct qf_error *error)
{
    g_autofree char *way = qf_way_to_parent(parent->path, path);
    if (!check_can_share(parent, way, path, error)) {
        return false;
    }
    const uint8_t *bytes = (const uint8_t *)g_mapped_file_get_contents(stream);
    size_t size = g_mapped_file_get_length(stream);
    struct qf_section_stream source;
    struct qf_delta delta;
    qf_section_stream_open(&source, &parent->reader, &parent->state);
    bool done = qf_delta_find(&delta, &source, bytes, size, error);
    qf_section_stream_close(&source);

    Qf__Pb__Checkpoint message = message_of(checkpoint);
    message.parent = way;
    message.parent_id = (char *)parent->checkpoint.id.text;
    message.parent_checksum = parent->state.checksum;
    message.shared_bytes = delta.shared_bytes;
    message.state_checksum = XXH3_64bits(bytes, size);
    done = done && write_file(&message, stream, &delta, path, error);
    qf_delta_release(&delta);
    return done;
}

bool qf_checkpoint_write_shared(const struct qf_checkpoint *checkpoint, int state,
                                const char *parent, const char *path, struct qf_error *error)
{
    g_autoptr(GMappedFile) stream = map_state(state, error);
    if (!stream) {
        return false;
    }
    struct parent opened;
    bool written = open_parent(&opened, g_strdup(parent), error) &&
                   write_against(checkpoint, stream, &opened, path, error);
    close_parent(&opened);
    return written;
}

/* A file in memory that is being filled. */
struct new_state {
    int file;
    uint8_t *content;
    size_t size;
};

/* The kernel gives a file in memory any size, and ends some process when it is filled. */
static bool check_room(uint64_t size, uint64_t file_bytes, const char *path, struct qf_error *error)
{
    uint64_t host_bytes = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE);
    if (!qf_allowance_take(&(struct qf_allowance){file_bytes, 0}, size, 1, error)) {
        return qf_blame_damage(path, error);
    }
    if (size > host_bytes) {
        qf_fail(error, "cannot unpack %s: its %" PRIu64 " MiB are more than this host's memory",
                path, size >> 20);
        return qf_hint(error, "use a host with more");
    }
    return true;
}

/* `file_bytes` are those of all that it comes from. Finish `state` whether or not this succeeds. */
static bool start_state(struct new_state *state, size_t size, uint64_t file_bytes, const char *path,
                        struct qf_error *error)
{
    *state = (struct new_state){.file = -1, .content = MAP_FAILED};
    if (!check_room(size, file_bytes, path, error)) {
        return false;
    }
    /* A mapping cannot be empty, but it may pass the file's end. */
    *state = (struct new_state){memfd_create("qflex-state", MFD_CLOEXEC), MAP_FAILED, MAX(size, 1)};
    if (state->file >= 0 && ftruncate(state->file, (off_t)size) == 0) {
        state->content =
            mmap(NULL, state->size, PROT_READ | PROT_WRITE, MAP_SHARED, state->file, 0);
    }
    return state->content != MAP_FAILED ||
           qf_fail(error, "cannot unpack %s: %s", path, strerror(errno));
}

/* Gives the file to the caller if it is `filled`, and returns that. */
static bool finish_state(struct new_state *state, bool filled, int *file)
{
    if (state->content != MAP_FAILED) {
        munmap(state->content, state->size);
    }
    if (!filled && state->file >= 0) {
        close(state->file);
    }
    *file = filled ? state->file : -1;
    return filled;
}

static bool read_whole(struct qf_checkpoint *checkpoint, int *state,
                       struct qf_section_reader *reader, struct qf_error *error)
{
    struct qf_section section;
    if (!qf_section_next(reader, &state_format, &section, error) ||
        !qf_section_expect_end(reader, error)) {
        return false;
    }
    checkpoint->state_bytes = section.content_bytes;
    if (!state) {
        return true;
    }
    struct new_state unpacked;
    bool filled =
        start_state(&unpacked, section.content_bytes, reader->size, reader->path, error) &&
        qf_section_unpack(reader, &section, unpacked.content, error);
    return finish_state(&unpacked, filled, state);
}

enum parentage { PARENT_FOUND, PARENT_MISSING, PARENT_REPLACED, PARENT_OUTSIDE, PARENT_UNREADABLE };

/* Close `parent` whatever the result. Only PARENT_UNREADABLE comes with an error. */
static enum parentage find_parent(struct parent *parent, const struct qf_checkpoint *checkpoint,
                                  const char *path, struct qf_error *error)
{
    *parent = (struct parent){.path = qf_parent_path(checkpoint->parent, path)};
    if (!qf_parent_is_within_reach(parent->path, path)) {
        return PARENT_OUTSIDE;
    }
    if (!open_parent(parent, parent->path, error)) {
        return access(parent->path, F_OK) != 0 && errno == ENOENT ? PARENT_MISSING
                                                                  : PARENT_UNREADABLE;
    }
    return !parent->checkpoint.parent &&
                   qf_id_equal(parent->checkpoint.id, checkpoint->parent_id) &&
                   parent->state.checksum == checkpoint->parent_checksum
               ? PARENT_FOUND
               : PARENT_REPLACED;
}

static bool require_parent(struct parent *parent, const struct qf_checkpoint *checkpoint,
                           const char *path, struct qf_error *error)
{
    switch (find_parent(parent, checkpoint, path, error)) {
    case PARENT_FOUND:
        return true;
    case PARENT_MISSING:
        qf_fail(error, "%s shares pages with %s, which is missing", path, parent->path);
        return qf_hint(error, "copy or move a study's folder as a whole; if that file is lost, "
                              "run the study again");
    case PARENT_REPLACED:
        qf_fail(error, "%s shares pages with %s, which another checkpoint has replaced", path,
                parent->path);
        return qf_hint(error, "put back the one that it was made from, or run the study again");
    case PARENT_OUTSIDE:
        qf_fail(error, "%s shares pages with %s, which lies outside its study", path, parent->path);
        return qf_hint(
            error, "name it by its path in the study's folder, as DIR/epochs/K/start.checkpoint; "
                   "copy or move a study's folder as a whole");
    default:
        error->status = QF_FAILED; /* the name came from the file, not from the user */
        return qf_context(error, "%s shares pages with a checkpoint that cannot be used", path);
    }
}

static bool join(uint8_t *content, const struct qf_delta *delta, const struct parent *parent,
                 const struct qf_section_reader *reader, const struct qf_section *rest,
                 struct qf_error *error)
{
    struct qf_section_stream shared, own;
    qf_section_stream_open(&shared, &parent->reader, &parent->state);
    qf_section_stream_open(&own, reader, rest);
    bool joined = qf_delta_apply(delta, &shared, &own, content, error);
    qf_section_stream_close(&shared);
    qf_section_stream_close(&own);
    return joined;
}

static bool check_matches(bool matches, const char *path, struct qf_error *error)
{
    if (!matches) {
        qf_fail(error, "with its parent's pages it does not give the state that was saved");
        return qf_blame_damage(path, error);
    }
    return true;
}

static bool read_shared(struct qf_checkpoint *checkpoint, int *state,
                        struct qf_section_reader *reader, struct qf_error *error)
{
    const char *path = reader->path;
    struct parent parent;
    struct qf_delta delta = {0};
    struct qf_section rest;
    bool read = require_parent(&parent, checkpoint, path, error) &&
                qf_delta_read(&delta, &rest, reader, parent.state.content_bytes, error) &&
                qf_section_expect_end(reader, error) &&
                check_matches(delta.shared_bytes == checkpoint->shared_bytes, path, error);
    checkpoint->state_bytes = delta.state_bytes;
    if (read && state) {
        struct new_state unpacked;
        read = start_state(&unpacked, delta.state_bytes, reader->size + parent.reader.size, path,
                           error) &&
               join(unpacked.content, &delta, &parent, reader, &rest, error) &&
               check_matches(XXH3_64bits(unpacked.content, delta.state_bytes) ==
                                 checkpoint->state_checksum,
                             path, error);
        finish_state(&unpacked, read, state);
    }
    qf_delta_release(&delta);
    close_parent(&parent);
    return read;
}

bool qf_checkpoint_read(struct qf_checkpoint *checkpoint, int *state, const char *path,
                        struct qf_error *error)
{
    *checkpoint = (struct qf_checkpoint){0};
    struct qf_section_reader reader;
    bool read = qf_section_reader_open(&reader, path, error) &&
                read_description(checkpoint, &reader, error) &&
                (checkpoint->parent ? read_shared : read_whole)(checkpoint, state, &reader, error);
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
    if (!checkpoint->parent) {
        return false;
    }
    struct parent parent;
    struct qf_error ignored;
    enum parentage parentage = find_parent(&parent, checkpoint, path, &ignored);
    close_parent(&parent);
    return parentage != PARENT_FOUND && parentage != PARENT_UNREADABLE;
}

void qf_checkpoint_release(struct qf_checkpoint *checkpoint)
{
    g_free(checkpoint->parent);
    g_free(checkpoint->workload);
    g_free(checkpoint->qemu_version);
    g_free(checkpoint->packages);
    *checkpoint = (struct qf_checkpoint){0};
}
