/*
 * The token protocol's controller at an L1. It answers every message at once. Hits, and the silent
 * step from E to M, do not reach it; nor do the requests that it ignores: any if it has no tokens
 * or its own persistent request is active, and a read unless it has the owner token.
 */
#include "timing/coherence/token.h"

/* clang-format off */
/*
 * S has one token, O the dirty owner token and two or more others, E and M all. I_TO_S has none.
 * The rest collect all tokens, and have: no data; data; the clean owner token; the dirty one.
 */
#define STATES(X) \
    X(I) X(S) X(O) X(E) X(M) \
    X(I_TO_S) X(I_TO_ALL) X(S_TO_ALL) X(CLEAN_TO_ALL) X(O_TO_ALL)

/*
 * SCARCE_READ finds the owner with three tokens or fewer. DEMAND is another's write, recall or
 * persistent request. Tokens that arrive are OWED to a persistent request, or STRAY with no MSHR;
 * or else they come bare, with DATA, with the owner token, or make up ALL, which an L1I cannot keep.
 */
#define EVENTS(X) \
    X(READ) X(WRITE) X(EVICT) X(TIMEOUT) X(LAST_TIMEOUT) X(OWN_TURN) \
    X(OTHER_READ) X(SCARCE_READ) X(DEMAND) \
    X(OWED) X(STRAY) X(TOKENS) X(DATA) X(CLEAN_OWNER) X(DIRTY_OWNER) \
    X(ALL_CLEAN) X(ALL_DIRTY) X(ALL_IN_L1I)
/* clang-format on */

enum state { STATES(QF_ENUMERATOR) };
enum event { EVENTS(QF_ENUMERATOR) };

enum action {
    BROADCAST = 1 << 0,
    PERSIST = 1 << 1,
    PASS_ON = 1 << 2, /* the tokens that arrive: to the starver, or else home */
    TAKE = 1 << 3,
    SHARE = 1 << 4,    /* one token, with data */
    KEEP_ONE = 1 << 5, /* and send the rest home */
    GIVE_ALL = 1 << 6,
    COUNT_LOSS = 1 << 7,
    JUST_CHANGE_STATE = 1 << 8,
    /* The state changes here. */
    SERVE_READS = 1 << 9,
    FINISH_MISS = 1 << 10,
};

