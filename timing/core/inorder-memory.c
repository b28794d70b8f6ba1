/* The in-order core's fetches, page walks, loads, stores and prefetches. */
#include "timing/core/inorder.h"

#include <string.h>

/* A token's low bits say what asked for the line, and the rest which load or store. */
enum requester { FOR_FETCH, FOR_WALK, FOR_LOAD, FOR_STORE, FOR_PREFETCH };
enum { REQUESTER_BITS = 3 };

static uint64_t token_of(enum requester requester, uint64_t number)
{
    return number << REQUESTER_BITS | requester;
}

static void finish_load(struct qf_inorder *core, uint64_t number)
{
    const struct qf_waiting_load *load = &core->loads[number];
    /* A register that a younger instruction has written since no longer waits for this load. */
    for (unsigned i = 0; i <= QF_MAX_RESULTS; i++) {
        uint64_t *ready = &core->ready[i < QF_MAX_RESULTS ? load->results[i] : QF_READY_ACCESS];
        if (*ready == QF_CYCLE_UNKNOWN + number) {
            *ready = load->done_cycle;
        }
    }
    core->loads_done_cycle = MAX(core->loads_done_cycle, load->done_cycle);
    core->waiting_mask &= ~(UINT64_C(1) << number);
}

static void drop_hold(struct qf_inorder *core, uint64_t number, uint64_t done_cycle)
{
    struct qf_waiting_load *load = &core->loads[number];
    load->done_cycle = MAX(load->done_cycle, done_cycle);
    if (--load->holds == 0) {
        finish_load(core, number);
    }
}

static void complete(void *context, uint64_t token)
{
    struct qf_inorder *core = context;
    struct qf_clock *clock = &core->base.clock;
    uint64_t now = clock->queue->now, number = token >> REQUESTER_BITS;
    switch ((enum requester)(token % (1 << REQUESTER_BITS))) {
    case FOR_FETCH:
        qf_clock_resume(clock, now + QF_FETCH_CYCLES);
        break;
    case FOR_WALK:
        qf_clock_resume(clock, now + core->l1d_latency);
        break;
    case FOR_LOAD:
        drop_hold(core, number, now + core->loads[number].latency);
        qf_clock_nudge(clock);
        break;
    case FOR_STORE:
        qf_store_buffer_mark_written(&core->stores, number, now + core->l1d_latency);
        qf_clock_nudge(clock);
        break;
    case FOR_PREFETCH:
        break;
    }
}

static void retry(void *context)
{
    struct qf_inorder *core = context;
    qf_clock_nudge(&core->base.clock);
}

void qf_inorder_init_memory(struct qf_inorder *core)
{
    const struct qf_target *target = &core->base.shared->target;
    if (target->core.store_buffer > QF_MAX_STORES) {
        qf_bug("target.core.store_buffer may be at most %d", QF_MAX_STORES);
    }
    core->stores.capacity = target->core.store_buffer;
    core->l1d_latency = target->l1d.latency;
    core->walk_line = QF_NO_LINE;
    struct qf_l1_client client = {.complete = complete, .retry = retry, .context = core};
    qf_l1_connect(core->base.l1i, &client);
    qf_l1_connect(core->base.l1d, &client);
}

/* For a line that has just missed. BLOCKED means that the core has stopped, to try again. */
static enum qf_l1_outcome request(struct qf_inorder *core, struct qf_l1_port *port, uint64_t line,
                                  bool write, uint64_t token)
{
    if (!qf_clock_synchronise(&core->base.clock)) {
        return QF_L1_BLOCKED;
    }
    enum qf_l1_outcome outcome = qf_l1_request(port, line, write, token);
    if (outcome == QF_L1_BLOCKED) {
        qf_clock_park(&core->base.clock);
    }
    return outcome;
}

