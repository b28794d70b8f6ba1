/*
 * The directory protocol's controller at an L1. It answers every message at once. Hits, and the
 * silent step from E to M, do not reach it.
 */
#include "timing/coherence/directory.h"

/* clang-format off */
/* X_TO_Y holds X and waits to be Y. AWAITING_ACKS has the data and the right to become M. */
#define STATES(X) \
    X(I) X(S) X(O) X(E) X(M) \
    X(I_TO_S) X(I_TO_M) X(S_TO_M) X(O_TO_M) X(AWAITING_ACKS) \
    X(S_TO_I) X(O_TO_I) X(E_TO_I) X(M_TO_I) X(I_TO_I)

/* An event that ends in _LAST leaves no acknowledgement due. */
#define EVENTS(X) \
    X(READ) X(WRITE) X(EVICT) \
    X(FORWARD_READ) X(FORWARD_WRITE) X(INVALIDATE) X(RECALL) \
    X(DATA_SHARED) X(DATA_EXCLUSIVE) X(DATA_WRITE) X(DATA_WRITE_LAST) \
    X(GRANT) X(GRANT_LAST) X(ACK) X(ACK_LAST) X(PUT_ACK)
/* clang-format on */

enum state { STATES(QF_ENUMERATOR) };
enum event { EVENTS(QF_ENUMERATOR) };

enum action {
    ASK_TO_READ = 1 << 0,
    ASK_TO_WRITE = 1 << 1,
    SEND_PUT = 1 << 2,
    SHARE_DATA = 1 << 3,
    HAND_OVER_DATA = 1 << 4,
    ACK_REQUESTER = 1 << 5,
    ACK_HOME = 1 << 6,
    COUNT_LOSS = 1 << 7,
    TAKE_DATA = 1 << 8,
    COUNT_ACKS = 1 << 9,
    /* The state changes here. */
    UNBLOCK_HOME = 1 << 10,
    SERVE_READS = 1 << 11,
    FINISH_MISS = 1 << 12,
    FINISH_EVICTION = 1 << 13,
};

