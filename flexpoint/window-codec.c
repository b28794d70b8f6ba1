/* point.proto explains how a window is stored. */
#include "flexpoint/codec.h"

#include <string.h>

#include "uarch/target.h"

enum { KIND_MASK = 15, ESCAPE = 1 << 4, DETAIL_SHIFT = 5, SIZE_BITS = 6, PAGE_GUESSES = 4096 };
enum { LEVELS_SHIFT = 23, DEVICE_SHIFT = 26, DESCRIPTOR_SHIFT = 3 };

/* Far above any window, and low enough that sums of cycles cannot overflow. */
#define MAX_CYCLES (UINT64_C(1) << 48)

/* What the encoder and the decoder both expect of the next access. */
struct guesses {
    uint32_t pages[PAGE_GUESSES];
    uint64_t addresses[]; /* for each word of the program */
};

static struct guesses *guesses_new(size_t words)
{
    return g_malloc0(sizeof(struct guesses) + words * sizeof(uint64_t));
}

static uint32_t *guessed_page(struct guesses *guesses, uint64_t vaddr)
{
    return &guesses->pages[(vaddr >> QF_PAGE_SHIFT) % PAGE_GUESSES];
}

static uint64_t end_of(const struct qf_block *block)
{
    return block->pc + 4 * (uint64_t)block->length;
}

static int64_t step_to(uint64_t *last, uint64_t value, unsigned shift)
{
    int64_t step = (int64_t)(value - *last) >> shift;
    *last = value;
    return step;
}

static uint64_t step_by(uint64_t *last, int64_t step, unsigned shift)
{
    return *last += (uint64_t)step << shift;
}

static Qf__Pb__Pages *encode_pages(const struct qf_program *program, GPtrArray *pool)
{
    Qf__Pb__Pages *message = qf_pool_message(pool, &qf__pb__pages__descriptor);
    QF_COLUMN(pool, message, vaddrs, program->page_count);
    QF_COLUMN(pool, message, paddrs, program->page_count);
    QF_COLUMN(pool, message, attributes, program->page_count);
    QF_COLUMN(pool, message, walks, program->page_count * QF_MAX_WALK);
    message->n_walks = 0;
    struct qf_page last = {0};
    for (size_t i = 0; i < program->page_count; i++) {
        const struct qf_page *page = &program->pages[i];
        message->vaddrs[i] = step_to(&last.vaddr, page->vaddr, QF_PAGE_SHIFT);
        message->paddrs[i] = step_to(&last.paddr, page->paddr, QF_PAGE_SHIFT);
        message->attributes[i] = qf_translation_pack(page->shift, page->global, page->asid) |
                                 (uint32_t)page->levels << LEVELS_SHIFT |
                                 (uint32_t)page->device << DEVICE_SHIFT;
        for (unsigned level = 0; level < page->levels; level++) {
            message->walks[message->n_walks++] =
                step_to(&last.walk[level], page->walk[level], DESCRIPTOR_SHIFT);
        }
    }
    return message;
}

static bool decode_pages(struct qf_program *program, const Qf__Pb__Pages *message,
                         struct qf_error *error)
{
    if (!message || message->n_paddrs != message->n_vaddrs ||
        message->n_attributes != message->n_vaddrs) {
        return qf_fail(error, "its pages are missing, or their columns differ in length");
    }
    program->page_count = message->n_vaddrs;
    program->pages = g_new0(struct qf_page, program->page_count);
    struct qf_page last = {0};
    size_t walked = 0;
    for (size_t i = 0; i < program->page_count; i++) {
        struct qf_page *page = &program->pages[i];
        struct qf_warm_translation translation;
        page->vaddr = step_by(&last.vaddr, message->vaddrs[i], QF_PAGE_SHIFT);
        page->paddr = step_by(&last.paddr, message->paddrs[i], QF_PAGE_SHIFT);
        page->levels = message->attributes[i] >> LEVELS_SHIFT & 7;
        page->device = message->attributes[i] >> DEVICE_SHIFT & 1;
        bool sound = qf_translation_unpack(&translation, page->vaddr, message->attributes[i]) &&
                     page->paddr >> QF_PADDR_BITS == 0 &&
                     page->paddr % (UINT64_C(1) << translation.shift) == 0 &&
                     page->levels <= MIN(QF_MAX_WALK, message->n_walks - walked);
        for (unsigned level = 0; sound && level < page->levels; level++) {
            page->walk[level] =
                step_by(&last.walk[level], message->walks[walked++], DESCRIPTOR_SHIFT);
            sound = page->walk[level] >> QF_PADDR_BITS == 0;
        }
        if (!sound) {
            return qf_fail(error, "page %zu is out of range", i);
        }
        page->shift = translation.shift;
        page->asid = translation.asid;
        page->global = translation.global;
    }
    return true;
}

