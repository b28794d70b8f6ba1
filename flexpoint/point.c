#include "flexpoint/point.h"

#include "base/file.h"
#include "flexpoint/first-field.h"
#include "flexpoint/packed-events.h"

enum { PACKED_VERSION = 3, MOST_EVENTS = 1 << 30 };

#define TOO_LARGE_HINT "shorten sampling.window, or the unit and the detailed warming"

const struct qf_format qf_point_format = {"PONT", 3, "flex point", UINT64_C(1) << 30};

static Qf__Pb__Origin *encode_origin(struct qf_point *point, GPtrArray *pool)
{
    Qf__Pb__Origin *message = qf_pool_message(pool, &qf__pb__origin__descriptor);
    message->library_id = point->origin.library.text;
    message->checkpoint_id = point->origin.checkpoint.text;
    message->index = point->origin.index;
    message->round = point->origin.round;
    message->cycle = point->origin.cycle;
    message->epoch = point->origin.epoch;
    message->start_cycle = point->origin.start_cycle;
    message->l2_fill = point->origin.l2_fill;
    message->span = point->origin.span_cycles;
    message->l2_stale = point->origin.l2_stale;
    message->n_instructions = point->warm.core_count;
    message->instructions = point->origin.instructions;
    message->target = qf_target_warmed_keys(&point->target);
    g_ptr_array_add(pool, message->target);
    QF_COLUMN(pool, message, predictors, point->predictors.count);
    for (size_t i = 0; i < point->predictors.count; i++) {
        message->predictors[i] = qf_predictor_entry(&point->predictors.targets[i], NULL);
        g_ptr_array_add(pool, message->predictors[i]);
    }
    return message;
}

static void pack_head(struct qf_point *point, struct qf_frame_writer *writer)
{
    g_autoptr(GPtrArray) pool = g_ptr_array_new_with_free_func(g_free);
    Qf__Pb__Outline outline = QF__PB__OUTLINE__INIT;
    outline.cycles = point->window.cycles;
    outline.frequency = point->window.frequency;
    outline.warm_cores = point->warm.core_count;
    QF_COLUMN(pool, &outline, events, point->window.core_count);
    for (unsigned core = 0; core < point->window.core_count; core++) {
        outline.events[core] = point->window.cores[core].count;
    }
    Qf__Pb__Point message = QF__PB__POINT__INIT;
    message.origin = encode_origin(point, pool);
    message.outline = &outline;
    uint8_t *bytes = qf_pool_take(pool, qf__pb__point__get_packed_size(&message), 1);
    qf_frame_write(writer, bytes, qf__pb__point__pack(&message, bytes));
}

static bool write_frames(struct qf_point *point, const struct qf_frame_writer *frames,
                         const char *path, struct qf_error *error)
{
    struct qf_new_file file;
    if (!qf_new_file_open(&file, path, error)) {
        return false;
    }
    if (!qf_section_write_stored(file.stream, &qf_point_format, frames->stored,
                                 frames->stored_bytes, frames->content_bytes, &point->checksum,
                                 error)) {
        qf_new_file_abandon(&file);
        qf_context(error, "cannot write %s", path);
        return qf_hint(error, TOO_LARGE_HINT);
    }
    point->file_bytes = (uint64_t)ftell(file.stream);
    point->version = qf_point_format.version;
    return qf_new_file_commit(&file, error);
}

bool qf_point_write(struct qf_point *point, const char *path, struct qf_error *error)
{
    size_t events = 0;
    for (unsigned core = 0; core < point->window.core_count; core++) {
        events += point->window.cores[core].count;
    }
    if (events > MOST_EVENTS) {
        qf_fail(error, "cannot write %s: %zu events are past a flex point's limit of %d", path,
                events, MOST_EVENTS);
        return qf_hint(error, TOO_LARGE_HINT);
    }
    struct qf_frame_writer writer;
    qf_frame_writer_init(&writer);
    pack_head(point, &writer);
    qf_warm_state_pack(&point->warm, &writer);
    qf_window_pack(&point->window, &writer);
    bool written = write_frames(point, &writer, path, error);
    qf_frame_writer_release(&writer);
    return written;
}

static bool decode_origin(struct qf_origin *origin, const Qf__Pb__Origin *message,
                          struct qf_error *error)
{
    if (!message || !qf_id_parse(&origin->library, message->library_id) ||
        !qf_id_parse(&origin->checkpoint, message->checkpoint_id)) {
        return qf_fail(error, "it does not say where it comes from");
    }
    if (message->n_instructions == 0 || message->n_instructions > QF_MAX_CORES) {
        return qf_fail(error, "its origin counts the instructions of %zu cores",
                       message->n_instructions);
    }
    if (message->epoch >= QF_MAX_EPOCHS || message->start_cycle > INT64_MAX ||
        message->cycle > INT64_MAX - message->start_cycle) {
        return qf_fail(error, "its epoch or its cycle is out of range");
    }
    if (!(message->l2_fill >= 0 && message->l2_fill <= 1)) {
        return qf_fail(error, "its L2's fill is out of range");
    }
    if (message->span > message->cycle || !(message->l2_stale >= 0 && message->l2_stale <= 1)) {
        return qf_fail(error, "its span or its L2's stale share is out of range");
    }
    origin->span_cycles = message->span;
    origin->l2_stale = message->l2_stale;
    origin->index = message->index;
    origin->round = message->round;
    origin->cycle = message->cycle;
    origin->epoch = message->epoch;
    origin->start_cycle = message->start_cycle;
    origin->l2_fill = message->l2_fill;
    memcpy(origin->instructions, message->instructions, message->n_instructions * sizeof(uint64_t));
    return true;
}

