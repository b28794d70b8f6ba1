#include "timing/coherence/directory-home.h"

/* clang-format off */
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

enum state { QF_HOME_STATES(QF_ENUMERATOR) };
enum event { EVENTS(QF_ENUMERATOR) };

/* Each of the qf_home_receive functions carries out those that its events' rows have. */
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
    "L2 slice", {QF_HOME_STATES(QF_ENUMERATOR_NAME)}, {EVENTS(QF_ENUMERATOR_NAME)}, {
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
    struct qf_fabric *fabric;
    uint64_t line;
    struct qf_home_line *held;
    size_t slot;
    uint8_t *holders;
    unsigned requester, transaction; /* 0 for an eviction */
};

static inline struct step step_for(struct qf_slice *slice, struct qf_home_entry entry,
                                   uint64_t line)
{
    return (struct step){.slice = slice,
                         .fabric = slice->fabric,
                         .line = line,
                         .held = entry.held,
                         .slot = entry.slot,
                         .holders = qf_home_holders(&slice->directory->l2, entry.slot)};
}

static inline struct step step_on(struct qf_slice *slice, struct qf_home_entry entry,
                                  const struct qf_message *message)
{
    struct step step = step_for(slice, entry, message->line);
    step.requester = message->requester;
    step.transaction = message->transaction;
    return step;
}

static inline bool has_holder(const struct step *step, unsigned cache)
{
    return step->holders[cache / 8] >> cache % 8 & 1;
}

/* For a cache that is not one yet. */
static inline void add_holder(const struct step *step, unsigned cache)
{
    step->holders[cache / 8] |= (uint8_t)(1 << cache % 8);
    step->held->holder_count++;
}

/* For a cache that is one. */
static inline void drop_holder(const struct step *step, unsigned cache)
{
    step->holders[cache / 8] &= (uint8_t) ~(1 << cache % 8);
    step->held->holder_count--;
}

static inline struct qf_message *new_message(const struct step *step, unsigned type)
{
    struct qf_message *message = qf_fabric_message(step->fabric, type, step->line);
    message->requester = (uint8_t)step->requester;
    message->transaction = (uint8_t)step->transaction;
    message->slot = (uint32_t)step->slot;
    return message;
}

static inline void add_data(const struct step *step, struct qf_message *message)
{
    qf_message_add_data(message, qf_values_get(&step->slice->directory->l2.values, step->slot));
}

static inline void take_data(const struct step *step, const struct qf_message *message, bool dirty)
{
    struct qf_values *values = &step->slice->directory->l2.values;
    if (G_UNLIKELY(values->words || message->value) && message->has_data) {
        qf_values_set(values, step->slot, message->value);
    }
    step->held->dirty |= message->has_data & dirty;
}

static inline void read_memory(const struct step *step, struct qf_message *get)
{
    static const uint8_t fill_for[] = {[QF_GET_READ] = QF_FILL_READ,
                                       [QF_GET_FETCH] = QF_FILL_FETCH,
                                       [QF_GET_WRITE] = QF_FILL_WRITE};
    step->fabric->counters[qf_l1_core(step->requester)].l2_misses++;
    qf_directory_turn_into(get, fill_for[get->type]);
    get->deliver = qf_directory_deliver_fill;
    qf_message_send_to_memory(get, step->slice->tile);
}

static void write_memory(const struct step *step)
{
    struct qf_message *message = new_message(step, QF_WRITE_BACK);
    add_data(step, message);
    step->fabric->counters[step->slice->tile].memory_writes++;
    message->deliver = qf_directory_deliver_to_buffer;
    qf_message_send_to_memory(message, step->slice->tile);
}

static void send_control(const struct step *step, enum qf_directory_message type, unsigned cache,
                         unsigned acks)
{
    struct qf_message *message = new_message(step, type);
    message->acks = (uint8_t)acks;
    qf_directory_send_to_l1(message, type, step->slice->tile, cache);
}

