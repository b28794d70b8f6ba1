/* Writes a window's events as packed-events.h describes them. */
#include "flexpoint/packed-events.h"

#include "base/inline.h"

/* A block may have very many runs, and a second copy of one only costs bytes. */
enum { RUNS_SEARCHED = 8 };

#define UNSEEN UINT32_MAX

struct bytes {
    uint8_t *first, *next;
};

struct surprise {
    uint64_t access, amount;
};

struct packer {
    const struct qf_program *program;
    struct qf_codes codes;
    struct qf_runs runs;
    size_t run_room, site_room;
    uint32_t *next_runs; /* for each run, its block's next unusual one, newest first; or 0 */
    uint64_t *vaddrs;    /* of the pages */
    size_t page_count;
    struct qf_history *history;
    struct qf_numbers stretches;
    struct bytes steps, surprises;
    struct surprise *pending; /* those of a stretch */
};

static inline bool has_sites(const struct qf_site *sites, const struct qf_run *run,
                             const struct qf_event *access, const struct qf_event *end)
{
    if (G_UNLIKELY(run->site_count > (size_t)(end - access))) {
        return false;
    }
    const struct qf_site *site = &sites[run->first_site];
    for (const struct qf_event *after = access + run->site_count; access < after; access++) {
        if (G_UNLIKELY(memcmp(site++, &access->index, offsetof(struct qf_site, from)) != 0)) {
            return false;
        }
    }
    return access == end || !qf_event_is_access(access);
}

/* Whether a load or store adds an index register to its base, or updates the base. */
static bool walks(uint32_t word)
{
    return (word & 0x3b200c00) == 0x38200800 || (word & 0x3b200400) == 0x38000400;
}

/*
 * The last address through a register is a good base if it is from this block and no load has
 * replaced the register since, if that is the stack pointer, or if the access walks an array.
 * Otherwise base 0 serves, which stays 0. A wrong guess only costs bytes.
 */
static struct qf_run add_sites(struct packer *packer, const struct qf_event *event,
                               const struct qf_event *end)
{
    enum { SP = 31, BASE_FIELD = 5, VECTOR_BIT = 26 };
    const struct qf_block *block = &packer->program->blocks[event->ref];
    const uint32_t *words = &packer->program->words[block->first_word];
    struct qf_runs *runs = &packer->runs;
    struct qf_run run = {block->pc, event->ref, (uint32_t)runs->site_count, 0};
    uint32_t known = 0;
    for (event++; event < end && qf_event_is_access(event); event++, run.site_count++) {
        if (runs->site_count == packer->site_room) {
            packer->site_room *= 2;
            runs->sites = g_renew(struct qf_site, runs->sites, packer->site_room);
        }
        uint32_t word = words[MIN(event->index, block->length - 1U)];
        unsigned base = word >> BASE_FIELD & 31;
        bool follows = known >> base & 1 || base == SP || walks(word);
        runs->sites[runs->site_count++] =
            (struct qf_site){.index = event->index,
                             .size = event->size,
                             .kind = event->kind,
                             .from = (uint8_t)(follows ? base + 1 : 0),
                             .to = (uint8_t)(base + 1)};
        bool replaces = event->kind == QF_EVENT_LOAD && !(word >> VECTOR_BIT & 1);
        known = (known | 1U << base) & ~((uint32_t)replaces << (word & 31));
    }
    return run;
}

/* For a block that runs for the first time, or not with the accesses that it usually has. */
static QF_NEVER_INLINE uint32_t find_run(struct packer *packer, const struct qf_event *event,
                                         const struct qf_event *end)
{
    struct qf_runs *runs = &packer->runs;
    uint32_t block = event->ref, run = block;
    if (runs->runs[block].site_count == UNSEEN) {
        struct qf_run *usual = &packer->codes.usual[packer->codes.of_block[block]];
        if (usual->site_count == UNSEEN) {
            *usual = add_sites(packer, event, end);
        }
        runs->runs[block].first_site = usual->first_site;
        runs->runs[block].site_count = usual->site_count;
    }
    for (unsigned searched = 0; searched < RUNS_SEARCHED; searched++) {
        if (has_sites(runs->sites, &runs->runs[run], event + 1, end)) {
            return run;
        }
        if ((run = packer->next_runs[run]) == 0) {
            break;
        }
    }
    if (runs->run_count == packer->run_room) {
        packer->run_room *= 2;
        runs->runs = g_renew(struct qf_run, runs->runs, packer->run_room);
        packer->next_runs = g_renew(uint32_t, packer->next_runs, packer->run_room);
    }
    run = (uint32_t)runs->run_count++;
    runs->runs[run] = add_sites(packer, event, end);
    packer->next_runs[run] = packer->next_runs[block];
    return packer->next_runs[block] = run;
}