/* clang-format off */
const struct qf_controller qf_token_l1_controller = {
    "L1", {STATES(QF_ENUMERATOR_NAME)}, {EVENTS(QF_ENUMERATOR_NAME)}, {
    [I][READ]                    = {I_TO_S, BROADCAST},
    [I][WRITE]                   = {I_TO_ALL, BROADCAST},
    [I][OWED]                    = {I, PASS_ON},
    [I][STRAY]                   = {I, PASS_ON},

    [S][WRITE]                   = {S_TO_ALL, BROADCAST},
    [S][EVICT]                   = {I, GIVE_ALL},
    [S][DEMAND]                  = {I, GIVE_ALL | COUNT_LOSS},
    [S][STRAY]                   = {S, PASS_ON},

    [O][WRITE]                   = {O_TO_ALL, BROADCAST},
    [O][EVICT]                   = {I, GIVE_ALL},
    [O][OTHER_READ]              = {O, SHARE},
    [O][SCARCE_READ]             = {S, SHARE | KEEP_ONE},
    [O][DEMAND]                  = {I, GIVE_ALL | COUNT_LOSS},
    [O][STRAY]                   = {O, PASS_ON},

    [E][EVICT]                   = {I, GIVE_ALL},
    [E][OTHER_READ]              = {S, SHARE | KEEP_ONE},
    [E][DEMAND]                  = {I, GIVE_ALL | COUNT_LOSS},

    [M][EVICT]                   = {I, GIVE_ALL},
    [M][OTHER_READ]              = {O, SHARE},
    [M][DEMAND]                  = {I, GIVE_ALL | COUNT_LOSS},

    /* A persistent request collects every token, even for a read. */
    [I_TO_S][TIMEOUT]            = {I_TO_S, BROADCAST},
    [I_TO_S][LAST_TIMEOUT]       = {I_TO_S, PERSIST},
    [I_TO_S][OWN_TURN]           = {I_TO_ALL, JUST_CHANGE_STATE},
    [I_TO_S][OWED]               = {I_TO_S, PASS_ON},
    [I_TO_S][TOKENS]             = {I_TO_S, PASS_ON},
    [I_TO_S][CLEAN_OWNER]        = {I_TO_S, PASS_ON},
    [I_TO_S][DIRTY_OWNER]        = {I_TO_S, PASS_ON},
    [I_TO_S][DATA]               = {S, TAKE | FINISH_MISS},
    [I_TO_S][ALL_CLEAN]          = {E, TAKE | FINISH_MISS},
    [I_TO_S][ALL_DIRTY]          = {M, TAKE | FINISH_MISS},
    [I_TO_S][ALL_IN_L1I]         = {S, TAKE | KEEP_ONE | FINISH_MISS},

    /* One that collects still answers others, or two writers could each hold some for ever. */
    [I_TO_ALL][TIMEOUT]          = {I_TO_ALL, BROADCAST},
    [I_TO_ALL][LAST_TIMEOUT]     = {I_TO_ALL, PERSIST},
    [I_TO_ALL][DEMAND]           = {I_TO_ALL, GIVE_ALL},
    [I_TO_ALL][OWED]             = {I_TO_ALL, PASS_ON},
    [I_TO_ALL][TOKENS]           = {I_TO_ALL, TAKE},
    [I_TO_ALL][DATA]             = {S_TO_ALL, TAKE | SERVE_READS},
    [I_TO_ALL][CLEAN_OWNER]      = {CLEAN_TO_ALL, TAKE | SERVE_READS},
    [I_TO_ALL][DIRTY_OWNER]      = {O_TO_ALL, TAKE | SERVE_READS},
    [I_TO_ALL][ALL_CLEAN]        = {E, TAKE | FINISH_MISS},
    [I_TO_ALL][ALL_DIRTY]        = {M, TAKE | FINISH_MISS},
    [I_TO_ALL][ALL_IN_L1I]       = {S, TAKE | KEEP_ONE | FINISH_MISS},

    [S_TO_ALL][TIMEOUT]          = {S_TO_ALL, BROADCAST},
    [S_TO_ALL][LAST_TIMEOUT]     = {S_TO_ALL, PERSIST},
    [S_TO_ALL][DEMAND]           = {I_TO_ALL, GIVE_ALL | COUNT_LOSS},
    [S_TO_ALL][TOKENS]           = {S_TO_ALL, TAKE},
    [S_TO_ALL][DATA]             = {S_TO_ALL, TAKE},
    [S_TO_ALL][CLEAN_OWNER]      = {CLEAN_TO_ALL, TAKE},
    [S_TO_ALL][DIRTY_OWNER]      = {O_TO_ALL, TAKE},
    [S_TO_ALL][ALL_CLEAN]        = {E, TAKE | FINISH_MISS},
    [S_TO_ALL][ALL_DIRTY]        = {M, TAKE | FINISH_MISS},
    [S_TO_ALL][ALL_IN_L1I]       = {S, TAKE | KEEP_ONE | FINISH_MISS},

    [CLEAN_TO_ALL][TIMEOUT]      = {CLEAN_TO_ALL, BROADCAST},
    [CLEAN_TO_ALL][LAST_TIMEOUT] = {CLEAN_TO_ALL, PERSIST},
    [CLEAN_TO_ALL][OTHER_READ]   = {CLEAN_TO_ALL, SHARE},
    [CLEAN_TO_ALL][SCARCE_READ]  = {CLEAN_TO_ALL, JUST_CHANGE_STATE},
    [CLEAN_TO_ALL][DEMAND]       = {I_TO_ALL, GIVE_ALL | COUNT_LOSS},
    [CLEAN_TO_ALL][TOKENS]       = {CLEAN_TO_ALL, TAKE},
    [CLEAN_TO_ALL][DATA]         = {CLEAN_TO_ALL, TAKE},
    [CLEAN_TO_ALL][ALL_CLEAN]    = {E, TAKE | FINISH_MISS},
    [CLEAN_TO_ALL][ALL_IN_L1I]   = {S, TAKE | KEEP_ONE | FINISH_MISS},

    [O_TO_ALL][TIMEOUT]          = {O_TO_ALL, BROADCAST},
    [O_TO_ALL][LAST_TIMEOUT]     = {O_TO_ALL, PERSIST},
    [O_TO_ALL][OTHER_READ]       = {O_TO_ALL, SHARE},
    [O_TO_ALL][SCARCE_READ]      = {O_TO_ALL, JUST_CHANGE_STATE},
    [O_TO_ALL][DEMAND]           = {I_TO_ALL, GIVE_ALL | COUNT_LOSS},
    [O_TO_ALL][TOKENS]           = {O_TO_ALL, TAKE},
    [O_TO_ALL][DATA]             = {O_TO_ALL, TAKE},
    [O_TO_ALL][ALL_DIRTY]        = {M, TAKE | FINISH_MISS},
    [O_TO_ALL][ALL_IN_L1I]       = {S, TAKE | KEEP_ONE | FINISH_MISS},
}};