/* A read that the whole pipeline waits for. */
static inline enum qf_l1_outcome read_blocking(struct qf_inorder *core, struct qf_l1_port *port,
                                               uint64_t line, enum requester requester)
{
    if (qf_l1_read_hits(port, line)) {
        return QF_L1_HIT;
    }
    enum qf_l1_outcome outcome = request(core, port, line, false, token_of(requester, 0));
    if (outcome == QF_L1_PENDING) {
        qf_clock_stop(&core->base.clock);
    }
    return outcome;
}

void qf_inorder_walk(struct qf_inorder *core)
{
    enum qf_l1_outcome outcome = read_blocking(core, core->base.l1d, core->walk_line, FOR_WALK);
    if (outcome != QF_L1_BLOCKED) {
        core->walk_line = QF_NO_LINE;
    }
    if (outcome == QF_L1_HIT) {
        qf_clock_wait(&core->base.clock, core->base.clock.cycle + core->l1d_latency);
    }
}

static const struct qf_page *page_at(const struct qf_inorder *core, uint32_t index)
{
    return &core->base.cursor.stream->program->pages[index];
}

/* A miss stalls the pipeline. It fills the TLB, so the next try hits. */
static inline bool translate(struct qf_inorder *core, enum qf_mmu_side side,
                             const struct qf_page *page, uint32_t index)
{
    struct qf_clock *clock = &core->base.clock;
    enum qf_translation how = qf_mmu_translate(&core->base.mmu, side, page, index, &clock->counts);
    if (G_LIKELY(how == QF_TRANSLATED)) {
        return true;
    }
    if (how == QF_TRANSLATED_BY_WALK) {
        core->walk_line = qf_mmu_walk_line(page);
    }
    qf_clock_wait(clock, clock->cycle + core->base.shared->target.stlb.latency);
    return false;
}

static uint64_t line_of(const struct qf_page *page, uint64_t vaddr)
{
    return qf_page_paddr(page, vaddr) >> QF_LINE_SHIFT;
}

/*
 * Fetch does not run ahead of issue, so a miss overlaps with no stall of an older instruction:
 * pessimistic by up to the depth of a fetch queue.
 */
bool qf_inorder_fetch(struct qf_inorder *core)
{
    const struct qf_page *page = page_at(core, core->block.page);
    if (!translate(core, QF_MMU_FETCH, page, core->block.page)) {
        return false;
    }
    uint64_t pc = core->block.pc + UINT64_C(4) * core->index;
    unsigned line_end = core->index + QF_LINE_BYTES / 4 - (unsigned)(pc % QF_LINE_BYTES) / 4;
    unsigned fetched = MIN(line_end, core->block.length);
    if (G_UNLIKELY(page->device)) {
        core->fetched = fetched;
        core->base.clock.counts.device_accesses++;
        return qf_clock_wait(&core->base.clock, core->base.clock.cycle + QF_DEVICE_CYCLES);
    }
    enum qf_l1_outcome outcome = read_blocking(core, core->base.l1i, line_of(page, pc), FOR_FETCH);
    if (outcome != QF_L1_BLOCKED) {
        core->fetched = fetched;
    }
    return outcome == QF_L1_HIT;
}

bool qf_inorder_wait_for_loads(struct qf_inorder *core)
{
    return qf_clock_wait(&core->base.clock,
                         core->waiting_mask ? QF_CYCLE_UNKNOWN : core->loads_done_cycle);
}

static bool wait_for_store(struct qf_inorder *core, uint64_t number)
{
    return qf_clock_wait(&core->base.clock, qf_store_buffer_left_at(&core->stores, number));
}

bool qf_inorder_wait_for_stores(struct qf_inorder *core)
{
    return wait_for_store(core, core->stores.newest);
}

static uint64_t byte_mask(const struct qf_event *access)
{
    uint64_t from_zero =
        access->size < QF_LINE_BYTES ? (UINT64_C(1) << access->size) - 1 : UINT64_MAX;
    return from_zero << access->value % QF_LINE_BYTES;
}

/* Atomics and exclusives need the line itself, and so go round the store buffer. */
static bool is_unbuffered(const struct qf_insn *insn)
{
    return insn->insn_class == QF_CLASS_ATOMIC || insn->flags & QF_INSN_EXCLUSIVE;
}