/* An access that lies in no page gets a place that a reader refuses. */
static inline uint64_t place_of(const struct packer *packer, const struct qf_event *access)
{
    if (G_UNLIKELY(access->ref >= packer->page_count)) {
        return UINT64_MAX;
    }
    uint64_t offset = access->value - packer->vaddrs[access->ref];
    return G_UNLIKELY(offset > UINT32_MAX) ? UINT64_MAX : (uint64_t)access->ref << 32 | offset;
}

static inline void put_step(uint8_t **at, uint64_t last, uint64_t number)
{
    if (G_LIKELY(number - last + INT16_MAX <= 2 * INT16_MAX)) {
        qf_bytes_put(at, number - last, 2);
    } else {
        qf_bytes_put(at, (uint64_t)QF_FAR_STEP, 2);
        qf_bytes_put(at, number, 4);
    }
}

static void put_surprises(struct packer *packer, const struct surprise *end)
{
    uint8_t *at = packer->surprises.next;
    uint64_t last = 0;
    for (const struct surprise *surprise = packer->pending; surprise < end; surprise++) {
        uint64_t gap = surprise->access - last, amount = surprise->amount;
        uint64_t pages = amount - (uint64_t)(int16_t)amount;
        last = surprise->access;
        if (G_LIKELY(gap < QF_LARGE_SURPRISE && pages == (uint64_t)(int16_t)(pages >> 32) << 32)) {
            qf_bytes_put(&at, gap, 1);
            qf_bytes_put(&at, pages >> 32, 2);
            qf_bytes_put(&at, amount, 2);
        } else {
            qf_bytes_put(&at, QF_LARGE_SURPRISE, 1);
            qf_bytes_put(&at, gap, 4);
            qf_bytes_put(&at, amount, 8);
        }
    }
    packer->surprises.next = at;
}

/* Packs blocks from `event`, which is one, for as long as a stretch goes. Returns what follows. */
static QF_NEVER_INLINE const struct qf_event *pack_blocks(struct packer *restrict packer,
                                                          const struct qf_event *event,
                                                          const struct qf_event *end,
                                                          uint64_t stretch[QF_STRETCH_FIELDS])
{
    const struct qf_event *last, *stop = event + MIN(QF_STRETCH_EVENTS, end - event);
    struct qf_history *history = packer->history;
    struct surprise *surprise = packer->pending;
    uint8_t *steps = packer->steps.next;
    uint64_t accesses = 0;
    do {
        last = event++;
        uint64_t number = last->ref;
        const struct qf_run *run = &packer->runs.runs[number];
        if (G_UNLIKELY(!has_sites(packer->runs.sites, run, event, end))) {
            number = find_run(packer, last, end);
            run = &packer->runs.runs[number];
        }
        put_step(&steps, history->run, number);
        history->run = number;
        const struct qf_site *sites = packer->runs.sites;
        for (size_t i = run->first_site, after = i + run->site_count; i < after; i++) {
            uint64_t place = place_of(packer, event++);
            uint64_t distance = place - history->bases[sites[i].from];
            uint64_t amount = distance - history->distances[i % QF_DISTANCES];
            history->bases[sites[i].to] = place;
            history->distances[i % QF_DISTANCES] = distance;
            *surprise = (struct surprise){accesses++, amount};
            surprise += amount != 0;
        }
    } while (event < stop && event->kind == QF_EVENT_BLOCK &&
             packer->runs.runs[event->ref].pc == last->value);
    const uint8_t *surprises = packer->surprises.next;
    put_surprises(packer, surprise);
    stretch[QF_STRETCH_STEP_BYTES] = (uint64_t)(steps - packer->steps.next);
    stretch[QF_STRETCH_SURPRISE_BYTES] = (uint64_t)(packer->surprises.next - surprises);
    stretch[QF_STRETCH_ACCESSES] = accesses;
    stretch[QF_STRETCH_EXIT] = last->value - qf_block_end(&packer->program->blocks[last->ref]);
    packer->steps.next = steps;
    return event;
}