static bool decode_target(struct qf_point *point, const Qf__Pb__Origin *message,
                          struct qf_error *error)
{
    if (!qf_target_parse_stored(&point->target, message->target, error) ||
        !qf_predictor_list_parse(&point->predictors, &point->target, message->predictors,
                                 message->n_predictors, error)) {
        return false;
    }
    unsigned cores = qf_target_cores(&point->target);
    if (message->n_instructions != cores || point->warm.core_count != cores ||
        point->window.core_count != cores || point->window.frequency != point->target.frequency) {
        return qf_fail(error, "its parts disagree on the number of cores or their frequency");
    }
    return true;
}

static uint64_t l2_lines(const struct qf_target *target)
{
    return target->l2.slice_size / QF_LINE_BYTES * qf_target_cores(target);
}

/* NULL if there is none. */
static const char *overfull_structure(const struct qf_warm_core *core,
                                      const struct qf_target *target)
{
    uint64_t descriptors = target->walk.cache == QF_WALK_CACHE_LRU ? target->walk.cache_entries : 0;
    return core->l1i.count > target->l1i.size / QF_LINE_BYTES   ? "L1I"
           : core->l1d.count > target->l1d.size / QF_LINE_BYTES ? "L1D"
           : core->itlb.count > target->itlb.entries            ? "I-TLB"
           : core->dtlb.count > target->dtlb.entries            ? "D-TLB"
           : core->stlb.count > target->stlb.entries            ? "second-level TLB"
           : core->walk_cache.count > descriptors               ? "walk cache"
                                                                : NULL;
}

/* Timing would drop such state without a word, so the point is not what it says. */
static bool check_state_is_the_targets(const struct qf_point *point, struct qf_error *error)
{
    const struct qf_target *target = &point->target;
    for (size_t i = 0; target->l2.replacement == QF_REPLACEMENT_LRU && i < point->warm.l2.count;
         i++) {
        if (point->warm.l2.lines[i].policy_state) {
            return qf_fail(error, "its L2 has the state of a policy other than its own, lru");
        }
    }
    if (point->warm.l2.count > l2_lines(target)) {
        return qf_fail(error, "its L2 has more lines than its target's");
    }
    for (unsigned core = 0; core < point->warm.core_count; core++) {
        const char *name = overfull_structure(&point->warm.cores[core], target);
        if (name) {
            return qf_fail(error, "core %u's %s has more entries than its target's", core, name);
        }
    }
    return true;
}

static bool decode_head(struct qf_point *point, const Qf__Pb__Origin *message,
                        struct qf_error *error)
{
    if (!decode_origin(&point->origin, message, error) || !decode_target(point, message, error)) {
        return false;
    }
    if (point->origin.l2_fill == 0) {
        point->origin.l2_fill =
            MIN(1, (double)point->warm.l2.count / (double)l2_lines(&point->target));
    }
    return check_state_is_the_targets(point, error);
}

static bool read_message(struct qf_point *point, const struct qf_section_reader *reader,
                         const struct qf_section *section, struct qf_error *error)
{
    Qf__Pb__Point *message =
        qf_section_unpack_message(reader, section, &qf__pb__point__descriptor, error);
    if (!message) {
        return false;
    }
    struct qf_allowance allowance = {reader->size, 0};
    bool sound = qf_warm_state_decode(&point->warm, message->warm, error) &&
                 qf_window_decode(&point->window, message->window, &allowance, error) &&
                 decode_head(point, message->origin, error);
    qf__pb__point__free_unpacked(message, NULL);
    return sound || qf_blame_damage(reader->path, error);
}

