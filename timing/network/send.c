/*
 * Books a message's way through the mesh. While nothing is in its way it goes as a train, a whole
 * router at a time. From the first router where something is, it goes flit by flit. The train is
 * only a short cut, and gives the same times.
 */
#include <glib.h>

#include "timing/network/mesh-private.h"

struct message {
    unsigned network, to, flits;
    uint64_t now;
};

/* Where flits wait to be sent on: in a tile's queue, or at an input of a router. */
struct stage {
    struct qf_crossing crossing; /* a queue needs no ports */
    const struct qf_link *link;  /* NULL at the last router, as a tile takes whatever comes */
    const struct qf_feed *feed;  /* of that link */
    struct qf_place place;       /* at its far end */
    uint64_t head_cycle, last_cycle;
};

static inline struct qf_channel *channels_of(const struct qf_mesh *mesh, const struct qf_link *link,
                                             unsigned network)
{
    return &link->channels[network * mesh->channels];
}

/* The first of the channels that is idle from `cycle` on, or NULL. */
static inline struct qf_channel *idle_channel(struct qf_channel *channels, unsigned count,
                                              uint64_t cycle)
{
    /* The choice between the first two takes no branch. */
    struct qf_channel *channel = channels + ((channels->idle_from > cycle) & (count > 1));
    while (channel->idle_from > cycle) {
        if (++channel == channels + count) {
            return NULL;
        }
    }
    return channel;
}

/*
 * Chooses an idle channel, or else the first to have room, and returns when the head can go.
 * Channels that have room at the same time take turns.
 */
static uint64_t choose_channel(const struct qf_mesh *mesh, const struct message *message,
                               struct stage *stage, uint64_t cycle)
{
    struct qf_channel *channels = channels_of(mesh, stage->link, message->network);
    struct qf_channel *idle = idle_channel(channels, mesh->channels, cycle);
    if (idle) {
        stage->place = (struct qf_place){idle, idle->count};
        return cycle;
    }
    uint64_t best = qf_channel_find(channels, stage->feed, cycle, message->flits, &stage->place);
    for (unsigned i = 1; i < mesh->channels; i++) {
        struct qf_place place;
        uint64_t found = qf_channel_find(&channels[i], stage->feed, cycle, message->flits, &place);
        if (found < best ||
            (found == best && qf_channel_last_used(place, message->now) <
                                  qf_channel_last_used(stage->place, message->now))) {
            best = found;
            stage->place = place;
        }
    }
    return best;
}

/* A head needs the crossbar, a channel and a credit all in one cycle. */
static void send_head(struct qf_mesh *mesh, const struct message *message, struct stage *stage,
                      uint64_t ready)
{
    uint64_t cycle;
    do {
        cycle = qf_calendar_find(&mesh->calendar, stage->crossing, ready);
        ready = stage->link ? choose_channel(mesh, message, stage, cycle) : cycle;
    } while (ready != cycle);
    qf_calendar_take(&mesh->calendar, stage->crossing, cycle);
    stage->head_cycle = stage->last_cycle = cycle;
}

/* Takes the head from the first stage, which is filled in, to the last, which it returns. */
static struct stage *lead(struct qf_mesh *mesh, const struct message *message, struct stage *stage,
                          unsigned input, uint64_t ready)
{
    for (;; stage++) {
        send_head(mesh, message, stage, ready);
        if (!stage->link) {
            return stage;
        }
        ready = qf_channel_ready(stage->place, stage->feed, stage->head_cycle);
        unsigned tile = stage->link->end_tile, output = mesh->routes[message->to][tile];
        stage[1].crossing =
            (struct qf_crossing){tile, message->network, qf_calendar_ports(input, output)};
        stage[1].link = output == QF_TILE_PORT ? NULL : &mesh->links[tile][output];
        stage[1].feed = &mesh->link_feed;
        input = output;
    }
}

/*
 * Takes the other flits after the head, each the whole way before the next, since one that is
 * further on frees the place in a buffer that a later one needs.
 */
