#include "uarch/target.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "uarch/branch/predictor.h"

static const char *const core_models[] = {"inorder", NULL};
static const char *const protocols[] = {"directory", NULL};
static const char *const memory_models[] = {"fixed", NULL};

#define KEY(field, kind, default, least, most, ...)                                         \
    {                                                                                       \
        .name = #field, .type = QF_KEY_##kind, .offset = offsetof(struct qf_target, field), \
        .fallback = (default), .min = (least), .max = (most), .help = __VA_ARGS__           \
    }

static const struct qf_key rows[] = {
    KEY(mesh, SHAPE, "2x2", "1", "64", "Columns and rows of tiles; each has one core"),
    KEY(frequency, HERTZ, "2.5GHz", "100MHz", "10GHz", "Clock of the cores, caches and mesh"),
    KEY(core.model, CHOICE, "inorder", NULL, NULL, "Pipeline", .choices = core_models),
    KEY(core.width, COUNT, "4", "1", "16", "Instructions issued in a cycle"),
    KEY(core.integer_ports, COUNT, "3", "1", "16", "Integer instructions issued in a cycle"),
    KEY(core.memory_ports, COUNT, "2", "1", "16", "Loads and stores issued in a cycle"),
    KEY(core.fp_ports, COUNT, "2", "1", "16", "FP and SIMD instructions issued in a cycle"),
    KEY(core.mispredict_penalty, COUNT, "11", "1", "100",
        "Cycles from a mispredicted branch's issue to the next instruction's"),
    KEY(core.store_buffer, COUNT, "16", "1", "256", "Stores that may wait for the L1D"),
    KEY(branch.predictor, CHOICE, "tage", NULL, NULL, "Direction predictor",
        .choices = qf_direction_names),
    KEY(branch.table_entries, COUNT, "1024", "64", "32768", "Entries in each tagged table of TAGE",
        .flags = QF_KEY_POWER_OF_TWO),
    KEY(branch.btb_entries, COUNT, "6144", "1", "262144", "Entries in the branch target buffer"),
    KEY(branch.btb_ways, COUNT, "6", "1", "16", "Its associativity"),
    KEY(branch.return_stack, COUNT, "16", "1", "1024", "Entries in the return stack"),
    KEY(l1i.size, BYTES, "64KiB", "64B", "4MiB", "Capacity of each L1 instruction cache"),
    KEY(l1i.ways, COUNT, "4", "1", "32", "Its associativity"),
    KEY(l1d.size, BYTES, "64KiB", "64B", "4MiB", "Capacity of each L1 data cache"),
    KEY(l1d.ways, COUNT, "4", "1", "32", "Its associativity"),
    KEY(l1d.latency, COUNT, "4", "1", "100", "Cycles from a load that hits to its first use"),
    KEY(l1d.mshrs, COUNT, "16", "1", "64", "Misses that each L1D may have under way"),
    KEY(l2.slice_size, BYTES, "1MiB", "64B", "64MiB", "Capacity of each tile's slice of the L2"),
    KEY(l2.ways, COUNT, "8", "1", "32", "Its associativity"),
    KEY(l2.latency, COUNT, "10", "1", "1000", "Cycles to look up a slice and its directory"),
    KEY(l2.mshrs, COUNT, "32", "1", "256", "Transactions that each slice may have under way"),
    KEY(itlb.entries, COUNT, "48", "1", "1024", "Entries in the fully associative I-TLB"),
    KEY(dtlb.entries, COUNT, "48", "1", "1024", "Entries in the fully associative D-TLB"),
    KEY(stlb.entries, COUNT, "1280", "1", "65536", "Entries in the second-level TLB"),
    KEY(stlb.ways, COUNT, "5", "1", "64", "Its associativity"),
    KEY(stlb.latency, COUNT, "5", "1", "100", "Cycles that it adds to a first-level miss"),
    KEY(coherence, CHOICE, "directory", NULL, NULL, "MOESI protocol", .choices = protocols),
    KEY(network.router_latency, COUNT, "2", "1", "100", "Cycles through a router"),
    KEY(network.link_latency, COUNT, "1", "1", "100", "Cycles along a link"),
    KEY(network.link_bytes, BYTES, "32B", "4B", "128B", "What a link carries in a cycle"),
    KEY(memory.model, CHOICE, "fixed", NULL, NULL, "Main memory", .choices = memory_models),
    KEY(memory.latency, SPAN, "80ns", "1 or 1ns", "100k or 10us",
        "From a read's start at its controller to its data, in cycles or as a time"),
    KEY(memory.controllers, COUNT, "1", "1", "64", "Memory controllers, at most one for each tile"),
    KEY(memory.line_interval, COUNT, "6", "1", "1000",
        "Cycles for which one line occupies its controller"),
};