static bool unpack_parts(struct qf_point *point, const Qf__Pb__Outline *outline,
                         struct qf_frame_reader *frames, struct qf_error *error)
{
    if (!outline || outline->warm_cores - 1 >= QF_MAX_CORES ||
        outline->n_events - 1 >= QF_MAX_CORES || outline->cycles >= QF_MAX_STORED_CYCLES) {
        return qf_fail(error, "it has no warm state and window for 1 to %d cores", QF_MAX_CORES);
    }
    uint64_t events = 0;
    for (size_t core = 0; core < outline->n_events; core++) {
        events += MIN(outline->events[core], MOST_EVENTS + UINT64_C(1));
    }
    if (events > MOST_EVENTS) {
        return qf_fail(error, "it has more than %d events", MOST_EVENTS);
    }
    point->window.cycles = outline->cycles;
    point->window.frequency = outline->frequency;
    point->window.core_count = (unsigned)outline->n_events;
    return qf_warm_state_unpack(&point->warm, outline->warm_cores, frames, error) &&
           (point->packed = qf_packed_events_new(&point->window, outline->events, frames, error)) &&
           (frames->next == frames->end || qf_fail(error, "it has parts past its last"));
}

static bool unpack_frames(struct qf_point *point, struct qf_frame_reader *frames,
                          struct qf_error *error)
{
    g_autoptr(GBytes) head = qf_frame_read_bytes(frames, error);
    if (!head) {
        return false;
    }
    Qf__Pb__Point *message =
        qf_allowance_unpack(frames->allowance, &qf__pb__point__descriptor,
                            g_bytes_get_data(head, NULL), g_bytes_get_size(head), error);
    if (!message) {
        return false;
    }
    bool sound = unpack_parts(point, message->outline, frames, error) &&
                 decode_head(point, message->origin, error);
    qf__pb__point__free_unpacked(message, NULL);
    return sound;
}

static bool open_point(struct qf_point *point, struct qf_section_reader *reader,
                       struct qf_error *error)
{
    struct qf_section section;
    if (!qf_section_next(reader, &qf_point_format, &section, error) ||
        !qf_section_expect_end(reader, error)) {
        return false;
    }
    point->checksum = section.checksum;
    point->version = section.version;
    point->file_bytes = reader->size;
    if (section.version < PACKED_VERSION) {
        return read_message(point, reader, &section, error);
    }
    struct qf_allowance allowance = {reader->size, 0};
    struct qf_frame_reader frames = {qf_frame_context_new(), section.stored,
                                     section.stored + section.stored_bytes, &allowance};
    point->path = g_strdup(reader->path);
    bool sound = unpack_frames(point, &frames, error);
    qf_frame_context_free(frames.context);
    return sound || qf_blame_damage(reader->path, error);
}

bool qf_point_open(struct qf_point *point, const char *path, struct qf_error *error)
{
    *point = (struct qf_point){0};
    struct qf_section_reader reader;
    bool opened = qf_section_reader_open(&reader, path, error) && open_point(point, &reader, error);
    qf_section_reader_close(&reader);
    return opened;
}

static bool unpack_events(struct qf_point *point, struct qf_error *error)
{
    struct qf_allowance allowance = {point->file_bytes, 0};
    if (!qf_packed_events_fit(point->packed, &point->window, &allowance, error)) {
        qf_context(error, "%s cannot be read whole", point->path);
        return qf_hint(error,
                       "qflex's commands can read it, as they take its events a few at a time");
    }
    return qf_packed_events_unpack(point->packed, &point->window, error) ||
           qf_blame_damage(point->path, error);
}

bool qf_point_read(struct qf_point *point, const char *path, struct qf_error *error)
{
    bool read =
        qf_point_open(point, path, error) && (!point->packed || unpack_events(point, error));
    g_clear_pointer(&point->packed, qf_packed_events_free);
    g_clear_pointer(&point->path, g_free);
    return read;
}

/* Leaves `origin` as it is if the message does not start with one. */
static bool read_leading_origin(struct qf_origin *origin, uint64_t *checksum,
                                struct qf_section_reader *reader, struct qf_error *error)
{
    struct qf_section section;
    if (!qf_section_next(reader, &qf_point_format, &section, error) ||
        !qf_section_expect_end(reader, error)) {
        return false;
    }
    *checksum = section.checksum;
    Qf__Pb__Origin *message = qf_unpack_first_field(&section, &qf__pb__origin__descriptor);
    if (!message) {
        return true;
    }
    bool sound = decode_origin(origin, message, error);
    qf__pb__origin__free_unpacked(message, NULL);
    return sound || qf_blame_damage(reader->path, error);
}

bool qf_point_read_origin(struct qf_origin *origin, uint64_t *checksum, const char *path,
                          struct qf_error *error)
{
    *origin = (struct qf_origin){0};
    *checksum = 0;
    struct qf_section_reader reader;
    bool read = qf_section_reader_open(&reader, path, error) &&
                read_leading_origin(origin, checksum, &reader, error);
    if (read && origin->l2_fill == 0) {
        struct qf_point point = {0};
        reader.offset = 0;
        read = open_point(&point, &reader, error);
        *origin = point.origin;
        qf_point_release(&point);
    }
    qf_section_reader_close(&reader);
    return read;
}

void qf_point_release(struct qf_point *point)
{
    qf_warm_state_release(&point->warm);
    qf_window_release(&point->window);
    g_clear_pointer(&point->packed, qf_packed_events_free);
    g_clear_pointer(&point->path, g_free);
}
