/*
 * Books a message's way through the mesh. One that fits a buffer goes as a train, a whole router at
 * a time. A longer one goes a flit at a time, since its first flits make room for its last. The
 * train is only a short cut, and gives the same times. A multicast flit goes down a tree.
 */
#include "timing/network/mesh-private.h"

const struct qf_router qf_usual_router = {
    .tile_feed = {.credit_cycles = QF_TILE_CREDIT_LOOP_CYCLES,
                  .handover_cycles = 1,
                  .buffer_flits = 8},
    .link_feed = {.flight_cycles = 3, .credit_cycles = 2, .handover_cycles = 1, .buffer_flits = 8},
    .crossing_cycles = 2,
    .channels = 2};

/* A message, and how far its head has come. */
struct trip {
    struct qf_mesh *mesh;
    const struct qf_router *router;
    const uint8_t *routes;
    unsigned network, flits;
    uint32_t lane, now;
    unsigned tile;
    uint32_t input;
};

/* Where flits wait to be sent on: in a tile's queue, or at an input of a router. */
struct stage {
    bool queue;
    struct qf_crossing crossing; /* a queue has none */
    struct qf_channel *channels; /* NULL at the last router, as a tile takes whatever comes */
    const struct qf_feed *feed;  /* of those channels */
    struct qf_place place;       /* in one of them */
    uint32_t head_cycle, last_cycle;
};

static QF_ALWAYS_INLINE struct qf_channel *channels_of(const struct trip *trip,
                                                       const struct qf_link *link)
{
    return &link->channels[(size_t)trip->network * trip->router->channels];
}

static QF_ALWAYS_INLINE struct stage queue_stage(const struct trip *trip)
{
    return (struct stage){.queue = true,
                          .channels =
                              channels_of(trip, &trip->mesh->links[trip->tile][QF_TILE_PORT]),
                          .feed = &trip->router->tile_feed};
}

/* This also counts the flits on the link, and moves on. */
static QF_ALWAYS_INLINE struct stage next_link(struct trip *trip)
{
    const struct qf_link *link = &trip->mesh->links[trip->tile][trip->routes[trip->tile]];
    struct stage stage = {.crossing = {trip->tile, trip->input | link->output, trip->lane},
                          .channels = channels_of(trip, link),
                          .feed = &trip->router->link_feed};
    *link->flits += trip->flits;
    trip->tile = link->end_tile;
    trip->input = link->end_input;
    return stage;
}

static QF_ALWAYS_INLINE struct stage last_stage(const struct trip *trip)
{
    return (struct stage){
        .crossing = {trip->tile, trip->input | qf_calendar_output(QF_TILE_PORT), trip->lane},
        .feed = &trip->router->link_feed};
}

/* The first of the channels that is idle from `cycle` on, or NULL. */
static QF_ALWAYS_INLINE struct qf_channel *idle_channel(struct qf_channel *channels, unsigned count,
                                                        uint32_t cycle)
{
    /* The choice between the first two takes no branch. */
    struct qf_channel *channel = channels + ((channels->idle_from > cycle) & (count > 1));
    for (unsigned next = 2; channel->idle_from > cycle; next++) {
        if (next >= count) {
            return NULL;
        }
        channel = &channels[next];
    }
    return channel;
}

/*
 * Of the channels that have room at `cycle`, the place in the one whose turn it is. False if there
 * is none. Nothing branches on what any one channel holds.
 */
static QF_ALWAYS_INLINE bool choose_open_place(const struct trip *trip, struct stage *stage,
                                               uint32_t cycle)
{
    uint32_t *places[QF_MESH_MAX_CHANNELS];
    uint64_t best = UINT64_MAX;
#pragma GCC unroll 2
    for (unsigned i = 0; i < trip->router->channels; i++) {
        struct qf_place place = qf_channel_place_at(&stage->channels[i], cycle);
        bool open = (qf_place_opens(place, stage->feed) <= cycle) &
                    qf_place_fits(place, stage->feed, cycle, trip->flits);
        uint64_t rank = ((uint64_t)qf_place_last_used(place, trip->mesh->start, trip->now) *
                             QF_MESH_MAX_CHANNELS +
                         i) |
                        ((uint64_t)open - 1);
        best = MIN(best, rank);
        places[i] = place.behind;
    }
    if (G_UNLIKELY(best == UINT64_MAX)) {
        return false;
    }
    best %= QF_MESH_MAX_CHANNELS;
    stage->place = (struct qf_place){&stage->channels[best], places[best]};
    return true;
}

