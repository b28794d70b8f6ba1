/* The directory protocol's controller at a line's home: what happens to one line of the L2. */
#include "timing/coherence/directory.h"

/* clang-format off */
/*
 * Stable: ABSENT from the L2; UNSHARED, in no L1; SHARED; EXCLUSIVE, in one L1D as E or M; OWNED,
 * in one L1D as O and perhaps shared. Busy: FILLING from memory; SHARING or GRANTING, until a
 * requester has its shared or sole copy; and, once evicted, RECALLING and WRITING_BACK.
 */
#define STATES(X) \
    X(ABSENT) X(UNSHARED) X(SHARED) X(EXCLUSIVE) X(OWNED) \
    X(FILLING) X(SHARING) X(GRANTING) X(RECALLING) X(WRITING_BACK)

/*
 * The directory decides what a request means: UPGRADE is a write by a holder, PUT_LAST comes from
 * the only holder, and PUT_STALE from a cache whose copy a probe has taken meanwhile. While the
 * line is busy that cannot be known yet, and a request is just EARLY_GET or EARLY_PUT.
 */
#define EVENTS(X) \
    X(READ) X(FETCH) X(WRITE) X(UPGRADE) X(EARLY_GET) \
    X(PUT_SHARER) X(PUT_OWNER) X(PUT_LAST) X(PUT_STALE) X(EARLY_PUT) \
    X(UNBLOCK) X(UNBLOCK_OWNED) X(FILL_READ) X(FILL_FETCH) X(FILL_WRITE) \
    X(EVICT_CLEAN) X(EVICT_DIRTY) X(RECALLED) X(RECALLED_ALL_CLEAN) X(RECALLED_ALL_DIRTY) \
    X(WRITTEN_BACK)
/* clang-format on */

enum state { STATES(QF_ENUMERATOR) };
enum event { EVENTS(QF_ENUMERATOR) };

enum action {
    WAIT = 1 << 0,
    /* For a message. */
    TAKE_DATA = 1 << 1,
    READ_MEMORY = 1 << 2,
    SEND_SHARED = 1 << 3,
    SEND_EXCLUSIVE = 1 << 4,
    SEND_FOR_WRITE = 1 << 5,
    SEND_GRANT = 1 << 6,
    FORWARD_READ = 1 << 7,
    FORWARD_WRITE = 1 << 8,
    INVALIDATE_OTHERS = 1 << 9, /* but not an owner that the write was forwarded to */
    ADD_SHARER = 1 << 10,
    MAKE_OWNER = 1 << 11,
    DROP_HOLDER = 1 << 12,
    ACK_PUT = 1 << 13,
    COUNT_RECALL = 1 << 14,
    /* For an eviction. */
    RECALL_COPIES = 1 << 15,
    WRITE_MEMORY = 1 << 16,
    JUST_CHANGE_STATE = 1 << 17,
};