static const uint8_t copy_in[QF_MAX_STATES] = {
    [S] = QF_COPY_SHARED,    [S_TO_ALL] = QF_COPY_SHARED, [CLEAN_TO_ALL] = QF_COPY_SHARED,
    [O] = QF_COPY_OWNED,     [O_TO_ALL] = QF_COPY_OWNED,
    [E] = QF_COPY_EXCLUSIVE, [M] = QF_COPY_MODIFIED,
};

static const uint8_t stable_state_of[] = {
    [QF_COPY_NONE] = I, [QF_COPY_SHARED] = S, [QF_COPY_OWNED] = O,
    [QF_COPY_EXCLUSIVE] = E, [QF_COPY_MODIFIED] = M,
};
/* clang-format on */

enum {
    DIRTY_STATES = 1 << O | 1 << M | 1 << O_TO_ALL,
    OWNER_STATES = DIRTY_STATES | 1 << E | 1 << CLEAN_TO_ALL,
};

/* What a transition works on. `owner` and `dirty` follow the tokens as they come and go. */
struct step {
    struct qf_token *token;
    struct qf_l1 *l1;
    uint64_t line;
    struct qf_l1_line *held;
    struct qf_l1_transaction *mshr;
    unsigned slot, state;
    bool owner, dirty;
};

static inline struct step step_on(struct qf_l1 *l1, uint64_t line, struct qf_l1_line *held,
                                  struct qf_l1_transaction *mshr, unsigned slot)
{
    unsigned state = mshr && mshr->state != I ? mshr->state : stable_state_of[held->copy];
    return (struct step){.token = l1->fabric->protocol,
                         .l1 = l1,
                         .line = line,
                         .held = held,
                         .mshr = mshr,
                         .slot = slot,
                         .state = state,
                         .owner = OWNER_STATES >> state & 1,
                         .dirty = DIRTY_STATES >> state & 1};
}

/* A line in an eviction buffer has sent its tokens already. */
static inline struct step step_for(struct qf_l1 *l1, uint64_t line)
{
    struct qf_l1_found found = qf_l1_find(l1, line);
    struct qf_token *token = l1->fabric->protocol;
    return !found.held || (found.transaction && !found.held->mshr)
               ? step_on(l1, line, &token->no_copy, NULL, 0)
               : step_on(l1, line, found.held, found.transaction, found.slot);
}

static inline unsigned tile_of(const struct step *step)
{
    return qf_l1_core(step->l1->id);
}

static inline struct qf_token_miss *miss_of(const struct step *step)
{
    return &step->token->caches[step->l1->id].misses[step->mshr->id];
}

static inline struct qf_transition find_transition(const struct step *step, enum event event)
{
    return qf_fabric_transition(step->l1->fabric, &qf_token_l1_controller, tile_of(step),
                                step->line, step->state, event);
}

static inline void change_state(const struct step *step, enum state next)
{
    if (step->mshr) {
        step->mshr->state = next;
        step->mshr->acks = (int)(step->token->total - step->held->tokens); /* for a dump */
    }
    qf_l1_set_copy(step->l1, step->line, step->held, copy_in[next]);
}

/* Takes tokens from the line. The owner token goes if `owner`, and data if the L1 has that. */
static inline struct qf_message *part_with(struct step *step, unsigned tokens, bool owner)
{
    struct qf_message *message = qf_fabric_message(step->l1->fabric, QF_TOKEN_CARRY, step->line);
    message->tokens = (uint8_t)tokens;
    message->owner = owner;
    message->dirty = owner && step->dirty;
    message->cause = QF_TOKEN_OF_L1;
    if (step->owner) {
        qf_message_add_data(message, qf_values_get(&step->l1->values, step->slot));
    }
    step->held->tokens -= message->tokens;
    return message;
}

