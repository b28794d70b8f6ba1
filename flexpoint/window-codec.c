/* Reads the pages and blocks of versions 1 and 2. events-codec.c has the rest of the window. */
#include "flexpoint/codec.h"

#include "uarch/target.h"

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
        page->vaddr = qf_step_by(&last.vaddr, message->vaddrs[i], QF_PAGE_SHIFT);
        page->paddr = qf_step_by(&last.paddr, message->paddrs[i], QF_PAGE_SHIFT);
        bool sound = qf_page_unpack(page, message->attributes[i]) &&
                     page->levels <= message->n_walks - walked;
        for (unsigned level = 0; sound && level < page->levels; level++) {
            page->walk[level] =
                qf_step_by(&last.walk[level], message->walks[walked++], QF_DESCRIPTOR_SHIFT);
            sound = page->walk[level] >> QF_PADDR_BITS == 0;
        }
        if (!sound) {
            return qf_fail(error, "page %zu is out of range", i);
        }
    }
    return true;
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
    program->word_count = words; /* any more belong to no block */
    return true;
}

bool qf_window_decode(struct qf_window *window, const Qf__Pb__Window *message,
                      struct qf_allowance *allowance, struct qf_error *error)
{
    if (!message || message->n_cores < 1 || message->n_cores > QF_MAX_CORES ||
        message->cycles >= QF_MAX_STORED_CYCLES) {
        return qf_fail(error, "it has no window for 1 to %d cores", QF_MAX_CORES);
    }
    window->cycles = message->cycles;
    window->frequency = message->frequency;
    return decode_pages(&window->program, message->pages, error) &&
           decode_blocks(&window->program, message->blocks, error) &&
           qf_allowance_take(allowance, window->program.word_count, QF_COST_OF_WORD, error) &&
           qf_events_decode(window, message, allowance, error);
}
