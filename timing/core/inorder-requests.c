#include "timing/core/inorder-requests.h"

#include <string.h>

/* A token's low bits say what asked for the line, and the rest which store, or which load and
 * which of its supplies. */
enum requester { FOR_FETCH, FOR_WALK, FOR_LOAD, FOR_STORE, FOR_PREFETCH };
enum { REQUESTER_BITS = 3 };

static uint64_t token_of(enum requester requester, uint64_t number)
{
    return number << REQUESTER_BITS | requester;
}

static void finish_load(struct qf_inorder *core, uint64_t number)
{
    const struct qf_waiting_load *load = &core->loads[number];
    /* A register that a younger instruction has written since no longer waits for this load. */
    for (unsigned i = 0; i < QF_MAX_RESULTS; i++) {
        if (core->ready[load->results[i]] == QF_CYCLE_UNKNOWN + number) {
            qf_inorder_set_ready(core, load->results[i], load->done_cycle, load->cause);
        }
    }
    if (core->ready[QF_READY_ACCESS] == QF_CYCLE_UNKNOWN + number) {
        core->ready[QF_READY_ACCESS] = load->done_cycle;
    }
    core->loads_done_cycle = MAX(core->loads_done_cycle, load->done_cycle);
    core->waiting_mask &= ~(UINT64_C(1) << number);
}

void qf_inorder_drop_hold(struct qf_inorder *core, uint64_t number, uint64_t done_cycle)
{
    struct qf_waiting_load *load = &core->loads[number];
    load->done_cycle = MAX(load->done_cycle, done_cycle);
    if (--load->holds == 0) {
        finish_load(core, number);
    }
}

static void receive_line(struct qf_inorder *core, uint64_t number, uint64_t supply)
{
    struct qf_clock *clock = &core->base.clock;
    struct qf_waiting_load *load = &core->loads[number];
    if (supply < QF_LOAD_LINES) {
        load->cause = qf_cause_with_supplier(QF_CAUSE_L2, load->supplies[supply]->supplier);
        qf_stall_keep_supply(&clock->stall, load->supplies[supply]);
        load->supplies[supply] = NULL;
    }
    qf_inorder_drop_hold(core, number, clock->queue->now + load->latency);
}

static void complete(void *context, uint64_t token)
{
    struct qf_inorder *core = context;
    struct qf_clock *clock = &core->base.clock;
    uint64_t now = clock->queue->now, number = token >> REQUESTER_BITS;
    switch ((enum requester)(token % (1 << REQUESTER_BITS))) {
    case FOR_FETCH:
        qf_stall_keep_supply(&clock->stall, clock->stall.supply);
        qf_clock_resume(clock, now + QF_FETCH_CYCLES);
        break;
    case FOR_WALK:
        qf_clock_resume(clock, now + core->l1d_latency);
        break;
    case FOR_LOAD:
        receive_line(core, number % QF_MAX_WAITING_LOADS, number / QF_MAX_WAITING_LOADS);
        qf_clock_nudge(clock);
        break;
    case FOR_STORE:
        qf_store_buffer_mark_written(&core->stores, number, now + core->l1d_latency);
        qf_clock_nudge(clock);
        break;
    case FOR_PREFETCH:
        break;
    }
}

static void retry(void *context)
{
    struct qf_inorder *core = context;
    qf_clock_nudge(&core->base.clock);
}

void qf_inorder_init_memory(struct qf_inorder *core)
{
    const struct qf_target *target = &core->base.shared->target;
    qf_store_buffer_init(&core->stores, target->core.store_buffer);
    core->l1d_latency = target->l1d.latency;
    struct qf_l1_client client = {.complete = complete, .retry = retry, .context = core};
    qf_l1_connect(core->base.l1i, &client);
    qf_l1_connect(core->base.l1d, &client);
}

/* What a stall is charged to while this requester cannot go on. */
static enum qf_cause cause_of(const struct qf_inorder *core, enum requester requester)
{
    if (requester == FOR_WALK) {
        return core->walk.cause;
    }
    return requester == FOR_FETCH ? QF_CAUSE_L1I : QF_CAUSE_L1D;
}

static void park(struct qf_inorder *core, enum requester requester)
{
    qf_clock_blame(&core->base.clock, cause_of(core, requester), NULL);
    qf_clock_park(&core->base.clock);
}

static enum qf_l1_outcome request(struct qf_inorder *core, struct qf_l1_port *port, uint64_t line,
                                  bool write, enum requester requester, uint64_t number)
{
    if (!qf_clock_synchronise(&core->base.clock)) {
        return QF_L1_BLOCKED;
    }
    enum qf_l1_outcome outcome = qf_l1_request(port, line, write, token_of(requester, number));
    if (outcome == QF_L1_BLOCKED) {
        park(core, requester);
    }
    return outcome;
}