const struct qf_keys qf_target_keys = {"target.", rows, G_N_ELEMENTS(rows)};

/* A set-associative structure, and the keys that shape it. */
struct shape {
    const char *size_key, *ways_key; /* ways_key is NULL if it is fully associative */
    uint64_t entries, ways;
    bool whole; /* the size is a whole number of entries */
};

enum { L1I, L1D, L2, ITLB, DTLB, STLB, REBUILT_SHAPES, BTB = REBUILT_SHAPES, SHAPES };

static struct shape cache_shape(const char *size_key, const char *ways_key, uint64_t size,
                                uint64_t ways)
{
    return (struct shape){size_key, ways_key, size / QF_LINE_BYTES, ways,
                          size % QF_LINE_BYTES == 0};
}

static void list_shapes(const struct qf_target *t, struct shape shapes[SHAPES])
{
    shapes[L1I] = cache_shape("target.l1i.size", "target.l1i.ways", t->l1i.size, t->l1i.ways);
    shapes[L1D] = cache_shape("target.l1d.size", "target.l1d.ways", t->l1d.size, t->l1d.ways);
    shapes[L2] =
        cache_shape("target.l2.slice_size", "target.l2.ways", t->l2.slice_size, t->l2.ways);
    shapes[ITLB] =
        (struct shape){"target.itlb.entries", NULL, t->itlb.entries, t->itlb.entries, true};
    shapes[DTLB] =
        (struct shape){"target.dtlb.entries", NULL, t->dtlb.entries, t->dtlb.entries, true};
    shapes[STLB] = (struct shape){"target.stlb.entries", "target.stlb.ways", t->stlb.entries,
                                  t->stlb.ways, true};
    shapes[BTB] = (struct shape){"target.branch.btb_entries", "target.branch.btb_ways",
                                 t->branch.btb_entries, t->branch.btb_ways, true};
}

static bool check_shape(const struct shape *shape, const struct qf_settings *settings,
                        struct qf_error *error)
{
    uint64_t sets = shape->entries / shape->ways;
    if (shape->whole && sets > 0 && sets * shape->ways == shape->entries &&
        (sets & (sets - 1)) == 0) {
        return true;
    }
    qf_reject(error, "%" PRIu64 " entries in %" PRIu64 " ways do not make a power of two of sets",
              shape->entries, shape->ways);
    qf_hint(error, "change %s or %s; a cache's entries are lines of %d bytes", shape->size_key,
            shape->ways_key, QF_LINE_BYTES);
    const char *ways_origin = qf_settings_origin(settings, shape->ways_key);
    bool ways_set_last = ways_origin && (!qf_settings_origin(settings, shape->size_key) ||
                                         strcmp(ways_origin, "--set") == 0);
    return qf_keys_blame(settings, ways_set_last ? shape->ways_key : shape->size_key, error);
}

bool qf_target_read(struct qf_target *target, struct qf_settings *settings, struct qf_error *error)
{
    *target = (struct qf_target){0};
    if (!qf_keys_read(&qf_target_keys, settings, target, error)) {
        return false;
    }
    struct shape shapes[SHAPES];
    list_shapes(target, shapes);
    for (size_t i = 0; i < SHAPES; i++) {
        if (!check_shape(&shapes[i], settings, error)) {
            return false;
        }
    }
    if (target->memory.controllers > qf_target_cores(target)) {
        qf_reject(error, "%" PRIu64 " controllers do not fit on %u tiles",
                  target->memory.controllers, qf_target_cores(target));
        qf_hint(error, "use fewer controllers or a larger target.mesh");
        return qf_keys_blame(settings, "target.memory.controllers", error);
    }
    return true;
}