static QF_COLD uint32_t first_room(const struct qf_mesh *mesh, struct qf_channel *channels,
                                   const struct qf_feed *feed, unsigned flits, uint32_t cycle)
{
    uint32_t first = UINT32_MAX;
    for (unsigned i = 0; i < mesh->router.channels; i++) {
        uint32_t found = qf_channel_find(&channels[i], feed, cycle, flits);
        first = MIN(first, found);
    }
    return first;
}

static QF_ALWAYS_INLINE struct qf_opening find_opening(const struct trip *trip,
                                                       const struct stage *stage, uint32_t cycle)
{
    return stage->queue ? (struct qf_opening){NULL, cycle}
                        : qf_calendar_opening(&trip->mesh->calendar, stage->crossing, cycle);
}

static QF_ALWAYS_INLINE void cross(const struct trip *trip, struct stage *stage,
                                   struct qf_opening opening)
{
    if (!stage->queue) {
        qf_calendar_take_opening(&trip->mesh->calendar, stage->crossing, opening);
    }
    stage->last_cycle = opening.cycle;
}

/*
 * A head needs the crossbar, a channel and a credit all in one cycle. It takes an idle channel, or
 * else the first to have room. Returns when it is ready at the next stage.
 */
static QF_ALWAYS_INLINE uint32_t send_head(const struct trip *trip, struct stage *stage,
                                           uint32_t cycle)
{
    for (;; cycle = first_room(trip->mesh, stage->channels, stage->feed, trip->flits, cycle)) {
        struct qf_opening opening = find_opening(trip, stage, cycle);
        stage->head_cycle = cycle = opening.cycle;
        stage->place =
            (struct qf_place){idle_channel(stage->channels, trip->router->channels, cycle), NULL};
        if (stage->place.channel) {
            cross(trip, stage, opening);
            return cycle + stage->feed->flight_cycles + stage->feed->setup_cycles;
        }
        if (choose_open_place(trip, stage, cycle)) {
            cross(trip, stage, opening);
            return qf_place_ready(stage->place, stage->feed, cycle);
        }
    }
}

static QF_ALWAYS_INLINE void deliver_head(const struct trip *trip, struct stage *stage,
                                          uint32_t cycle)
{
    cross(trip, stage, find_opening(trip, stage, cycle));
    stage->head_cycle = stage->last_cycle;
}

/* Any flit but a head, which is there from `cycle` on. Returns when it is at the next stage. */
static QF_ALWAYS_INLINE uint32_t send_flit(const struct trip *trip, struct stage *stage,
                                           unsigned flit, uint32_t cycle)
{
    cycle = MAX(cycle, stage->last_cycle + 1);
    if (stage->place.behind && flit < stage->feed->buffer_flits) {
        uint32_t credit = qf_place_credit(stage->place, stage->feed, flit);
        cycle = MAX(cycle, credit);
    }
    cross(trip, stage, find_opening(trip, stage, cycle));
    return stage->last_cycle + stage->feed->flight_cycles;
}

/* Books the stay between a stage and the next. */
static QF_ALWAYS_INLINE void pass(const struct trip *trip, const struct stage *stage,
                                  const struct stage *next)
{
    struct qf_visit visit = {stage->head_cycle, stage->last_cycle, next->head_cycle,
                             next->last_cycle, trip->flits};
    qf_place_take(stage->place, stage->feed, visit, trip->now);
}

/*
 * Takes the other flits after the head, each the whole way before the next, since one that is
 * further on frees the place in a buffer that a later one needs.
 */
