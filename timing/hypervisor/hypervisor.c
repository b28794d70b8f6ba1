#include "timing/hypervisor/hypervisor.h"

#include <stdlib.h>

#include "base/inline.h"
#include "timing/hypervisor/mapping.h"
#include "uarch/tlb.h"

enum { PAGE_LINES = 1 << (QF_PAGE_SHIFT - QF_LINE_SHIFT), RECENT_PAGES = 16384 };

/* A guest's page, and the chip's number for its first line. */
struct entry {
    uint64_t page, first_line;
};

struct tenant {
    struct qf_vm vm;
    uint64_t frames_given;
    GHashTable *first_lines, *pages;   /* by page, and by first line */
    GHashTable *alike_counts;          /* by content: how many of its constant pages have a frame */
    struct entry recent[RECENT_PAGES]; /* most look-ups end here */
};

/* The slices among which a frame's number chooses. */
struct domain {
    unsigned count;
    uint8_t tiles[QF_MAX_CORES];
    uint64_t mask;
};

struct tile {
    struct tenant *tenant; /* NULL if it is vacant */
    unsigned core;         /* its VM's number for it */
    struct domain domain;
    unsigned place;      /* in that */
    uint64_t next_frame; /* no earlier one of this slice is free */
};

struct qf_hypervisor {
    const struct qf_mapping_ops *mapping;
    unsigned tile_count, tenant_count;
    struct tile tiles[QF_MAX_CORES];
    struct tenant *tenants;
    GByteArray *users;             /* by frame: how many VMs have it */
    uint64_t next_frame;           /* no earlier one is free */
    GHashTable *frames_by_content; /* NULL unless pages are shared */
};

static void join_domain(struct tile *tile, unsigned number, const uint8_t *tiles, unsigned count)
{
    tile->domain.count = count;
    for (unsigned place = 0; place < count; place++) {
        tile->domain.tiles[place] = tiles[place];
        tile->domain.mask |= UINT64_C(1) << tiles[place];
        tile->place = tiles[place] == number ? place : tile->place;
    }
    tile->next_frame = tile->place;
}

static void admit(struct qf_hypervisor *self, struct tenant *tenant, const struct qf_vm *vm)
{
    tenant->vm = *vm;
    tenant->frames_given = 0;
    tenant->first_lines = g_hash_table_new(NULL, NULL);
    tenant->alike_counts = g_hash_table_new(NULL, NULL);
    tenant->pages = g_hash_table_new(NULL, NULL);
    for (size_t i = 0; i < RECENT_PAGES; i++) {
        tenant->recent[i].page = UINT64_MAX;
    }
    for (unsigned core = 0; core < vm->cores; core++) {
        struct tile *tile = &self->tiles[vm->tiles[core]];
        if (tile->tenant || vm->tiles[core] >= self->tile_count) {
            qf_bug("tile %u is not free for a VM", vm->tiles[core]);
        }
        tile->tenant = tenant;
        tile->core = core;
    }
}

struct qf_hypervisor *qf_hypervisor_new(const struct qf_target *target, const struct qf_vm *vms,
                                        unsigned count)
{
    struct qf_hypervisor *self = g_new0(struct qf_hypervisor, 1);
    self->mapping = qf_mapping_ops_for(target);
    self->tile_count = qf_target_cores(target);
    self->tenant_count = count;
    self->tenants = g_new(struct tenant, count);
    self->users = g_byte_array_new();
    self->frames_by_content = target->hypervisor.page_sharing ? g_hash_table_new(NULL, NULL) : NULL;
    for (unsigned i = 0; i < count; i++) {
        admit(self, &self->tenants[i], &vms[i]);
    }
    uint8_t all[QF_MAX_CORES];
    for (unsigned number = 0; number < self->tile_count; number++) {
        all[number] = (uint8_t)number;
    }
    for (unsigned number = 0; number < self->tile_count; number++) {
        struct tile *tile = &self->tiles[number];
        if (target->l2.sharing == QF_SHARING_FULL) {
            join_domain(tile, number, all, self->tile_count);
        } else if (tile->tenant) {
            join_domain(tile, number, tile->tenant->vm.tiles, tile->tenant->vm.cores);
        } else {
            join_domain(tile, number, &all[number], 1);
        }
    }
    return self;
}

void qf_hypervisor_free(struct qf_hypervisor *hypervisor)
{
    if (!hypervisor) {
        return;
    }
    for (unsigned i = 0; i < hypervisor->tenant_count; i++) {
        g_hash_table_unref(hypervisor->tenants[i].first_lines);
        g_hash_table_unref(hypervisor->tenants[i].pages);
        g_hash_table_unref(hypervisor->tenants[i].alike_counts);
    }
    g_clear_pointer(&hypervisor->frames_by_content, g_hash_table_unref);
    g_byte_array_unref(hypervisor->users);
    g_free(hypervisor->tenants);
    g_free(hypervisor);
}

static bool look_up(GHashTable *table, uint64_t key, uint64_t *value)
{
    gpointer found = NULL;
    bool present = g_hash_table_lookup_extended(table, GSIZE_TO_POINTER(key), NULL, &found);
    *value = GPOINTER_TO_SIZE(found);
    return present;
}

static void put(GHashTable *table, uint64_t key, uint64_t value)
{
    g_hash_table_insert(table, GSIZE_TO_POINTER(key), GSIZE_TO_POINTER(value));
}

static unsigned users_of(const struct qf_hypervisor *self, uint64_t frame)
{
    return frame < self->users->len ? self->users->data[frame] : 0;
}