static void follow(struct qf_mesh *mesh, const struct message *message, struct stage *stages,
                   unsigned count)
{
    unsigned buffer_flits = (unsigned)mesh->link_feed.buffer_flits;
    for (unsigned i = 0; i < count; i++) {
        mesh->recent_cycles[i] = stages[i].head_cycle;
    }
    for (unsigned flit = 1, slot = 0; flit < message->flits; flit++) {
        slot = slot + 1 == buffer_flits ? 0 : slot + 1;
        uint64_t *recent = &mesh->recent_cycles[slot * count]; /* of flit - buffer_flits */
        uint64_t cycle = 0;
        for (unsigned i = 0; i < count; i++) {
            struct stage *stage = &stages[i];
            cycle = MAX(cycle, stage->last_cycle + 1);
            if (stage->link && flit >= buffer_flits) {
                cycle = MAX(cycle, recent[i + 1] + stage->feed->credit_cycles);
            } else if (stage->link && stage->place.channel->idle_from > cycle) {
                cycle = qf_channel_credit(stage->place, stage->feed, flit, cycle);
            }
            cycle = qf_calendar_find(&mesh->calendar, stage->crossing, cycle);
            qf_calendar_take(&mesh->calendar, stage->crossing, cycle);
            recent[i] = stage->last_cycle = cycle;
            cycle += stage->feed->flight_cycles;
        }
    }
}

/*
 * Books the rest of the way, for a head that is ready to leave stages[0] for the input `input` of
 * the next router. Returns when the tail wins the last crossbar.
 */
static uint64_t send_by_flits(struct qf_mesh *mesh, const struct message *message,
                              struct stage *stages, unsigned input, uint64_t ready)
{
    const struct stage *last = lead(mesh, message, stages, input, ready);
    unsigned count = (unsigned)(last - stages) + 1;
    follow(mesh, message, stages, count);
    for (const struct stage *stage = stages; stage < last; stage++) {
        struct qf_visit visit = {stage->head_cycle, stage->last_cycle, stage[1].head_cycle,
                                 stage[1].last_cycle, message->flits};
        qf_channel_insert(stage->place, stage->feed, &visit, message->now);
        if (stage->link->flits) {
            *stage->link->flits += message->flits;
        }
    }
    return last->last_cycle;
}

/* When the tail would win the last crossbar of an idle mesh. */
static uint64_t idle_cycle(const struct qf_mesh *mesh, const struct message *message, unsigned from)
{
    const struct qf_feed *feed = from == message->to ? &mesh->tile_feed : &mesh->link_feed;
    uint64_t cycle = message->now + feed->setup_cycles + message->flits - 1;
    cycle += mesh->hops[message->to][from] * (feed->flight_cycles + feed->setup_cycles);
    /* After each bufferful, a message waits for the first credit to come round. */
    uint64_t loop_cycles = feed->flight_cycles + feed->credit_cycles;
    if (message->flits > feed->buffer_flits && loop_cycles > feed->buffer_flits) {
        cycle += (message->flits - 1) / feed->buffer_flits * (loop_cycles - feed->buffer_flits);
    }
    return cycle;
}

__attribute__((noinline)) static uint64_t send_from_queue(struct qf_mesh *mesh,
                                                          struct message message, unsigned from)
{
    uint64_t *next_send = &mesh->next_send[from][message.network];
    struct stage stages[QF_MAX_CORES + 1];
    stages[0] = (struct stage){.crossing = {from, message.network, 0},
                               .link = &mesh->links[from][QF_TILE_PORT],
                               .feed = &mesh->tile_feed};
    uint64_t cycle =
        send_by_flits(mesh, &message, stages, QF_TILE_PORT, MAX(message.now, *next_send));
    *next_send = stages[0].last_cycle + 1;
    return cycle;
}

/* A train whose head is at the front of a channel. It is not among that channel's visits yet. */
struct train {
    struct qf_channel *channel;
    const struct qf_feed *feed;
    uint64_t sent, ready;
};

static inline void leave_channel(const struct message *message, const struct train *train,
                                 uint64_t head_left, uint64_t tail_left)
{
    struct qf_visit visit = {train->sent, train->sent + message->flits - 1, head_left, tail_left,
                             message->flits};
    qf_channel_append(train->channel, train->feed, visit, message->now);
}

