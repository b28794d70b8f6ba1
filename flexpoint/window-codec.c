/* A window's pages and blocks. events-codec.c has the rest, and point.proto explains both. */
#include "flexpoint/codec.h"

#include "uarch/target.h"

enum { LEVELS_SHIFT = 23, DEVICE_SHIFT = 26, DESCRIPTOR_SHIFT = 3 };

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
        message->vaddrs[i] = qf_step_to(&last.vaddr, page->vaddr, QF_PAGE_SHIFT);
        message->paddrs[i] = qf_step_to(&last.paddr, page->paddr, QF_PAGE_SHIFT);
        message->attributes[i] = qf_translation_pack(page->shift, page->global, page->asid) |
                                 (uint32_t)page->levels << LEVELS_SHIFT |
                                 (uint32_t)page->device << DEVICE_SHIFT;
        for (unsigned level = 0; level < page->levels; level++) {
            message->walks[message->n_walks++] =
                qf_step_to(&last.walk[level], page->walk[level], DESCRIPTOR_SHIFT);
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
        page->vaddr = qf_step_by(&last.vaddr, message->vaddrs[i], QF_PAGE_SHIFT);
        page->paddr = qf_step_by(&last.paddr, message->paddrs[i], QF_PAGE_SHIFT);
        page->levels = message->attributes[i] >> LEVELS_SHIFT & 7;
        page->device = message->attributes[i] >> DEVICE_SHIFT & 1;
        bool sound = qf_translation_unpack(&translation, page->vaddr, message->attributes[i]) &&
                     page->paddr >> QF_PADDR_BITS == 0 &&
                     page->paddr % (UINT64_C(1) << translation.shift) == 0 &&
                     page->levels <= MIN(QF_MAX_WALK, message->n_walks - walked);
        for (unsigned level = 0; sound && level < page->levels; level++) {
            page->walk[level] =
                qf_step_by(&last.walk[level], message->walks[walked++], DESCRIPTOR_SHIFT);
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

static Qf__Pb__Blocks *encode_blocks(const struct qf_program *program, GPtrArray *pool)
{
    Qf__Pb__Blocks *message = qf_pool_message(pool, &qf__pb__blocks__descriptor);
    QF_COLUMN(pool, message, pages, program->block_count);
    QF_COLUMN(pool, message, offsets, program->block_count);
    QF_COLUMN(pool, message, shapes, program->block_count);
    message->n_words = program->word_count;
    message->words = program->words;
    for (size_t i = 0; i < program->block_count; i++) {
        const struct qf_block *block = &program->blocks[i];
        message->pages[i] = block->page;
        message->offsets[i] = (uint32_t)((block->pc - program->pages[block->page].vaddr) / 4);
        message->shapes[i] = (uint32_t)block->length << 1 | block->user;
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

Qf__Pb__Window *qf_window_encode(const struct qf_window *window, GPtrArray *pool)
{
    Qf__Pb__Window *message = qf_pool_message(pool, &qf__pb__window__descriptor);
    message->cycles = window->cycles;
    message->frequency = window->frequency;
    message->pages = encode_pages(&window->program, pool);
    message->blocks = encode_blocks(&window->program, pool);
    qf_events_encode(message, window, pool);
    return message;
}

bool qf_window_decode(struct qf_window *window, const Qf__Pb__Window *message,
                      struct qf_error *error)
{
    if (!message || message->n_cores < 1 || message->n_cores > QF_MAX_CORES ||
        message->cycles >= QF_MAX_STORED_CYCLES) {
        return qf_fail(error, "it has no window for 1 to %d cores", QF_MAX_CORES);
    }
    window->cycles = message->cycles;
    window->frequency = message->frequency;
    return decode_pages(&window->program, message->pages, error) &&
           decode_blocks(&window->program, message->blocks, error) &&
           qf_events_decode(window, message, error);
}
