#include "timing/coherence/token-home.h"

/* clang-format off */
/*
 * SHARED_READ is a fetch, or a read that others wait behind. Tokens come back as TOKENS, with the
 * OWNER token among them, or as the LAST that were out.
 */
#define EVENTS(X) \
    X(READ) X(SHARED_READ) X(WRITE) X(PERSIST) \
    X(TOKENS) X(OWNER) X(LAST) \
    X(ACTIVATE) X(RELEASE) X(RELEASE_TO_NEXT) \
    X(FILLED) X(EVICT_CLEAN) X(EVICT_DIRTY) X(RECALL_TIMEOUT) X(WRITTEN_BACK)
/* clang-format on */

enum state { QF_TOKEN_HOME_STATES(QF_ENUMERATOR) };
enum event { EVENTS(QF_ENUMERATOR) };

/* Each of the functions below carries out those that its events' rows have. */
enum action {
    WAIT = 1 << 0,
    IGNORE = 1 << 1,
    READ_MEMORY = 1 << 2,
    SEND_ONE = 1 << 3, /* with data; never the owner token */
    SEND_ALL = 1 << 4,
    JOIN_QUEUE = 1 << 5,
    TAKE = 1 << 6,
    FORWARD_ALL = 1 << 7,
    RECALL = 1 << 8,
    WRITE_MEMORY = 1 << 9,
    JUST_CHANGE_STATE = 1 << 10,
};

/* clang-format off */
const struct qf_controller qf_token_home_controller = {
    "L2 slice", {QF_TOKEN_HOME_STATES(QF_ENUMERATOR_NAME)}, {EVENTS(QF_ENUMERATOR_NAME)}, {
    [ABSENT][READ]                = {FILLING, READ_MEMORY},
    [ABSENT][SHARED_READ]         = {FILLING, READ_MEMORY},
    [ABSENT][WRITE]               = {FILLING, READ_MEMORY},
    [ABSENT][PERSIST]             = {FILLING, READ_MEMORY},

    [UNSHARED][READ]              = {EMPTY, SEND_ALL},
    [UNSHARED][SHARED_READ]       = {SHARED, SEND_ONE},
    [UNSHARED][WRITE]             = {EMPTY, SEND_ALL},
    [UNSHARED][PERSIST]           = {CLAIMED, JOIN_QUEUE},
    [UNSHARED][EVICT_CLEAN]       = {ABSENT, JUST_CHANGE_STATE},
    [UNSHARED][EVICT_DIRTY]       = {WRITING_BACK, WRITE_MEMORY},

    [SHARED][READ]                = {SHARED, SEND_ONE},
    [SHARED][SHARED_READ]         = {SHARED, SEND_ONE},
    [SHARED][WRITE]               = {EMPTY, SEND_ALL},
    [SHARED][PERSIST]             = {CLAIMED, JOIN_QUEUE},
    [SHARED][TOKENS]              = {SHARED, TAKE},
    [SHARED][LAST]                = {UNSHARED, TAKE},
    [SHARED][EVICT_CLEAN]         = {RECALLING, RECALL},
    [SHARED][EVICT_DIRTY]         = {RECALLING, RECALL},

    [SPARE][READ]                 = {SPARE, IGNORE},
    [SPARE][SHARED_READ]          = {SPARE, IGNORE},
    [SPARE][WRITE]                = {EMPTY, SEND_ALL},
    [SPARE][PERSIST]              = {CLAIMED, JOIN_QUEUE},
    [SPARE][TOKENS]               = {SPARE, TAKE},
    [SPARE][OWNER]                = {SHARED, TAKE},
    [SPARE][LAST]                 = {UNSHARED, TAKE},
    [SPARE][EVICT_CLEAN]          = {RECALLING, RECALL},
    [SPARE][EVICT_DIRTY]          = {RECALLING, RECALL},

    [EMPTY][READ]                 = {EMPTY, IGNORE},
    [EMPTY][SHARED_READ]          = {EMPTY, IGNORE},
    [EMPTY][WRITE]                = {EMPTY, IGNORE},
    [EMPTY][PERSIST]              = {CLAIMED, JOIN_QUEUE},
    [EMPTY][TOKENS]               = {SPARE, TAKE},
    [EMPTY][OWNER]                = {SHARED, TAKE},
    [EMPTY][LAST]                 = {UNSHARED, TAKE},
    [EMPTY][EVICT_CLEAN]          = {RECALLING, RECALL},
    [EMPTY][EVICT_DIRTY]          = {RECALLING, RECALL},

    [CLAIMED][READ]               = {CLAIMED, IGNORE},
    [CLAIMED][SHARED_READ]        = {CLAIMED, IGNORE},
    [CLAIMED][WRITE]              = {CLAIMED, IGNORE},
    [CLAIMED][PERSIST]            = {CLAIMED, JOIN_QUEUE},
    [CLAIMED][TOKENS]             = {CLAIMED, TAKE},
    [CLAIMED][OWNER]              = {CLAIMED, TAKE},
    [CLAIMED][LAST]               = {CLAIMED, TAKE},
    [CLAIMED][ACTIVATE]           = {FORWARDING, FORWARD_ALL},

    [FORWARDING][READ]            = {FORWARDING, IGNORE},
    [FORWARDING][SHARED_READ]     = {FORWARDING, IGNORE},
    [FORWARDING][WRITE]           = {FORWARDING, IGNORE},
    [FORWARDING][PERSIST]         = {FORWARDING, JOIN_QUEUE},
    [FORWARDING][TOKENS]          = {FORWARDING, TAKE | FORWARD_ALL},
    [FORWARDING][OWNER]           = {FORWARDING, TAKE | FORWARD_ALL},
    [FORWARDING][LAST]            = {FORWARDING, TAKE | FORWARD_ALL},
    [FORWARDING][RELEASE]         = {EMPTY, JUST_CHANGE_STATE},
    [FORWARDING][RELEASE_TO_NEXT] = {CLAIMED, JUST_CHANGE_STATE},

    [FILLING][READ]               = {FILLING, WAIT},
    [FILLING][SHARED_READ]        = {FILLING, WAIT},
    [FILLING][WRITE]              = {FILLING, WAIT},
    [FILLING][PERSIST]            = {FILLING, WAIT},
    [FILLING][FILLED]             = {UNSHARED, TAKE},

    [RECALLING][READ]             = {RECALLING, WAIT},
    [RECALLING][SHARED_READ]      = {RECALLING, WAIT},
    [RECALLING][WRITE]            = {RECALLING, WAIT},
    [RECALLING][PERSIST]          = {RECALLING, WAIT},
    [RECALLING][TOKENS]           = {RECALLING, TAKE},
    [RECALLING][OWNER]            = {RECALLING, TAKE},
    [RECALLING][LAST]             = {UNSHARED, TAKE},
    [RECALLING][RECALL_TIMEOUT]   = {RECALLING, JOIN_QUEUE},

    /* Requests wait here too, or a read of memory could overtake the write. */
    [WRITING_BACK][READ]          = {WRITING_BACK, WAIT},
    [WRITING_BACK][SHARED_READ]   = {WRITING_BACK, WAIT},
    [WRITING_BACK][WRITE]         = {WRITING_BACK, WAIT},
    [WRITING_BACK][PERSIST]       = {WRITING_BACK, WAIT},
    [WRITING_BACK][WRITTEN_BACK]  = {ABSENT, JUST_CHANGE_STATE},
}};
/* clang-format on */