__attribute__((noinline)) static uint64_t break_up(struct qf_mesh *mesh, struct message message,
                                                   struct train train, struct qf_crossing crossing)
{
    unsigned output = mesh->routes[message.to][crossing.tile];
    struct stage stages[QF_MAX_CORES];
    stages[0].crossing = crossing;
    stages[0].link = output == QF_TILE_PORT ? NULL : &mesh->links[crossing.tile][output];
    stages[0].feed = &mesh->link_feed;
    uint64_t cycle = send_by_flits(mesh, &message, stages, output, train.ready);
    leave_channel(&message, &train, stages[0].head_cycle, stages[0].last_cycle);
    return cycle;
}

static inline uint64_t send_as_train(struct qf_mesh *mesh, const struct message *message,
                                     unsigned tile, struct train train)
{
    const struct qf_feed *feed = &mesh->link_feed;
    const uint8_t *routes = mesh->routes[message->to];
    const qf_calendar_words flits = qf_calendar_train(message->flits);
    uint64_t cycle = train.ready;
    for (unsigned input = QF_TILE_PORT;;) {
        unsigned output = routes[tile];
        const struct qf_link *link = &mesh->links[tile][output];
        struct qf_crossing crossing = {tile, message->network, qf_calendar_ports(input, output)};
        struct qf_channel *next = NULL;
        if (output != QF_TILE_PORT) {
            next = idle_channel(channels_of(mesh, link, message->network), mesh->channels, cycle);
        }
        if (G_UNLIKELY((output != QF_TILE_PORT && !next) ||
                       !qf_calendar_take_train(&mesh->calendar, crossing, cycle, flits))) {
            /* If the crossbar keeps the head waiting, the train may yet go later in one piece. */
            uint64_t later = qf_calendar_wait(&mesh->calendar, crossing, train.ready);
            if (later == cycle) {
                return break_up(mesh, *message, train, crossing);
            }
            cycle = later;
            continue;
        }
        leave_channel(message, &train, cycle, cycle + message->flits - 1);
        if (output == QF_TILE_PORT) {
            return cycle + message->flits - 1;
        }
        *link->flits += message->flits;
        train = (struct train){next, feed, cycle, cycle + feed->flight_cycles + feed->setup_cycles};
        cycle = train.ready;
        tile = link->end_tile;
        input = output;
    }
}

static inline uint64_t send_message(struct qf_mesh *mesh, const struct message *message,
                                    unsigned from)
{
    uint64_t *next_send = &mesh->next_send[from][message->network];
    uint64_t sent = MAX(message->now, *next_send);
    struct qf_channel *channel =
        idle_channel(channels_of(mesh, &mesh->links[from][QF_TILE_PORT], message->network),
                     mesh->channels, sent);
    if (!channel || message->flits > mesh->train_flits) {
        return send_from_queue(mesh, *message, from);
    }
    *next_send = sent + message->flits;
    struct train train = {channel, &mesh->tile_feed, sent, sent + mesh->tile_feed.setup_cycles};
    return send_as_train(mesh, message, from, train);
}

uint64_t qf_mesh_send_on(struct qf_mesh *mesh, enum qf_virtual_network network, unsigned from,
                         unsigned to, unsigned flits, uint64_t now)
{
    const struct message message = {network, to, flits, now};
    mesh->calendar.now = now;
    uint64_t cycle = send_message(mesh, &message, from);
    uint64_t arrival = cycle + mesh->crossing_cycles;
    mesh->counters[from].network_flits += flits;
    mesh->counters[to].network_messages++;
    mesh->counters[to].network_cycles += arrival - now;
    mesh->counters[to].network_wait_cycles += cycle - idle_cycle(mesh, &message, from);
    return arrival;
}

uint64_t qf_mesh_send(struct qf_mesh *mesh, unsigned from, unsigned to, unsigned flits,
                      uint64_t now)
{
    return qf_mesh_send_on(mesh, QF_NETWORK_REQUEST, from, to, flits, now);
}
