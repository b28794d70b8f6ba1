#include "timing/prefetch/prefetcher.h"

static void send_early(struct qf_timer *timer)
{
    struct qf_early_prefetches *early = QF_CONTAINER_OF(timer, struct qf_early_prefetches, timer);
    for (unsigned i = 0; i < early->lines->len; i++) {
        uint64_t line = g_array_index(early->lines, uint64_t, i);
        if (!qf_l1_expects(early->port, line)) {
            qf_l1_prefetch(early->port, line);
        }
    }
    g_array_set_size(early->lines, 0);
}

void qf_prefetcher_init(struct qf_prefetcher *prefetcher, const struct qf_target *target)
{
    if (!prefetcher->ops) {
        return;
    }
    prefetcher->state = prefetcher->ops->new_state ? prefetcher->ops->new_state(target) : NULL;
    for (size_t i = 0; i < G_N_ELEMENTS(prefetcher->early); i++) {
        prefetcher->early[i] = (struct qf_early_prefetches){
            .timer.fire = send_early,
            .port = prefetcher->port,
            .lines = g_array_sized_new(false, false, sizeof(uint64_t), prefetcher->lines_ahead)};
    }
}

void qf_prefetcher_release(struct qf_prefetcher *prefetcher)
{
    for (size_t i = 0; prefetcher->ops && i < G_N_ELEMENTS(prefetcher->early); i++) {
        g_array_unref(prefetcher->early[i].lines);
    }
    g_free(prefetcher->state);
}

void qf_prefetcher_ask(struct qf_prefetcher *prefetcher, uint64_t line)
{
    if (qf_l1_expects(prefetcher->port, line)) {
        return;
    }
    struct qf_clock *clock = prefetcher->clock;
    if (clock->cycle <= clock->queue->now) {
        qf_l1_prefetch(prefetcher->port, line);
        return;
    }
    struct qf_early_prefetches *early =
        &prefetcher->early[clock->cycle % G_N_ELEMENTS(prefetcher->early)];
    g_array_append_val(early->lines, line);
    if (!early->timer.pending) {
        qf_event_queue_schedule(clock->queue, &early->timer, clock->cycle);
    }
}