/* clang-format off */
const struct qf_controller qf_directory_l1_controller = {
    "L1", {STATES(QF_ENUMERATOR_NAME)}, {EVENTS(QF_ENUMERATOR_NAME)}, {
    [I][READ]                 = {I_TO_S, ASK_TO_READ},
    [I][WRITE]                = {I_TO_M, ASK_TO_WRITE},

    [S][WRITE]                = {S_TO_M, ASK_TO_WRITE},
    [S][EVICT]                = {S_TO_I, SEND_PUT},
    [S][INVALIDATE]           = {I, ACK_REQUESTER | COUNT_LOSS},
    [S][RECALL]               = {I, ACK_HOME | COUNT_LOSS},

    [O][WRITE]                = {O_TO_M, ASK_TO_WRITE},
    [O][EVICT]                = {O_TO_I, SEND_PUT},
    [O][FORWARD_READ]         = {O, SHARE_DATA},
    [O][FORWARD_WRITE]        = {I, HAND_OVER_DATA | COUNT_LOSS},
    [O][INVALIDATE]           = {I, ACK_REQUESTER | COUNT_LOSS},
    [O][RECALL]               = {I, ACK_HOME | COUNT_LOSS},

    [E][EVICT]                = {E_TO_I, SEND_PUT},
    [E][FORWARD_READ]         = {S, SHARE_DATA},
    [E][FORWARD_WRITE]        = {I, HAND_OVER_DATA | COUNT_LOSS},
    [E][RECALL]               = {I, ACK_HOME | COUNT_LOSS},

    [M][EVICT]                = {M_TO_I, SEND_PUT},
    [M][FORWARD_READ]         = {O, SHARE_DATA},
    [M][FORWARD_WRITE]        = {I, HAND_OVER_DATA | COUNT_LOSS},
    [M][RECALL]               = {I, ACK_HOME | COUNT_LOSS},

    [I_TO_S][DATA_SHARED]     = {S, TAKE_DATA | UNBLOCK_HOME | FINISH_MISS},
    [I_TO_S][DATA_EXCLUSIVE]  = {E, TAKE_DATA | UNBLOCK_HOME | FINISH_MISS},

    [I_TO_M][ACK]             = {I_TO_M, COUNT_ACKS},
    [I_TO_M][DATA_WRITE]      = {AWAITING_ACKS, TAKE_DATA | COUNT_ACKS | SERVE_READS},
    [I_TO_M][DATA_WRITE_LAST] = {M, TAKE_DATA | UNBLOCK_HOME | FINISH_MISS},

    /* An upgrade that loses its copy to an earlier request is sent the data when its turn comes. */
    [S_TO_M][INVALIDATE]      = {I_TO_M, ACK_REQUESTER | COUNT_LOSS},
    [S_TO_M][RECALL]          = {I_TO_M, ACK_HOME | COUNT_LOSS},
    [S_TO_M][ACK]             = {S_TO_M, COUNT_ACKS},
    [S_TO_M][GRANT]           = {AWAITING_ACKS, COUNT_ACKS},
    [S_TO_M][GRANT_LAST]      = {M, UNBLOCK_HOME | FINISH_MISS},

    [O_TO_M][FORWARD_READ]    = {O_TO_M, SHARE_DATA},
    [O_TO_M][FORWARD_WRITE]   = {I_TO_M, HAND_OVER_DATA | COUNT_LOSS},
    [O_TO_M][INVALIDATE]      = {I_TO_M, ACK_REQUESTER | COUNT_LOSS},
    [O_TO_M][RECALL]          = {I_TO_M, ACK_HOME | COUNT_LOSS},
    [O_TO_M][ACK]             = {O_TO_M, COUNT_ACKS},
    [O_TO_M][GRANT]           = {AWAITING_ACKS, COUNT_ACKS},
    [O_TO_M][GRANT_LAST]      = {M, UNBLOCK_HOME | FINISH_MISS},

    [AWAITING_ACKS][ACK]      = {AWAITING_ACKS, COUNT_ACKS},
    [AWAITING_ACKS][ACK_LAST] = {M, UNBLOCK_HOME | FINISH_MISS},

    /* An evicted line answers from its buffer until the home has seen the eviction. */
    [S_TO_I][INVALIDATE]      = {I_TO_I, ACK_REQUESTER},
    [S_TO_I][RECALL]          = {I_TO_I, ACK_HOME},
    [S_TO_I][PUT_ACK]         = {I, FINISH_EVICTION},

    [O_TO_I][FORWARD_READ]    = {O_TO_I, SHARE_DATA},
    [O_TO_I][FORWARD_WRITE]   = {I_TO_I, HAND_OVER_DATA},
    [O_TO_I][INVALIDATE]      = {I_TO_I, ACK_REQUESTER},
    [O_TO_I][RECALL]          = {I_TO_I, ACK_HOME},
    [O_TO_I][PUT_ACK]         = {I, FINISH_EVICTION},

    [E_TO_I][FORWARD_READ]    = {S_TO_I, SHARE_DATA},
    [E_TO_I][FORWARD_WRITE]   = {I_TO_I, HAND_OVER_DATA},
    [E_TO_I][RECALL]          = {I_TO_I, ACK_HOME},
    [E_TO_I][PUT_ACK]         = {I, FINISH_EVICTION},

    [M_TO_I][FORWARD_READ]    = {O_TO_I, SHARE_DATA},
    [M_TO_I][FORWARD_WRITE]   = {I_TO_I, HAND_OVER_DATA},
    [M_TO_I][RECALL]          = {I_TO_I, ACK_HOME},
    [M_TO_I][PUT_ACK]         = {I, FINISH_EVICTION},

    [I_TO_I][PUT_ACK]         = {I, FINISH_EVICTION},
}};

static const uint8_t copy_in[QF_MAX_STATES] = {
    [S] = QF_COPY_SHARED,    [S_TO_I] = QF_COPY_SHARED, [S_TO_M] = QF_COPY_SHARED,
    [O] = QF_COPY_OWNED,     [O_TO_I] = QF_COPY_OWNED,  [O_TO_M] = QF_COPY_OWNED,
    [E] = QF_COPY_EXCLUSIVE, [E_TO_I] = QF_COPY_EXCLUSIVE,
    [M] = QF_COPY_MODIFIED,  [M_TO_I] = QF_COPY_MODIFIED,
    [AWAITING_ACKS] = QF_COPY_SHARED,
};

static const uint8_t stable_state_of[] = {
    [QF_COPY_NONE] = I, [QF_COPY_SHARED] = S, [QF_COPY_OWNED] = O,
    [QF_COPY_EXCLUSIVE] = E, [QF_COPY_MODIFIED] = M,
};
/* clang-format on */

