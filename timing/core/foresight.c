#include "timing/core/foresight.h"

#include <string.h>

#include "base/inline.h"

/* An ending is the pc_and_kind of a struct qf_branch, or this if the block does not end in one. */
enum { NO_BRANCH = 8 | QF_BRANCH_NONE };

void qf_endings_release(struct qf_endings *endings)
{
    g_free(endings->of_block);
}

void qf_endings_forget(struct qf_endings *endings, uint32_t block)
{
    if (block < endings->capacity) {
        endings->of_block[block] = 0;
    }
}

static void grow_to_fit(struct qf_endings *endings, const struct qf_program *program)
{
    size_t had = endings->capacity;
    if (program->block_count > had) {
        endings->capacity = MAX(program->block_count, 2 * had);
        endings->of_block = g_renew(uint64_t, endings->of_block, endings->capacity);
        memset(endings->of_block + had, 0, (endings->capacity - had) * sizeof(uint64_t));
    }
}

static QF_NEVER_INLINE uint64_t find_ending(const struct qf_program *program, uint32_t index)
{
    const struct qf_block *block = &program->blocks[index];
    uint64_t last = block->length - UINT64_C(1);
    struct qf_insn insn;
    qf_a64_decode(program->words[block->first_word + last], &insn);
    return insn.branch == QF_BRANCH_NONE ? NO_BRANCH : (block->pc + 4 * last) << 3 | insn.branch;
}

/* Each loop writes down every item, and keeps it by counting it, so the host need not guess. */
void qf_foresight_fill(struct qf_foresight *foresight, struct qf_predictor *predictor,
                       struct qf_endings *endings, const struct qf_cursor *cursor,
                       struct qf_branch first)
{
    const struct qf_event *events = cursor->next;
    size_t event_count = MIN((size_t)(cursor->end - events), QF_FORESIGHT_EVENTS), block_count = 0;
    uint16_t blocks[QF_FORESIGHT_EVENTS];
#pragma GCC unroll 4
    for (size_t i = 0; i < event_count; i++) {
        blocks[block_count] = (uint16_t)i;
        block_count += events[i].kind == QF_EVENT_BLOCK;
    }

    const struct qf_program *program = cursor->stream->program;
    grow_to_fit(endings, program);
    uint64_t *of_block = endings->of_block;
    struct qf_branch branches[1 + QF_FORESIGHT_EVENTS];
    branches[0] = first;
    foresight->marks[0] = (uint8_t)qf_branch_pc(&first);
    size_t count = 1;
    for (size_t i = 0; i < block_count; i++) {
        const struct qf_event *event = &events[blocks[i]];
        struct qf_branch branch = {of_block[event->ref], event->value};
        if (G_UNLIKELY(branch.pc_and_kind == 0)) {
            branch.pc_and_kind = of_block[event->ref] = find_ending(program, event->ref);
        }
        branches[count] = branch;
        foresight->blocks[count] = event->ref;
        foresight->marks[count] = (uint8_t)qf_branch_pc(&branch);
        count += branch.pc_and_kind != NO_BRANCH;
    }
    qf_predictor_run(predictor, branches, count, foresight->predictions);
    foresight->next = 0;
    foresight->count = (unsigned)count;
}
