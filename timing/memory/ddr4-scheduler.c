/*
 * A request waits in its bank's list until its first command, and has then started: it keeps the
 * bank until it is served, whoever's turn it has become. So no row is opened in vain, and one
 * turn's rows open while the last turn's data still moves.
 */
#include "timing/memory/ddr4-scheduler.h"

#include <glib.h>
#include <string.h>

#include "base/event-queue.h"

enum {
    /* How often in a row younger requests may pass the oldest: in a bank, and on the data bus. */
    MOST_PASSES = 16,
    MOST_RANKS = 8,
    MOST_BANKS = MOST_RANKS * 8 * 8,
};

struct bank_queue {
    struct qf_ddr4_list waiting[2]; /* reads, and writes */
    struct qf_ddr4_request *started;
    unsigned passes[2];
    /* Whose command is next here, or NULL, and which. They hold while the bank is among `known`. */
    struct qf_ddr4_request *request;
    enum qf_ddr4_kind kind;
};

/* Reads, or writes. */
struct direction {
    uint64_t capacity, held, waiting; /* held is waiting or started */
    unsigned waiting_in_rank[MOST_RANKS];
};

struct choice {
    struct qf_ddr4_request *request; /* NULL for none */
    enum qf_ddr4_kind kind;
    uint64_t cycle;
};

struct qf_ddr4_scheduler {
    struct qf_ddr4_channel *channel;
    struct direction directions[2];
    struct {
        bool write;
        uint64_t began_at;
        /* It is over once this many more requests have started, and the oldest has. */
        uint64_t left;
        const struct qf_ddr4_request *oldest;
    } turn;
    uint64_t command_at; /* the command bus is free from here on */
    uint64_t arrivals;
    struct choice next;
    const struct qf_ddr4_request *oldest_hit; /* among those that `next` was chosen from */
    unsigned bus_passes;
    unsigned started_hits[MOST_RANKS];            /* started requests whose rows are open */
    uint64_t banks_with_request[MOST_BANKS / 64]; /* a bit for each */
    uint64_t
        known[MOST_BANKS / 64]; /* and for each that nothing has changed since the last choice */
    struct bank_queue banks[];
};

static const struct choice no_choice = {.cycle = QF_NEVER};

struct qf_ddr4_scheduler *qf_ddr4_scheduler_new(struct qf_ddr4_channel *channel)
{
    g_assert(channel->target->ddr4.ranks <= MOST_RANKS && channel->bank_count <= MOST_BANKS);
    struct qf_ddr4_scheduler *scheduler =
        g_malloc0(sizeof *scheduler + channel->bank_count * sizeof(struct bank_queue));
    scheduler->channel = channel;
    scheduler->directions[false].capacity = channel->target->ddr4.read_queue;
    scheduler->directions[true].capacity = channel->target->ddr4.write_queue;
    scheduler->next = no_choice;
    return scheduler;
}

void qf_ddr4_scheduler_free(struct qf_ddr4_scheduler *scheduler)
{
    g_free(scheduler);
}

bool qf_ddr4_scheduler_has_room(const struct qf_ddr4_scheduler *scheduler, bool write)
{
    return scheduler->directions[write].held < scheduler->directions[write].capacity;
}

bool qf_ddr4_scheduler_holds_write(const struct qf_ddr4_scheduler *scheduler, uint64_t line)
{
    const struct bank_queue *queue =
        &scheduler->banks[qf_ddr4_channel_place(scheduler->channel, line).bank];
    const struct qf_ddr4_request *write = queue->waiting[true].first;
    while (write && write->line != line) {
        write = write->next;
    }
    return write || (queue->started && queue->started->write && queue->started->line == line);
}

uint64_t qf_ddr4_scheduler_next(const struct qf_ddr4_scheduler *scheduler)
{
    return scheduler->next.cycle;
}

static size_t rank_of(const struct qf_ddr4_scheduler *scheduler, unsigned bank)
{
    return (size_t)(scheduler->channel->banks[bank].rank - scheduler->channel->ranks);
}

static bool is_older(const struct qf_ddr4_request *request, const struct qf_ddr4_request *other)
{
    return !other || request->order < other->order;
}

static void note_change(struct qf_ddr4_scheduler *scheduler, unsigned bank)
{
    scheduler->known[bank / 64] &= ~(UINT64_C(1) << bank % 64);
}

static void note_change_everywhere(struct qf_ddr4_scheduler *scheduler)
{
    memset(scheduler->known, 0, sizeof scheduler->known);
}

static void begin_turn(struct qf_ddr4_scheduler *scheduler, bool write)
{
    note_change_everywhere(scheduler);
    scheduler->turn.write = write;
    scheduler->turn.began_at = scheduler->command_at;
    scheduler->turn.left = scheduler->directions[write].waiting;
    scheduler->turn.oldest = NULL;
    for (unsigned bank = 0; bank < scheduler->channel->bank_count; bank++) {
        const struct qf_ddr4_request *first = scheduler->banks[bank].waiting[write].first;
        if (first && is_older(first, scheduler->turn.oldest)) {
            scheduler->turn.oldest = first;
        }
    }
}

