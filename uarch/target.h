/* The machine being simulated: tiles on a mesh, each with a core, private L1s and an L2 slice. */
#ifndef QF_UARCH_TARGET_H
#define QF_UARCH_TARGET_H

#include <stdint.h>

#include "base/keys.h"

enum { QF_MAX_CORES = 64, QF_LINE_SHIFT = 6, QF_LINE_BYTES = 1 << QF_LINE_SHIFT };

enum qf_core_model { QF_CORE_INORDER, QF_CORE_OOO };
enum qf_core_engine { QF_ENGINE_STEPPED, QF_ENGINE_BOOKED };
enum qf_indirect { QF_INDIRECT_BTB, QF_INDIRECT_ITTAGE };
enum qf_fetch_prefetcher { QF_FETCH_PREFETCHER_NONE, QF_FETCH_PREFETCHER_NEXT_LINE };
enum qf_data_prefetcher { QF_DATA_PREFETCHER_NONE, QF_DATA_PREFETCHER_STRIDE };
enum qf_replacement { QF_REPLACEMENT_LRU, QF_REPLACEMENT_SRRIP };
enum qf_sharing { QF_SHARING_FULL, QF_SHARING_PARTIAL };
enum qf_mapping { QF_MAPPING_SIMPLE, QF_MAPPING_VMCBM, QF_MAPPING_TCBM };
enum qf_walk_cache_model { QF_WALK_CACHE_PERFECT, QF_WALK_CACHE_LRU };
enum qf_coherence { QF_COHERENCE_DIRECTORY, QF_COHERENCE_TOKEN };
enum qf_memory_model { QF_MEMORY_FIXED, QF_MEMORY_DDR4 };
enum qf_page_policy { QF_PAGE_OPEN, QF_PAGE_CLOSED };

/*
 * Plain data, safe to copy. Latencies are in core cycles, but for those of `ddr4`.
 * uarch/target-keys.c describes each field.
 */
struct qf_target {
    struct qf_shape mesh;
    uint64_t frequency;
    struct {
        unsigned model; /* enum qf_core_model */
        uint64_t width, integer_ports, memory_ports, fp_ports;
        uint64_t mispredict_penalty, store_buffer;
        uint64_t branch_ports, multiply_ports, issue_width, retire_width;
        uint64_t fetch_queue, rob, issue_queue, load_queue, store_queue;
        uint64_t integer_registers, fp_registers;
        unsigned engine; /* enum qf_core_engine */
    } core;
    struct {
        unsigned predictor; /* an index into qf_direction_names */
        uint64_t table_entries, btb_entries, btb_ways, return_stack;
        uint64_t counters, history_bits;
        unsigned indirect; /* enum qf_indirect */
        uint64_t indirect_entries;
    } branch;
    struct {
        uint64_t size, ways, mshrs;
        unsigned prefetcher; /* enum qf_fetch_prefetcher */
        uint64_t prefetch_lines;
    } l1i;
    struct {
        uint64_t size, ways, latency, mshrs;
        unsigned prefetcher; /* enum qf_data_prefetcher */
        uint64_t prefetch_lines, prefetch_entries;
    } l1d;
    struct {
        uint64_t slice_size, ways, latency, mshrs;
        unsigned replacement; /* enum qf_replacement */
        unsigned sharing;     /* enum qf_sharing */
    } l2;
    struct {
        uint64_t entries;
    } itlb, dtlb;
    struct {
        uint64_t entries, ways, latency;
    } stlb;
    struct {
        unsigned cache; /* enum qf_walk_cache_model */
        uint64_t cache_entries, walkers;
    } walk;
    unsigned coherence; /* enum qf_coherence */
    struct {
        uint64_t router_latency, link_latency, link_bytes;
        uint64_t virtual_channels, buffer_flits;
    } network;
    struct {
        unsigned model; /* enum qf_memory_model */
        struct qf_span latency;
        uint64_t controllers, line_interval;
    } memory;
    struct {
        uint64_t clock, ranks, bank_groups, banks, row_size;
        unsigned page_policy; /* enum qf_page_policy */
        uint64_t read_queue, write_queue;
        struct qf_span controller_latency;
        uint64_t cl, cwl, trcd, trp, tras, trtp, twr, twtr_s, twtr_l, tccd_s, tccd_l;
        uint64_t trrd_s, trrd_l, tfaw, trtrs, trfc, trefi;
    } ddr4;
    struct {
        unsigned mapping;      /* enum qf_mapping */
        unsigned page_sharing; /* 0 or 1 */
    } hypervisor;
};

extern const struct qf_keys qf_target_keys;

/* Reads the target.* keys, and checks those that must agree with each other. */
bool qf_target_read(struct qf_target *target, struct qf_settings *settings, struct qf_error *error);

/* The same from YAML text of whole keys, such as "target.mesh: 1x1". Other keys are errors. */
bool qf_target_parse(struct qf_target *target, const char *yaml, struct qf_error *error);

/* The keys that functional warming depends on, as YAML for the caller to free. */
char *qf_target_warmed_keys(const struct qf_target *target);

/*
 * Whether state warmed on `warmed` rebuilds every structure of `wanted`. If not, the error names
 * the key and says how to warm for it.
 */
bool qf_target_check_rebuild(const struct qf_target *warmed, const struct qf_target *wanted,
                             struct qf_error *error);

static inline unsigned qf_target_cores(const struct qf_target *target)
{
    return target->mesh.columns * target->mesh.rows;
}

/* How many lines the L1I's prefetcher keeps ahead of fetch. */
static inline uint64_t qf_target_fetch_lines_ahead(const struct qf_target *target)
{
    return target->l1i.prefetcher == QF_FETCH_PREFETCHER_NEXT_LINE ? target->l1i.prefetch_lines : 0;
}

/* A span in cycles: a count as it is, a time at the target's frequency, rounded. */
uint64_t qf_target_cycles(const struct qf_target *target, struct qf_span span);

static inline uint64_t qf_cache_sets(uint64_t size, uint64_t ways)
{
    return size / QF_LINE_BYTES / ways;
}

/*
 * Text that qflex stored may be older than a key. There the key's absence means what qflex did
 * before it had the key, whatever the default is now. This adds those values, to go under the text.
 */
void qf_target_add_implied(struct qf_settings *settings);

/* As qf_target_parse, for stored text. */
bool qf_target_parse_stored(struct qf_target *target, const char *yaml, struct qf_error *error);

/* The key of this name, with or without "target.", or NULL. */
const struct qf_key *qf_target_key(const char *name);

bool qf_target_key_differs(const struct qf_key *key, const struct qf_target *a,
                           const struct qf_target *b);

#endif
