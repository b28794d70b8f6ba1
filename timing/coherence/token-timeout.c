/*
 * When a transient request is taken to have failed. Nothing tells a requester that its home has
 * turned to memory, so it waits half as long again as its tile's misses to memory have lately
 * taken. A mean over all misses would be far shorter, and every miss to memory would be reissued.
 */
#include "timing/coherence/token.h"

/* The newest latency's weight in the mean is one over this. */
enum { MEAN_OVER = 32 };

/* Behind a jammed slice the mean could grow so long that one lost race would look like starvation.
 */
enum { MOST_GROWTH = 8 };

static uint64_t idle_memory_cycles(const struct qf_target *target)
{
    if (target->memory.model == QF_MEMORY_FIXED) {
        return qf_target_cycles(target, target->memory.latency);
    }
    uint64_t clocks = target->ddr4.trp + target->ddr4.trcd + target->ddr4.cl;
    return qf_target_cycles(target, target->ddr4.controller_latency) +
           clocks * target->frequency / target->ddr4.clock;
}

/*
 * The mean starts as a miss on an idle chip, each of whose four messages goes half way across. A
 * recall gets twice the time to go right across and back. It must not follow the mean, since misses
 * wait for recalls, and each would lengthen the other.
 */
void qf_token_init_timeouts(struct qf_token *token)
{
    const struct qf_target *target = &token->fabric->target;
    uint64_t hops = (target->mesh.columns + target->mesh.rows - 1) / 2;
    uint64_t trip = (hops + 1) * target->network.router_latency +
                    hops * target->network.link_latency + token->fabric->flits[true] - 1;
    token->recall_cycles = 2 * (4 * trip + target->l1d.latency + target->l2.latency);
    uint64_t miss = 4 * trip + target->l2.latency + idle_memory_cycles(target);
    token->longest_mean_cycles = MOST_GROWTH * miss;
    for (unsigned tile = 0; tile < token->l2.tiles; tile++) {
        token->memory_sums[tile] = MEAN_OVER * miss;
    }
}

void qf_token_note_memory_latency(struct qf_token *token, unsigned tile, uint64_t cycles)
{
    token->memory_sums[tile] += cycles - token->memory_sums[tile] / MEAN_OVER;
}

/* The upper half of Knuth's linear congruence, which starts from 0 on every chip. */
static uint32_t throw_dice(struct qf_token *token)
{
    token->dice = token->dice * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (uint32_t)(token->dice >> 32);
}

/* Two that have raced must not try again in step, so each adds up to 1/8 of the mean, then 1/4...
 */
void qf_token_set_timeout(struct qf_token *token, unsigned tile, struct qf_timer *timeout,
                          unsigned reissues)
{
    struct qf_event_queue *queue = token->fabric->queue;
    uint64_t mean = MIN(token->memory_sums[tile] / MEAN_OVER, token->longest_mean_cycles);
    uint64_t back_off = throw_dice(token) * ((mean << reissues) / 8 + 1) >> 32;
    qf_event_queue_schedule(queue, timeout, queue->now + mean + mean / 2 + back_off);
}
