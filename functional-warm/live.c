#include "functional-warm/live.h"

#include "flexpoint/codec.h"
#include "functional-warm/cores.h"
#include "functional-warm/extraction.h"
#include "functional-warm/report.h"
#include "functional-warm/scheduler.h"
#include "functional-warm/threshold.h"

/* Pages and blocks. A server stays below this; a guest that starts processes does not. */
enum { MOST_PROGRAM_ENTRIES = 1 << 17 };

static struct {
    bool past_threshold;
    uint64_t start_round;
    struct qf_recorder_mark sent;
    struct qf_extraction program;
    struct qf_live_round program_sent; /* how much of it */
    GByteArray *payload;
} self;

static void send_payload(void)
{
    qf_report_send((struct qf_report){.kind = QF_REPORT_LIVE, .payload_bytes = self.payload->len});
    qf_report_send_bytes(self.payload->data, self.payload->len);
}

static void start(void)
{
    struct qf_warm_state state = {0};
    g_autoptr(GPtrArray) pool = g_ptr_array_new_with_free_func(g_free);
    qf_cores_save(&state);
    const Qf__Pb__WarmState *message = qf_warm_state_encode(&state, pool);
    self.payload = g_byte_array_set_size(g_byte_array_new(),
                                         (guint)qf__pb__warm_state__get_packed_size(message));
    qf__pb__warm_state__pack(message, self.payload->data);
    send_payload();
    qf_warm_state_release(&state);

    qf_cores_start_recording();
    qf_cores_mark(&self.sent);
    qf_extraction_init(&self.program, self.sent.cycle);
}

static void start_another_program(void)
{
    uint64_t start_cycle = self.program.start_cycle;
    qf_extraction_release(&self.program);
    qf_extraction_init(&self.program, start_cycle);
    self.program_sent = (struct qf_live_round){0};
}

/* Where the core's last block was logged; `end` if it has none to keep for the next round. */
static size_t last_block(const struct qf_log_mark *sent, const struct qf_log_mark *end)
{
    return !end->asleep && end->latest_block >= sent->position ? end->latest_block : end->position;
}

static struct qf_live_turn add_events(struct qf_log_mark *sent, struct qf_log_mark end)
{
    size_t kept = last_block(sent, &end), had = self.payload->len;
    end.position = MIN(kept + 1, end.position);
    g_byte_array_set_size(self.payload,
                          (guint)(had + (end.position - sent->position) * sizeof(struct qf_event)));
    size_t count =
        qf_extraction_copy(&self.program, (void *)(self.payload->data + had), sent, &end);
    g_byte_array_set_size(self.payload, (guint)(had + count * sizeof(struct qf_event)));
    sent->position = kept;
    return (struct qf_live_turn){count, end.asleep};
}

static uint64_t add_new_items(GArray *array, uint64_t *sent)
{
    uint64_t count = array->len - *sent, size = g_array_get_element_size(array);
    if (count > 0) {
        g_byte_array_append(self.payload, (guint8 *)array->data + *sent * size,
                            (guint)(count * size));
    }
    *sent = array->len;
    return count;
}

static void send_round(void)
{
    struct qf_live_round round = {.begins_program =
                                      self.program.pages->len + self.program.blocks->len >
                                      MOST_PROGRAM_ENTRIES};
    if (round.begins_program) {
        start_another_program();
    }
    struct qf_live_turn turns[QF_MAX_CORES];
    struct qf_recorder_mark end;
    size_t turn_bytes = qf_cores.count * sizeof *turns;
    qf_cores_mark(&end);
    g_byte_array_set_size(self.payload, (guint)(sizeof round + turn_bytes));
    for (unsigned core = 0; core < qf_cores.count; core++) {
        turns[core] = add_events(&self.sent.cores[core], end.cores[core]);
    }
    round.pages = add_new_items(self.program.pages, &self.program_sent.pages);
    round.blocks = add_new_items(self.program.blocks, &self.program_sent.blocks);
    round.words = add_new_items(self.program.words, &self.program_sent.words);
    memcpy(self.payload->data, &round, sizeof round);
    memcpy(self.payload->data + sizeof round, turns, turn_bytes);
    send_payload();
    qf_recorder_drop_before(&self.sent);
}

void qf_live_step(const struct qf_job *job, uint64_t round)
{
    if (!self.past_threshold && qf_threshold_step(job, round)) {
        self.past_threshold = true;
        self.start_round = round + job->points.offset;
    }
    if (!self.past_threshold || round < self.start_round) {
        return;
    }
    if (round == self.start_round) {
        start();
    } else {
        send_round();
    }
    if (job->closed_loop) {
        uint64_t instructions[QF_MAX_CORES];
        qf_report_receive_bytes(instructions, qf_cores.count * sizeof *instructions);
        qf_scheduler_set_shares(instructions);
    }
}
