#include "tests/timing/coherence-tester.h"

#include <inttypes.h>
#include <setjmp.h>

#include "tests/support/suite.h"
#include "tests/timing/uncore-rig.h"
#include "uarch/replacement/policy.h"

enum { MAX_LINES = 64, WINDOW = 4, LONG_DELAY_CYCLES = 400, WATCH_CYCLES = 2000 };

struct access_slot {
    enum { FREE, BLOCKED, PENDING } state;
    unsigned index; /* of the line */
    bool write;
    uint64_t since;
};

/* What drives one L1. It starts nothing new while an access is blocked. */
struct driver {
    struct qf_timer tick;
    struct tester *tester;
    struct qf_l1_port *port;
    unsigned id;
    struct access_slot slots[WINDOW];
};

struct tester {
    const struct tester_plan *plan;
    struct tester_coverage *coverage;
    GRand *dice;
    char *keys, *failure;
    jmp_buf failed;
    struct uncore_rig *rig;
    struct qf_probe probe;
    struct driver drivers[2 * QF_MAX_CORES];
    unsigned driver_count, line_count, write_percent, prefetch_percent, pause_cycles, delay_cycles;
    uint64_t lines[MAX_LINES];
    uint32_t values[MAX_LINES], last_value;
    uint64_t started, performed;
};

static unsigned below(struct tester *tester, unsigned bound)
{
    return g_rand_int(tester->dice) % bound;
}

static _Noreturn void QF_PRINTF(2) give_up(struct tester *tester, const char *format, ...)
{
    GString *text = g_string_new("");
    va_list arguments;
    va_start(arguments, format);
    g_string_append_vprintf(text, format, arguments);
    va_end(arguments);
    g_string_append_printf(text, ", at cycle %" PRIu64 " with seed %u on %s\n",
                           tester->rig->queue.now, tester->plan->seed, tester->keys);
    qf_uncore_dump(tester->rig->uncore, text);
    tester->failure = g_string_free(g_string_truncate(text, 3000), false);
    longjmp(tester->failed, 1);
}

static void check_single_writer(struct driver *writer, uint64_t line)
{
    struct tester *tester = writer->tester;
    for (unsigned id = 0; id < tester->driver_count; id++) {
        if (id != writer->id && qf_l1_value(tester->drivers[id].port, line)) {
            give_up(tester, "not a single writer: L1 %u writes line %" PRIu64 ", which L1 %u has",
                    writer->id, line, id);
        }
    }
}

static bool may_write(const struct driver *driver, uint64_t line)
{
    struct qf_l1 *l1 = QF_CONTAINER_OF(driver->port, struct qf_l1, port);
    return qf_l1_value(driver->port, line) && qf_l1_find(l1, line).held->copy >= QF_COPY_EXCLUSIVE;
}

/* This sees a right to write that is never used, too. */
static void check_no_writer(struct driver *reader, uint64_t line)
{
    struct tester *tester = reader->tester;
    for (unsigned id = qf_l1_id(0, true); id < tester->driver_count; id += 2) {
        if (id != reader->id && may_write(&tester->drivers[id], line)) {
            give_up(tester,
                    "not a single writer: L1 %u got line %" PRIu64 ", which L1 %u may write",
                    reader->id, line, id);
        }
    }
}

static void perform(struct driver *driver, struct access_slot *slot)
{
    struct tester *tester = driver->tester;
    uint64_t line = tester->lines[slot->index];
    uint32_t *value = qf_l1_value(driver->port, line);
    if (!value || *value != tester->values[slot->index]) {
        give_up(tester, "wrong value: L1 %u has %d in line %" PRIu64 ", not %u", driver->id,
                value ? (int)*value : -1, line, tester->values[slot->index]);
    }
    if (slot->write) {
        check_single_writer(driver, line);
        *value = tester->values[slot->index] = ++tester->last_value;
    }
    uint64_t *longest = &tester->coverage->longest_wait_cycles;
    *longest = MAX(*longest, tester->rig->queue.now - slot->since);
    slot->state = FREE;
    tester->performed++;
}

