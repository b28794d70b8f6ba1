#include "qflex/live/feed.h"

#include <sys/socket.h>

#include "flexpoint/codec.h"
#include "functional-warm/live.h"

struct round {
    uint8_t *payload;
    struct qf_turn_events turns[];
};

static void free_round(gpointer data)
{
    struct round *round = data;
    g_free(round->payload);
    g_free(round);
}

static uint8_t *receive_payload(struct qf_feed *feed, const struct qf_report *report,
                                struct qf_error *error)
{
    g_autofree uint8_t *payload = g_malloc(report->payload_bytes);
    return qf_guest_receive(&feed->guest, payload, report->payload_bytes, error)
               ? g_steal_pointer(&payload)
               : NULL;
}

static bool receive_warm_state(struct qf_feed *feed, const struct qf_report *report,
                               struct qf_warm_state *warm, struct qf_error *error)
{
    g_autofree uint8_t *payload = receive_payload(feed, report, error);
    if (!payload) {
        return false;
    }
    Qf__Pb__WarmState *message = qf__pb__warm_state__unpack(NULL, report->payload_bytes, payload);
    bool sound = qf_warm_state_decode(warm, message, error);
    qf__pb__warm_state__free_unpacked(message, NULL);
    return sound;
}

bool qf_feed_launch(struct qf_feed *feed, const struct qf_launch *launch, struct qf_error *error)
{
    *feed = (struct qf_feed){.rounds = g_ptr_array_new_with_free_func(free_round)};
    qf_pool_init(&feed->pool, launch->job.schedule.machine.cores);
    return qf_guest_start(&feed->guest, launch, error);
}

bool qf_feed_take_report(struct qf_feed *feed, struct qf_warm_state *warm,
                         struct qf_progress *progress, struct qf_error *error)
{
    struct qf_report report;
    if (!qf_guest_next_report(&feed->guest, &report, error)) {
        return false;
    }
    if (report.kind == QF_REPORT_LIVE) {
        feed->has_started = true;
        return receive_warm_state(feed, &report, warm, error);
    }
    if (report.kind == QF_REPORT_THRESHOLD) {
        feed->threshold_round = report.round;
        feed->warmth = report.warmth;
    } else if (report.kind == QF_REPORT_PROGRESS && progress) {
        qf_progress_update(progress, 0, "warming, %s of guest time, L2 %.0f%% full",
                           qf_guest_time(&feed->guest, &report).text, 100 * report.l2_fill);
    }
    return true;
}

void qf_feed_release(struct qf_feed *feed)
{
    qf_guest_stop(&feed->guest);
    qf_pool_release(&feed->pool);
    g_ptr_array_unref(feed->rounds);
}

static struct round *unpack_round(struct qf_pool *pool, uint8_t *payload)
{
    struct round *round = g_malloc0(sizeof *round + pool->cores * sizeof *round->turns);
    struct qf_live_round *header = (void *)payload;
    struct qf_live_turn *turns = (void *)(header + 1);
    struct qf_event *events = (void *)(turns + pool->cores);
    round->payload = payload;
    for (unsigned core = 0; core < pool->cores; core++) {
        round->turns[core] =
            (struct qf_turn_events){{events, turns[core].events}, turns[core].asleep};
        events += turns[core].events;
    }
    struct qf_program added = {.pages = (void *)events,
                               .page_count = header->pages,
                               .block_count = header->blocks,
                               .word_count = header->words};
    added.blocks = (void *)(added.pages + added.page_count);
    added.words = (void *)(added.blocks + added.block_count);
    if (header->begins_program) {
        qf_pool_begin_program(pool);
    }
    qf_pool_add(pool, &added);
    for (unsigned core = 0; core < pool->cores; core++) {
        qf_pool_take_events(pool, core, round->turns[core].events);
    }
    return round;
}

bool qf_feed_receive(struct qf_feed *feed, struct qf_error *error)
{
    struct qf_report report;
    do {
        if (!qf_guest_next_report(&feed->guest, &report, error)) {
            return false;
        }
    } while (report.kind != QF_REPORT_LIVE);
    uint8_t *payload = receive_payload(feed, &report, error);
    if (!payload) {
        return false;
    }
    g_ptr_array_add(feed->rounds, unpack_round(&feed->pool, payload));
    feed->end_round++;
    return true;
}

/* If QEMU is gone, the next round's absence explains it. */
void qf_feed_share_out(struct qf_feed *feed, const uint64_t *instructions)
{
    send(feed->guest.reports, instructions, feed->pool.cores * sizeof *instructions, MSG_NOSIGNAL);
}

const struct qf_turn_events *qf_feed_turn(struct qf_feed *feed, uint64_t round, unsigned core)
{
    struct round *held = feed->rounds->pdata[round - feed->first_round];
    return &held->turns[core];
}

void qf_feed_drop_before(struct qf_feed *feed, uint64_t round)
{
    if (round > feed->first_round) {
        g_ptr_array_remove_range(feed->rounds, 0, (guint)(round - feed->first_round));
        feed->first_round = round;
    }
}