bool qf_target_parse(struct qf_target *target, const char *yaml, struct qf_error *error)
{
    g_autoptr(QfSettings) settings = qf_settings_new();
    return qf_settings_add_text(settings, yaml, "target", "", error) &&
           qf_target_read(target, settings, error) && qf_settings_check_all_used(settings, error);
}

char *qf_target_warmed_keys(const struct qf_target *target)
{
    static const char *const warmed[] = {"mesh",  "frequency", "branch.*",
                                         "*size", "*.ways",    "*tlb.entries"};
    GString *yaml = g_string_new(NULL);
    for (const struct qf_key *key = rows; key < rows + G_N_ELEMENTS(rows); key++) {
        for (size_t i = 0; i < G_N_ELEMENTS(warmed); i++) {
            if (g_pattern_match_simple(warmed[i], key->name)) {
                qf_keys_write(&(struct qf_keys){qf_target_keys.prefix, key, 1}, target, yaml);
                break;
            }
        }
    }
    return g_string_free(yaml, false);
}

static bool refuse_rebuild(const char *name, const char *reason, const struct qf_target *warmed,
                           const struct qf_target *wanted, struct qf_error *error)
{
    const struct qf_key *key = rows;
    while (strcmp(key->name, name + strlen(qf_target_keys.prefix)) != 0) {
        key++;
    }
    g_autofree char *had = qf_key_format(key, warmed);
    g_autofree char *asked = qf_key_format(key, wanted);
    qf_reject(error, "%s is %s, but the library was warmed with %s, and %s", name, asked, had,
              reason);
    return qf_hint(error, "warm a library for it: qflex run RECIPE -o DIR --set %s=%s", name,
                   asked);
}

bool qf_target_check_rebuild(const struct qf_target *warmed, const struct qf_target *wanted,
                             struct qf_error *error)
{
    if (qf_target_cores(wanted) != qf_target_cores(warmed)) {
        return refuse_rebuild("target.mesh", "the number of cores cannot change", warmed, wanted,
                              error);
    }
    for (const struct qf_key *key = rows; key < rows + G_N_ELEMENTS(rows); key++) {
        g_autofree char *name = g_strconcat(qf_target_keys.prefix, key->name, NULL);
        g_autofree char *had = qf_key_format(key, warmed);
        g_autofree char *asked = qf_key_format(key, wanted);
        if (g_str_has_prefix(key->name, "branch.") && strcmp(had, asked) != 0) {
            return refuse_rebuild(name, "a predictor's state fits only its own geometry", warmed,
                                  wanted, error);
        }
    }
    /* Under LRU, a structure with no more sets and no more ways holds a subset of the entries. */
    struct shape had[SHAPES], asked[SHAPES];
    list_shapes(warmed, had);
    list_shapes(wanted, asked);
    for (size_t i = 0; i < REBUILT_SHAPES; i++) {
        if (asked[i].entries > had[i].entries) {
            return refuse_rebuild(asked[i].size_key, "a larger structure would start partly cold",
                                  warmed, wanted, error);
        }
        if (asked[i].ways > had[i].ways) {
            return refuse_rebuild(asked[i].ways_key, "more ways would start partly cold", warmed,
                                  wanted, error);
        }
        if (asked[i].entries / asked[i].ways > had[i].entries / had[i].ways) {
            return refuse_rebuild(asked[i].ways_key,
                                  "unless the size shrinks with the ways, that makes more sets, "
                                  "which would start partly cold",
                                  warmed, wanted, error);
        }
    }
    return true;
}

uint64_t qf_target_cycles(const struct qf_target *target, struct qf_span span)
{
    return span.kind == QF_SPAN_TIME ? (uint64_t)llround(span.seconds * (double)target->frequency)
                                     : span.count;
}