static void try_access(struct driver *driver, struct access_slot *slot)
{
    uint64_t line = driver->tester->lines[slot->index];
    bool hit = below(driver->tester, 4) > 0 && (slot->write ? qf_l1_write_hits(driver->port, line)
                                                            : qf_l1_read_hits(driver->port, line));
    enum qf_l1_outcome outcome =
        hit ? QF_L1_HIT
            : qf_l1_request(driver->port, line, slot->write, (uint64_t)(slot - driver->slots));
    slot->state = outcome == QF_L1_BLOCKED ? BLOCKED : PENDING;
    if (outcome == QF_L1_HIT) {
        perform(driver, slot);
    }
}

static struct access_slot *find_slot(struct driver *driver, unsigned state)
{
    for (unsigned i = 0; i < WINDOW; i++) {
        if (driver->slots[i].state == state) {
            return &driver->slots[i];
        }
    }
    return NULL;
}

static bool may_start(struct driver *driver)
{
    return driver->tester->started < driver->tester->plan->accesses && find_slot(driver, FREE) &&
           !find_slot(driver, BLOCKED);
}

/* Half go to the first few lines, so that even many lines see races. */
static unsigned choose_index(struct tester *tester)
{
    return below(tester, below(tester, 2) ? tester->line_count : MIN(tester->line_count, 2));
}

static void prefetch(struct driver *driver)
{
    uint64_t line = driver->tester->lines[choose_index(driver->tester)];
    bool expected = qf_l1_expects(driver->port, line);
    bool started = qf_l1_prefetch(driver->port, line);
    if ((expected && started) || qf_l1_expects(driver->port, line) != (expected || started)) {
        give_up(driver->tester, "L1 %u is unsure whether it expects line %" PRIu64, driver->id,
                line);
    }
}

static void start_access(struct driver *driver)
{
    struct tester *tester = driver->tester;
    if (below(tester, 100) < tester->prefetch_percent) {
        prefetch(driver);
    }
    struct access_slot *slot = find_slot(driver, FREE);
    slot->index = choose_index(tester);
    slot->write = qf_l1_is_data(driver->id) && below(tester, 100) < tester->write_percent;
    slot->since = tester->rig->queue.now;
    tester->started++;
    try_access(driver, slot);
}

static void plan_tick(struct driver *driver)
{
    struct tester *tester = driver->tester;
    if (!driver->tick.pending && may_start(driver)) {
        qf_event_queue_schedule(&tester->rig->queue, &driver->tick,
                                tester->rig->queue.now + below(tester, tester->pause_cycles));
    }
}

static void on_tick(struct qf_timer *event)
{
    struct driver *driver = QF_CONTAINER_OF(event, struct driver, tick);
    if (may_start(driver)) {
        start_access(driver);
    }
    plan_tick(driver);
}

static void on_complete(void *context, uint64_t token)
{
    struct driver *driver = context;
    if (driver->slots[token].state != PENDING) {
        give_up(driver->tester, "L1 %u completed an access that was not pending", driver->id);
    }
    if (!driver->slots[token].write) {
        check_no_writer(driver, driver->tester->lines[driver->slots[token].index]);
    }
    perform(driver, &driver->slots[token]);
    if (may_start(driver) && below(driver->tester, 4) == 0) {
        start_access(driver);
    }
    plan_tick(driver);
}

static void on_retry(void *context)
{
    struct driver *driver = context;
    struct access_slot *slot = find_slot(driver, BLOCKED);
    if (!slot) {
        give_up(driver->tester, "L1 %u offered a retry with nothing blocked", driver->id);
    }
    try_access(driver, slot);
    plan_tick(driver);
}

static uint64_t on_send(void *context, struct qf_message *message)
{
    struct tester *tester = context;
    uint64_t held = tester->plan->sabotage ? tester->plan->sabotage(message) : 0;
    if (held == QF_PROBE_DROP) {
        return held;
    }
    return held + below(tester, below(tester, 16) ? tester->delay_cycles : LONG_DELAY_CYCLES);
}