/* Each block gets words of its own, in order, as `first_words` says. zstd finds the repeats. */
static Qf__Pb__Blocks *encode_blocks(const struct qf_program *program, size_t *first_words,
                                     GPtrArray *pool)
{
    Qf__Pb__Blocks *message = qf_pool_message(pool, &qf__pb__blocks__descriptor);
    size_t words = 0;
    for (size_t i = 0; i < program->block_count; i++) {
        first_words[i] = words;
        words += program->blocks[i].length;
    }
    QF_COLUMN(pool, message, pages, program->block_count);
    QF_COLUMN(pool, message, offsets, program->block_count);
    QF_COLUMN(pool, message, shapes, program->block_count);
    QF_COLUMN(pool, message, words, words);
    for (size_t i = 0; i < program->block_count; i++) {
        const struct qf_block *block = &program->blocks[i];
        message->pages[i] = block->page;
        message->offsets[i] = (uint32_t)((block->pc - program->pages[block->page].vaddr) / 4);
        message->shapes[i] = (uint32_t)block->length << 1 | block->user;
        memcpy(&message->words[first_words[i]], &program->words[block->first_word],
               block->length * sizeof(uint32_t));
    }
    return message;
}

static bool decode_blocks(struct qf_program *program, const Qf__Pb__Blocks *message,
                          struct qf_error *error)
{
    if (!message || message->n_offsets != message->n_pages ||
        message->n_shapes != message->n_pages) {
        return qf_fail(error, "its blocks are missing, or their columns differ in length");
    }
    program->block_count = message->n_pages;
    program->blocks = g_new(struct qf_block, program->block_count);
    program->word_count = message->n_words;
    program->words = g_memdup2(message->words, message->n_words * sizeof(uint32_t));
    size_t words = 0;
    for (size_t i = 0; i < program->block_count; i++) {
        uint32_t page = message->pages[i], length = message->shapes[i] >> 1;
        uint64_t offset = 4 * (uint64_t)message->offsets[i];
        if (page >= program->page_count || offset >> program->pages[page].shift || length < 1 ||
            length > MIN(QF_MAX_BLOCK_LENGTH, program->word_count - words) ||
            offset >> QF_PAGE_SHIFT != (offset + 4 * (uint64_t)length - 1) >> QF_PAGE_SHIFT) {
            return qf_fail(error, "block %zu is out of range", i);
        }
        program->blocks[i] = (struct qf_block){.pc = program->pages[page].vaddr + offset,
                                               .page = page,
                                               .first_word = (uint32_t)words,
                                               .length = (uint16_t)length,
                                               .user = message->shapes[i] & 1};
        words += length;
    }
    return true;
}

static bool goes_on_at_next_block(const struct qf_program *program, const struct qf_event *event,
                                  const struct qf_event *end)
{
    const struct qf_event *next = event + 1;
    while (next < end && next->kind != QF_EVENT_BLOCK) {
        next++;
    }
    return next < end && program->blocks[next->ref].pc == event->value;
}

