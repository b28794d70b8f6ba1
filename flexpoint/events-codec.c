/* Reads the events of versions 1 and 2. point.proto explains how they are stored. */
#include "flexpoint/codec.h"

#include "base/inline.h"
#include "flexpoint/varint.h"
#include "uarch/target.h"

enum { KIND_MASK = 15, ESCAPE = 1 << 4, DETAIL_SHIFT = 5, SIZE_BITS = 6, PAGE_GUESSES = 4096 };

/* What the writer expected, from the events so far. */
struct guesses {
    uint32_t pages[PAGE_GUESSES];
    uint64_t *addresses;        /* for each word of the program */
    struct qf_events *accesses; /* for each block, those of its last run */
};

static void guesses_init(struct guesses *guesses, const struct qf_program *program)
{
    *guesses = (struct guesses){.addresses = g_new0(uint64_t, program->word_count),
                                .accesses = g_new0(struct qf_events, program->block_count)};
}

static void guesses_release(struct guesses *guesses)
{
    g_free(guesses->addresses);
    g_free(guesses->accesses);
}

static uint32_t *guessed_page(struct guesses *guesses, uint64_t vaddr)
{
    return &guesses->pages[(vaddr >> QF_PAGE_SHIFT) % PAGE_GUESSES];
}

struct decoder {
    const struct qf_window *window;
    struct guesses *guesses;
    struct qf_allowance *allowance;
    struct qf_varints ops, addresses, operands;
    struct qf_event *next, *end;
    const struct qf_block *block; /* whose accesses may follow */
    struct qf_events *accesses;   /* those so far */
    struct qf_event *unresolved;  /* a block that goes on at the next one */
};

/* Adds an access whose kind, index and size are known to suit the block. */
static QF_ALWAYS_INLINE bool add_access(struct decoder *in, struct qf_event access, bool escape)
{
    const struct qf_program *program = &in->window->program;
    access.value = qf_step_by(&in->guesses->addresses[in->block->first_word + access.index],
                              qf_varint_get_signed(&in->addresses), 0);
    uint32_t *guess = guessed_page(in->guesses, access.value);
    uint64_t page = escape ? (uint64_t)qf_varint_get_signed(&in->operands) : *guess;
    if (in->next == in->end || page >= program->page_count ||
        (access.value - program->pages[page].vaddr) >> program->pages[page].shift ||
        access.value % QF_LINE_BYTES + access.size > QF_LINE_BYTES) {
        return false;
    }
    access.ref = *guess = (uint32_t)page;
    *in->next++ = access;
    in->accesses->count++;
    return true;
}

static bool decode_access(struct decoder *in, uint64_t op)
{
    uint64_t index = op >> (DETAIL_SHIFT + SIZE_BITS);
    if (!in->block || index >= in->block->length || index < in->next[-1].index ||
        in->accesses->count == QF_MOST_BLOCK_ACCESSES) {
        return false;
    }
    struct qf_event access = {.kind = op & KIND_MASK,
                              .index = (uint16_t)index,
                              .size = (uint8_t)((op >> DETAIL_SHIFT) % QF_LINE_BYTES + 1)};
    return add_access(in, access, op & ESCAPE);
}

static bool decode_block(struct decoder *in, uint64_t op)
{
    uint64_t index = op >> (DETAIL_SHIFT + 1);
    if (index >= in->window->program.block_count) {
        return false;
    }
    in->block = &in->window->program.blocks[index];
    if (in->unresolved) {
        in->unresolved->value = in->block->pc;
    }
    in->unresolved = op & ESCAPE ? NULL : in->next;
    uint64_t next_pc =
        qf_block_end(in->block) + (op & ESCAPE ? (uint64_t)qf_varint_get_signed(&in->operands) : 0);
    *in->next++ =
        (struct qf_event){.kind = QF_EVENT_BLOCK, .ref = (uint32_t)index, .value = next_pc};

    in->accesses = &in->guesses->accesses[index];
    struct qf_events before = *in->accesses;
    *in->accesses = (struct qf_events){in->next, 0};
    for (size_t i = 0; op >> DETAIL_SHIFT & 1 && i < before.count; i++) {
        if (!add_access(in, before.items[i], false)) {
            return false;
        }
    }
    return true;
}

bool qf_other_event_is_in_range(const struct qf_event *event, unsigned cores)
{
    switch (event->kind) {
    case QF_EVENT_EXCEPTION:
        return event->ref < QF_EXCEPTION_KINDS;
    case QF_EVENT_IDLE:
        return event->ref <= cores && event->value < QF_MAX_STORED_CYCLES;
    case QF_EVENT_WAKE:
        return event->ref < cores;
    case QF_EVENT_SPIN:
        return event->value < QF_MAX_STORED_CYCLES;
    case QF_EVENT_TLB_FLUSH:
        return event->ref <= UINT16_MAX && event->size < QF_TLB_SCOPES;
    default:
        return false;
    }
}

static bool decode_other(struct decoder *in, uint64_t op)
{
    struct qf_event event = {.kind = op & KIND_MASK, .size = (uint8_t)(op >> DETAIL_SHIFT)};
    event.ref = (uint32_t)qf_varint_get_signed(&in->operands);
    event.value = (uint64_t)qf_varint_get_signed(&in->operands);
    if (!qf_other_event_is_in_range(&event, in->window->core_count)) {
        return false;
    }
    in->block = NULL;
    *in->next++ = event;
    return true;
}

static bool decode_core(struct qf_events *events, const Qf__Pb__Events *message, struct decoder in,
                        struct qf_error *error)
{
    if (message->count > message->ops.len + message->addresses.len) {
        return qf_fail(error, "it has fewer bytes than events");
    }
    if (!qf_allowance_take(in.allowance, message->count, sizeof(struct qf_event), error)) {
        return false;
    }
    *events = (struct qf_events){g_new(struct qf_event, message->count + 1), message->count};
    in.next = events->items;
    in.end = events->items + events->count;
    in.ops = qf_varints_of(message->ops.data, message->ops.len);
    in.addresses = qf_varints_of(message->addresses.data, message->addresses.len);
    in.operands = qf_varints_of(message->operands.data, message->operands.len);
    while (in.next < in.end) {
        uint64_t op = qf_varint_get(&in.ops);
        struct qf_event probe = {.kind = op & KIND_MASK};
        if (!(probe.kind == QF_EVENT_BLOCK ? decode_block(&in, op)
              : qf_event_is_access(&probe) ? decode_access(&in, op)
                                           : decode_other(&in, op))) {
            return qf_fail(error, "event %td is out of range", in.next - events->items);
        }
    }
    if (in.unresolved || !qf_varints_ended(&in.ops) || !qf_varints_ended(&in.addresses) ||
        !qf_varints_ended(&in.operands)) {
        return qf_fail(error, "the columns of its events do not end together");
    }
    return true;
}

bool qf_events_decode(struct qf_window *window, const Qf__Pb__Window *message,
                      struct qf_allowance *allowance, struct qf_error *error)
{
    window->core_count = (unsigned)message->n_cores;
    window->cores = g_new0(struct qf_events, window->core_count);
    struct guesses guesses;
    guesses_init(&guesses, &window->program);
    bool sound = true;
    for (unsigned core = 0; sound && core < window->core_count; core++) {
        struct decoder decoder = {.window = window, .guesses = &guesses, .allowance = allowance};
        sound = decode_core(&window->cores[core], message->cores[core], decoder, error) ||
                qf_context(error, "core %u's window", core);
    }
    guesses_release(&guesses);
    return sound;
}
