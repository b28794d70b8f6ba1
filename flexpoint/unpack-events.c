/*
 * Reads a window's events as packed-events.h describes them. A stretch takes one loop over its
 * blocks and another over its accesses, so that no branch depends on what the guest did.
 */
#include "flexpoint/packed-events.h"

#include <inttypes.h>

#include "base/inline.h"

enum {
    PULL_EVENTS = 1 << 10,
    MOST_STRETCH_STEP_BYTES = QF_STRETCH_EVENTS * QF_MOST_STEP_BYTES,
    MOST_STRETCH_ACCESSES = QF_STRETCH_EVENTS + QF_MOST_BLOCK_ACCESSES,
    MOST_SEGMENT_EVENTS = QF_SEGMENT_EVENTS + MOST_STRETCH_ACCESSES,
};

/* A page's virtual addresses. */
struct span {
    uint64_t vaddr, bytes;
};

struct qf_packed_events {
    uint8_t *stored;
    size_t starts[QF_MAX_CORES + 1]; /* of each core's frames */
    uint64_t counts[QF_MAX_CORES];
    struct qf_runs runs;
    struct span *spans;
};

/* A frame, with room to read one item that starts in it and ends past it. */
struct bytes {
    uint8_t *first;
    const uint8_t *next, *end;
    size_t room;
};

struct core {
    struct qf_frame_reader frames;
    struct qf_numbers stretches;
    struct bytes steps, surprises;
    struct qf_history *history;
    struct qf_events events;
    size_t room;
    size_t earlier; /* the events before those */
    bool in_segment, ended;
};

struct note {
    /*
     * Of a block's first access: the stretch's blocks so far << 32 | its site's number less its
     * own. Otherwise 0. So the greatest so far holds for any access.
     */
    uint64_t mark;
    uint64_t surprise;
};

struct qf_unpacker {
    const struct qf_packed_events *packed;
    const struct qf_window *window;
    struct ZSTD_DCtx_s *context;
    struct note *notes; /* for each access of a stretch */
    size_t note_room;
    struct core cores[];
};

static bool skip_core(struct qf_frame_reader *reader, struct qf_error *error)
{
    for (bool ended = false; !ended;) {
        ended = qf_frame_size(reader) == 0;
        for (unsigned frame = 0; frame < QF_SEGMENT_FRAMES; frame++) {
            if (!qf_frame_skip(reader, error)) {
                return false;
            }
        }
    }
    return true;
}

struct qf_packed_events *qf_packed_events_new(struct qf_window *window, const uint64_t *counts,
                                              struct qf_frame_reader *reader,
                                              struct qf_error *error)
{
    struct qf_packed_events *packed = g_new0(struct qf_packed_events, 1);
    const uint8_t *start = reader->next;
    bool sound = true;
    for (unsigned core = 0; sound && core < window->core_count; core++) {
        sound = skip_core(reader, error);
        packed->counts[core] = counts[core];
        packed->starts[core + 1] = (size_t)(reader->next - start);
    }
    if (!sound || !qf_program_unpack(&window->program, &packed->runs, reader, error)) {
        qf_packed_events_free(packed);
        return NULL;
    }
    packed->stored = g_memdup2(start, packed->starts[window->core_count]);
    packed->spans = g_new(struct span, window->program.page_count);
    for (size_t i = 0; i < window->program.page_count; i++) {
        const struct qf_page *page = &window->program.pages[i];
        packed->spans[i] = (struct span){page->vaddr, UINT64_C(1) << page->shift};
    }
    return packed;
}

void qf_packed_events_free(struct qf_packed_events *packed)
{
    if (packed) {
        g_free(packed->stored);
        g_free(packed->runs.runs);
        g_free(packed->runs.sites);
        g_free(packed->spans);
        g_free(packed);
    }
}

struct qf_unpacker *qf_unpacker_new(const struct qf_packed_events *packed,
                                    const struct qf_window *window)
{
    struct qf_unpacker *unpacker =
        g_malloc0(sizeof *unpacker + window->core_count * sizeof(struct core));
    unpacker->packed = packed;
    unpacker->window = window;
    unpacker->context = qf_frame_context_new();
    for (unsigned core = 0; core < window->core_count; core++) {
        unpacker->cores[core] =
            (struct core){.frames = {unpacker->context, packed->stored + packed->starts[core],
                                     packed->stored + packed->starts[core + 1], NULL},
                          .history = qf_history_new(packed->runs.site_count)};
    }
    return unpacker;
}