/* The L1Is come first. */
static void probe_holders(const struct step *step, enum qf_directory_message type)
{
    static const uint8_t ids_of[] = {[false] = 0x55, [true] = 0xaa};
    for (unsigned data = 0; data < 2; data++) {
        for (unsigned i = 0; i < step->slice->directory->l2.holder_bytes; i++) {
            for (unsigned rest = step->holders[i] & ids_of[data]; rest; rest &= rest - 1) {
                send_control(step, type, 8 * i + (unsigned)__builtin_ctz(rest), 0);
            }
        }
    }
}

static QF_ALWAYS_INLINE void send_data(const struct step *step, struct qf_message *message,
                                       uint32_t actions, unsigned acks)
{
    bool exclusive = actions & SEND_EXCLUSIVE, write = actions & SEND_FOR_WRITE;
    qf_directory_turn_into(message, QF_DATA_SHARED + exclusive + 2U * write);
    add_data(step, message);
    message->acks = (uint8_t)acks;
    qf_directory_send_to_l1(message, QF_DATA_SHARED, step->slice->tile, step->requester);
}

static QF_ALWAYS_INLINE void add_requester(const struct step *step, uint32_t actions)
{
    step->held->owner = actions & MAKE_OWNER ? (uint8_t)step->requester : step->held->owner;
    add_holder(step, step->requester);
}

/* A cache that is not to be invalidated leaves the holders first; the rest owe the acks. */
static QF_NEVER_INLINE void serve_with_holders(struct qf_slice *slice, struct qf_home_entry entry,
                                               struct qf_message *get, uint32_t actions)
{
    const struct step step = step_on(slice, entry, get);
    struct qf_home_line *held = step.held;
    if (actions & SEND_FOR_WRITE) {
        send_data(&step, new_message(&step, QF_DATA_WRITE), actions, held->holder_count);
    }
    if (actions & SEND_GRANT) {
        drop_holder(&step, step.requester);
        send_control(&step, QF_GRANT, step.requester, held->holder_count);
    }
    if (actions & FORWARD_READ) {
        send_control(&step, QF_FORWARD_READ, held->owner, 0);
    }
    if (actions & FORWARD_WRITE) {
        drop_holder(&step, held->owner);
        send_control(&step, QF_FORWARD_WRITE, held->owner, held->holder_count);
    }
    if (actions & INVALIDATE_OTHERS) {
        probe_holders(&step, QF_INVALIDATE);
    }
    if (actions & (FORWARD_READ | FORWARD_WRITE) || held->holder_count > 0) {
        qf_directory_note_supplier(get, QF_FROM_L1);
    }
    if (actions & MAKE_OWNER) {
        memset(step.holders, 0, slice->directory->l2.holder_bytes);
        held->holder_count = 0;
    }
    add_requester(&step, actions);
    qf_message_recycle(get);
}

/* With no other L1 to involve. */
static QF_ALWAYS_INLINE void serve_alone(const struct step *step, struct qf_message *message,
                                         uint32_t actions)
{
    add_requester(step, actions);
    send_data(step, message, actions, 0);
}

static inline uint32_t change_state(const struct step *step, enum event event)
{
    struct qf_transition transition =
        qf_fabric_transition(step->fabric, &qf_directory_home_controller, step->slice->tile,
                             step->line, step->held->state, event);
    step->held->state = transition.next;
    return transition.actions;
}

static inline enum event classify_get(const struct step *step, unsigned type)
{
    static const uint8_t events[][2] = {[QF_GET_READ] = {READ, READ},
                                        [QF_GET_FETCH] = {FETCH, FETCH},
                                        [QF_GET_WRITE] = {WRITE, UPGRADE}};
    return qf_home_line_is_busy(step->held) ? EARLY_GET
                                            : events[type][has_holder(step, step->requester)];
}

bool qf_home_receive_get(struct qf_slice *slice, struct qf_home_entry entry,
                         struct qf_message *message)
{
    const struct step step = step_on(slice, entry, message);
    uint32_t actions = change_state(&step, classify_get(&step, message->type));
    if (G_UNLIKELY(actions & WAIT)) {
        return false;
    }
    message->slot = (uint32_t)entry.slot;
    if (actions & READ_MEMORY) {
        read_memory(&step, message);
    } else if (actions & (SEND_GRANT | FORWARD_READ | FORWARD_WRITE | INVALIDATE_OTHERS)) {
        serve_with_holders(slice, entry, message, actions);
    } else {
        serve_alone(&step, message, actions);
    }
    return true;
}