static void follow(const struct trip *trip, struct stage *stages, unsigned count)
{
    unsigned buffer_flits = trip->router->link_feed.buffer_flits;
    uint32_t *recent_cycles = trip->mesh->recent_cycles;
    for (unsigned i = 0; i < count; i++) {
        recent_cycles[i] = stages[i].head_cycle;
    }
    for (unsigned flit = 1, slot = 0; flit < trip->flits; flit++) {
        slot = slot + 1 == buffer_flits ? 0 : slot + 1;
        uint32_t *recent = &recent_cycles[(size_t)slot * count]; /* of flit - buffer_flits */
        uint32_t cycle = 0;
        for (unsigned i = 0; i < count; i++) {
            if (i + 1 < count && flit >= buffer_flits) {
                cycle = MAX(cycle, recent[i + 1] + stages[i].feed->credit_cycles);
            }
            cycle = send_flit(trip, &stages[i], flit, cycle);
            recent[i] = stages[i].last_cycle;
        }
    }
}

/* Each of the two ways to send returns when the tail wins the last crossbar. */
static uint32_t send_by_flits(struct trip *trip, unsigned hops)
{
    uint32_t *next_send = &trip->mesh->next_send[trip->tile][trip->network];
    struct stage stages[QF_MAX_CORES + 1];
    uint32_t ready = MAX(trip->now, *next_send);
    for (unsigned i = 0; i <= hops; i++) {
        stages[i] = i == 0 ? queue_stage(trip) : next_link(trip);
        ready = send_head(trip, &stages[i], ready);
    }
    stages[hops + 1] = last_stage(trip);
    deliver_head(trip, &stages[hops + 1], ready);
    follow(trip, stages, hops + 2);
    for (unsigned i = 0; i <= hops; i++) {
        pass(trip, &stages[i], &stages[i + 1]);
    }
    *next_send = stages[0].last_cycle + 1;
    return stages[hops + 1].last_cycle;
}

/* `there` has when each flit but the head is at the stage, and is left with that for the next. */
static QF_ALWAYS_INLINE void send_train(const struct trip *trip, struct stage *stage,
                                        uint32_t *there)
{
#pragma GCC unroll 2
    for (unsigned flit = 1; flit < trip->flits; flit++) {
        there[flit] = send_flit(trip, stage, flit, there[flit]);
    }
}

static QF_ALWAYS_INLINE uint32_t send_as_train(struct trip *trip, unsigned hops)
{
    uint32_t *next_send = &trip->mesh->next_send[trip->tile][trip->network];
    uint32_t there[QF_TRAIN_MAX_FLITS] = {0};
    struct stage stage = queue_stage(trip);
    uint32_t ready = send_head(trip, &stage, MAX(trip->now, *next_send));
    send_train(trip, &stage, there);
    *next_send = stage.last_cycle + 1;
    for (; hops > 0; hops--) {
        struct stage next = next_link(trip);
        ready = send_head(trip, &next, ready);
        send_train(trip, &next, there);
        pass(trip, &stage, &next);
        stage = next;
    }
    struct stage last = last_stage(trip);
    deliver_head(trip, &last, ready);
    send_train(trip, &last, there);
    pass(trip, &stage, &last);
    return last.last_cycle;
}

/* The cycles until the tail would win the last crossbar of an idle mesh. */
static QF_ALWAYS_INLINE uint32_t idle_cycles(const struct qf_router *router, unsigned hops,
                                             unsigned flits)
{
    const struct qf_feed *link = &router->link_feed, *feed = hops == 0 ? &router->tile_feed : link;
    uint32_t cycles =
        link->setup_cycles + flits - 1 + hops * (link->flight_cycles + link->setup_cycles);
    /* After each bufferful, a message waits for the first credit to come round. */
    uint32_t loop_cycles = MAX(feed->flight_cycles + feed->credit_cycles, link->buffer_flits);
    for (unsigned sent = link->buffer_flits; sent < flits; sent += link->buffer_flits) {
        cycles += loop_cycles - link->buffer_flits;
    }
    return cycles;
}

/*
 * Each step of a long way waits for the last, and a large mesh is far too big for the host's first
 * cache. So the host is asked for all of the way at once.
 */
