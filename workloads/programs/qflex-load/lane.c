#include "workloads/programs/qflex-load/lane.h"

#include <sys/epoll.h>

/* Values are stored in batches, since a round trip for each would take most of a guest's boot. */
enum { BATCH_BYTES = 16384, BATCH_REQUESTS = 64 };

static uint64_t populating_depth(const struct qf_options *options)
{
    uint64_t batch = qf_least(BATCH_BYTES / (options->value_size + 1), BATCH_REQUESTS);
    return qf_most(options->depth,
                   options->populate && options->protocol->stores_values ? batch : 1);
}

void qf_lane_init(struct qf_lane *lane, struct qf_thread *thread, uint64_t first, uint64_t end)
{
    const struct qf_options *options = &thread->run->options;
    *lane = (struct qf_lane){.thread = thread, .first = first, .end = end};
    lane->connections = qf_allocate(end - first, sizeof *lane->connections);
    TAILQ_INIT(&lane->unused);
    TAILQ_INIT(&lane->with_room);
    for (uint64_t i = 0; i < end - first; i++) {
        struct qf_connection *connection = &lane->connections[i];
        qf_connection_init(connection, options, options->ports[first / options->connections],
                           populating_depth(options), thread->poller);
        connection->lane = lane;
        TAILQ_INSERT_TAIL(&lane->unused, connection, link);
    }
}

/* Cutting at the same place for both neighbours makes the parts add up exactly. */
static uint64_t cut(uint64_t amount, uint64_t place, uint64_t whole)
{
    return (uint64_t)((unsigned __int128)amount * place / whole);
}

static uint64_t items_of(const struct qf_options *options, unsigned path)
{
    return options->protocol->stores_values || options->paths[path].has_key ? options->keys : 1;
}

void qf_lane_start_populating(struct qf_lane *lane)
{
    const struct qf_options *options = &lane->thread->run->options;
    uint64_t items = 0, first = lane->first % options->connections, count = lane->end - lane->first;
    for (unsigned path = 0; path < options->path_count; path++) {
        items += items_of(options, path);
    }
    lane->next_item = cut(items, first, options->connections);
    lane->depth = populating_depth(options);
    struct qf_span span = {
        .end_ns = QF_NEVER,
        .count = cut(items, first + count, options->connections) - lane->next_item,
    };
    qf_arrivals_start_closed(&lane->arrivals, span, count * lane->depth);
}

void qf_lane_start_load(struct qf_lane *lane, const struct qf_load *load)
{
    const struct qf_options *options = &lane->thread->run->options;
    uint64_t connections = options->connections * options->server_count;
    uint64_t whole = load->in_flight > 0 ? load->in_flight : connections;
    uint64_t from = cut(whole, lane->first, connections), to = cut(whole, lane->end, connections);
    struct qf_span span = {load->start_ns, QF_NEVER, QF_NEVER};
    if (options->duration > 0) {
        span.end_ns = load->start_ns + (uint64_t)(options->duration * (double)QF_SECOND_NS);
    }
    if (options->requests != QF_NEVER) {
        span.count = cut(options->requests, to, whole) - cut(options->requests, from, whole);
    }
    lane->load_number = load->number;
    lane->depth = options->depth;
    lane->random = qf_random_stream(load->seed, 2 * lane->first);
    if (load->in_flight > 0) {
        qf_arrivals_start_closed(&lane->arrivals, span, to - from);
    } else {
        qf_arrivals_start_open(&lane->arrivals, span,
                               load->rate * (double)(to - from) / (double)whole,
                               qf_random_stream(load->seed, 2 * lane->first + 1));
    }
}

static struct qf_question next_to_populate(struct qf_lane *lane)
{
    const struct qf_options *options = &lane->thread->run->options;
    uint64_t item = lane->next_item++;
    uint8_t path = 0;
    while (item >= items_of(options, path)) {
        item -= items_of(options, path++);
    }
    return (struct qf_question){(uint32_t)item, path, options->protocol->stores_values};
}

static struct qf_question draw_question(struct qf_lane *lane)
{
    const struct qf_run *run = lane->thread->run;
    const struct qf_options *options = &run->options;
    struct qf_question question = {.key = qf_key_space_draw(&run->keys, &lane->random)};
    double share = qf_random_share(&lane->random), weight = share * options->total_weight;
    question.is_write = share < options->writes;
    while (question.path + 1U < options->path_count &&
           weight >= options->paths[question.path].weight) {
        weight -= options->paths[question.path++].weight;
    }
    return question;
}

/* Taking them in turn spreads even a light load over a server's threads. */
static struct qf_connection *free_connection(const struct qf_lane *lane)
{
    return TAILQ_EMPTY(&lane->unused) ? TAILQ_FIRST(&lane->with_room) : TAILQ_FIRST(&lane->unused);
}