void qf_unpacker_free(struct qf_unpacker *unpacker)
{
    if (!unpacker) {
        return;
    }
    for (unsigned i = 0; i < unpacker->window->core_count; i++) {
        qf_numbers_release(&unpacker->cores[i].stretches, 1);
        g_free(unpacker->cores[i].steps.first);
        g_free(unpacker->cores[i].surprises.first);
        g_free(unpacker->cores[i].history);
        g_free(unpacker->cores[i].events.items);
    }
    qf_frame_context_free(unpacker->context);
    g_free(unpacker->notes);
    g_free(unpacker);
}

static bool unpack_surprises(struct note *notes, struct bytes *bytes, const uint64_t *stretch)
{
    const uint8_t *at = bytes->next, *end = at + stretch[QF_STRETCH_SURPRISE_BYTES];
    for (uint64_t access = 0, all = stretch[QF_STRETCH_ACCESSES]; at < end;) {
        uint64_t gap = qf_bytes_take(&at, 1), amount;
        if (G_LIKELY(gap != QF_LARGE_SURPRISE)) {
            amount = (uint64_t)(int16_t)qf_bytes_take(&at, 2) << 32;
            amount += (uint64_t)(int16_t)qf_bytes_take(&at, 2);
        } else {
            gap = qf_bytes_take(&at, 4);
            amount = qf_bytes_take(&at, 8);
        }
        if (G_UNLIKELY((access += gap) >= all)) {
            return false;
        }
        notes[access].surprise = amount;
    }
    bytes->next = at;
    return at == end;
}

/* Leaves gaps for the accesses. Returns whether all is in range, and the event that it came to. */
static QF_NEVER_INLINE bool unpack_blocks(struct qf_unpacker *unpacker, struct core *core,
                                          const uint64_t *stretch, struct qf_event **next)
{
    const struct qf_run *runs = unpacker->packed->runs.runs;
    size_t run_count = unpacker->packed->runs.run_count, all = stretch[QF_STRETCH_ACCESSES];
    const uint8_t *at = core->steps.next, *end = at + stretch[QF_STRETCH_STEP_BYTES];
    struct qf_event *event = *next, *last = event;
    struct note *notes = unpacker->notes;
    uint64_t number = core->history->run, accesses = 0, mark = 0;
    while (at < end) {
        int64_t step = (int16_t)qf_bytes_take(&at, 2);
        number += (uint64_t)step;
        if (G_UNLIKELY(step == QF_FAR_STEP)) {
            number = qf_bytes_take(&at, 4);
        }
        if (G_UNLIKELY(number >= run_count || accesses + runs[number].site_count > all)) {
            *next = event;
            return false;
        }
        const struct qf_run run = runs[number];
        last->value = run.pc;
        last = event;
        event->ref = run.block;
        event->index = event->size = event->kind = 0;
        mark += UINT64_C(1) << 32;
        notes[accesses].mark = mark | (uint32_t)(run.first_site - accesses);
        accesses += run.site_count;
        event += 1 + (size_t)run.site_count;
    }
    if (mark > 0) {
        last->value =
            qf_block_end(&unpacker->window->program.blocks[last->ref]) + stretch[QF_STRETCH_EXIT];
    }
    core->history->run = number;
    core->steps.next = at;
    *next = event;
    return accesses == all && at == end;
}

/* Fills those gaps. Returns the first event that is out of range, or NULL. */
static QF_NEVER_INLINE const struct qf_event *unpack_accesses(struct qf_unpacker *unpacker,
                                                              struct core *core, size_t count)
{
    const struct qf_site *sites = unpacker->packed->runs.sites;
    const struct span *spans = unpacker->packed->spans;
    size_t page_count = unpacker->window->program.page_count;
    struct qf_history *history = core->history;
    struct qf_event *events = core->events.items + core->events.count;
    const struct note *notes = unpacker->notes;
    uint64_t mark = 0;
    for (size_t i = 0; i < count; i++) {
        mark = MAX(mark, notes[i].mark);
        struct qf_event *event = &events[i + (mark >> 32)];
        uint32_t number = (uint32_t)(mark + i);
        const struct qf_site *site = &sites[number];
        uint64_t place = history->bases[site->from] +
                         (history->distances[number % QF_DISTANCES] += notes[i].surprise);
        history->bases[site->to] = place;
        uint64_t page = place >> 32, offset = (uint32_t)place;
        if (G_UNLIKELY(page >= page_count || offset >= spans[page].bytes ||
                       offset % QF_LINE_BYTES + site->size > QF_LINE_BYTES)) {
            return event;
        }
        event->value = spans[page].vaddr + offset;
        event->ref = (uint32_t)page;
        memcpy(&event->index, site, offsetof(struct qf_site, from));
    }
    return NULL;
}