static void on_transition(void *context, const struct qf_controller *controller, unsigned state,
                          unsigned event)
{
    struct tester *tester = context;
    if (!controller->table[state][event].actions) {
        give_up(tester, "undefined transition: %s, %s, %s", controller->name,
                controller->state_names[state], controller->event_names[event]);
    }
    const struct qf_protocol_ops *protocol = qf_protocol_ops_for(&tester->rig->target);
    unsigned place = 0;
    while (protocol->controllers[place] != controller) {
        place++;
    }
    tester->coverage->taken[place][state][event]++;
}

/*
 * Under fair service an access waits for at most every other that is under way, a few times over
 * if it is blocked first, and on average each takes well under the longest delay of a message.
 */
static uint64_t wait_limit(const struct tester *tester)
{
    return (uint64_t)(tester->driver_count * WINDOW + 16) * 2 * LONG_DELAY_CYCLES *
           (1 + tester->plan->extra_rounds);
}

static void watch(struct tester *tester)
{
    uint64_t limit = wait_limit(tester);
    for (unsigned id = 0; id < tester->driver_count; id++) {
        for (unsigned i = 0; i < WINDOW; i++) {
            const struct access_slot *slot = &tester->drivers[id].slots[i];
            if (slot->state != FREE && tester->rig->queue.now - slot->since > limit) {
                give_up(tester,
                        "deadlock or starvation: L1 %u has waited for line %" PRIu64
                        " since cycle %" PRIu64,
                        id, tester->lines[slot->index], slot->since);
            }
        }
    }
}

static char *choose_machine(struct tester *tester)
{
    const struct tester_plan *plan = tester->plan;
    GString *keys = g_string_new("");
    g_string_printf(keys, "mesh=%ux%u", plan->columns, plan->rows);
    static const char *const caches[][2] = {{"l1i", "size"}, {"l1d", "size"}, {"l2", "slice_size"}};
    for (size_t i = 0; i < G_N_ELEMENTS(caches); i++) {
        unsigned ways = 1 + below(tester, 3);
        g_string_append_printf(keys, " %s.ways=%u %s.%s=%uB", caches[i][0], ways, caches[i][0],
                               caches[i][1], ways * QF_LINE_BYTES << below(tester, 2));
    }
    const struct {
        const char *name;
        unsigned most;
    } counts[] = {{"l1i.mshrs", 4},
                  {"l1d.mshrs", 4},
                  {"l2.mshrs", 4},
                  {"network.virtual_channels", 2},
                  {"network.buffer_flits", 4},
                  {"ddr4.read_queue", 4},
                  {"ddr4.write_queue", 4},
                  {"ddr4.controller_latency", 20},
                  {"l1d.latency", 4},
                  {"l2.latency", 10},
                  {"memory.latency", 60},
                  {"memory.controllers", plan->columns * plan->rows}};
    for (size_t i = 0; i < G_N_ELEMENTS(counts); i++) {
        g_string_append_printf(keys, " %s=%u", counts[i].name, 1 + below(tester, counts[i].most));
    }
    g_string_append_printf(keys, " network.link_bytes=%uB", 16U << below(tester, 4));
    g_string_append_printf(keys, " l2.replacement=%s", below(tester, 2) ? "lru" : "srrip");
    g_string_append_printf(keys, " memory.model=%s", below(tester, 4) ? "fixed" : "ddr4");
    if (plan->keys) {
        g_string_append_printf(keys, " %s", plan->keys);
    }
    return g_string_free(keys, false);
}

static void choose_load(struct tester *tester)
{
    tester->line_count = 2U << below(tester, 6);
    tester->write_percent = 10 + below(tester, 70);
    tester->prefetch_percent = 20 * below(tester, 3);
    tester->pause_cycles = 2U << below(tester, 10);
    tester->delay_cycles = 1U << below(tester, 6);
    if (tester->plan->is_one_line) {
        tester->line_count = 1;
        tester->pause_cycles = 2;
    }
    /* A stride of the tile count puts every line in one slice. */
    uint64_t stride = below(tester, 2) ? 1 : tester->driver_count / 2;
    uint64_t first = (uint64_t)below(tester, 2) << 50;
    for (unsigned i = 0; i < tester->line_count; i++) {
        tester->lines[i] = first + i * stride;
    }
}