static Qf__Pb__Events *encode_events(const struct qf_program *program, struct qf_events events,
                                     const size_t *first_words, struct guesses *guesses,
                                     GPtrArray *pool)
{
    Qf__Pb__Events *message = qf_pool_message(pool, &qf__pb__events__descriptor);
    uint32_t *op = QF_COLUMN(pool, message, ops, events.count);
    int64_t *address = QF_COLUMN(pool, message, addresses, events.count);
    int64_t *operand = QF_COLUMN(pool, message, operands, 2 * events.count);
    uint64_t *last_addresses = guesses->addresses;
    const struct qf_event *end = events.items + events.count;
    for (const struct qf_event *event = events.items; event < end; event++) {
        uint32_t detail = event->size;
        bool escape = false;
        if (event->kind == QF_EVENT_BLOCK) {
            detail = event->ref;
            last_addresses = &guesses->addresses[first_words[event->ref]];
            escape = !goes_on_at_next_block(program, event, end);
            *operand = (int64_t)(event->value - end_of(&program->blocks[event->ref]));
        } else if (qf_event_is_access(event)) {
            detail = (uint32_t)event->index << SIZE_BITS | (event->size - 1U);
            *address++ = step_to(&last_addresses[event->index], event->value, 0);
            escape = *guessed_page(guesses, event->value) != event->ref;
            *operand = *guessed_page(guesses, event->value) = event->ref;
        } else {
            *operand++ = event->ref;
            *operand++ = (int64_t)event->value;
        }
        operand += escape;
        *op++ = event->kind | (escape ? ESCAPE : 0) | detail << DETAIL_SHIFT;
    }
    message->n_addresses = (size_t)(address - message->addresses);
    message->n_operands = (size_t)(operand - message->operands);
    return message;
}

struct decoder {
    const struct qf_window *window;
    const Qf__Pb__Events *message;
    struct guesses *guesses;
    size_t addresses_taken, operands_taken;
    const struct qf_block *block; /* whose accesses may follow */
    unsigned last_index;
    struct qf_event *unresolved; /* a block that goes on at the next one */
};

static bool take_operand(struct decoder *decoder, uint64_t *operand)
{
    if (decoder->operands_taken == decoder->message->n_operands) {
        return false;
    }
    *operand = (uint64_t)decoder->message->operands[decoder->operands_taken++];
    return true;
}

static bool decode_block(struct decoder *decoder, uint32_t op, struct qf_event *event)
{
    const struct qf_program *program = &decoder->window->program;
    event->ref = op >> DETAIL_SHIFT;
    if (event->ref >= program->block_count ||
        (op & ESCAPE && !take_operand(decoder, &event->value))) {
        return false;
    }
    decoder->block = &program->blocks[event->ref];
    decoder->last_index = 0;
    event->value += end_of(decoder->block);
    if (decoder->unresolved) {
        decoder->unresolved->value = decoder->block->pc;
    }
    decoder->unresolved = op & ESCAPE ? NULL : event;
    return true;
}

static bool decode_access(struct decoder *decoder, uint32_t op, struct qf_event *event)
{
    const struct qf_program *program = &decoder->window->program;
    uint32_t index = op >> (DETAIL_SHIFT + SIZE_BITS);
    if (!decoder->block || index >= decoder->block->length || index < decoder->last_index ||
        decoder->addresses_taken == decoder->message->n_addresses) {
        return false;
    }
    decoder->last_index = index;
    event->index = (uint16_t)index;
    event->size = (uint8_t)((op >> DETAIL_SHIFT) % QF_LINE_BYTES + 1);
    event->value = step_by(&decoder->guesses->addresses[decoder->block->first_word + index],
                           decoder->message->addresses[decoder->addresses_taken++], 0);
    uint32_t *guess = guessed_page(decoder->guesses, event->value);
    uint64_t page = *guess;
    if ((op & ESCAPE && !take_operand(decoder, &page)) || page >= program->page_count) {
        return false;
    }
    event->ref = *guess = (uint32_t)page;
    return (event->value - program->pages[page].vaddr) >> program->pages[page].shift == 0 &&
           event->value % QF_LINE_BYTES + event->size <= QF_LINE_BYTES;
}