/* Leaves the instruction waiting for a line, while younger ones go on. */
static bool miss(struct qf_inorder *core, const struct qf_insn *insn, uint64_t line, bool write)
{
    struct qf_waiting_load *load = core->progress.load;
    if (!load && core->waiting_mask == UINT64_MAX) {
        qf_clock_park(&core->base.clock);
        return false;
    }
    uint64_t number = (uint64_t)(load ? load - core->loads : __builtin_ctzll(~core->waiting_mask));
    enum qf_l1_outcome outcome =
        request(core, core->base.l1d, line, write, token_of(FOR_LOAD, number));
    if (outcome != QF_L1_PENDING) {
        return outcome == QF_L1_HIT;
    }
    if (!load) {
        load = core->progress.load = &core->loads[number];
        *load = (struct qf_waiting_load){.holds = 1,
                                         .latency = (unsigned)core->l1d_latency + insn->latency};
        memcpy(load->results, insn->results, sizeof load->results);
        core->waiting_mask |= UINT64_C(1) << number;
    }
    load->holds++;
    return true;
}

static bool load_line(struct qf_inorder *core, const struct qf_insn *insn,
                      const struct qf_event *access, uint64_t line)
{
    /* Forwarding takes as long as a hit, so it shows only when the cache lacks the line. */
    if (qf_l1_read_hits(core->base.l1d, line)) {
        return true;
    }
    struct qf_clock *clock = &core->base.clock;
    if (!qf_clock_synchronise(clock)) {
        return false;
    }
    if (!is_unbuffered(insn) &&
        qf_store_buffer_holds(&core->stores, line, byte_mask(access), clock->cycle)) {
        clock->counts.forwarded_loads++;
        return true;
    }
    return miss(core, insn, line, false);
}

static bool store_line(struct qf_inorder *core, const struct qf_insn *insn,
                       const struct qf_event *access, uint64_t line)
{
    if (G_UNLIKELY(is_unbuffered(insn))) {
        return qf_l1_write_hits(core->base.l1d, line) || miss(core, insn, line, true);
    }
    struct qf_clock *clock = &core->base.clock;
    if (!qf_clock_wait(clock, qf_store_buffer_room_at(&core->stores))) {
        return false;
    }
    uint64_t number = core->stores.newest + 1;
    enum qf_l1_outcome outcome =
        qf_l1_write_hits(core->base.l1d, line)
            ? QF_L1_HIT
            : request(core, core->base.l1d, line, true, token_of(FOR_STORE, number));
    if (outcome == QF_L1_BLOCKED) {
        return false;
    }
    qf_store_buffer_add(&core->stores, line, byte_mask(access),
                        outcome == QF_L1_HIT ? clock->cycle + core->l1d_latency : QF_CYCLE_UNKNOWN);
    if (insn->flags & QF_INSN_RELEASE) {
        core->release_store = number;
    }
    return true;
}

static bool ask_without_waiting(struct qf_inorder *core, uint64_t line, bool write)
{
    return qf_l1_request(core->base.l1d, line, write, token_of(FOR_PREFETCH, 0)) != QF_L1_BLOCKED;
}

/* It does not wait for its own translation either: optimistic when that misses. */
static bool prefetch(struct qf_inorder *core, const struct qf_event *access)
{
    struct qf_clock *clock = &core->base.clock;
    if (!qf_clock_synchronise(clock)) {
        return false;
    }
    const struct qf_page *page = page_at(core, access->ref);
    enum qf_translation how =
        qf_mmu_translate(&core->base.mmu, QF_MMU_DATA, page, access->ref, &clock->counts);
    bool translated =
        how != QF_TRANSLATED_BY_WALK || ask_without_waiting(core, qf_mmu_walk_line(page), false);
    bool sent = translated && !page->device &&
                ask_without_waiting(core, line_of(page, access->value),
                                    access->kind == QF_EVENT_PREFETCH_WRITE);
    clock->counts.dropped_prefetches += !sent;
    return true;
}

