#include "timing/core/inorder-code.h"

#include "uarch/target.h"

enum { CHUNK_BYTES = 64 * 1024, BLOCKS_AT_ONCE = 32 };

struct qf_inorder_block qf_inorder_no_block = {.mode = QF_MODE_UNMADE};

void qf_inorder_code_release(struct qf_inorder_code *code)
{
    g_free(code->blocks);
    g_slist_free_full(code->chunks, g_free);
}

void qf_inorder_code_forget(struct qf_inorder_code *code, uint32_t index)
{
    code->original_count = MIN(code->original_count, index);
    if (index < code->capacity && code->blocks[index] != &qf_inorder_no_block) {
        code->blocks[index]->mode = QF_MODE_UNMADE;
    }
}

void qf_inorder_code_cover(struct qf_inorder_code *code, const struct qf_program *program)
{
    size_t had = code->capacity;
    if (program->block_count > had) {
        code->original_count = had == 0 ? program->block_count : code->original_count;
        code->capacity = MAX(program->block_count, 2 * had);
        code->blocks = g_renew(struct qf_inorder_block *, code->blocks, code->capacity);
        for (size_t i = had; i < code->capacity; i++) {
            code->blocks[i] = &qf_inorder_no_block;
        }
    }
}

static struct qf_inorder_block *allocate(struct qf_inorder_code *code, size_t length)
{
    size_t bytes = sizeof(struct qf_inorder_block) + length * sizeof(struct qf_inorder_op);
    if (bytes > code->free_bytes) {
        code->chunks = g_slist_prepend(code->chunks, g_malloc(CHUNK_BYTES));
        code->free_bytes = CHUNK_BYTES;
    }
    char *place = (char *)code->chunks->data + CHUNK_BYTES - code->free_bytes;
    code->free_bytes -= bytes;
    return (void *)place;
}

static void make(struct qf_inorder_code *code, struct qf_decode_cache *decoded,
                 const struct qf_program *program, uint32_t index)
{
    struct qf_inorder_block *block = code->blocks[index];
    struct qf_block source = program->blocks[index];
    /* A live stream gives a forgotten block's index to one of the same length. */
    if (block->length != source.length) {
        block = code->blocks[index] = allocate(code, source.length);
    }
    qf_decode_cache_need(decoded, program, index);
    const struct qf_uop *uops = &decoded->uops[source.first_word];
    uint64_t words_in_line = (QF_LINE_BYTES - source.pc % QF_LINE_BYTES + 3) / 4;
    *block = (struct qf_inorder_block){
        .pc = source.pc,
        .line = qf_page_paddr(&program->pages[source.page], source.pc) >> QF_LINE_SHIFT,
        .page = source.page,
        .first_word = source.first_word,
        .length = source.length,
        .mode = source.user ? QF_MODE_USER : QF_MODE_KERNEL,
        .branch = uops[source.length - 1].insn.branch,
        .first_line_length = (uint8_t)MIN(source.length, words_in_line)};
    for (size_t i = 0; i < source.length; i++) {
        block->ops[i] = uops[i].inorder;
    }
}

const struct qf_inorder_block *qf_inorder_code_need(struct qf_inorder_code *code,
                                                    struct qf_decode_cache *decoded,
                                                    const struct qf_program *program,
                                                    uint32_t index)
{
    if (code->blocks[index]->mode != QF_MODE_UNMADE) {
        return code->blocks[index];
    }
    make(code, decoded, program, index);
    /* A window numbers its blocks as they first run, so the next ones are needed soon. */
    size_t end = MIN(index + (size_t)BLOCKS_AT_ONCE, code->original_count);
    for (uint32_t next = index + 1; next < end; next++) {
        if (code->blocks[next]->mode == QF_MODE_UNMADE) {
            make(code, decoded, program, next);
        }
    }
    return code->blocks[index];
}