static void add_user(struct qf_hypervisor *self, uint64_t frame)
{
    guint had = self->users->len;
    if (frame >= had) {
        g_byte_array_set_size(self->users, (guint)(2 * frame + 1));
        memset(self->users->data + had, 0, self->users->len - had);
    }
    self->users->data[frame]++;
}

static uint64_t free_frame(struct qf_hypervisor *self, const struct tile *toucher, uint64_t page)
{
    struct tenant *tenant = toucher->tenant;
    unsigned slice = self->mapping->choose_slice(
        &(struct qf_new_page){&tenant->vm, toucher->core, page, tenant->frames_given++});
    if (slice != QF_ANY_SLICE && !(toucher->domain.mask >> slice & 1)) {
        qf_bug("a page was sent to slice %u, which its VM cannot use", slice);
    }
    uint64_t *frame = slice == QF_ANY_SLICE ? &self->next_frame : &self->tiles[slice].next_frame;
    while (users_of(self, *frame) > 0) {
        *frame += slice == QF_ANY_SLICE ? 1 : toucher->domain.count;
    }
    return *frame;
}

static uint64_t first_line_of(const struct qf_hypervisor *self, const struct domain *domain,
                              uint64_t frame)
{
    return frame / domain->count * PAGE_LINES * self->tile_count +
           domain->tiles[frame % domain->count];
}

static int compare_pages(const void *page, const void *constant)
{
    uint64_t a = *(const uint64_t *)page, b = ((const struct qf_constant_page *)constant)->page;
    return (a > b) - (a < b);
}

/*
 * Two pages of one VM never get one frame, since its L1s could not tell them apart. So its n-th
 * page of some content shares a frame with the other VMs' n-th.
 */
static uint64_t choose_frame(struct qf_hypervisor *self, const struct tile *toucher, uint64_t page)
{
    const struct qf_vm *vm = &toucher->tenant->vm;
    const struct qf_constant_page *constant =
        self->frames_by_content && vm->constant_count > 0
            ? bsearch(&page, vm->constant_pages, vm->constant_count, sizeof *constant,
                      compare_pages)
            : NULL;
    if (!constant) {
        return free_frame(self, toucher, page);
    }
    uint64_t frame, earlier;
    look_up(toucher->tenant->alike_counts, constant->content, &earlier);
    put(toucher->tenant->alike_counts, constant->content, earlier + 1);
    uint64_t name = constant->content + earlier * UINT64_C(0x9e3779b97f4a7c15);
    if (!look_up(self->frames_by_content, name, &frame)) {
        frame = free_frame(self, toucher, page);
        put(self->frames_by_content, name, frame);
    }
    return frame;
}

static QF_NEVER_INLINE uint64_t find_or_map(struct qf_hypervisor *self, const struct tile *toucher,
                                            uint64_t page)
{
    struct tenant *tenant = toucher->tenant;
    uint64_t first_line;
    if (!look_up(tenant->first_lines, page, &first_line)) {
        uint64_t frame = choose_frame(self, toucher, page);
        add_user(self, frame);
        first_line = first_line_of(self, &toucher->domain, frame);
        put(tenant->first_lines, page, first_line);
        put(tenant->pages, first_line, page);
    }
    return first_line;
}

uint64_t qf_hypervisor_to_chip(struct qf_hypervisor *hypervisor, unsigned tile, uint64_t guest_line)
{
    const struct tile *toucher = &hypervisor->tiles[tile];
    uint64_t page = guest_line / PAGE_LINES;
    struct entry *recent = &toucher->tenant->recent[page % RECENT_PAGES];
    if (G_UNLIKELY(recent->page != page)) {
        *recent = (struct entry){page, find_or_map(hypervisor, toucher, page)};
    }
    return recent->first_line + guest_line % PAGE_LINES * hypervisor->tile_count;
}

uint64_t qf_hypervisor_to_guest(const struct qf_hypervisor *hypervisor, unsigned tile,
                                uint64_t chip_line)
{
    const struct tenant *tenant = hypervisor->tiles[tile].tenant;
    uint64_t offset = chip_line / hypervisor->tile_count % PAGE_LINES, page;
    return tenant && look_up(tenant->pages, chip_line - offset * hypervisor->tile_count, &page)
               ? page * PAGE_LINES + offset
               : QF_UNMAPPED_LINE;
}

uint64_t qf_hypervisor_to_physical(const struct qf_hypervisor *hypervisor, uint64_t chip_line)
{
    const struct tile *home = &hypervisor->tiles[chip_line % hypervisor->tile_count];
    uint64_t in_slice = chip_line / hypervisor->tile_count;
    uint64_t frame = in_slice / PAGE_LINES * home->domain.count + home->place;
    return frame * PAGE_LINES + in_slice % PAGE_LINES;
}

uint64_t qf_hypervisor_peers(const struct qf_hypervisor *hypervisor, unsigned tile)
{
    return hypervisor->tiles[tile].domain.mask;
}

bool qf_hypervisor_is_shared(const struct qf_hypervisor *hypervisor, uint64_t chip_line)
{
    return hypervisor->frames_by_content &&
           users_of(hypervisor, qf_hypervisor_to_physical(hypervisor, chip_line) / PAGE_LINES) > 1;
}

struct qf_page_counts qf_hypervisor_count_pages(const struct qf_hypervisor *hypervisor, unsigned vm)
{
    GHashTable *pages = hypervisor->tenants[vm].pages;
    struct qf_page_counts counts = {.pages = g_hash_table_size(pages)};
    GHashTableIter each;
    g_hash_table_iter_init(&each, pages);
    for (gpointer line; g_hash_table_iter_next(&each, &line, NULL);) {
        counts.shared += qf_hypervisor_is_shared(hypervisor, GPOINTER_TO_SIZE(line));
    }
    return counts;
}
