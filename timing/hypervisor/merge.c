#include "timing/hypervisor/merge.h"

#include <xxhash.h>

#include "timing/coherence/smaller-l2.h"
#include "timing/hypervisor/unwarmed.h"
#include "uarch/tlb.h"

struct merger {
    struct qf_hypervisor *hypervisor;
    const struct qf_target *target;
    const struct qf_warm_vm *vms;
    unsigned count;
    struct qf_vm_lines lists[QF_MAX_CORES];
};

static void touch(struct merger *self, unsigned index, struct qf_first_touch first)
{
    const struct qf_vm *vm = &self->vms[index].vm;
    uint64_t line = qf_hypervisor_to_chip(self->hypervisor, vm->tiles[first.core % vm->cores],
                                          first.page << (QF_PAGE_SHIFT - QF_LINE_SHIFT));
    self->lists[index].pages[line % qf_target_cores(self->target)]++;
}

/* Every interleaving is equally likely. */
static void map_pages(struct merger *self, uint64_t seed)
{
    size_t done[QF_MAX_CORES] = {0};
    uint64_t left = 0;
    for (unsigned i = 0; i < self->count; i++) {
        left += self->vms[i].warm->touch_count;
    }
    for (; left > 0; left--) {
        uint64_t name = GUINT64_TO_LE(left);
        uint64_t draw = XXH3_64bits_withSeed(&name, sizeof name, seed) % left;
        unsigned i = 0;
        for (; draw >= self->vms[i].warm->touch_count - done[i]; i++) {
            draw -= self->vms[i].warm->touch_count - done[i];
        }
        touch(self, i, self->vms[i].warm->touches[done[i]++]);
    }
}

/* The target's cycles in one of those that a VM was warmed in. */
static double scale_of(const struct merger *self, unsigned index)
{
    return (double)self->target->frequency / (double)self->vms[index].warmed->frequency;
}

static size_t count_within(const struct qf_warm_cache *cache, double age)
{
    size_t low = 0, high = cache->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if ((double)cache->lines[middle].age > age) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return cache->count - low;
}

/* Whether VM `index` has only its own slices, whether by the L2's design or by its pages' frames.
 */
static bool keeps_to_itself(const struct merger *self, unsigned index)
{
    const struct qf_vm *vm = &self->vms[index].vm;
    uint64_t outside = 0;
    for (unsigned tile = 0; tile < qf_target_cores(self->target); tile++) {
        outside += memchr(vm->tiles, (int)tile, vm->cores) ? 0 : self->lists[index].pages[tile];
    }
    return outside == 0;
}

/*
 * How long a line of this VM lasts in the L2, in its own cycles: the age up to which the VMs that
 * compete with it have as many lines as their slices hold. 0 if they never do.
 */
static uint64_t life_of(const struct merger *self, unsigned index)
{
    bool apart = keeps_to_itself(self, index);
    unsigned slices = apart ? self->vms[index].vm.cores : qf_target_cores(self->target);
    size_t capacity = slices * (self->target->l2.slice_size >> QF_LINE_SHIFT);
    uint64_t fits = 0;
    for (uint64_t bit = UINT64_C(1) << 62; bit; bit >>= 1) {
        double cycles = (double)(fits | bit) * scale_of(self, index);
        size_t lines = 0;
        for (unsigned i = 0; i < self->count; i++) {
            lines += apart && i != index
                         ? 0
                         : count_within(&self->vms[i].warm->l2, cycles / scale_of(self, i));
        }
        fits |= lines <= capacity ? bit : 0;
    }
    return fits == UINT64_MAX >> 1 ? 0 : fits;
}

static void translate(const struct merger *self, unsigned tile, struct qf_warm_cache *cache)
{
    for (size_t i = 0; i < cache->count; i++) {
        cache->lines[i].line = qf_hypervisor_to_chip(self->hypervisor, tile, cache->lines[i].line);
    }
}

static void list_lines(struct merger *self, unsigned index)
{
    const struct qf_warm_vm *source = &self->vms[index];
    struct qf_vm_lines *list = &self->lists[index];
    size_t count = source->warm->l2.count;
    double scale = scale_of(self, index);
    list->l2 = (struct qf_warm_cache){
        qf_l2_order_for_life(source->warm, self->target, life_of(self, index)), count};
    translate(self, source->vm.tiles[0], &list->l2);
    for (size_t i = 0; scale != 1 && i < count; i++) {
        list->l2.lines[i].age = (uint64_t)MIN((double)list->l2.lines[i].age * scale, 0x1p63);
    }
    list->warmed_lines = source->vm.cores * (source->warmed->l2.slice_size >> QF_LINE_SHIFT);
}