/* Moves a connection that held `before` requests to the end of the list that it now belongs in. */
static void refile(struct qf_lane *lane, struct qf_connection *connection, size_t before)
{
    if (before < lane->depth) {
        struct qf_connection_list *list = before == 0 ? &lane->unused : &lane->with_room;
        TAILQ_REMOVE(list, connection, link);
    }
    if (connection->count < lane->depth) {
        struct qf_connection_list *list = connection->count == 0 ? &lane->unused : &lane->with_room;
        TAILQ_INSERT_TAIL(list, connection, link);
    }
}

static void send_batch(struct qf_thread *thread, struct qf_connection *connection)
{
    for (; connection->unsent > 0; connection->unsent--) {
        struct qf_request *request =
            qf_connection_request(connection, connection->count - connection->unsent);
        request->sent_ns = thread->now_ns;
        request->idle_ns = thread->idle_ns;
    }
    qf_connection_flush(connection);
    thread->now_ns = qf_now_ns();
}

uint64_t qf_lane_send(struct qf_lane *lane)
{
    struct qf_thread *thread = lane->thread;
    struct qf_connection *batches = NULL, **last = &batches, *connection;
    qf_arrivals_top_up(&lane->arrivals, lane->unanswered, thread->now_ns);
    while (lane->arrivals.next_ns <= thread->now_ns && (connection = free_connection(lane))) {
        struct qf_request request = {
            .question = lane->load_number > 0 ? draw_question(lane) : next_to_populate(lane),
            .load_number = lane->load_number,
            .due_ns = qf_arrivals_take(&lane->arrivals),
        };
        request.possible_ns = qf_most(request.due_ns, lane->room_ns);
        qf_connection_add(connection, &request);
        refile(lane, connection, connection->count - 1);
        lane->unanswered++;
        if (connection->unsent++ == 0) {
            *last = connection;
            last = &connection->next_to_send;
        }
    }
    *last = NULL;
    for (; batches; batches = batches->next_to_send) {
        send_batch(thread, batches);
    }
    return free_connection(lane) ? lane->arrivals.next_ns : QF_NEVER;
}

static void record(struct qf_thread *thread, const struct qf_request *request, uint64_t delay_ns,
                   bool is_miss)
{
    struct qf_run *run = thread->run;
    uint64_t latency_ns = thread->now_ns - request->due_ns;
    if (request->load_number == atomic_load_explicit(&run->orders.number, memory_order_relaxed)) {
        qf_host_tell_request(latency_ns, delay_ns, false);
    }
    if (qf_options_have_end(&run->options)) {
        qf_histogram_add(&thread->tally.latency_ns, latency_ns);
        qf_histogram_add(&thread->tally.client_delay_ns, delay_ns);
        thread->tally.misses += is_miss;
        thread->tally.last_answer_ns = thread->now_ns;
    }
    qf_report_progress(&run->options, &run->answers);
}

/*
 * A late client frees its connections late, so the backlog inherits its lateness. Time that it
 * spends idle pays that off, or a saturated server's backlog would be laid at the client's door.
 */
static void finish(struct qf_lane *lane, const struct qf_request *request, bool is_miss)
{
    struct qf_thread *thread = lane->thread;
    uint64_t sending_ns = qf_excess(request->sent_ns, request->possible_ns);
    uint64_t reading_ns = thread->now_ns - qf_most(thread->input.arrived_ns, request->sent_ns);
    if (!free_connection(lane)) {
        uint64_t owed_ns = qf_excess(sending_ns, thread->idle_ns - request->idle_ns) + reading_ns;
        lane->room_ns = thread->now_ns - owed_ns;
    }
    lane->unanswered--;
    if (request->load_number > 0) {
        record(thread, request, sending_ns + reading_ns, is_miss);
    }
}

void qf_lane_serve(struct qf_connection *connection, uint32_t events)
{
    struct qf_lane *lane = connection->lane;
    struct qf_thread *thread = lane->thread;
    struct qf_input *input = &thread->input;
    bool is_ending = events & (EPOLLRDHUP | EPOLLHUP | EPOLLERR);
    for (bool more = is_ending || events & EPOLLIN; more && connection->socket >= 0;) {
        qf_connection_read(connection, input);
        thread->now_ns = input->read_ns;
        qf_thread_wake(thread, input->arrived_ns);
        struct qf_request request;
        for (bool is_miss; qf_connection_take_answer(connection, input, &request, &is_miss);) {
            finish(lane, &request, is_miss);
            refile(lane, connection, connection->count + 1);
        }
        /* A short read has emptied the socket, but for a hang-up that came with the bytes. */
        more = input->is_full || (is_ending && !input->is_empty);
    }
    qf_connection_flush(connection);
}