/* Younger accesses wait for it, and so does a barrier, even if it is a store. */
static void access_device(struct qf_inorder *core)
{
    uint64_t done = core->base.clock.cycle + QF_DEVICE_CYCLES;
    core->base.clock.counts.device_accesses++;
    core->progress.device_cycle = core->ready[QF_READY_ACCESS] = done;
    core->loads_done_cycle = MAX(core->loads_done_cycle, done);
}

static bool access_line(struct qf_inorder *core, const struct qf_insn *insn,
                        const struct qf_event *access)
{
    if (G_UNLIKELY(access->kind >= QF_EVENT_PREFETCH_READ)) {
        return prefetch(core, access);
    }
    struct qf_clock *clock = &core->base.clock;
    const struct qf_page *page = page_at(core, access->ref);
    if (!qf_clock_wait(clock, core->ready[QF_READY_ACCESS]) ||
        !translate(core, QF_MMU_DATA, page, access->ref)) {
        return false;
    }
    uint64_t line = line_of(page, access->value);
    bool write = access->kind == QF_EVENT_STORE;
    if (G_UNLIKELY(page->device)) {
        access_device(core);
    } else if (!(write ? store_line(core, insn, access, line)
                       : load_line(core, insn, access, line))) {
        return false;
    }
    clock->counts.loads += !write;
    clock->counts.stores += write;
    return true;
}

/*
 * A release follows all older accesses; the store buffer already keeps a buffered one behind
 * older stores. An acquire follows older releases.
 */
static bool wait_for_order(struct qf_inorder *core, const struct qf_insn *insn)
{
    if (insn->flags & QF_INSN_RELEASE &&
        !(qf_inorder_wait_for_loads(core) &&
          (!is_unbuffered(insn) || qf_inorder_wait_for_stores(core)))) {
        return false;
    }
    return !(insn->flags & QF_INSN_ACQUIRE) || wait_for_store(core, core->release_store);
}

/* Only an acquire has to wait for a release, but an unbuffered one holds back every access. */
static bool holds_back_accesses(const struct qf_insn *insn)
{
    return insn->flags & QF_INSN_ACQUIRE || (insn->flags & QF_INSN_RELEASE && is_unbuffered(insn));
}

static void finish_issue(struct qf_inorder *core, const struct qf_insn *insn)
{
    uint64_t cycle = core->base.clock.cycle;
    uint64_t done = MAX(cycle + core->l1d_latency + insn->latency, core->progress.device_cycle);
    const struct qf_waiting_load *load = core->progress.load;
    uint64_t number = load ? (uint64_t)(load - core->loads) : 0;
    uint64_t ready = load ? QF_CYCLE_UNKNOWN + number : done;
    core->ready[insn->writeback] = cycle + 1;
    qf_inorder_set_results(core, insn, ready);
    if (G_UNLIKELY(holds_back_accesses(insn)) && core->progress.begun) {
        core->ready[QF_READY_ACCESS] = ready;
    }
    if (load) {
        drop_hold(core, number, done);
    } else if (insn->result_count > 0 || insn->insn_class == QF_CLASS_ATOMIC) {
        core->loads_done_cycle = MAX(core->loads_done_cycle, done);
    }
    core->progress = (struct qf_access_progress){0};
}

bool qf_inorder_access(struct qf_inorder *core, const struct qf_insn *insn)
{
    struct qf_cursor *cursor = &core->base.cursor;
    struct qf_clock *clock = &core->base.clock;
    if (G_UNLIKELY(insn->flags & (QF_INSN_ACQUIRE | QF_INSN_RELEASE)) && !core->progress.begun &&
        !wait_for_order(core, insn)) {
        return false;
    }
    while (cursor->access_index == core->index) {
        if (!access_line(core, insn, cursor->next)) {
            return false;
        }
        core->progress.begun = true;
        qf_cursor_advance(cursor);
        /* Each further line takes a cycle. */
        if (cursor->access_index == core->index && !qf_clock_wait(clock, clock->cycle + 1)) {
            return false;
        }
    }
    finish_issue(core, insn);
    return true;
}
