#include "uarch/target-shapes.h"

#include <inttypes.h>

static struct qf_structure_shape cache_shape(const char *size_key, const char *ways_key,
                                             uint64_t size, uint64_t ways)
{
    return (struct qf_structure_shape){size_key, ways_key, size / QF_LINE_BYTES, ways,
                                       size % QF_LINE_BYTES == 0};
}

struct qf_structure_shape qf_structure_shape_of(const struct qf_target *target,
                                                enum qf_structure structure)
{
    const struct qf_target *t = target;
    const struct qf_structure_shape shapes[QF_STRUCTURES] = {
        [QF_STRUCTURE_L1I] =
            cache_shape("target.l1i.size", "target.l1i.ways", t->l1i.size, t->l1i.ways),
        [QF_STRUCTURE_L1D] =
            cache_shape("target.l1d.size", "target.l1d.ways", t->l1d.size, t->l1d.ways),
        [QF_STRUCTURE_L2] =
            cache_shape("target.l2.slice_size", "target.l2.ways", t->l2.slice_size, t->l2.ways),
        [QF_STRUCTURE_ITLB] = {"target.itlb.entries", NULL, t->itlb.entries, t->itlb.entries, true},
        [QF_STRUCTURE_DTLB] = {"target.dtlb.entries", NULL, t->dtlb.entries, t->dtlb.entries, true},
        [QF_STRUCTURE_STLB] = {"target.stlb.entries", "target.stlb.ways", t->stlb.entries,
                               t->stlb.ways, true},
        [QF_STRUCTURE_BTB] = {"target.branch.btb_entries", "target.branch.btb_ways",
                              t->branch.btb_entries, t->branch.btb_ways, true},
    };
    return shapes[structure];
}

bool qf_structure_shape_check(struct qf_structure_shape shape, struct qf_error *error)
{
    uint64_t sets = shape.entries / shape.ways;
    if (shape.whole && sets > 0 && sets * shape.ways == shape.entries && (sets & (sets - 1)) == 0) {
        return true;
    }
    qf_reject(error, "%" PRIu64 " entries in %" PRIu64 " ways do not make a power of two of sets",
              shape.entries, shape.ways);
    return qf_hint(error, "change %s or %s%s", shape.size_key, shape.ways_key,
                   g_str_has_suffix(shape.size_key, "size")
                       ? "; a cache's entries are lines of 64 bytes"
                       : "");
}