static inline void keep_one(struct step *step)
{
    qf_token_send(part_with(step, step->held->tokens - 1U, true), tile_of(step), QF_TOKEN_HOME);
}

static void broadcast(const struct step *step, enum qf_token_cause cause)
{
    unsigned type = step->mshr->state != I_TO_S   ? QF_TOKEN_WRITE
                    : qf_l1_is_data(step->l1->id) ? QF_TOKEN_READ
                                                  : QF_TOKEN_FETCH;
    struct qf_message *request = qf_fabric_message(step->l1->fabric, type, step->line);
    request->requester = (uint8_t)step->l1->id;
    request->cause = (uint8_t)cause;
    qf_token_broadcast(request, tile_of(step));
    qf_token_set_timeout(step->token, tile_of(step), &miss_of(step)->timeout,
                         miss_of(step)->reissues);
}

void qf_token_request(struct qf_l1 *l1, struct qf_l1_transaction *mshr, bool write)
{
    const struct step step = step_on(l1, mshr->line, mshr->held, mshr, mshr->slot);
    if (step.state == I) {
        mshr->held->tokens = 0; /* those were the victim's */
    }
    struct qf_transition transition = find_transition(&step, write ? WRITE : READ);
    change_state(&step, transition.next);
    if (transition.actions & BROADCAST) {
        miss_of(&step)->start_cycle = l1->fabric->queue->now;
        miss_of(&step)->reissues = 0;
        l1->fabric->counters[tile_of(&step)].token_requests++;
        broadcast(&step, QF_TOKEN_FIRST_TRY);
    }
}

void qf_token_evict(struct qf_l1 *l1, struct qf_l1_transaction *eviction)
{
    struct step step = step_on(l1, eviction->line, eviction->held, NULL, eviction->slot);
    uint32_t actions = find_transition(&step, EVICT).actions;
    if (actions & GIVE_ALL) {
        struct qf_message *tokens = part_with(&step, step.held->tokens, step.owner);
        tokens->cause = QF_TOKEN_EVICTED;
        tokens->cache = (uint8_t)l1->id;
        tokens->transaction = eviction->id;
        step.held->copy = QF_COPY_NONE;
        qf_token_send(tokens, tile_of(&step), QF_TOKEN_HOME);
    }
}

void qf_token_time_out(struct qf_timer *event)
{
    struct qf_token_miss *miss = QF_CONTAINER_OF(event, struct qf_token_miss, timeout);
    struct qf_l1_transaction *mshr = miss->mshr;
    const struct step step = step_on(miss->l1, mshr->line, mshr->held, mshr, mshr->slot);
    struct qf_timing_counters *counters = &miss->l1->fabric->counters[tile_of(&step)];
    uint32_t actions =
        find_transition(&step, miss->reissues < QF_TOKEN_REISSUES ? TIMEOUT : LAST_TIMEOUT).actions;
    if (actions & BROADCAST) {
        counters->reissued_requests += miss->reissues++ == 0;
        broadcast(&step, QF_TOKEN_LATER_TRY);
    }
    if (actions & PERSIST) {
        counters->persistent_requests++;
        qf_token_persist(miss->l1, mshr);
    }
}

static void answer(struct step *step, enum event event, unsigned requester)
{
    struct qf_transition transition = find_transition(step, event);
    if (transition.actions & (SHARE | GIVE_ALL) && requester != QF_TOKEN_HOME) {
        qf_token_note_supplier(step->token, requester, step->line, QF_FROM_L1);
    }
    if (transition.actions & SHARE) {
        qf_token_send(part_with(step, 1, false), tile_of(step), requester);
    }
    if (transition.actions & KEEP_ONE) {
        keep_one(step);
    }
    if (transition.actions & GIVE_ALL) {
        qf_token_send(part_with(step, step->held->tokens, step->owner), tile_of(step), requester);
        qf_token_note_loss(step->token, step->l1->id, qf_token_find(step->token, step->line));
    }
    if (transition.actions & COUNT_LOSS) {
        step->l1->fabric->counters[tile_of(step)].invalidations++;
    }
    change_state(step, transition.next);
}