/* clang-format off */
const struct qf_controller qf_directory_home_controller = {
    "L2 slice", {STATES(QF_ENUMERATOR_NAME)}, {EVENTS(QF_ENUMERATOR_NAME)}, {
    [ABSENT][READ]                  = {FILLING, READ_MEMORY},
    [ABSENT][FETCH]                 = {FILLING, READ_MEMORY},
    [ABSENT][WRITE]                 = {FILLING, READ_MEMORY},
    [ABSENT][PUT_STALE]             = {ABSENT, ACK_PUT},

    [UNSHARED][READ]                = {GRANTING, SEND_EXCLUSIVE | MAKE_OWNER},
    [UNSHARED][FETCH]               = {SHARING, SEND_SHARED | ADD_SHARER},
    [UNSHARED][WRITE]               = {GRANTING, SEND_FOR_WRITE | MAKE_OWNER},
    [UNSHARED][PUT_STALE]           = {UNSHARED, ACK_PUT},
    [UNSHARED][EVICT_CLEAN]         = {ABSENT, JUST_CHANGE_STATE},
    [UNSHARED][EVICT_DIRTY]         = {WRITING_BACK, WRITE_MEMORY},

    [SHARED][READ]                  = {SHARING, SEND_SHARED | ADD_SHARER},
    [SHARED][FETCH]                 = {SHARING, SEND_SHARED | ADD_SHARER},
    [SHARED][WRITE]                 = {GRANTING, SEND_FOR_WRITE | INVALIDATE_OTHERS | MAKE_OWNER},
    [SHARED][UPGRADE]               = {GRANTING, SEND_GRANT | INVALIDATE_OTHERS | MAKE_OWNER},
    [SHARED][PUT_SHARER]            = {SHARED, DROP_HOLDER | ACK_PUT},
    [SHARED][PUT_LAST]              = {UNSHARED, DROP_HOLDER | ACK_PUT},
    [SHARED][PUT_STALE]             = {SHARED, ACK_PUT},
    [SHARED][EVICT_CLEAN]           = {RECALLING, RECALL_COPIES},
    [SHARED][EVICT_DIRTY]           = {RECALLING, RECALL_COPIES},

    [EXCLUSIVE][READ]               = {SHARING, FORWARD_READ | ADD_SHARER},
    [EXCLUSIVE][FETCH]              = {SHARING, FORWARD_READ | ADD_SHARER},
    [EXCLUSIVE][WRITE]              = {GRANTING, FORWARD_WRITE | MAKE_OWNER},
    [EXCLUSIVE][PUT_LAST]           = {UNSHARED, TAKE_DATA | DROP_HOLDER | ACK_PUT},
    [EXCLUSIVE][PUT_STALE]          = {EXCLUSIVE, ACK_PUT},
    [EXCLUSIVE][EVICT_CLEAN]        = {RECALLING, RECALL_COPIES},
    [EXCLUSIVE][EVICT_DIRTY]        = {RECALLING, RECALL_COPIES},

    [OWNED][READ]                   = {SHARING, FORWARD_READ | ADD_SHARER},
    [OWNED][FETCH]                  = {SHARING, FORWARD_READ | ADD_SHARER},
    [OWNED][WRITE]                  = {GRANTING, FORWARD_WRITE | INVALIDATE_OTHERS | MAKE_OWNER},
    [OWNED][UPGRADE]                = {GRANTING, SEND_GRANT | INVALIDATE_OTHERS | MAKE_OWNER},
    [OWNED][PUT_SHARER]             = {OWNED, DROP_HOLDER | ACK_PUT},
    [OWNED][PUT_OWNER]              = {SHARED, TAKE_DATA | DROP_HOLDER | ACK_PUT},
    [OWNED][PUT_LAST]               = {UNSHARED, TAKE_DATA | DROP_HOLDER | ACK_PUT},
    [OWNED][PUT_STALE]              = {OWNED, ACK_PUT},
    [OWNED][EVICT_CLEAN]            = {RECALLING, RECALL_COPIES},
    [OWNED][EVICT_DIRTY]            = {RECALLING, RECALL_COPIES},

    [FILLING][FILL_READ]            = {GRANTING, TAKE_DATA | SEND_EXCLUSIVE | MAKE_OWNER},
    [FILLING][FILL_FETCH]           = {SHARING, TAKE_DATA | SEND_SHARED | ADD_SHARER},
    [FILLING][FILL_WRITE]           = {GRANTING, TAKE_DATA | SEND_FOR_WRITE | MAKE_OWNER},
    [FILLING][EARLY_GET]            = {FILLING, WAIT},
    [FILLING][EARLY_PUT]            = {FILLING, WAIT},

    [SHARING][UNBLOCK]              = {SHARED, JUST_CHANGE_STATE},
    [SHARING][UNBLOCK_OWNED]        = {OWNED, JUST_CHANGE_STATE},
    [SHARING][EARLY_GET]            = {SHARING, WAIT},
    [SHARING][EARLY_PUT]            = {SHARING, WAIT},

    [GRANTING][UNBLOCK]             = {EXCLUSIVE, JUST_CHANGE_STATE},
    [GRANTING][EARLY_GET]           = {GRANTING, WAIT},
    [GRANTING][EARLY_PUT]           = {GRANTING, WAIT},

    [RECALLING][RECALLED]           = {RECALLING, TAKE_DATA | COUNT_RECALL},
    [RECALLING][RECALLED_ALL_CLEAN] = {ABSENT, COUNT_RECALL},
    [RECALLING][RECALLED_ALL_DIRTY] = {WRITING_BACK, TAKE_DATA | COUNT_RECALL | WRITE_MEMORY},
    [RECALLING][EARLY_GET]          = {RECALLING, WAIT},
    [RECALLING][EARLY_PUT]          = {RECALLING, WAIT},

    /* Requests wait here too, or a read of memory could overtake the write. */
    [WRITING_BACK][WRITTEN_BACK]    = {ABSENT, JUST_CHANGE_STATE},
    [WRITING_BACK][EARLY_GET]       = {WRITING_BACK, WAIT},
    [WRITING_BACK][EARLY_PUT]       = {WRITING_BACK, WAIT},
}};
/* clang-format on */

struct step {
    struct qf_slice *slice;
    uint64_t line;
    struct qf_home_line *held;
    const struct qf_message *message; /* NULL for an eviction */
};

bool qf_home_line_is_busy(const struct qf_home_line *held)
{
    return held->state >= FILLING;
}

bool qf_home_line_evicts_slowly(const struct qf_home_line *held)
{
    return held->state > UNSHARED || held->dirty;
}

