/*
 * The return stack. A call too many overwrites the oldest address, and a return from an empty
 * stack has no prediction. No wrong path ever disturbs it, which makes it slightly optimistic.
 */
#ifndef QF_UARCH_BRANCH_RETURN_STACK_H
#define QF_UARCH_BRANCH_RETURN_STACK_H

#include "uarch/branch/column.h"

struct qf_return_stack {
    uint64_t *addresses; /* a ring, whose size is a power of two above `capacity` */
    unsigned ring_mask, capacity, depth;
    unsigned top; /* pushes less pops; the next push goes to addresses[top & ring_mask] */
};

void qf_return_stack_init(struct qf_return_stack *stack, unsigned capacity);
void qf_return_stack_release(struct qf_return_stack *stack);

void qf_return_stack_save(const struct qf_return_stack *stack, GByteArray *out);
/* Reads all of `in`. A failure leaves the stack as it was. */
bool qf_return_stack_load(struct qf_return_stack *stack, struct qf_column_reader *in,
                          struct qf_error *error);

static inline void qf_return_stack_push(struct qf_return_stack *stack, uint64_t address)
{
    stack->addresses[stack->top++ & stack->ring_mask] = address;
    stack->depth += stack->depth < stack->capacity;
}

/* Pops an address, and returns whether it was `target`. */
static inline bool qf_return_stack_pop(struct qf_return_stack *stack, uint64_t target)
{
    if (stack->depth == 0) {
        return false;
    }
    stack->depth--;
    return stack->addresses[--stack->top & stack->ring_mask] == target;
}

/*
 * A push of `address` or a pop, with no jump for the host to guess: the ring has a spare place, so
 * a pop may write too. For a pop, it returns what qf_return_stack_pop does.
 */
static inline bool qf_return_stack_step(struct qf_return_stack *stack, bool pops, uint64_t address,
                                        uint64_t target)
{
    unsigned top = stack->top, depth = stack->depth, pushes = !pops, popped = pops & (depth > 0);
    bool matches = stack->addresses[(top - 1) & stack->ring_mask] == target;
    stack->addresses[top & stack->ring_mask] = address;
    stack->top = top + pushes - popped;
    stack->depth = MIN(depth + pushes - popped, stack->capacity);
    return popped & matches;
}

#endif
