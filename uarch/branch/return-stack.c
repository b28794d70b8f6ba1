/*
 * "return-stack entries=E" is saved as these columns (see column.h).
 *
 *   values  bytes  meaning
 *   1       2      the depth N, from 0 to E
 *   N       8      return addresses, oldest first
 */
#include "uarch/branch/return-stack.h"

void qf_return_stack_init(struct qf_return_stack *stack, unsigned capacity)
{
    unsigned ring_size = 1;
    while (ring_size <= capacity) {
        ring_size *= 2;
    }
    *stack = (struct qf_return_stack){
        .addresses = g_new0(uint64_t, ring_size), .ring_mask = ring_size - 1, .capacity = capacity};
}

void qf_return_stack_release(struct qf_return_stack *stack)
{
    g_free(stack->addresses);
}

static struct qf_column depth_column(const struct qf_return_stack *stack)
{
    return (struct qf_column){"depth", 1, 2, stack->capacity};
}

static struct qf_column address_column(uint64_t depth)
{
    return (struct qf_column){"return address", depth, 8, UINT64_MAX};
}

void qf_return_stack_save(const struct qf_return_stack *stack, GByteArray *out)
{
    uint64_t depth = stack->depth;
    uint64_t *addresses = g_new(uint64_t, stack->capacity);
    for (unsigned i = 0; i < depth; i++) {
        addresses[i] = stack->addresses[(stack->top - depth + i) & stack->ring_mask];
    }
    qf_column_write(out, depth_column(stack), &depth);
    qf_column_write(out, address_column(depth), addresses);
    g_free(addresses);
}

bool qf_return_stack_load(struct qf_return_stack *stack, struct qf_column_reader *in,
                          struct qf_error *error)
{
    uint64_t depth = 0;
    uint64_t *addresses = g_new(uint64_t, stack->capacity);
    bool ok = qf_column_read(in, depth_column(stack), &depth, error) &&
              qf_column_read(in, address_column(depth), addresses, error) &&
              qf_column_check_end(in, error);
    if (ok) {
        stack->depth = 0;
        for (unsigned i = 0; i < depth; i++) {
            qf_return_stack_push(stack, addresses[i]);
        }
    }
    g_free(addresses);
    return ok;
}