/* A line that several VMs have is as young as its latest use by any. */
static bool is_repeat(const struct merger *self, GHashTable *seen, uint64_t line)
{
    return self->target->hypervisor.page_sharing &&
           qf_hypervisor_is_shared(self->hypervisor, line) &&
           !g_hash_table_add(seen, GSIZE_TO_POINTER(line));
}

/* The age of the youngest of a list's first `count` lines. No line is as old as none. */
static uint64_t next_age(const struct qf_warm_cache *list, size_t count)
{
    return count > 0 ? MIN(list->lines[count - 1].age, UINT64_MAX - 1) : UINT64_MAX;
}

/* From the youngest line back, while its set has room. */
static struct qf_warm_cache merge_by_age(const struct merger *self)
{
    const struct qf_target *target = self->target;
    uint64_t sets = qf_target_cores(target) * qf_cache_sets(target->l2.slice_size, target->l2.ways);
    uint64_t ages[QF_MAX_CORES];
    size_t left[QF_MAX_CORES], total = 0;
    for (unsigned i = 0; i < self->count; i++) {
        total += left[i] = self->lists[i].l2.count;
        ages[i] = next_age(&self->lists[i].l2, left[i]);
    }
    size_t room = MIN(total, sets * target->l2.ways), first = room;
    struct qf_warm_line *lines = g_new(struct qf_warm_line, room + 1);
    uint8_t *filled = g_malloc0(sets);
    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
    for (size_t taken = 0; taken < total && first > 0; taken++) {
        unsigned youngest = 0;
        uint64_t least = UINT64_MAX;
        for (unsigned i = 0; i < self->count; i++) {
            youngest = ages[i] < least ? i : youngest;
            least = MIN(ages[i], least);
        }
        const struct qf_warm_cache *list = &self->lists[youngest].l2;
        const struct qf_warm_line *line = &list->lines[--left[youngest]];
        ages[youngest] = next_age(list, left[youngest]);
        uint8_t *ways = &filled[qf_remainder(line->line, sets)];
        if (*ways < target->l2.ways && !is_repeat(self, seen, line->line)) {
            ++*ways;
            lines[--first] = *line;
        }
    }
    g_free(filled);
    return (struct qf_warm_cache){memmove(lines, lines + first, (room - first) * sizeof *lines),
                                  room - first};
}

static struct qf_warm_cache copy_l1(const struct merger *self, unsigned tile,
                                    const struct qf_warm_cache *source)
{
    struct qf_warm_cache copy = {g_memdup2(source->lines, source->count * sizeof *source->lines),
                                 source->count};
    translate(self, tile, &copy);
    for (size_t i = 0; self->target->hypervisor.page_sharing && i < copy.count; i++) {
        if (qf_hypervisor_is_shared(self->hypervisor, copy.lines[i].line)) {
            copy.lines[i].state = QF_LINE_SHARED;
        }
    }
    return copy;
}

double qf_merge_warm_vms(struct qf_warm_state *merged, struct qf_hypervisor *hypervisor,
                         const struct qf_target *target, const struct qf_warm_vm *vms,
                         unsigned count, uint64_t seed)
{
    struct merger self = {hypervisor, target, vms, count, {{{0}, 0, {0}}}};
    map_pages(&self, seed);
    for (unsigned i = 0; i < count; i++) {
        list_lines(&self, i);
    }
    *merged = (struct qf_warm_state){.l2 = merge_by_age(&self),
                                     .cores = g_new0(struct qf_warm_core, qf_target_cores(target)),
                                     .core_count = qf_target_cores(target)};
    double unwarmed = qf_unwarmed_share(target, self.lists, count, &merged->l2);
    for (unsigned i = 0; i < count; i++) {
        for (unsigned core = 0; core < vms[i].vm.cores; core++) {
            unsigned tile = vms[i].vm.tiles[core];
            merged->cores[tile].l1i = copy_l1(&self, tile, &vms[i].warm->cores[core].l1i);
            merged->cores[tile].l1d = copy_l1(&self, tile, &vms[i].warm->cores[core].l1d);
        }
        g_free(self.lists[i].l2.lines);
    }
    return unwarmed;
}