static inline enum event classify_put(const struct step *step)
{
    static const uint8_t events[2][2] = {{PUT_SHARER, PUT_OWNER}, {PUT_LAST, PUT_LAST}};
    const struct qf_home_line *held = step->held;
    if (qf_home_line_is_busy(held)) {
        return EARLY_PUT;
    }
    if (!has_holder(step, step->requester)) {
        return PUT_STALE;
    }
    return events[held->holder_count == 1]
                 [(held->state == OWNED) & (held->owner == step->requester)];
}

bool qf_home_receive_put(struct qf_slice *slice, struct qf_home_entry entry,
                         struct qf_message *message)
{
    const struct step step = step_on(slice, entry, message);
    uint32_t actions = change_state(&step, classify_put(&step));
    if (actions & TAKE_DATA) {
        take_data(&step, message, true);
    }
    if (actions & DROP_HOLDER) {
        drop_holder(&step, step.requester);
    }
    if (actions & ACK_PUT) {
        qf_directory_turn_into(message, QF_PUT_ACK);
        qf_directory_send_to_l1(message, QF_PUT_ACK, slice->tile, step.requester);
    }
    return !(actions & WAIT);
}

void qf_home_receive_unblock(struct qf_slice *slice, struct qf_home_line *held,
                             struct qf_message *message)
{
    const struct step step = {
        .slice = slice, .fabric = slice->fabric, .line = message->line, .held = held};
    enum event event = message->dirty ? UNBLOCK_OWNED : UNBLOCK;
    qf_message_recycle(message);
    change_state(&step, event);
}

static enum event classify_answer(const struct qf_home_line *held, const struct qf_message *message)
{
    switch (message->type) {
    case QF_RECALL_ACK:
        if (held->holder_count > 1) {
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

void qf_home_receive_answer(struct qf_slice *slice, struct qf_home_entry entry,
                            struct qf_message *message)
{
    const struct step step = step_on(slice, entry, message);
    uint32_t actions = change_state(&step, classify_answer(step.held, message));
    if (actions & TAKE_DATA) {
        take_data(&step, message, message->type == QF_RECALL_ACK);
    }
    if (actions & COUNT_RECALL) {
        drop_holder(&step, message->cache);
    }
    if (actions & WRITE_MEMORY) {
        write_memory(&step);
    }
    if (actions & (ADD_SHARER | MAKE_OWNER)) {
        serve_alone(&step, message, actions);
    } else {
        qf_message_recycle(message);
    }
}

void qf_home_evict(struct qf_slice *slice, struct qf_home_entry entry, uint64_t line)
{
    const struct step step = step_for(slice, entry, line);
    uint32_t actions = change_state(&step, step.held->dirty ? EVICT_DIRTY : EVICT_CLEAN);
    if (actions & RECALL_COPIES) {
        probe_holders(&step, QF_RECALL);
    }
    if (actions & WRITE_MEMORY) {
        write_memory(&step);
    }
}

bool qf_home_add_copy(struct qf_l2 *l2, struct qf_home_entry entry, unsigned cache,
                      enum qf_copy copy, G_GNUC_UNUSED struct qf_l1_line *in_l1)
{
    struct qf_home_line *held = entry.held;
    bool sole = copy >= QF_COPY_EXCLUSIVE;
    if (held->state == EXCLUSIVE || (sole && held->state != UNSHARED) ||
        (copy == QF_COPY_OWNED && held->state == OWNED)) {
        return false;
    }
    add_holder(&(struct step){.held = held, .holders = qf_home_holders(l2, entry.slot)}, cache);
    if (copy != QF_COPY_SHARED) {
        held->owner = (uint8_t)cache;
        held->state = sole ? EXCLUSIVE : OWNED;
    } else if (held->state == UNSHARED) {
        held->state = SHARED;
    }
    return true;
}