static const struct qf_event *pack_stretch(struct packer *packer, const struct qf_event *event,
                                           const struct qf_event *end)
{
    uint64_t stretch[QF_STRETCH_FIELDS] = {0};
    if (event->kind == QF_EVENT_BLOCK) {
        event = pack_blocks(packer, event, end, stretch);
    }
    if (event < end && event->kind != QF_EVENT_BLOCK) {
        stretch[QF_STRETCH_KIND] = event->kind | (uint64_t)event->size << 8;
        stretch[QF_STRETCH_REF] = event->ref;
        stretch[QF_STRETCH_VALUE] = event++->value;
    }
    for (size_t i = 0; i < QF_STRETCH_FIELDS; i++) {
        qf_number_put(&packer->stretches.at, stretch[i]);
    }
    return event;
}

static void write_bytes(struct bytes *bytes, struct qf_frame_writer *writer)
{
    qf_frame_write(writer, bytes->first, (size_t)(bytes->next - bytes->first));
    bytes->next = bytes->first;
}

static void pack_core(struct packer *packer, struct qf_events events,
                      struct qf_frame_writer *writer)
{
    packer->history = qf_history_new(QF_DISTANCES);
    size_t done = 0, length;
    do {
        length = MIN(events.count - done, QF_SEGMENT_EVENTS);
        qf_numbers_start(&packer->stretches, length * QF_STRETCH_FIELDS);
        for (size_t after = done + length; done < after;) {
            done = (size_t)(pack_stretch(packer, events.items + done, events.items + events.count) -
                            events.items);
        }
        qf_numbers_write(&packer->stretches, 1, writer);
        write_bytes(&packer->steps, writer);
        write_bytes(&packer->surprises, writer);
    } while (length > 0);
    g_free(packer->history);
}

static void packer_init(struct packer *packer, const struct qf_window *window)
{
    const struct qf_program *program = &window->program;
    size_t room = 2 * program->block_count + 1, events = 1;
    for (unsigned core = 0; core < window->core_count; core++) {
        events = MAX(events, window->cores[core].count + 1);
    }
    /* Room for the worst case, of which the host backs only what is written. */
    uint8_t *steps = g_malloc_n(QF_SEGMENT_EVENTS + QF_STRETCH_EVENTS, QF_MOST_STEP_BYTES);
    uint8_t *surprises = g_malloc_n(events, QF_MOST_SURPRISE_BYTES);
    *packer = (struct packer){.program = program,
                              .runs = {.runs = g_new(struct qf_run, room),
                                       .sites = g_new(struct qf_site, room),
                                       .run_count = program->block_count},
                              .run_room = room,
                              .site_room = room,
                              .next_runs = g_new0(uint32_t, room),
                              .vaddrs = g_new(uint64_t, program->page_count),
                              .page_count = program->page_count,
                              .steps = {steps, steps},
                              .surprises = {surprises, surprises},
                              .pending = g_new(struct surprise, events)};
    qf_codes_find(&packer->codes, program);
    for (uint32_t i = 0; i < program->block_count; i++) {
        packer->runs.runs[i] = (struct qf_run){program->blocks[i].pc, i, 0, UNSEEN};
    }
    for (size_t i = 0; i < packer->codes.count; i++) {
        packer->codes.usual[i] = (struct qf_run){.site_count = UNSEEN};
    }
    for (size_t i = 0; i < program->page_count; i++) {
        packer->vaddrs[i] = program->pages[i].vaddr;
    }
}

static void packer_release(struct packer *packer)
{
    qf_numbers_release(&packer->stretches, 1);
    g_free(packer->steps.first);
    g_free(packer->surprises.first);
    g_free(packer->pending);
    g_free(packer->codes.of_block);
    g_free(packer->codes.first_block);
    g_free(packer->codes.usual);
    g_free(packer->runs.runs);
    g_free(packer->runs.sites);
    g_free(packer->next_runs);
    g_free(packer->vaddrs);
}

void qf_window_pack(const struct qf_window *window, struct qf_frame_writer *writer)
{
    struct packer packer;
    packer_init(&packer, window);
    for (unsigned core = 0; core < window->core_count; core++) {
        pack_core(&packer, window->cores[core], writer);
    }
    for (size_t i = 0; i < packer.codes.count; i++) {
        if (packer.codes.usual[i].site_count == UNSEEN) {
            packer.codes.usual[i].site_count = 0;
        }
    }
    qf_program_pack(&window->program, &packer.codes, &packer.runs, writer);
    packer_release(&packer);
}