static inline uint32_t change_state(struct qf_token_line at, enum event event)
{
    struct qf_transition transition =
        qf_fabric_transition(at.slice->token->fabric, &qf_token_home_controller, at.slice->tile,
                             at.line, at.entry.held->state, event);
    at.entry.held->state = transition.next;
    return transition.actions;
}

static inline struct qf_message *new_message(struct qf_token_line at, unsigned type)
{
    return qf_fabric_message(at.slice->token->fabric, type, at.line);
}

static inline uint32_t value_of(struct qf_token_line at)
{
    return qf_values_get(&at.slice->token->l2.values, at.entry.slot);
}

static inline unsigned tokens_at_home(struct qf_token_line at)
{
    return at.slice->token->total - at.entry.held->tokens_lent;
}

/* All of them, or one with data. */
static inline void lend(struct qf_token_line at, bool all, unsigned cache,
                        enum qf_token_cause cause)
{
    struct qf_home_line *held = at.entry.held;
    struct qf_message *message = new_message(at, QF_TOKEN_CARRY);
    message->tokens = (uint8_t)(all ? tokens_at_home(at) : 1);
    message->owner = all && !held->owner_is_lent;
    message->cause = (uint8_t)cause;
    if (!held->owner_is_lent) {
        qf_message_add_data(message, value_of(at));
    }
    held->tokens_lent += message->tokens;
    held->owner_is_lent |= all;
    qf_token_send(message, at.slice->tile, cache);
}

static void forward_all(struct qf_token_line at)
{
    if (tokens_at_home(at) > 0) {
        lend(at, true, at.slice->claims->requester, QF_TOKEN_OF_L2);
    }
}

static void read_memory(struct qf_token_line at, struct qf_message *request)
{
    request->fabric->counters[qf_l1_core(request->requester)].l2_misses++;
    request->transaction = request->type;
    request->type = QF_TOKEN_FILL;
    request->slot = (uint32_t)at.entry.slot;
    request->deliver = qf_token_deliver_fill;
    qf_message_send_to_memory(request, at.slice->tile);
}

