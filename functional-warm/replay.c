#include "functional-warm/replay.h"

#include "base/inline.h"
#include "functional-warm/cores.h"

enum { BATCH_ENTRIES = 1 << 19, MOST_TURNS = 4096 };

struct turn {
    struct qf_live_core *core;
    uint64_t round;
    size_t end; /* in the core's log; for the running turn, its start */
};

static struct {
    struct turn running;
    size_t waiting, turn_count;
    struct turn turns[MOST_TURNS];
} self;

static void bind(struct qf_live_core *core, const struct qf_binding *binding)
{
    const struct qf_warm_l1 *l1 = &core->l1s[binding->slot / QF_PORT_SLOTS % 2];
    uint64_t line = core->replay.first_lines[binding->slot] = qf_binding_first_line(binding);
    core->replay.slots[binding->slot] =
        (struct qf_replay_slot){qf_warm_l1_set(l1, line), qf_warm_l1_tag(l1, line)};
    if (binding->missed) {
        /* Its first use comes next, and is likely to miss the L1 as well. */
        const struct qf_entry *use = (const void *)(binding + 1);
        qf_caches_expect(line + qf_page_offset(use->place) / QF_LINE_BYTES);
        qf_warm_mmu_refill(&core->mmu, &binding->page);
    }
}

/* Returns the entry after it. */
static QF_NEVER_INLINE const struct qf_entry *
replay_any(struct qf_live_core *core, const struct qf_entry *entry, uint64_t stamp)
{
    enum qf_entry_kind kind = qf_what_kind(entry->what);
    qf_last_stamp = stamp;
    if (kind == QF_ENTRY_BINDING) {
        bind(core, qf_entry_binding(entry));
        return entry + QF_BINDING_ENTRIES;
    }
    if (kind == QF_ENTRY_OTHER) {
        if (qf_entry_event(entry).kind == QF_EVENT_TLB_FLUSH) {
            qf_warm_mmu_flush_second_level(&core->mmu, qf_entry_event(entry));
        }
        return entry + QF_OTHER_ENTRIES;
    }
    uint64_t first_line = core->replay.first_lines[qf_entry_slot(entry)];
    if (first_line != 0) {
        qf_warm_l1_use(&core->l1s[(kind & (QF_ENTRY_BLOCK | QF_ENTRY_FETCH)) != 0],
                       first_line + qf_page_offset(entry->place) / QF_LINE_BYTES,
                       kind & QF_ENTRY_WRITE);
    }
    return entry + 1;
}

/*
 * The common case of replay_any: a hit, in L1s that have so many quads in a set. The host cannot
 * predict which kind of use comes next, so no branch here depends on it.
 */
static inline bool replay_hit(const struct qf_live_core *core, const struct qf_entry *entry,
                              uint64_t stamp, unsigned quads)
{
    if (quads == 0 || G_UNLIKELY(qf_what_is_rare(entry->what))) {
        return false;
    }
    const struct qf_replay_slot *slot = &core->replay.slots[qf_place_slot(entry->place)];
    /* A quad is as long as a line, which spares two shifts. */
    size_t offset = qf_page_offset(entry->place) & -sizeof(struct qf_warm_quad);
    struct qf_warm_quad *set = (void *)((char *)slot->first_set + offset * quads);
    uint32_t hits = 0;
    for (unsigned quad = 0; quad < quads; quad++) {
        hits |= qf_warm_quad_hits(&set[quad], slot->tag, qf_what_kind(entry->what) & QF_ENTRY_WRITE)
                << (quad * QF_LANES);
    }
    if (G_UNLIKELY(hits == 0)) {
        return false;
    }
    unsigned way = (unsigned)__builtin_ctz(hits);
    set[quads > 1 ? way / QF_LANES : 0].stamps[quads > 1 ? way % QF_LANES : way] = stamp;
    return true;
}

static QF_ALWAYS_INLINE void replay_with(struct qf_live_core *core, size_t position, unsigned quads)
{
    const struct qf_entry *entry = qf_log_at(&core->log, core->replay.position);
    const struct qf_entry *end = qf_log_at(&core->log, position);
    uint64_t stamp = qf_last_stamp + 1;
    while (entry < end) {
        if (replay_hit(core, entry, stamp, quads)) {
            entry++;
            stamp++;
        } else {
            entry = replay_any(core, entry, stamp);
            stamp = qf_last_stamp + 1;
        }
    }
    qf_last_stamp = stamp;
    core->replay.position = position;
}

static void replay_until(struct qf_live_core *core, size_t position)
{
    const struct qf_warm_l1 *l1s = core->l1s;
    bool regular = l1s[0].quads_in_set == l1s[1].quads_in_set &&
                   MIN(l1s[0].set_bits, l1s[1].set_bits) >= QF_PAGE_SHIFT - QF_LINE_SHIFT;
    if (regular && l1s[0].quads_in_set == 1) {
        replay_with(core, position, 1);
    } else if (regular && l1s[0].quads_in_set == 2) {
        replay_with(core, position, 2);
    } else {
        replay_with(core, position, 0);
    }
}

static void end_turn(void)
{
    struct turn *turn = &self.running;
    if (turn->core && turn->core->log.end > turn->end) {
        self.waiting += turn->core->log.end - turn->end;
        turn->end = turn->core->log.end;
        self.turns[self.turn_count++] = *turn;
    }
}

void qf_replay_catch_up(void)
{
    end_turn();
    for (const struct turn *turn = self.turns; turn < self.turns + self.turn_count; turn++) {
        qf_last_stamp = MAX(qf_last_stamp, turn->round << QF_STAMP_ROUND_SHIFT);
        replay_until(turn->core, turn->end);
    }
    self.turn_count = self.waiting = 0;
    for (struct qf_live_core *core = qf_cores.all; core < qf_cores.all + qf_cores.count; core++) {
        replay_until(core, core->log.end); /* TLBIs that came since its turn */
        qf_recorder_trim(core->index, &core->log);
    }
}

void qf_replay_switch(struct qf_live_core *core, uint64_t round)
{
    end_turn();
    if (self.waiting >= BATCH_ENTRIES || self.turn_count == MOST_TURNS) {
        qf_replay_catch_up();
        for (unsigned i = 0; i < qf_cores.count; i++) {
            qf_live_core_learn_branches(
                &qf_cores.all[i]); /* while QEMU is out of the host's caches */
        }
    }
    self.running = (struct turn){core, round, core ? core->log.end : 0};
}

void qf_replay_add_flush(struct qf_live_core *core, struct qf_event flush)
{
    qf_log_add(&core->log, flush);
    self.waiting += QF_OTHER_ENTRIES; /* or a sleeper's log could grow without end */
}