/* What a transition works on. There is no message when the core set it off. */
struct step {
    struct qf_l1 *l1;
    uint64_t line;
    struct qf_l1_line *held;
    struct qf_l1_transaction *transaction;
    struct qf_message *message;
};

static inline struct qf_message *new_message(const struct step *step,
                                             enum qf_directory_message type)
{
    struct qf_message *message = qf_fabric_message(step->l1->fabric, type, step->line);
    message->transaction = step->message ? step->message->transaction : step->transaction->id;
    message->slot = step->message ? step->message->slot : 0;
    return message;
}

static inline uint32_t value_of(const struct step *step)
{
    return qf_values_get(&step->l1->values, step->transaction->slot);
}

static inline bool is_dirty(const struct qf_l1_line *held)
{
    return (held->copy == QF_COPY_OWNED) | (held->copy == QF_COPY_MODIFIED);
}

static QF_ALWAYS_INLINE void give_back_to_home(const struct step *step,
                                               enum qf_directory_message type)
{
    struct qf_message *message = new_message(step, type);
    message->value = value_of(step);
    message->has_data = is_dirty(step->held);
    qf_directory_send_to_home(message, type, step->l1->id);
}

/* It keeps the answer's `dirty`. */
static QF_ALWAYS_INLINE void unblock_home(const struct step *step)
{
    qf_directory_turn_into(step->message, QF_UNBLOCK);
    qf_directory_send_to_home(step->message, QF_UNBLOCK, step->l1->id);
}

static void answer_requester(const struct step *step, struct qf_message *answer)
{
    qf_directory_send_to_l1(answer, answer->type, qf_l1_core(step->l1->id),
                            step->message->requester);
}

static void supply_data(const struct step *step, enum qf_directory_message type)
{
    struct qf_message *answer = new_message(step, type);
    qf_message_add_data(answer, value_of(step));
    answer->acks = step->message->acks;
    answer->dirty = type == QF_DATA_SHARED && is_dirty(step->held);
    step->l1->fabric->counters[qf_l1_core(step->message->requester)].cache_transfers++;
    answer_requester(step, answer);
}

/* Acknowledgements may come before their number does, so this may be negative. */
static inline int acks_due_after(const struct step *step)
{
    return step->transaction->acks +
           (step->message->type == QF_INVALIDATE_ACK ? -1 : step->message->acks);
}

static inline void change_state(const struct step *step, enum state next)
{
    step->transaction->state = next;
    if (step->held == &step->transaction->evicted) {
        step->held->copy = copy_in[next];
    } else {
        qf_l1_set_copy(step->l1, step->line, step->held, copy_in[next]);
    }
}

static inline struct qf_transition find_transition(const struct step *step, enum event event)
{
    return qf_fabric_transition(step->l1->fabric, &qf_directory_l1_controller,
                                qf_l1_core(step->l1->id), step->line, step->transaction->state,
                                event);
}

/* The copy stays as it is. */
static QF_ALWAYS_INLINE uint32_t start_for_core(const struct step *step, enum event event)
{
    step->transaction->state = stable_state_of[step->held->copy];
    struct qf_transition transition = find_transition(step, event);
    step->transaction->state = transition.next;
    return transition.actions;
}

void qf_directory_request(struct qf_l1 *l1, struct qf_l1_transaction *mshr, bool write)
{
    static const uint8_t gets[2][2] = {{QF_GET_FETCH, QF_GET_READ}, {QF_GET_WRITE, QF_GET_WRITE}};
    const struct step step = {l1, mshr->line, mshr->held, mshr, NULL};
    uint32_t actions = start_for_core(&step, write ? WRITE : READ);
    if (actions & (ASK_TO_READ | ASK_TO_WRITE)) {
        unsigned type = gets[(actions & ASK_TO_WRITE) != 0][qf_l1_is_data(l1->id)];
        qf_directory_send_to_home(new_message(&step, type), QF_GET_READ, l1->id);
    }
}

void qf_directory_evict(struct qf_l1 *l1, struct qf_l1_transaction *eviction)
{
    const struct step step = {l1, eviction->line, eviction->held, eviction, NULL};
    if (start_for_core(&step, EVICT) & SEND_PUT) {
        give_back_to_home(&step, QF_PUT);
    }
}