static inline bool serve(struct qf_token_line at, struct qf_message *request,
                         enum qf_token_cause cause)
{
    static const uint8_t events[] = {[QF_TOKEN_READ] = READ,
                                     [QF_TOKEN_FETCH] = SHARED_READ,
                                     [QF_TOKEN_WRITE] = WRITE,
                                     [QF_TOKEN_PERSIST] = PERSIST};
    uint32_t actions = change_state(at, events[request->type]);
    if (actions & WAIT) {
        return false;
    }
    if (actions & READ_MEMORY) {
        read_memory(at, request);
    } else if (actions & JOIN_QUEUE) {
        qf_token_claim(at.slice, request);
    } else {
        if (actions & SEND_ALL || (actions & SEND_ONE && tokens_at_home(at) > 1)) {
            lend(at, actions & SEND_ALL, request->requester, cause);
        }
        qf_message_recycle(request);
    }
    return true;
}

bool qf_token_home_request(struct qf_token_line at, struct qf_message *request)
{
    return serve(at, request, QF_TOKEN_OF_L2);
}

void qf_token_home_take(struct qf_token_line at, struct qf_message *tokens)
{
    struct qf_home_line *held = at.entry.held;
    uint32_t actions = change_state(at, tokens->tokens == held->tokens_lent ? LAST
                                        : tokens->owner                     ? OWNER
                                                                            : TOKENS);
    if (actions & TAKE) {
        held->tokens_lent -= tokens->tokens;
        held->owner_is_lent &= !tokens->owner;
        held->dirty |= tokens->dirty;
        if (tokens->dirty) {
            qf_values_set(&at.slice->token->l2.values, at.entry.slot, tokens->value);
        }
    }
    qf_message_recycle(tokens);
    if (actions & FORWARD_ALL) {
        forward_all(at);
    }
}

void qf_token_home_filled(struct qf_token_line at, struct qf_message *fill, bool shared)
{
    if (change_state(at, FILLED) & TAKE) {
        qf_values_set(&at.slice->token->l2.values, at.entry.slot, fill->value);
    }
    fill->has_data = false;
    fill->type = shared && fill->transaction == QF_TOKEN_READ ? QF_TOKEN_FETCH : fill->transaction;
    /* A later try's latency has a timeout in it, and so must not lengthen the next. */
    serve(at, fill, fill->cause == QF_TOKEN_FIRST_TRY ? QF_TOKEN_OF_MEMORY : QF_TOKEN_OF_L2);
}

void qf_token_home_written_back(struct qf_token_line at, struct qf_message *answer)
{
    change_state(at, WRITTEN_BACK);
    qf_message_recycle(answer);
}

static struct qf_message *own_request(struct qf_token_line at, unsigned type)
{
    struct qf_message *request = new_message(at, type);
    request->requester = QF_TOKEN_HOME;
    return request;
}

void qf_token_home_evict(struct qf_token_line at)
{
    uint32_t actions = change_state(at, at.entry.held->dirty ? EVICT_DIRTY : EVICT_CLEAN);
    if (actions & RECALL) {
        qf_token_broadcast(own_request(at, QF_TOKEN_RECALL), at.slice->tile);
    }
    if (actions & WRITE_MEMORY) {
        struct qf_message *message = new_message(at, QF_TOKEN_WRITE_BACK);
        qf_message_add_data(message, value_of(at));
        message->fabric->counters[at.slice->tile].memory_writes++;
        message->deliver = qf_token_deliver_write_back;
        qf_message_send_to_memory(message, at.slice->tile);
    }
}

void qf_token_home_recall_timed_out(struct qf_token_line at)
{
    if (change_state(at, RECALL_TIMEOUT) & JOIN_QUEUE) {
        qf_token_claim(at.slice, own_request(at, QF_TOKEN_PERSIST));
    }
}

void qf_token_home_activate(struct qf_token_line at)
{
    if (change_state(at, ACTIVATE) & FORWARD_ALL) {
        forward_all(at);
    }
}

void qf_token_home_release(struct qf_token_line at, bool claimed_again)
{
    change_state(at, claimed_again ? RELEASE_TO_NEXT : RELEASE);
}

bool qf_token_home_add_copy(struct qf_l2 *l2, struct qf_home_entry entry, unsigned cache,
                            enum qf_copy copy, struct qf_l1_line *in_l1)
{
    struct qf_home_line *held = entry.held;
    bool sole = copy >= QF_COPY_EXCLUSIVE, owner = copy != QF_COPY_SHARED;
    if (held->state == EMPTY || (sole && held->state != UNSHARED) ||
        (owner && held->owner_is_lent)) {
        return false;
    }
    in_l1->tokens = (uint8_t)(sole ? qf_token_total(l2->tiles) : 1);
    held->tokens_lent += in_l1->tokens;
    held->owner_is_lent |= owner;
    held->state = sole ? EMPTY : held->owner_is_lent ? SPARE : SHARED;
    qf_home_holders(l2, entry.slot)[cache / 8] |= (uint8_t)(1 << cache % 8);
    return true;
}