/* A turn is also over when all that is left of it waits for a refresh. */
static bool turn_goes_on(const struct qf_ddr4_scheduler *scheduler)
{
    if (scheduler->turn.left == 0 && !scheduler->turn.oldest) {
        return false;
    }
    for (unsigned rank = 0; rank < scheduler->channel->target->ddr4.ranks; rank++) {
        if (scheduler->directions[scheduler->turn.write].waiting_in_rank[rank] > 0 &&
            scheduler->channel->ranks[rank].refresh_end <= scheduler->command_at) {
            return true;
        }
    }
    return false;
}

static void take_turns(struct qf_ddr4_scheduler *scheduler)
{
    if (turn_goes_on(scheduler)) {
        return;
    }
    const struct direction *reads = &scheduler->directions[false];
    const struct direction *writes = &scheduler->directions[true];
    bool must_drain = writes->waiting == writes->capacity;
    bool may_drain = reads->held == 0 && writes->waiting > writes->capacity / 4;
    if (may_drain || (must_drain && (!scheduler->turn.write || reads->waiting == 0))) {
        begin_turn(scheduler, true);
    } else if (scheduler->turn.write) {
        begin_turn(scheduler, false);
    }
}

/* The first waiting request of this turn that hits a bank's open row and may go ahead, if any. */
static struct qf_ddr4_request *waiting_hit(const struct qf_ddr4_scheduler *scheduler, unsigned bank)
{
    const struct qf_ddr4_bank *state = &scheduler->channel->banks[bank];
    const struct bank_queue *queue = &scheduler->banks[bank];
    if (!state->open || queue->passes[scheduler->turn.write] == MOST_PASSES) {
        return NULL;
    }
    struct qf_ddr4_request *request = queue->waiting[scheduler->turn.write].first;
    while (request && request->place.row != state->row) {
        request = request->next;
    }
    return request;
}

static bool is_access(enum qf_ddr4_kind kind)
{
    return kind == QF_DDR4_READ || kind == QF_DDR4_WRITE;
}

static void find_request(struct qf_ddr4_scheduler *scheduler, unsigned bank)
{
    struct bank_queue *queue = &scheduler->banks[bank];
    struct qf_ddr4_request *request =
        queue->started ? queue->started : waiting_hit(scheduler, bank);
    queue->request = request = request ? request : queue->waiting[scheduler->turn.write].first;
    if (request) {
        queue->kind = qf_ddr4_bank_needs(&scheduler->channel->banks[bank], request->place.row,
                                         request->write);
    }
    uint64_t bit = UINT64_C(1) << bank % 64, *ready = &scheduler->banks_with_request[bank / 64];
    *ready = request ? *ready | bit : *ready & ~bit;
}

/* A bank's next command. A refresh that is due lets only the started hits of its rank go first. */
static struct choice bank_choice(const struct qf_ddr4_scheduler *scheduler, unsigned bank)
{
    const struct bank_queue *queue = &scheduler->banks[bank];
    struct qf_ddr4_request *request = queue->request;
    const struct qf_ddr4_bank *state = &scheduler->channel->banks[bank];
    enum qf_ddr4_kind kind = queue->kind;
    uint64_t earliest = qf_ddr4_channel_earliest(scheduler->channel, kind, state);
    uint64_t cycle = MAX(earliest, scheduler->command_at);
    if (cycle < state->rank->refresh_due || (queue->started && is_access(kind))) {
        return (struct choice){request, kind, cycle};
    }
    if (scheduler->started_hits[rank_of(scheduler, bank)] > 0) {
        return no_choice;
    }
    return (struct choice){request, QF_DDR4_REFRESH,
                           MAX(state->rank->refresh_due, scheduler->command_at)};
}

static void keep_first(struct choice *first, const struct choice *choice)
{
    if (choice->cycle < first->cycle ||
        (choice->cycle == first->cycle && is_older(choice->request, first->request))) {
        *first = *choice;
    }
}

/*
 * An access that need not turn the data bus is always ready before one that must, so without the
 * limit on passes a stream would keep the bus from another rank.
 */
static void choose(struct qf_ddr4_scheduler *scheduler)
{
    take_turns(scheduler);
    struct choice first_hit = no_choice, oldest_hit = no_choice, first_other = no_choice;
    for (unsigned word = 0; word * 64 < scheduler->channel->bank_count; word++) {
        uint64_t all = UINT64_MAX >> (64 - MIN(scheduler->channel->bank_count - word * 64, 64));
        for (uint64_t rest = all & ~scheduler->known[word]; rest; rest &= rest - 1) {
            find_request(scheduler, word * 64 + (unsigned)__builtin_ctzll(rest));
        }
        scheduler->known[word] = all;
        for (uint64_t rest = scheduler->banks_with_request[word]; rest; rest &= rest - 1) {
            struct choice choice =
                bank_choice(scheduler, word * 64 + (unsigned)__builtin_ctzll(rest));
            if (!choice.request) {
                continue;
            }
            keep_first(is_access(choice.kind) ? &first_hit : &first_other, &choice);
            if (is_access(choice.kind) && is_older(choice.request, oldest_hit.request)) {
                oldest_hit = choice;
            }
        }
    }
    const struct choice *hit = scheduler->bus_passes < MOST_PASSES ? &first_hit : &oldest_hit;
    scheduler->next = hit->cycle <= first_other.cycle ? *hit : first_other;
    scheduler->oldest_hit = oldest_hit.request;
}