bool qf_home_line_is_missing(const struct qf_home_line *held)
{
    return held->state == ABSENT || held->state == FILLING || held->state >= RECALLING;
}

static bool has_holder(const struct qf_home_line *held, unsigned cache)
{
    return held->holders[qf_l1_is_data(cache)] >> qf_l1_core(cache) & 1;
}

static void add_holder(struct qf_home_line *held, unsigned cache)
{
    held->holders[qf_l1_is_data(cache)] |= UINT64_C(1) << qf_l1_core(cache);
}

static void drop_holder(struct qf_home_line *held, unsigned cache)
{
    held->holders[qf_l1_is_data(cache)] &= ~(UINT64_C(1) << qf_l1_core(cache));
}

static void make_owner(struct qf_home_line *held, unsigned cache)
{
    held->holders[false] = held->holders[true] = 0;
    add_holder(held, cache);
    held->owner = (uint8_t)cache;
}

static unsigned count_holders(const struct qf_home_line *held)
{
    unsigned count = 0;
    for (unsigned data = 0; data < 2; data++) {
        for (uint64_t rest = held->holders[data]; rest; rest &= rest - 1) {
            count++;
        }
    }
    return count;
}

static inline struct qf_message *new_message(const struct step *step,
                                             enum qf_directory_message type)
{
    struct qf_message *message = qf_fabric_message(step->slice->fabric, type, step->line);
    message->requester = step->message ? step->message->requester : 0;
    message->transaction = step->message ? step->message->transaction : 0;
    return message;
}

static void take_data(const struct step *step)
{
    const struct qf_message *message = step->message;
    if (message->has_data) {
        step->held->value = message->value;
        step->held->dirty |= message->type == QF_PUT || message->type == QF_RECALL_ACK;
    }
}

static void send_to_memory(const struct step *step, struct qf_message *message)
{
    message->deliver = qf_directory_deliver_to_home;
    qf_message_send_to_memory(message, step->slice->tile);
}

static void read_memory(const struct step *step)
{
    unsigned get = step->message->type;
    enum qf_directory_message fill = get == QF_GET_READ    ? QF_FILL_READ
                                     : get == QF_GET_FETCH ? QF_FILL_FETCH
                                                           : QF_FILL_WRITE;
    step->slice->fabric->counters[qf_l1_core(step->message->requester)].l2_misses++;
    send_to_memory(step, new_message(step, fill));
}

static void write_memory(const struct step *step)
{
    struct qf_message *message = new_message(step, QF_WRITE_BACK);
    qf_message_add_data(message, step->held->value);
    step->slice->fabric->counters[step->slice->tile].memory_writes++;
    send_to_memory(step, message);
}

static void send_control(const struct step *step, enum qf_directory_message type, unsigned cache,
                         unsigned acks)
{
    struct qf_message *message = new_message(step, type);
    message->acks = (uint8_t)acks;
    qf_directory_send_to_l1(message, step->slice->tile, cache);
}

static void send_data(const struct step *step, enum qf_directory_message type, unsigned acks)
{
    struct qf_message *message = new_message(step, type);
    qf_message_add_data(message, step->held->value);
    message->acks = (uint8_t)acks;
    qf_directory_send_to_l1(message, step->slice->tile, message->requester);
}

static void probe_holders(const struct step *step, enum qf_directory_message type)
{
    for (unsigned data = 0; data < 2; data++) {
        for (uint64_t rest = step->held->holders[data]; rest; rest &= rest - 1) {
            send_control(step, type, qf_l1_id((unsigned)__builtin_ctzll(rest), data), 0);
        }
    }
}

/* A cache that is not to be invalidated leaves the holders first; the rest owe the acks. */
static void serve_get(const struct step *step, uint32_t actions)
{
    struct qf_home_line *held = step->held;
    unsigned requester = step->message->requester;
    if (actions & SEND_SHARED) {
        send_data(step, QF_DATA_SHARED, 0);
    }
    if (actions & SEND_EXCLUSIVE) {
        send_data(step, QF_DATA_EXCLUSIVE, 0);
    }
    if (actions & SEND_FOR_WRITE) {
        send_data(step, QF_DATA_WRITE, count_holders(held));
    }
    if (actions & SEND_GRANT) {
        drop_holder(held, requester);
        send_control(step, QF_GRANT, requester, count_holders(held));
    }
    if (actions & FORWARD_READ) {
        send_control(step, QF_FORWARD_READ, held->owner, 0);
    }
    if (actions & FORWARD_WRITE) {
        drop_holder(held, held->owner);
        send_control(step, QF_FORWARD_WRITE, held->owner, count_holders(held));
    }
    if (actions & INVALIDATE_OTHERS) {
        probe_holders(step, QF_INVALIDATE);
    }
    if (actions & (FORWARD_READ | FORWARD_WRITE) ||
        (actions & INVALIDATE_OTHERS && count_holders(held) > 0)) {
        qf_directory_note_supplier(step->message, QF_FROM_L1);
    }
    if (actions & ADD_SHARER) {
        add_holder(held, requester);
    }
    if (actions & MAKE_OWNER) {
        make_owner(held, requester);
    }
}

