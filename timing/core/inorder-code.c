#include "timing/core/inorder-code.h"

#include <string.h>

#include "uarch/target.h"

enum { CHUNK_BYTES = 64 * 1024 };

struct qf_inorder_block qf_inorder_no_block = {.mode = QF_MODE_UNMADE};

void qf_inorder_code_release(struct qf_inorder_code *code)
{
    g_free(code->blocks);
    g_slist_free_full(code->chunks, g_free);
}

void qf_inorder_code_forget(struct qf_inorder_code *code, uint32_t index)
{
    if (index < code->capacity && code->blocks[index] != &qf_inorder_no_block) {
        code->blocks[index]->mode = QF_MODE_UNMADE;
    }
}

void qf_inorder_code_cover(struct qf_inorder_code *code, const struct qf_program *program)
{
    size_t had = code->capacity;
    if (program->block_count > had) {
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

static uint8_t form_of(const struct qf_uop *uop)
{
    enum {
        ORDERS = QF_INSN_ACQUIRE | QF_INSN_RELEASE | QF_INSN_EXCLUSIVE | QF_INSN_SERIALISING,
    };
    const struct qf_insn *insn = &uop->insn;
    const struct qf_inorder_op op;
    bool fits =
        (insn->source_count <= sizeof op.sources) & (insn->result_count <= sizeof op.results);
    bool plain = !(insn->flags & ORDERS), has_result = insn->result_count > 0;
    bool few_sources = insn->source_count <= QF_QUICK_SOURCES;
    bool quick = few_sources &
                 ((insn->result_count == 0) | ((insn->result_count == 1) & (insn->latency == 1)));
    int form =
        uop->simple ? uop->port + (quick ? QF_FORM_QUICK : QF_FORM_SIMPLE) : QF_FORM_INTRICATE;
    form = (insn->insn_class == QF_CLASS_LOAD) & few_sources & plain & has_result ? QF_FORM_LOAD
                                                                                  : form;
    form = (insn->insn_class == QF_CLASS_STORE) & plain & !has_result ? QF_FORM_STORE : form;
    return (uint8_t)(fits ? form : QF_FORM_INTRICATE);
}

const struct qf_inorder_block *qf_inorder_code_need(struct qf_inorder_code *code,
                                                    struct qf_decode_cache *decoded,
                                                    const struct qf_program *program,
                                                    uint32_t index)
{
    struct qf_inorder_block *block = code->blocks[index];
    if (block->mode != QF_MODE_UNMADE) {
        return block;
    }
    const struct qf_block *source = &program->blocks[index];
    /* A live stream gives a forgotten block's index to one of the same length. */
    if (block->length != source->length) {
        block = code->blocks[index] = allocate(code, source->length);
    }
    qf_decode_cache_need(decoded, program, index);
    const struct qf_uop *uops = &decoded->uops[source->first_word];
    block->pc = source->pc;
    block->line = qf_page_paddr(&program->pages[source->page], source->pc) >> QF_LINE_SHIFT;
    block->page = source->page;
    block->first_word = source->first_word;
    block->length = source->length;
    block->first_line_length =
        (uint8_t)MIN(source->length, (QF_LINE_BYTES - source->pc % QF_LINE_BYTES + 3) / 4);
    block->mode = source->user ? QF_MODE_USER : QF_MODE_KERNEL;
    block->branch = uops[source->length - 1].insn.branch;
    for (size_t i = 0; i < source->length; i++) {
        const struct qf_insn *insn = &uops[i].insn;
        struct qf_inorder_op *op = &block->ops[i];
        memcpy(op->sources, insn->sources, sizeof op->sources);
        memcpy(op->results, insn->results, sizeof op->results);
        op->writeback = insn->writeback;
        op->latency = insn->latency;
        op->form = form_of(&uops[i]);
    }
    return block;
}