static void list_line(struct qf_warm_cache *cache, uint64_t line, enum qf_line_state state)
{
    cache->lines[cache->count++] = (struct qf_warm_line){.line = line, .state = state};
}

/* Only an LRU L2 may be given more lines than it holds. */
static bool may_list_in_l2(const struct qf_target *target, const struct qf_warm_cache *l2,
                           uint64_t line)
{
    uint64_t sets = qf_cache_sets(target->l2.slice_size, target->l2.ways) * qf_target_cores(target);
    uint64_t in_set = 0;
    for (size_t i = 0; i < l2->count; i++) {
        in_set += l2->lines[i].line % sets == line % sets;
    }
    return target->l2.replacement == QF_REPLACEMENT_LRU || in_set < target->l2.ways;
}

static void list_copies(struct tester *tester, struct qf_warm_state *warm, uint64_t line)
{
    enum qf_line_state state = (enum qf_line_state)below(tester, 4);
    unsigned owner = below(tester, warm->core_count);
    bool shared = state == QF_LINE_SHARED || state == QF_LINE_OWNED;
    for (unsigned core = 0; core < warm->core_count; core++) {
        if (shared && below(tester, 3) == 0) {
            list_line(&warm->cores[core].l1i, line, QF_LINE_SHARED);
        }
        if (core == owner) {
            list_line(&warm->cores[core].l1d, line, state);
        } else if (shared && below(tester, 3) == 0) {
            list_line(&warm->cores[core].l1d, line, QF_LINE_SHARED);
        }
    }
}

/* Any state that keeps the rules. It is mostly larger than the caches. */
static void start_warm(struct tester *tester)
{
    struct qf_warm_core cores[QF_MAX_CORES] = {0};
    struct qf_warm_state warm = {.cores = cores,
                                 .core_count = tester->plan->columns * tester->plan->rows};
    g_assert(warm.core_count > 0);
    g_autofree struct qf_warm_line *room =
        g_new(struct qf_warm_line, (size_t)(2 * warm.core_count + 1) * MAX_LINES);
    warm.l2.lines = room;
    for (size_t core = 0; core < warm.core_count; core++) {
        cores[core].l1i.lines = room + (2 * core + 1) * MAX_LINES;
        cores[core].l1d.lines = room + (2 * core + 2) * MAX_LINES;
    }
    const struct qf_target *target = &tester->rig->target;
    unsigned policy_states = qf_replacement_ops_for(target)->max_state + 1U;
    for (unsigned i = tester->line_count; i-- > 0;) {
        uint64_t line = tester->lines[i];
        if (may_list_in_l2(target, &warm.l2, line)) {
            list_line(&warm.l2, line, below(tester, 2) ? QF_LINE_MODIFIED : QF_LINE_SHARED);
            warm.l2.lines[warm.l2.count - 1].policy_state = (uint8_t)below(tester, policy_states);
            list_copies(tester, &warm, line);
        }
    }
    struct qf_error error;
    assert_ok(qf_uncore_load(tester->rig->uncore, &warm, &error), &error);
}

static void check_counters(struct tester *tester, unsigned core)
{
    const struct qf_timing_counters *n = &tester->rig->counters[core];
    if (n->l1i_from_l2 + n->l1i_from_l1 + n->l1i_from_memory != n->l1i_misses ||
        n->l1d_from_l2 + n->l1d_from_l1 + n->l1d_from_memory != n->l1d_misses ||
        n->l1d_granted_upgrades != n->l1d_upgrades ||
        n->l1i_late_prefetches > n->l1i_useful_prefetches ||
        n->l1i_useful_prefetches > n->l1i_prefetches ||
        n->l1d_late_prefetches > n->l1d_useful_prefetches ||
        n->l1d_useful_prefetches > n->l1d_prefetches ||
        n->persistent_requests > n->reissued_requests || n->reissued_requests > n->token_requests) {
        give_up(tester, "the counters of core %u do not add up", core);
    }
}

