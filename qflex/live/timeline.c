#include "qflex/live/timeline.h"

#include <errno.h>
#include <glib.h>
#include <math.h>
#include <unistd.h>

/* The file is a run of pages, which take turns among the cores. A few of each core's are held. */
enum { PAGE_ROUNDS = 256, HELD_PAGES = 16 };

struct qf_timeline_page {
    uint64_t place; /* in the file */
    bool is_held, is_changed;
    struct qf_milestone milestones[PAGE_ROUNDS];
};

void qf_timeline_init(struct qf_timeline *timeline, int file, unsigned cores)
{
    *timeline = (struct qf_timeline){
        .file = file, .cores = cores, .pages = g_new0(struct qf_timeline_page, cores * HELD_PAGES)};
}

void qf_timeline_release(struct qf_timeline *timeline)
{
    g_clear_pointer(&timeline->pages, g_free);
}

static void transfer(struct qf_timeline *timeline, struct qf_timeline_page *page, bool write)
{
    size_t size = sizeof page->milestones;
    off_t offset = (off_t)(page->place * size);
    ssize_t done = write ? pwrite(timeline->file, page->milestones, size, offset)
                         : pread(timeline->file, page->milestones, size, offset);
    if (done != (ssize_t)size && timeline->fault == 0) {
        timeline->fault = done < 0 ? errno : write ? ENOSPC : ENODATA;
    }
    page->is_changed = false;
}

static struct qf_timeline_page *page_of(struct qf_timeline *timeline, unsigned core, uint64_t round)
{
    uint64_t place = round / PAGE_ROUNDS * timeline->cores + core;
    struct qf_timeline_page *page =
        &timeline->pages[place % ((size_t)timeline->cores * HELD_PAGES)];
    if (page->is_held && page->place == place) {
        return page;
    }
    if (page->is_changed) {
        transfer(timeline, page, true);
    }
    *page = (struct qf_timeline_page){.place = place, .is_held = true};
    if (round - round % PAGE_ROUNDS < timeline->rounds[core]) {
        transfer(timeline, page, false);
    }
    return page;
}

void qf_timeline_append(struct qf_timeline *timeline, unsigned core, struct qf_milestone milestone)
{
    struct qf_timeline_page *page = page_of(timeline, core, timeline->rounds[core]);
    page->milestones[timeline->rounds[core]++ % PAGE_ROUNDS] = milestone;
    page->is_changed = true;
}

bool qf_timeline_check(struct qf_timeline *timeline, const char *name, struct qf_error *error)
{
    for (size_t i = 0; i < (size_t)timeline->cores * HELD_PAGES; i++) {
        if (timeline->pages[i].is_changed) {
            transfer(timeline, &timeline->pages[i], true);
        }
    }
    if (timeline->fault != 0) {
        qf_fail(error, "cannot keep the run's timeline in %s: %s", name, strerror(timeline->fault));
        return qf_hint(error, "check the folder's permissions and free space, then run again");
    }
    return true;
}

struct qf_milestone qf_timeline_at(struct qf_timeline *timeline, unsigned core, uint64_t round)
{
    if (round >= timeline->rounds[core]) {
        qf_bug("core %u's timeline has no round %" G_GUINT64_FORMAT, core, round);
    }
    return page_of(timeline, core, round)->milestones[round % PAGE_ROUNDS];
}

static uint64_t between(uint64_t low, uint64_t high, double share)
{
    return low + (uint64_t)llround((double)(high - low) * share);
}

struct qf_milestone qf_milestone_between(struct qf_milestone a, struct qf_milestone b, double share)
{
    return (struct qf_milestone){between(a.cycle, b.cycle, share),
                                 between(a.instructions, b.instructions, share),
                                 between(a.user_instructions, b.user_instructions, share),
                                 between(a.waiting_cycles, b.waiting_cycles, share)};
}

/* The counts at `cycle`, which is at or after that of `*round`. That moves up to there. */
static struct qf_milestone counts_at(struct qf_timeline *timeline, unsigned core, uint64_t *round,
                                     uint64_t cycle)
{
    uint64_t last = timeline->rounds[core] - 1, high = *round;
    for (uint64_t step = 1; high < last && qf_timeline_at(timeline, core, high).cycle < cycle;
         step *= 2) {
        *round = high;
        high = MIN(high + step, last);
    }
    while (high - *round > 1) {
        uint64_t middle = *round + (high - *round) / 2;
        *(qf_timeline_at(timeline, core, middle).cycle < cycle ? round : &high) = middle;
    }
    struct qf_milestone a = qf_timeline_at(timeline, core, *round),
                        b = qf_timeline_at(timeline, core, high);
    if (b.cycle < cycle && timeline->fault == 0) {
        qf_bug("core %u's timeline ends before cycle %" G_GUINT64_FORMAT, core, cycle);
    }
    double share = b.cycle > a.cycle ? (double)(cycle - a.cycle) / (double)(b.cycle - a.cycle) : 0;
    return qf_milestone_between(a, b, share);
}

struct qf_milestone qf_timeline_stretch(struct qf_timeline *timeline, unsigned core, uint64_t round,
                                        uint64_t wait, uint64_t cycles)
{
    uint64_t start = qf_timeline_at(timeline, core, round).cycle + wait;
    struct qf_milestone from = counts_at(timeline, core, &round, start);
    struct qf_milestone to = counts_at(timeline, core, &round, start + cycles);
    return (struct qf_milestone){cycles, to.instructions - from.instructions,
                                 to.user_instructions - from.user_instructions,
                                 to.waiting_cycles - from.waiting_cycles};
}
