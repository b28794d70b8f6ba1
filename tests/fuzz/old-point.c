/* Writes version 2 as point.proto describes it, with an escape for every block and access. */
#include "flexpoint/codec.h"
#include "tests/fuzz/mutation.h"
#include "tests/fuzz/random-point.h"

static int64_t step_to(uint64_t *last, uint64_t value, unsigned shift)
{
    int64_t step = (int64_t)(value - *last) >> shift;
    *last = value;
    return step;
}

static Qf__Pb__Pages *encode_pages(const struct qf_program *program, GPtrArray *pool)
{
    Qf__Pb__Pages *pages = qf_pool_message(pool, &qf__pb__pages__descriptor);
    QF_COLUMN(pool, pages, vaddrs, program->page_count);
    QF_COLUMN(pool, pages, paddrs, program->page_count);
    QF_COLUMN(pool, pages, attributes, program->page_count);
    pages->walks = qf_pool_take(pool, program->page_count * QF_MAX_WALK, sizeof *pages->walks);
    struct qf_page last = {0};
    for (size_t i = 0; i < program->page_count; i++) {
        const struct qf_page *page = &program->pages[i];
        pages->vaddrs[i] = step_to(&last.vaddr, page->vaddr, QF_PAGE_SHIFT);
        pages->paddrs[i] = step_to(&last.paddr, page->paddr, QF_PAGE_SHIFT);
        pages->attributes[i] = qf_page_attributes(page);
        for (unsigned level = 0; level < page->levels; level++) {
            pages->walks[pages->n_walks++] =
                step_to(&last.walk[level], page->walk[level], QF_DESCRIPTOR_SHIFT);
        }
    }
    return pages;
}

static Qf__Pb__Blocks *encode_blocks(const struct qf_program *program, GPtrArray *pool)
{
    Qf__Pb__Blocks *blocks = qf_pool_message(pool, &qf__pb__blocks__descriptor);
    QF_COLUMN(pool, blocks, pages, program->block_count);
    QF_COLUMN(pool, blocks, offsets, program->block_count);
    QF_COLUMN(pool, blocks, shapes, program->block_count);
    for (size_t i = 0; i < program->block_count; i++) {
        const struct qf_block *block = &program->blocks[i];
        blocks->pages[i] = block->page;
        blocks->offsets[i] = (uint32_t)((block->pc - program->pages[block->page].vaddr) / 4);
        blocks->shapes[i] = (uint32_t)block->length << 1 | block->user;
    }
    blocks->words = program->words;
    blocks->n_words = program->word_count;
    return blocks;
}

static void append_zigzag(GByteArray *column, uint64_t value)
{
    fuzz_append_varint(column, value << 1 ^ -(value >> 63));
}

static ProtobufCBinaryData keep(GByteArray *column, GPtrArray *pool)
{
    ProtobufCBinaryData bytes = {.len = column->len};
    g_ptr_array_add(pool, bytes.data = g_byte_array_free(column, false));
    return bytes;
}

/* `last` has the latest address of each word of the program. */
static Qf__Pb__Events *encode_events(struct qf_events events, const struct qf_program *program,
                                     uint64_t *last, GPtrArray *pool)
{
    enum { ESCAPE = 1 << 4, DETAIL = 5 };
    GByteArray *ops = g_byte_array_new(), *addresses = g_byte_array_new();
    GByteArray *operands = g_byte_array_new();
    const struct qf_block *block = program->blocks;
    for (const struct qf_event *event = events.items; event < events.items + events.count;
         event++) {
        if (event->kind == QF_EVENT_BLOCK) {
            block = &program->blocks[event->ref];
            fuzz_append_varint(ops, ESCAPE | (uint64_t)event->ref << (DETAIL + 1));
            append_zigzag(operands, event->value - qf_block_end(block));
        } else if (qf_event_is_access(event)) {
            uint64_t detail = (uint64_t)event->index << 6 | (event->size - 1U);
            fuzz_append_varint(ops, event->kind | ESCAPE | detail << DETAIL);
            append_zigzag(addresses, (uint64_t)step_to(&last[block->first_word + event->index],
                                                       event->value, 0));
            append_zigzag(operands, event->ref);
        } else {
            fuzz_append_varint(ops, event->kind | (uint64_t)event->size << DETAIL);
            append_zigzag(operands, event->ref);
            append_zigzag(operands, event->value);
        }
    }
    Qf__Pb__Events *message = qf_pool_message(pool, &qf__pb__events__descriptor);
    message->count = events.count;
    message->ops = keep(ops, pool);
    message->addresses = keep(addresses, pool);
    message->operands = keep(operands, pool);
    return message;
}

void append_as_version_2(GByteArray *message, const struct qf_point *point)
{
    const struct qf_program *program = &point->window.program;
    g_autoptr(GPtrArray) pool = g_ptr_array_new_with_free_func(g_free);
    uint64_t *last = g_new0(uint64_t, program->word_count + 1);
    g_ptr_array_add(pool, last);
    Qf__Pb__Window window = QF__PB__WINDOW__INIT;
    window.cycles = point->window.cycles;
    window.frequency = point->window.frequency;
    window.pages = encode_pages(program, pool);
    window.blocks = encode_blocks(program, pool);
    QF_COLUMN(pool, &window, cores, point->window.core_count);
    for (unsigned core = 0; core < point->window.core_count; core++) {
        window.cores[core] = encode_events(point->window.cores[core], program, last, pool);
    }
    Qf__Pb__Point whole = QF__PB__POINT__INIT;
    whole.warm = qf_warm_state_encode(&point->warm, pool);
    whole.window = &window;
    guint at = message->len;
    g_byte_array_set_size(message, at + (guint)qf__pb__point__get_packed_size(&whole));
    qf__pb__point__pack(&whole, message->data + at);
}

bool points_are_equal(const struct qf_point *a, const struct qf_point *b)
{
    g_autoptr(GByteArray) first = g_byte_array_new();
    g_autoptr(GByteArray) second = g_byte_array_new();
    append_as_version_2(first, a);
    append_as_version_2(second, b);
    return first->len == second->len && memcmp(first->data, second->data, first->len) == 0;
}