static QF_ALWAYS_INLINE void prefetch_way(const struct trip *trip, unsigned hops)
{
    for (unsigned tile = trip->tile;; hops--) {
        qf_calendar_prefetch(&trip->mesh->calendar, tile);
        if (hops == 0) {
            return;
        }
        const struct qf_link *link = &trip->mesh->links[tile][trip->routes[tile]];
        const struct qf_channel *channels = channels_of(trip, link);
        __builtin_prefetch(link->flits);
        qf_channel_prefetch(channels);
        qf_channel_prefetch(channels + (trip->router->channels > 1));
        tile = link->end_tile;
    }
}

static QF_ALWAYS_INLINE uint64_t send(struct qf_mesh *mesh, const struct qf_router *router,
                                      unsigned network, unsigned from, unsigned to, unsigned flits,
                                      uint64_t now, bool train)
{
    mesh->calendar.now = (uint32_t)(now - mesh->origin);
    struct trip trip = {mesh,
                        router,
                        mesh->routes[to],
                        network,
                        flits,
                        qf_calendar_lane(network),
                        mesh->calendar.now,
                        from,
                        qf_calendar_input(QF_TILE_PORT)};
    unsigned hops = mesh->hops[to][from];
    struct qf_timing_counters *receiver = &mesh->counters[to];
    mesh->counters[from].network_flits += flits;
    if (mesh->tiles > QF_SMALL_MESH_TILES) {
        __builtin_prefetch(&receiver->network_cycles);
        prefetch_way(&trip, hops);
    }
    uint32_t cycles = (train ? send_as_train(&trip, hops) : send_by_flits(&trip, hops)) - trip.now;
    receiver->network_messages++;
    receiver->network_cycles += cycles + router->crossing_cycles;
    receiver->network_wait_cycles += cycles - idle_cycles(router, hops, flits);
    return now + cycles + router->crossing_cycles;
}

static QF_NEVER_INLINE uint64_t send_usual_control(struct qf_mesh *mesh, unsigned network,
                                                   unsigned from, unsigned to, uint64_t now)
{
    return send(mesh, &qf_usual_router, network, from, to, 1, now, true);
}

static QF_NEVER_INLINE uint64_t send_usual_data(struct qf_mesh *mesh, unsigned network,
                                                unsigned from, unsigned to, uint64_t now)
{
    return send(mesh, &qf_usual_router, network, from, to, 3, now, true);
}

static QF_NEVER_INLINE uint64_t send_any(struct qf_mesh *mesh, unsigned network, unsigned from,
                                         unsigned to, unsigned flits, uint64_t now)
{
    if (now - mesh->origin >= QF_MESH_CLOCK_END) {
        qf_mesh_rewind(mesh, now);
    }
    return send(mesh, &mesh->router, network, from, to, flits, now, flits <= mesh->train_flits);
}

uint64_t qf_mesh_send_on(struct qf_mesh *mesh, enum qf_virtual_network network, unsigned from,
                         unsigned to, unsigned flits, uint64_t now)
{
    if (G_LIKELY(mesh->usual && now - mesh->origin < QF_MESH_CLOCK_END)) {
        if (flits == 1) {
            return send_usual_control(mesh, network, from, to, now);
        }
        if (flits == 3) {
            return send_usual_data(mesh, network, from, to, now);
        }
    }
    return send_any(mesh, network, from, to, flits, now);
}

uint64_t qf_mesh_send(struct qf_mesh *mesh, unsigned from, unsigned to, unsigned flits,
                      uint64_t now)
{
    return qf_mesh_send_on(mesh, QF_NETWORK_REQUEST, from, to, flits, now);
}

/* A copy of a multicast flit, which is at an input of a router from `ready` on. */
struct branch {
    struct stage stage; /* that it came through */
    uint64_t goals;
    unsigned tile;
    uint32_t input, ready;
};