static void act_on_probe(const struct step *step, struct qf_transition transition)
{
    if (transition.actions & SHARE_DATA) {
        supply_data(step, QF_DATA_SHARED);
    }
    if (transition.actions & HAND_OVER_DATA) {
        supply_data(step, QF_DATA_WRITE);
    }
    if (transition.actions & ACK_REQUESTER) {
        answer_requester(step, new_message(step, QF_INVALIDATE_ACK));
    }
    if (transition.actions & ACK_HOME) {
        give_back_to_home(step, QF_RECALL_ACK);
    }
    if (transition.actions & COUNT_LOSS) {
        step->l1->fabric->counters[qf_l1_core(step->l1->id)].invalidations++;
    }
    change_state(step, transition.next);
}

/* `possible` has the actions that answers of this kind can have. */
static QF_ALWAYS_INLINE void act_on_answer(const struct step *step, struct qf_transition transition,
                                           uint32_t possible)
{
    uint32_t actions = transition.actions & possible;
    if (actions & TAKE_DATA) {
        qf_values_set(&step->l1->values, step->transaction->slot, step->message->value);
    }
    if (actions & COUNT_ACKS) {
        step->transaction->acks = acks_due_after(step);
    }
    change_state(step, transition.next);
    if (actions & UNBLOCK_HOME) {
        unblock_home(step);
    } else {
        qf_message_recycle(step->message);
    }
    if (actions & SERVE_READS) {
        qf_l1_serve_waiters(step->l1, step->transaction);
    } else if (actions & FINISH_MISS) {
        qf_l1_finish_miss(step->l1, step->transaction);
    } else if (actions & FINISH_EVICTION) {
        qf_l1_finish_eviction(step->l1, step->transaction);
    }
}

/* By a message's type, and by whether it leaves no acknowledgement due. */
static const uint8_t event_of[][2] = {
    [QF_FORWARD_READ] = {FORWARD_READ},
    [QF_FORWARD_WRITE] = {FORWARD_WRITE},
    [QF_INVALIDATE] = {INVALIDATE},
    [QF_RECALL] = {RECALL},
    [QF_DATA_SHARED] = {DATA_SHARED, DATA_SHARED},
    [QF_DATA_EXCLUSIVE] = {DATA_EXCLUSIVE, DATA_EXCLUSIVE},
    [QF_DATA_WRITE] = {DATA_WRITE, DATA_WRITE_LAST},
    [QF_GRANT] = {GRANT, GRANT_LAST},
    [QF_INVALIDATE_ACK] = {ACK, ACK_LAST},
    [QF_PUT_ACK] = {PUT_ACK, PUT_ACK},
};

/* A line in a stable state has no transaction, so one is made up in `stable`. */
static struct qf_l1_transaction *find_or_stand_in(struct qf_l1 *l1, uint64_t line,
                                                  struct qf_l1_transaction *stable)
{
    struct qf_l1_found found = qf_l1_find(l1, line);
    if (found.transaction) {
        return found.transaction;
    }
    *stable = (struct qf_l1_transaction){.held = found.held ? found.held : &stable->evicted,
                                         .slot = found.slot};
    stable->state = stable_state_of[stable->held->copy];
    return stable;
}

static inline struct qf_l1 *l1_of(const struct qf_message *message)
{
    const struct qf_directory *directory = message->fabric->protocol;
    return &directory->l1s[message->cache];
}

void qf_directory_deliver_probe(struct qf_timer *event)
{
    struct qf_message *message = QF_CONTAINER_OF(event, struct qf_message, event);
    struct qf_l1 *l1 = l1_of(message);
    struct qf_l1_transaction stable;
    struct qf_l1_transaction *transaction = find_or_stand_in(l1, message->line, &stable);
    const struct step step = {l1, message->line, transaction->held, transaction, message};
    act_on_probe(&step, find_transition(&step, event_of[message->type][false]));
    qf_message_recycle(message);
}

static inline struct step step_on_answer(struct qf_timer *event)
{
    struct qf_message *message = QF_CONTAINER_OF(event, struct qf_message, event);
    struct qf_l1 *l1 = l1_of(message);
    struct qf_l1_transaction *transaction = qf_l1_transaction(l1, message->transaction);
    return (struct step){l1, message->line, transaction->held, transaction, message};
}

void qf_directory_deliver_answer(struct qf_timer *event)
{
    const struct step step = step_on_answer(event);
    bool last = acks_due_after(&step) == 0;
    act_on_answer(&step, find_transition(&step, event_of[step.message->type][last]), UINT32_MAX);
}

void qf_directory_deliver_put_ack(struct qf_timer *event)
{
    const struct step step = step_on_answer(event);
    act_on_answer(&step, find_transition(&step, PUT_ACK), FINISH_EVICTION);
}