static bool decode_other(struct decoder *decoder, uint32_t op, struct qf_event *event)
{
    uint64_t ref;
    uint32_t size = op >> DETAIL_SHIFT;
    if (!take_operand(decoder, &ref) || !take_operand(decoder, &event->value)) {
        return false;
    }
    decoder->block = NULL;
    event->ref = (uint32_t)ref;
    event->size = (uint8_t)size;
    switch (event->kind) {
    case QF_EVENT_EXCEPTION:
        return ref < QF_EXCEPTION_KINDS;
    case QF_EVENT_IDLE:
        return ref <= decoder->window->core_count && event->value < MAX_CYCLES;
    case QF_EVENT_WAKE:
        return ref < decoder->window->core_count;
    case QF_EVENT_SPIN:
        return event->value < MAX_CYCLES;
    case QF_EVENT_TLB_FLUSH:
        return ref <= UINT16_MAX && size < QF_TLB_SCOPES;
    default:
        return false;
    }
}

static bool decode_events(struct decoder *decoder, struct qf_events *events, struct qf_error *error)
{
    const Qf__Pb__Events *message = decoder->message;
    events->count = message->n_ops;
    events->items = g_new(struct qf_event, events->count);
    for (size_t i = 0; i < events->count; i++) {
        uint32_t op = message->ops[i];
        struct qf_event *event = &events->items[i];
        *event = (struct qf_event){.kind = op & KIND_MASK};
        if (!(event->kind == QF_EVENT_BLOCK ? decode_block(decoder, op, event)
              : qf_event_is_access(event)   ? decode_access(decoder, op, event)
                                            : decode_other(decoder, op, event))) {
            return qf_fail(error, "event %zu is out of range", i);
        }
    }
    if (decoder->unresolved || decoder->addresses_taken != message->n_addresses ||
        decoder->operands_taken != message->n_operands) {
        return qf_fail(error, "the columns of its events do not end together");
    }
    return true;
}

Qf__Pb__Window *qf_window_encode(const struct qf_window *window, GPtrArray *pool)
{
    const struct qf_program *program = &window->program;
    size_t *first_words = qf_pool_take(pool, program->block_count, sizeof(size_t));
    Qf__Pb__Window *message = qf_pool_message(pool, &qf__pb__window__descriptor);
    message->cycles = window->cycles;
    message->frequency = window->frequency;
    message->pages = encode_pages(program, pool);
    message->blocks = encode_blocks(program, first_words, pool);
    struct guesses *guesses = guesses_new(message->blocks->n_words);
    QF_COLUMN(pool, message, cores, window->core_count);
    for (unsigned core = 0; core < window->core_count; core++) {
        message->cores[core] =
            encode_events(program, window->cores[core], first_words, guesses, pool);
    }
    g_free(guesses);
    return message;
}

bool qf_window_decode(struct qf_window *window, const Qf__Pb__Window *message,
                      struct qf_error *error)
{
    if (!message || message->n_cores < 1 || message->n_cores > QF_MAX_CORES ||
        message->cycles >= MAX_CYCLES) {
        return qf_fail(error, "it has no window for 1 to %d cores", QF_MAX_CORES);
    }
    window->cycles = message->cycles;
    window->frequency = message->frequency;
    if (!decode_pages(&window->program, message->pages, error) ||
        !decode_blocks(&window->program, message->blocks, error)) {
        return false;
    }
    window->core_count = (unsigned)message->n_cores;
    window->cores = g_new0(struct qf_events, window->core_count);
    struct guesses *guesses = guesses_new(window->program.word_count);
    bool sound = true;
    for (unsigned core = 0; sound && core < window->core_count; core++) {
        struct decoder decoder = {
            .window = window, .message = message->cores[core], .guesses = guesses};
        sound = decode_events(&decoder, &window->cores[core], error) ||
                qf_context(error, "core %u's window", core);
    }
    g_free(guesses);
    return sound;
}