void qf_ddr4_scheduler_add(struct qf_ddr4_scheduler *scheduler, struct qf_ddr4_request *request,
                           uint64_t cycle)
{
    request->place = qf_ddr4_channel_place(scheduler->channel, request->line);
    request->order = scheduler->arrivals++;
    request->wanted_at = cycle;
    unsigned bank = request->place.bank;
    qf_ddr4_list_append(&scheduler->banks[bank].waiting[request->write], request);
    note_change(scheduler, bank);
    scheduler->directions[request->write].held++;
    scheduler->directions[request->write].waiting++;
    scheduler->directions[request->write].waiting_in_rank[rank_of(scheduler, bank)]++;
    scheduler->command_at = MAX(scheduler->command_at, cycle);
    choose(scheduler);
}

static void take_out(struct qf_ddr4_list *list, const struct qf_ddr4_request *request)
{
    struct qf_ddr4_request *before = NULL, **link = &list->first;
    for (; *link != request; link = &before->next) {
        before = *link;
    }
    *link = request->next;
    if (list->last == request) {
        list->last = before;
    }
}

static void start(struct qf_ddr4_scheduler *scheduler, struct qf_ddr4_request *request)
{
    unsigned bank = request->place.bank;
    struct bank_queue *queue = &scheduler->banks[bank];
    bool write = request->write;
    queue->passes[write] = request == queue->waiting[write].first ? 0 : queue->passes[write] + 1;
    take_out(&queue->waiting[write], request);
    queue->started = request;
    request->first_command =
        qf_ddr4_bank_needs(&scheduler->channel->banks[bank], request->place.row, write);
    scheduler->started_hits[rank_of(scheduler, bank)] += is_access(request->first_command);
    if (write) { /* until its turn it waited for other writes, and not for any refresh */
        request->wanted_at = MAX(request->wanted_at, scheduler->turn.began_at);
    }
    scheduler->directions[write].waiting--;
    scheduler->directions[write].waiting_in_rank[rank_of(scheduler, bank)]--;
    scheduler->turn.left -= scheduler->turn.left > 0;
    if (request == scheduler->turn.oldest) {
        scheduler->turn.oldest = NULL;
    }
}

/* Under the closed-page policy, a row stays open only for a hit that starts here and now. */
static void close_or_go_on(struct qf_ddr4_scheduler *scheduler, unsigned bank)
{
    take_turns(scheduler);
    struct qf_ddr4_request *hit = waiting_hit(scheduler, bank);
    if (hit && scheduler->command_at < scheduler->channel->banks[bank].rank->refresh_due) {
        start(scheduler, hit);
    } else {
        qf_ddr4_channel_close(scheduler->channel, bank);
    }
}

static void finish(struct qf_ddr4_scheduler *scheduler, struct qf_ddr4_request *request)
{
    unsigned bank = request->place.bank;
    struct bank_queue *queue = &scheduler->banks[bank];
    request->met_refresh = request->wanted_at < scheduler->channel->banks[bank].rank->refresh_end;
    queue->started = NULL;
    scheduler->started_hits[rank_of(scheduler, bank)]--;
    scheduler->directions[request->write].held--;
    scheduler->bus_passes = request == scheduler->oldest_hit ? 0 : scheduler->bus_passes + 1;
    if (scheduler->channel->target->ddr4.page_policy == QF_PAGE_CLOSED) {
        close_or_go_on(scheduler, bank);
    }
}

static void issue_for_request(struct qf_ddr4_scheduler *scheduler, const struct choice *choice)
{
    struct qf_ddr4_place place = choice->request->place;
    if (!scheduler->banks[place.bank].started) {
        start(scheduler, choice->request);
    }
    qf_ddr4_channel_issue(scheduler->channel, &(struct qf_ddr4_command){choice->kind, choice->cycle,
                                                                        place.bank, place.row});
    scheduler->command_at = choice->cycle + 1;
    scheduler->started_hits[rank_of(scheduler, place.bank)] += choice->kind == QF_DDR4_ACTIVATE;
    if (is_access(choice->kind)) {
        finish(scheduler, choice->request);
    }
}

struct qf_ddr4_request *qf_ddr4_scheduler_issue(struct qf_ddr4_scheduler *scheduler)
{
    struct choice choice = scheduler->next;
    if (choice.kind == QF_DDR4_REFRESH) {
        qf_ddr4_channel_refresh(scheduler->channel, choice.request->place.bank, choice.cycle);
        scheduler->command_at = choice.cycle;
        note_change_everywhere(scheduler);
    } else {
        note_change(scheduler, choice.request->place.bank);
        issue_for_request(scheduler, &choice);
    }
    choose(scheduler);
    return is_access(choice.kind) ? choice.request : NULL;
}
