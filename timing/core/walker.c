#include "timing/core/walker.h"

static uint64_t now_of(const struct qf_walker *walker)
{
    return walker->core->clock.queue->now;
}

static const struct qf_target *target_of(const struct qf_walker *walker)
{
    return &walker->core->shared->target;
}

static const struct qf_page *page_at(const struct qf_walker *walker, uint32_t index)
{
    return &walker->core->cursor.stream->program->pages[index];
}

static uint64_t key_of(const struct qf_page *page)
{
    return qf_tlb_key(page->vaddr, page->shift, page->asid, page->global);
}

/* Gives the walk to the oldest miss that needs one, or leaves it free. */
static void take_miss(struct qf_walk *walk)
{
    struct qf_walker *walker = walk->walker;
    walk->busy = false;
    for (size_t i = 0; i < walker->miss_count && !walk->busy; i++) {
        struct qf_tlb_miss *miss = &walker->misses[i];
        if (miss->walk_cycle != QF_CYCLE_UNKNOWN) {
            walk->busy = true;
            walk->page = *page_at(walker, miss->page);
            walk->level = qf_mmu_begin_walk(&walker->core->mmu, &walk->page);
            qf_event_queue_schedule(walker->core->clock.queue, &walk->timer,
                                    MAX(miss->walk_cycle, now_of(walker)));
            miss->walk_cycle = QF_CYCLE_UNKNOWN;
        }
    }
}

static void announce(struct qf_walker *walker, uint64_t key, uint64_t cycle)
{
    walker->quiet_cycle = 0;
    for (struct qf_tlb_miss *miss = walker->misses; miss < walker->misses + walker->miss_count;
         miss++) {
        if (miss->key == key && miss->done_cycle == QF_CYCLE_UNKNOWN) {
            miss->done_cycle = cycle;
            walker->client.translated(walker->core, miss->token, cycle);
        }
        walker->quiet_cycle = MAX(walker->quiet_cycle, miss->done_cycle);
    }
}

static void finish_read(struct qf_walk *walk)
{
    struct qf_walker *walker = walk->walker;
    uint64_t cycle = now_of(walker) + target_of(walker)->l1d.latency;
    walker->core->clock.counts.walk_reads++;
    qf_event_queue_schedule(walker->core->clock.queue, &walk->timer, cycle);
    if (++walk->level == walk->page.levels) {
        announce(walker, key_of(&walk->page), cycle);
    }
}

static void read_descriptor(struct qf_walk *walk)
{
    struct qf_walker *walker = walk->walker;
    enum qf_l1_outcome outcome =
        qf_l1_request(walker->core->l1d, walk->page.walk[walk->level] >> QF_LINE_SHIFT, false,
                      walker->client.first_token + (uint64_t)(walk - walker->walks));
    if (outcome == QF_L1_BLOCKED) {
        walker->blocked[walker->blocked_count++] = walk;
    } else if (outcome == QF_L1_HIT) {
        finish_read(walk);
    }
}

static void step(struct qf_timer *timer)
{
    struct qf_walk *walk = QF_CONTAINER_OF(timer, struct qf_walk, timer);
    if (walk->level < walk->page.levels) {
        read_descriptor(walk);
    } else {
        take_miss(walk);
    }
}

void qf_walker_complete(struct qf_walker *walker, unsigned index)
{
    finish_read(&walker->walks[index]);
}

void qf_walker_retry(struct qf_walker *walker)
{
    /* One that is turned away again goes back in, at or before its place. */
    unsigned count = walker->blocked_count;
    walker->blocked_count = 0;
    for (unsigned i = 0; i < count; i++) {
        read_descriptor(walker->blocked[i]);
    }
}

/* Forgets the misses that are over, and returns the one that this lookup must wait for, if any. */
static const struct qf_tlb_miss *find_leader(struct qf_walker *walker, uint64_t key,
                                             enum qf_mmu_side side, enum qf_translation how)
{
    const struct qf_tlb_miss *leader = NULL;
    size_t kept = 0;
    for (size_t i = 0; i < walker->miss_count; i++) {
        if (walker->misses[i].done_cycle > now_of(walker)) {
            struct qf_tlb_miss *miss = &walker->misses[kept++];
            *miss = walker->misses[i];
            if (miss->key == key && (miss->side == side || how != QF_TRANSLATED)) {
                leader = miss;
            }
        }
    }
    walker->miss_count = kept;
    return leader;
}

static void start_walk(struct qf_walker *walker)
{
    for (unsigned i = 0; i < target_of(walker)->walk.walkers; i++) {
        if (!walker->walks[i].busy) {
            take_miss(&walker->walks[i]);
            return;
        }
    }
}

uint64_t qf_walker_follow(struct qf_walker *walker, enum qf_mmu_side side, uint32_t page,
                          enum qf_translation how, uint64_t token)
{
    uint64_t now = now_of(walker), key = key_of(page_at(walker, page));
    const struct qf_tlb_miss *leader = find_leader(walker, key, side, how);
    if (page_at(walker, page)->levels == 0 || (!leader && how == QF_TRANSLATED)) {
        return now;
    }
    uint64_t looked_up = now + (how == QF_TRANSLATED ? 0 : target_of(walker)->stlb.latency);
    bool walks = !leader && how == QF_TRANSLATED_BY_WALK;
    uint64_t done = walks ? QF_CYCLE_UNKNOWN : MAX(looked_up, leader ? leader->done_cycle : 0);
    if (walker->miss_count == walker->miss_capacity) {
        qf_bug("core %u awaits too many translations", walker->core->id);
    }
    walker->misses[walker->miss_count++] =
        (struct qf_tlb_miss){key, token, done, walks ? looked_up : QF_CYCLE_UNKNOWN, page, side};
    walker->quiet_cycle = MAX(walker->quiet_cycle, done);
    if (walks) {
        start_walk(walker);
    }
    return done;
}

uint64_t qf_walker_translate_now(struct qf_walker *walker, enum qf_mmu_side side, uint32_t index,
                                 uint64_t token)
{
    struct qf_core *core = walker->core;
    enum qf_translation how =
        qf_mmu_translate(&core->mmu, side, page_at(walker, index), index, &core->clock.counts);
    return how == QF_TRANSLATED && now_of(walker) >= walker->quiet_cycle
               ? now_of(walker)
               : qf_walker_follow(walker, side, index, how, token);
}

bool qf_walker_awaits(const struct qf_walker *walker, const struct qf_page *page, uint64_t cycle)
{
    uint64_t key = key_of(page);
    bool awaits = false;
    for (size_t i = 0; i < walker->miss_count; i++) {
        awaits |= (walker->misses[i].key == key) & (walker->misses[i].done_cycle > cycle);
    }
    return awaits;
}

void qf_walker_init(struct qf_walker *walker, struct qf_core *core, size_t most_waiting,
                    struct qf_walker_client client)
{
    *walker = (struct qf_walker){.core = core,
                                 .client = client,
                                 .misses = g_new(struct qf_tlb_miss, most_waiting),
                                 .miss_capacity = most_waiting};
    if (target_of(walker)->walk.walkers > QF_MAX_WALKERS) {
        qf_bug("target.walk.walkers may be at most %d", QF_MAX_WALKERS);
    }
    for (unsigned i = 0; i < QF_MAX_WALKERS; i++) {
        walker->walks[i] = (struct qf_walk){.timer.fire = step, .walker = walker};
    }
}

void qf_walker_release(struct qf_walker *walker)
{
    g_free(walker->misses);
}