static bool fail_event(const struct core *core, const struct qf_event *event,
                       struct qf_error *error)
{
    return qf_fail(error, "event %zu is out of range",
                   core->earlier + (size_t)(event - core->events.items));
}

static void make_room(struct qf_unpacker *unpacker, struct core *core, size_t blocks,
                      size_t accesses)
{
    size_t most = core->events.count + blocks + accesses + 1;
    if (most > core->room) {
        core->room = 2 * most;
        core->events.items = g_renew(struct qf_event, core->events.items, core->room);
    }
    if (accesses >= unpacker->note_room) {
        unpacker->note_room = 2 * accesses + 1;
        unpacker->notes = g_renew(struct note, unpacker->notes, unpacker->note_room);
    }
    memset(unpacker->notes, 0, accesses * sizeof *unpacker->notes);
}

static size_t left_in(const struct bytes *bytes)
{
    return (size_t)(bytes->end - bytes->next);
}

static bool unpack_stretch(struct qf_unpacker *unpacker, struct core *core, struct qf_error *error)
{
    uint64_t stretch[QF_STRETCH_FIELDS];
    for (size_t i = 0; i < QF_STRETCH_FIELDS; i++) {
        stretch[i] = qf_number_take(&core->stretches.at);
    }
    uint64_t accesses = stretch[QF_STRETCH_ACCESSES];
    if (qf_numbers_overran(&core->stretches) ||
        stretch[QF_STRETCH_STEP_BYTES] > MIN(left_in(&core->steps), MOST_STRETCH_STEP_BYTES) ||
        stretch[QF_STRETCH_SURPRISE_BYTES] > left_in(&core->surprises) ||
        accesses > MOST_STRETCH_ACCESSES) {
        return qf_numbers_fail(error);
    }
    make_room(unpacker, core, stretch[QF_STRETCH_STEP_BYTES] / 2 + 1, accesses);
    if (!unpack_surprises(unpacker->notes, &core->surprises, stretch)) {
        return qf_numbers_fail(error);
    }
    struct qf_event *next = core->events.items + core->events.count;
    if (!unpack_blocks(unpacker, core, stretch, &next)) {
        return fail_event(core, next, error);
    }
    const struct qf_event *wrong = unpack_accesses(unpacker, core, accesses);
    if (wrong) {
        return fail_event(core, wrong, error);
    }
    core->events.count = (size_t)(next - core->events.items);
    if (stretch[QF_STRETCH_KIND] == 0) {
        return true;
    }
    struct qf_event *other = &core->events.items[core->events.count++];
    *other = (struct qf_event){.value = stretch[QF_STRETCH_VALUE],
                               .ref = (uint32_t)stretch[QF_STRETCH_REF],
                               .size = (uint8_t)(stretch[QF_STRETCH_KIND] >> 8),
                               .kind = (uint8_t)stretch[QF_STRETCH_KIND]};
    return qf_other_event_is_in_range(other, unpacker->window->core_count) ||
           fail_event(core, other, error);
}

static bool check_length(size_t size, size_t most_for_each_event, struct qf_error *error)
{
    return size <= MOST_SEGMENT_EVENTS * most_for_each_event ||
           qf_fail(error, "a segment of its events is too long");
}

static bool read_bytes(struct bytes *bytes, size_t most_for_each_event,
                       struct qf_frame_reader *reader, struct qf_error *error)
{
    size_t size = qf_frame_size(reader);
    if (!check_length(size, most_for_each_event, error)) {
        return false;
    }
    if (size + QF_MOST_SURPRISE_BYTES > bytes->room) {
        g_free(bytes->first);
        bytes->room = size + size / 2 + QF_MOST_SURPRISE_BYTES;
        bytes->first = g_malloc(bytes->room);
    }
    bytes->next = bytes->first;
    bytes->end = bytes->first + size;
    memset(bytes->first + size, 0, QF_MOST_SURPRISE_BYTES);
    return qf_frame_read(reader, bytes->first, error);
}