static QF_ALWAYS_INLINE uint32_t leave_for_tile(const struct trip *trip, unsigned tile,
                                                uint32_t cycle, uint64_t *arrivals)
{
    struct qf_mesh *mesh = trip->mesh;
    struct stage last = {.crossing = {tile, qf_calendar_output(QF_TILE_PORT), trip->lane}};
    deliver_head(trip, &last, cycle);
    uint32_t cycles = last.last_cycle - trip->now;
    struct qf_timing_counters *receiver = &mesh->counters[tile];
    receiver->network_messages++;
    receiver->network_cycles += cycles + trip->router->crossing_cycles;
    receiver->network_wait_cycles +=
        cycles - idle_cycles(trip->router, mesh->hops[trip->tile][tile], 1);
    arrivals[tile] = mesh->origin + last.last_cycle + trip->router->crossing_cycles;
    return last.last_cycle;
}

/*
 * Takes a flit through a router, and adds its copies at `end`, which it returns. The flit takes its
 * input once and keeps its buffer until the last copy has left. A copy that waits for its output
 * does not take the input again, which flatters a crowded router a little.
 */
static QF_ALWAYS_INLINE struct branch *fork_at(const struct trip *trip, const struct branch *here,
                                               struct branch *end, uint64_t *arrivals)
{
    const struct qf_mesh *mesh = trip->mesh;
    const uint64_t *goals = mesh->goals[here->tile];
    struct stage router = {.crossing = {here->tile, here->input, trip->lane}};
    deliver_head(trip, &router, here->ready);
    uint32_t left = router.head_cycle, outputs = 0;
    if (here->goals & goals[QF_TILE_PORT]) {
        left = leave_for_tile(trip, here->tile, router.head_cycle, arrivals);
    }
#pragma GCC unroll 4
    for (unsigned port = 0; port < QF_MESH_DIRECTIONS; port++) {
        outputs |= (uint32_t)((here->goals & goals[port]) != 0) << port;
    }
    for (; outputs; outputs &= outputs - 1, end++) {
        unsigned port = (unsigned)__builtin_ctz(outputs);
        const struct qf_link *link = &mesh->links[here->tile][port];
        struct stage stage = {.crossing = {here->tile, link->output, trip->lane},
                              .channels = channels_of(trip, link),
                              .feed = &trip->router->link_feed};
        ++*link->flits;
        end->ready = send_head(trip, &stage, router.head_cycle);
        end->stage = stage;
        end->goals = here->goals & goals[port];
        end->tile = link->end_tile;
        end->input = link->end_input;
        left = MAX(left, stage.head_cycle);
    }
    router.head_cycle = router.last_cycle = left;
    pass(trip, &here->stage, &router);
    return end;
}

static void send_tree(struct qf_mesh *mesh, unsigned network, unsigned from, uint64_t to,
                      uint64_t now, uint64_t *arrivals)
{
    if (now - mesh->origin >= QF_MESH_CLOCK_END) {
        qf_mesh_rewind(mesh, now);
    }
    mesh->calendar.now = (uint32_t)(now - mesh->origin);
    const struct qf_router router = mesh->router;
    const struct trip trip = {.mesh = mesh,
                              .router = &router,
                              .network = network,
                              .flits = 1,
                              .lane = qf_calendar_lane(network),
                              .now = mesh->calendar.now,
                              .tile = from};
    uint32_t *next_send = &mesh->next_send[from][network];
    struct branch branches[QF_MAX_CORES];
    branches[0] = (struct branch){queue_stage(&trip), to, from, qf_calendar_input(QF_TILE_PORT), 0};
    branches[0].ready = send_head(&trip, &branches[0].stage, MAX(trip.now, *next_send));
    *next_send = branches[0].stage.last_cycle + 1;
    mesh->counters[from].network_flits++;
    for (struct branch *here = branches, *end = here + 1; here < end; here++) {
        end = fork_at(&trip, here, end, arrivals);
    }
}

void qf_mesh_multicast(struct qf_mesh *mesh, enum qf_virtual_network network, unsigned from,
                       uint64_t to, unsigned flits, uint64_t now, uint64_t *arrivals)
{
    if (flits == 1 && to & (to - 1)) {
        send_tree(mesh, network, from, to, now, arrivals);
        return;
    }
    for (; to; to &= to - 1) {
        unsigned tile = (unsigned)__builtin_ctzll(to);
        arrivals[tile] = qf_mesh_send_on(mesh, network, from, tile, flits, now);
    }
}