static void act_on_message(const struct step *step, uint32_t actions)
{
    if (actions & TAKE_DATA) {
        take_data(step);
    }
    if (actions & READ_MEMORY) {
        read_memory(step);
    }
    if (actions & (ADD_SHARER | MAKE_OWNER)) {
        serve_get(step, actions);
    }
    if (actions & DROP_HOLDER) {
        drop_holder(step->held, step->message->requester);
    }
    if (actions & ACK_PUT) {
        send_control(step, QF_PUT_ACK, step->message->requester, 0);
    }
    if (actions & COUNT_RECALL) {
        step->held->recalls_due--;
    }
}

static inline void act_for_eviction(const struct step *step, uint32_t actions)
{
    if (actions & RECALL_COPIES) {
        step->held->recalls_due = (uint8_t)count_holders(step->held);
        probe_holders(step, QF_RECALL);
    }
    if (actions & WRITE_MEMORY) {
        write_memory(step);
    }
}

static enum event classify_put(const struct qf_home_line *held, unsigned cache)
{
    if (!has_holder(held, cache)) {
        return PUT_STALE;
    }
    if (count_holders(held) == 1) {
        return PUT_LAST;
    }
    return held->state == OWNED && held->owner == cache ? PUT_OWNER : PUT_SHARER;
}

static enum event classify(const struct qf_home_line *held, const struct qf_message *message)
{
    if (qf_directory_is_request(message) && qf_home_line_is_busy(held)) {
        return message->type == QF_PUT ? EARLY_PUT : EARLY_GET;
    }
    switch (message->type) {
    case QF_GET_READ:
        return READ;
    case QF_GET_FETCH:
        return FETCH;
    case QF_GET_WRITE:
        return has_holder(held, message->requester) ? UPGRADE : WRITE;
    case QF_PUT:
        return classify_put(held, message->requester);
    case QF_UNBLOCK:
        return message->dirty ? UNBLOCK_OWNED : UNBLOCK;
    case QF_RECALL_ACK:
        if (held->recalls_due > 1) {
            return RECALLED;
        }
        return held->dirty || message->has_data ? RECALLED_ALL_DIRTY : RECALLED_ALL_CLEAN;
    case QF_FILL_READ:
        return FILL_READ;
    case QF_FILL_FETCH:
        return FILL_FETCH;
    case QF_FILL_WRITE:
        return FILL_WRITE;
    case QF_WRITE_BACK:
        return WRITTEN_BACK;
    default:
        qf_bug("an L2 slice received a message of type %u", message->type);
    }
}

static inline uint32_t change_state(const struct step *step, enum event event)
{
    struct qf_transition transition =
        qf_fabric_transition(step->slice->fabric, &qf_directory_home_controller, step->slice->tile,
                             step->line, step->held->state, event);
    step->held->state = transition.next;
    return transition.actions;
}

bool qf_home_receive(struct qf_slice *slice, struct qf_home_line *held,
                     const struct qf_message *message)
{
    struct step step = {slice, message->line, held, message};
    uint32_t actions = change_state(&step, classify(held, message));
    act_on_message(&step, actions);
    act_for_eviction(&step, actions);
    return !(actions & WAIT);
}

void qf_home_evict(struct qf_slice *slice, struct qf_home_line *held, uint64_t line)
{
    struct step step = {slice, line, held, NULL};
    act_for_eviction(&step, change_state(&step, held->dirty ? EVICT_DIRTY : EVICT_CLEAN));
}

void qf_home_line_init(struct qf_home_line *held, bool dirty)
{
    *held = (struct qf_home_line){.state = UNSHARED, .dirty = dirty};
}

bool qf_home_line_add_copy(struct qf_home_line *held, unsigned cache, enum qf_copy copy)
{
    bool sole = copy >= QF_COPY_EXCLUSIVE;
    if (held->state == EXCLUSIVE || (sole && held->state != UNSHARED) ||
        (copy == QF_COPY_OWNED && held->state == OWNED)) {
        return false;
    }
    add_holder(held, cache);
    if (copy != QF_COPY_SHARED) {
        held->owner = (uint8_t)cache;
        held->state = sole ? EXCLUSIVE : OWNED;
    } else if (held->state == UNSHARED) {
        held->state = SHARED;
    }
    return true;
}