static void add_coverage(const struct tester *tester)
{
    struct tester_coverage *coverage = tester->coverage;
    const struct qf_target *target = &tester->rig->target;
    coverage->accesses += tester->performed;
    coverage->srrip_runs += target->l2.replacement == QF_REPLACEMENT_SRRIP;
    coverage->ddr4_runs += target->memory.model == QF_MEMORY_DDR4;
    coverage->one_flit_buffer_runs += target->network.buffer_flits == 1;
    for (unsigned core = 0; core < qf_target_cores(target); core++) {
        const struct qf_timing_counters *n = &tester->rig->counters[core];
        uint64_t late = n->l1i_late_prefetches + n->l1d_late_prefetches;
        coverage->requests += n->l1i_misses + n->l1d_misses + n->l1d_upgrades;
        coverage->reissued_requests += n->reissued_requests;
        coverage->persistent_requests += n->persistent_requests;
        coverage->late_prefetches += late;
        coverage->timely_prefetches += n->l1i_useful_prefetches + n->l1d_useful_prefetches - late;
    }
}

static void inspect(struct tester *tester)
{
    const struct qf_l1 *l1 = QF_CONTAINER_OF(tester->drivers->port, struct qf_l1, port);
    const char *fault = tester->plan->inspect
                            ? tester->plan->inspect(l1->fabric, tester->lines, tester->line_count)
                            : NULL;
    if (fault) {
        give_up(tester, "%s", fault);
    }
}

static void run_a_while(struct tester *tester)
{
    struct qf_event_queue *queue = &tester->rig->queue;
    uint64_t step = tester->plan->inspect ? tester->plan->inspect_cycles : WATCH_CYCLES;
    for (uint64_t end = queue->now + WATCH_CYCLES; queue->now < end;) {
        bool changes = qf_event_queue_next(queue) < queue->now + step;
        qf_event_queue_run(queue, queue->now + step);
        if (changes) {
            inspect(tester);
        }
    }
}

static void drive(struct tester *tester)
{
    struct uncore_rig *rig = tester->rig;
    for (unsigned id = 0; id < tester->driver_count; id++) {
        struct driver *driver = &tester->drivers[id];
        *driver = (struct driver){
            .tick.fire = on_tick,
            .tester = tester,
            .port = uncore_rig_port(rig, qf_l1_core(id), qf_l1_is_data(id) ? READ : FETCH),
            .id = id};
        qf_l1_connect(driver->port, &(struct qf_l1_client){on_complete, on_retry, driver});
        plan_tick(driver);
    }
    while (tester->performed < tester->plan->accesses) {
        run_a_while(tester);
        watch(tester);
    }
    /* A protocol whose messages go round for ever must fail the test, not hang it. */
    for (uint64_t end = rig->queue.now + wait_limit(tester);
         qf_event_queue_next(&rig->queue) != QF_NEVER && rig->queue.now < end;) {
        run_a_while(tester);
    }
    GString *left = g_string_new("");
    qf_uncore_dump(rig->uncore, left);
    bool idle = left->len == 0 && qf_event_queue_next(&rig->queue) == QF_NEVER;
    g_string_free(left, true);
    if (!idle) {
        give_up(tester, "deadlock: transactions or messages outlast the last access");
    }
    for (unsigned core = 0; core < tester->driver_count / 2; core++) {
        check_counters(tester, core);
    }
    add_coverage(tester);
}

char *tester_run(const struct tester_plan *plan, struct tester_coverage *coverage)
{
    struct tester *tester = g_new0(struct tester, 1);
    tester->plan = plan;
    tester->coverage = coverage;
    tester->dice = g_rand_new_with_seed(plan->seed);
    tester->driver_count = 2 * plan->columns * plan->rows;
    tester->keys = choose_machine(tester);
    tester->rig = uncore_rig_new(tester->keys);
    tester->probe = (struct qf_probe){on_send, on_transition, tester};
    qf_uncore_attach_probe(tester->rig->uncore, &tester->probe);
    choose_load(tester);
    if (plan->seed % 2) {
        start_warm(tester);
    }
    if (setjmp(tester->failed) == 0) {
        drive(tester);
    }
    char *failure = tester->failure;
    uncore_rig_free(tester->rig);
    g_rand_free(tester->dice);
    g_free(tester->keys);
    g_free(tester);
    return failure;
}