void qf_token_deliver_snoop(struct qf_timer *event)
{
    struct qf_message *request = qf_token_message_of(event);
    struct step step = step_for(&qf_token_of(request)->l1s[request->cache], request->line);
    bool read = request->type <= QF_TOKEN_FETCH;
    if ((read ? step.owner : step.held->tokens > 0) &&
        !qf_token_active(step.token, tile_of(&step), step.line)) {
        answer(&step,
               !read                   ? DEMAND
               : step.held->tokens > 3 ? OTHER_READ
                                       : SCARCE_READ,
               request->requester);
    }
    qf_message_recycle(request);
}

void qf_token_yield(struct qf_l1 *l1, uint64_t line, unsigned starver)
{
    struct step step = step_for(l1, line);
    if (step.held->tokens > 0) {
        answer(&step, DEMAND, starver);
    }
}

bool qf_token_take_turn(struct qf_l1 *l1, uint64_t line)
{
    const struct step step = step_for(l1, line);
    if (!step.mshr) {
        return false;
    }
    qf_event_queue_cancel(l1->fabric->queue, &miss_of(&step)->timeout);
    if (step.state == I_TO_S) {
        change_state(&step, find_transition(&step, OWN_TURN).next);
    }
    return true;
}

bool qf_token_l1_is_owner(struct qf_l1 *l1, uint64_t line)
{
    return step_for(l1, line).owner;
}

static inline enum event classify(const struct step *step, const struct qf_message *tokens)
{
    if (!step->mshr) {
        return STRAY;
    }
    if (step->held->tokens + tokens->tokens == step->token->total) {
        return !qf_l1_is_data(step->l1->id)   ? ALL_IN_L1I
               : step->dirty || tokens->dirty ? ALL_DIRTY
                                              : ALL_CLEAN;
    }
    if (tokens->owner) {
        return tokens->dirty ? DIRTY_OWNER : CLEAN_OWNER;
    }
    return tokens->has_data ? DATA : TOKENS;
}

static inline void take(struct step *step, const struct qf_message *tokens)
{
    struct qf_fabric *fabric = step->l1->fabric;
    if (tokens->has_data && step->held->copy == QF_COPY_NONE) {
        qf_values_set(&step->l1->values, step->slot, tokens->value);
        fabric->counters[tile_of(step)].cache_transfers += tokens->cause == QF_TOKEN_OF_L1;
    }
    if (tokens->cause == QF_TOKEN_OF_MEMORY) {
        qf_token_note_memory_latency(step->token, tile_of(step),
                                     fabric->queue->now - miss_of(step)->start_cycle);
    }
    step->held->tokens += tokens->tokens;
    step->owner |= tokens->owner;
    step->dirty |= tokens->dirty;
    qf_token_note_gain(step->token, step->l1->id, step->line);
}

static inline void finish_miss(const struct step *step, bool own_turn)
{
    qf_event_queue_cancel(step->l1->fabric->queue, &miss_of(step)->timeout);
    step->token->caches[step->l1->id].starving &= ~(UINT64_C(1) << step->mshr->id);
    if (own_turn) {
        qf_token_end_turn(step->l1, step->line);
    }
    qf_l1_finish_miss(step->l1, step->mshr);
}

void qf_token_deliver_to_l1(struct qf_timer *event)
{
    struct qf_message *tokens = qf_token_message_of(event);
    struct step step = step_for(&qf_token_of(tokens)->l1s[tokens->cache], tokens->line);
    const struct qf_token_activation *active =
        qf_token_active(step.token, tile_of(&step), step.line);
    bool owed = active && active->starver != step.l1->id;
    struct qf_transition transition = find_transition(&step, owed ? OWED : classify(&step, tokens));
    if (!step.mshr || transition.actions & PASS_ON) {
        tokens->cause = tokens->cause == QF_TOKEN_OF_MEMORY ? QF_TOKEN_OF_L2 : tokens->cause;
        qf_token_send(tokens, tile_of(&step), owed ? active->starver : QF_TOKEN_HOME);
        return;
    }
    if (transition.actions & TAKE) {
        take(&step, tokens);
    }
    qf_message_recycle(tokens);
    if (transition.actions & KEEP_ONE) {
        keep_one(&step);
    }
    change_state(&step, transition.next);
    if (transition.actions & SERVE_READS) {
        qf_l1_serve_waiters(step.l1, step.mshr);
    } else if (transition.actions & FINISH_MISS) {
        finish_miss(&step, active != NULL);
    }
}