static bool read_segment(struct core *core, struct qf_error *error)
{
    size_t numbers = qf_frame_size(&core->frames);
    core->in_segment = true;
    core->ended = numbers == 0;
    return (numbers % QF_STRETCH_FIELDS == 0 || qf_numbers_fail(error)) &&
           check_length(numbers, QF_STRETCH_FIELDS, error) &&
           qf_numbers_read(&core->stretches, 1, numbers, &core->frames, error) &&
           read_bytes(&core->steps, QF_MOST_STEP_BYTES, &core->frames, error) &&
           read_bytes(&core->surprises, QF_MOST_SURPRISE_BYTES, &core->frames, error);
}

static bool end_segment(struct core *core, struct qf_error *error)
{
    core->in_segment = false;
    return qf_numbers_expect_end(&core->stretches, 1, error) &&
           (left_in(&core->steps) + left_in(&core->surprises) == 0 || qf_numbers_fail(error));
}

/* Replaces the core's events with at least `count` more, or with all that are left. */
static bool unpack(struct qf_unpacker *unpacker, unsigned index, size_t count,
                   struct qf_error *error)
{
    struct core *core = &unpacker->cores[index];
    core->earlier += core->events.count;
    core->events.count = 0;
    bool sound = true;
    while (sound && !core->ended && core->events.count < count) {
        sound = (core->in_segment ? unpack_stretch(unpacker, core, error)
                                  : read_segment(core, error)) &&
                (qf_numbers_left(&core->stretches) > 0 || end_segment(core, error));
        uint64_t seen = core->earlier + core->events.count,
                 stated = unpacker->packed->counts[index];
        if (sound && (core->ended ? seen != stated : seen > stated)) {
            sound =
                qf_fail(error, "it does not have the %" PRIu64 " events that it states", stated);
        }
    }
    return sound || qf_context(error, "core %u's window", index);
}

bool qf_unpacker_pull(struct qf_unpacker *unpacker, unsigned core, struct qf_events *events,
                      struct qf_error *error)
{
    bool sound = unpack(unpacker, core, PULL_EVENTS, error);
    *events = sound ? unpacker->cores[core].events : (struct qf_events){0};
    return sound;
}

static size_t count_unshared_words(const struct qf_program *program)
{
    size_t count = 0;
    for (size_t i = 0; i < program->block_count; i++) {
        count += program->blocks[i].length;
    }
    return count;
}

bool qf_packed_events_fit(const struct qf_packed_events *packed, const struct qf_window *window,
                          struct qf_allowance *allowance, struct qf_error *error)
{
    bool fits = qf_allowance_take(allowance, count_unshared_words(&window->program),
                                  sizeof(uint32_t), error);
    for (unsigned core = 0; fits && core < window->core_count; core++) {
        fits = qf_allowance_take(allowance, packed->counts[core], sizeof(struct qf_event), error);
    }
    return fits;
}

static void unshare_words(struct qf_program *program)
{
    g_autofree uint32_t *shared = program->words;
    program->word_count = count_unshared_words(program);
    program->words = g_new(uint32_t, program->word_count);
    for (uint32_t i = 0, next = 0; i < program->block_count; next += program->blocks[i++].length) {
        struct qf_block *block = &program->blocks[i];
        memcpy(&program->words[next], &shared[block->first_word], block->length * sizeof *shared);
        block->first_word = next;
    }
}

bool qf_packed_events_unpack(const struct qf_packed_events *packed, struct qf_window *window,
                             struct qf_error *error)
{
    struct qf_unpacker *unpacker = qf_unpacker_new(packed, window);
    window->cores = g_new0(struct qf_events, window->core_count);
    bool sound = true;
    for (unsigned i = 0; sound && i < window->core_count; i++) {
        struct qf_events *events = &unpacker->cores[i].events;
        sound = unpack(unpacker, i, SIZE_MAX, error);
        window->cores[i] = (struct qf_events){
            g_renew(struct qf_event, g_steal_pointer(&events->items), events->count),
            events->count};
    }
    qf_unpacker_free(unpacker);
    unshare_words(&window->program);
    return sound;
}