static enum qf_l1_outcome read_blocking(struct qf_inorder *core, struct qf_l1_port *port,
                                        uint64_t line, enum requester requester)
{
    enum qf_l1_outcome outcome = request(core, port, line, false, requester, 0);
    if (outcome == QF_L1_PENDING) {
        qf_clock_blame(&core->base.clock, cause_of(core, requester),
                       requester == FOR_FETCH ? port->supply : NULL);
        qf_clock_stop(&core->base.clock);
    }
    return outcome;
}

enum qf_l1_outcome qf_inorder_request_code(struct qf_inorder *core, uint64_t line)
{
    return read_blocking(core, core->base.l1i, line, FOR_FETCH);
}

enum qf_l1_outcome qf_inorder_request_descriptor(struct qf_inorder *core, uint64_t line)
{
    return read_blocking(core, core->base.l1d, line, FOR_WALK);
}

enum qf_l1_outcome qf_inorder_request_store(struct qf_inorder *core, uint64_t line, uint64_t number)
{
    return request(core, core->base.l1d, line, true, FOR_STORE, number);
}

/* QF_LOAD_LINES if all are taken. That line's wait is then charged as if the L2 supplied it. */
static uint64_t free_supply(const struct qf_waiting_load *load)
{
    uint64_t supply = 0;
    while (load && supply < QF_LOAD_LINES && load->supplies[supply]) {
        supply++;
    }
    return supply;
}

bool qf_inorder_request_load(struct qf_inorder *core, const struct qf_insn *insn, uint64_t line,
                             bool write)
{
    struct qf_waiting_load *load = core->progress.load;
    if (!load && core->waiting_mask == UINT64_MAX) {
        park(core, FOR_LOAD);
        return false;
    }
    uint64_t number = (uint64_t)(load ? load - core->loads : __builtin_ctzll(~core->waiting_mask));
    uint64_t supply = free_supply(load);
    enum qf_l1_outcome outcome = request(core, core->base.l1d, line, write, FOR_LOAD,
                                         supply * QF_MAX_WAITING_LOADS + number);
    if (outcome != QF_L1_PENDING) {
        return outcome == QF_L1_HIT;
    }
    if (!load) {
        load = core->progress.load = &core->loads[number];
        *load = (struct qf_waiting_load){.holds = 1,
                                         .latency = (unsigned)core->l1d_latency + insn->latency};
        memcpy(load->results, insn->results, sizeof load->results);
        core->waiting_mask |= UINT64_C(1) << number;
    }
    if (supply < QF_LOAD_LINES) {
        load->supplies[supply] = core->base.l1d->supply;
    }
    load->holds++;
    return true;
}

uint64_t qf_inorder_try_load(struct qf_inorder *core, const struct qf_inorder_op *op,
                             const struct qf_event *access, uint64_t line)
{
    uint64_t now = core->base.clock.queue->now;
    unsigned latency = (unsigned)core->l1d_latency + op->latency;
    if (qf_store_buffer_holds(&core->stores, line, qf_access_byte_mask(access), now)) {
        core->base.clock.counts.forwarded_loads++;
        return now + latency;
    }
    if (core->waiting_mask == UINT64_MAX) {
        return 0;
    }
    uint64_t number = (uint64_t)__builtin_ctzll(~core->waiting_mask);
    if (qf_l1_request(core->base.l1d, line, false, token_of(FOR_LOAD, number)) != QF_L1_PENDING) {
        return 0;
    }
    core->loads[number] = (struct qf_waiting_load){
        .holds = 1,
        .latency = latency,
        .results = {op->results[0], op->results[1], QF_REG_NO_RESULT, QF_REG_NO_RESULT},
        .supplies = {core->base.l1d->supply}};
    core->waiting_mask |= UINT64_C(1) << number;
    return QF_CYCLE_UNKNOWN + number;
}

bool qf_inorder_try_store(struct qf_inorder *core, uint64_t line)
{
    return qf_l1_request(core->base.l1d, line, true,
                         token_of(FOR_STORE, core->stores.newest + 1)) == QF_L1_PENDING;
}

bool qf_inorder_request_prefetch(struct qf_inorder *core, uint64_t line, bool write)
{
    return qf_l1_request(core->base.l1d, line, write, token_of(FOR_PREFETCH, 0)) != QF_L1_BLOCKED;
}
