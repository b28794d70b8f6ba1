#include "qflex/export/summary.h"

#include <inttypes.h>

static const struct {
    const char *name, *help;
} losses[] = {
#define ROW(name, help) {#name, help},
    QF_CHAMPSIM_LOSSES(ROW)
#undef ROW
};

static const char *const branch_names[] = {[QF_BRANCH_CONDITIONAL] = "conditional",
                                           [QF_BRANCH_JUMP] = "direct_jump",
                                           [QF_BRANCH_CALL] = "direct_call",
                                           [QF_BRANCH_INDIRECT_JUMP] = "indirect",
                                           [QF_BRANCH_INDIRECT_CALL] = "indirect_call",
                                           [QF_BRANCH_RETURN] = "return"};

char *qf_export_trace_name(unsigned core)
{
    return g_strdup_printf("core-%02u" QF_CHAMPSIM_SUFFIX, core);
}

static struct qf_champsim_counts sum_of(const struct qf_champsim_counts *counts, unsigned cores)
{
    struct qf_champsim_counts sum = {0};
    for (unsigned core = 0; core < cores; core++) {
        sum.instructions += counts[core].instructions;
        sum.loads += counts[core].loads;
        sum.stores += counts[core].stores;
        for (size_t i = 0; i < G_N_ELEMENTS(sum.branches); i++) {
            sum.branches[i] += counts[core].branches[i];
        }
        for (size_t i = 0; i < G_N_ELEMENTS(sum.lost); i++) {
            sum.lost[i] += counts[core].lost[i];
        }
    }
    return sum;
}

static uint64_t warm_lines(const struct qf_warm_state *warm)
{
    uint64_t lines = warm->l2.count;
    for (unsigned core = 0; core < warm->core_count; core++) {
        lines += warm->cores[core].l1i.count + warm->cores[core].l1d.count;
    }
    return lines;
}

static void set_count(json_t *object, const char *name, uint64_t count)
{
    json_object_set_new(object, name, json_integer((json_int_t)count));
}

/* Returns `object`. */
static json_t *add_counts(json_t *object, const struct qf_champsim_counts *counts)
{
    json_t *branches = json_object(), *lost = json_object();
    for (size_t i = QF_BRANCH_NONE + 1; i < G_N_ELEMENTS(branch_names); i++) {
        set_count(branches, branch_names[i], counts->branches[i]);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(losses); i++) {
        set_count(lost, losses[i].name, counts->lost[i]);
    }
    set_count(object, "instructions", counts->instructions);
    set_count(object, "loads", counts->loads);
    set_count(object, "stores", counts->stores);
    json_object_set_new(object, "branches", branches);
    json_object_set_new(object, "lost", lost);
    return object;
}

json_t *qf_export_to_json(const struct qf_point *point, const struct qf_champsim_counts *counts)
{
    json_t *cores = json_array();
    for (unsigned core = 0; core < point->window.core_count; core++) {
        g_autofree char *name = counts[core].instructions > 0 ? qf_export_trace_name(core) : NULL;
        json_array_append_new(
            cores,
            add_counts(json_pack("{s:i, s:s?}", "core", core, "trace", name), &counts[core]));
    }
    json_t *results = json_pack("{s:s, s:s}", "format", QF_EXPORT_CHAMPSIM, "library",
                                point->origin.library.text);
    set_count(results, "index", point->origin.index);
    set_count(results, "window_cycles", point->window.cycles);
    struct qf_champsim_counts sum = sum_of(counts, point->window.core_count);
    add_counts(results, &sum);
    set_count(json_object_get(results, "lost"), "warm_lines", warm_lines(&point->warm));
    json_object_set_new(results, "cores", cores);
    return results;
}

static void print_core(unsigned core, const struct qf_champsim_counts *counts)
{
    g_autofree char *name = qf_export_trace_name(core);
    printf("%4u %13" PRIu64 " %10" PRIu64 " %10" PRIu64 " %10" PRIu64 "  %s\n", core,
           counts->instructions, counts->instructions - counts->branches[QF_BRANCH_NONE],
           counts->loads, counts->stores,
           counts->instructions > 0 ? name : "none: the core slept throughout");
}

static void print_command(const char *folder, unsigned core, uint64_t instructions)
{
    g_autofree char *name = qf_export_trace_name(core);
    g_autofree char *path = g_build_filename(folder, name, NULL);
    g_autofree char *quoted = g_shell_quote(path);
    printf("\nTo run the longest trace once, with half of it for warming:\n"
           "  champsim --warmup-instructions %" PRIu64 " %s\n"
           "Leave out --simulation-instructions: with it, ChampSim repeats a trace that ends.\n",
           instructions / 2, quoted);
}

void qf_export_print(const struct qf_point *point, const struct qf_champsim_counts *counts,
                     const char *folder)
{
    unsigned longest = 0;
    puts("Core  Instructions   Branches      Loads     Stores  Trace");
    for (unsigned core = 0; core < point->window.core_count; core++) {
        print_core(core, &counts[core]);
        longest = counts[core].instructions > counts[longest].instructions ? core : longest;
    }
    struct qf_champsim_counts sum = sum_of(counts, point->window.core_count);
    puts("\nWhat the format cannot carry, over all cores:");
    for (size_t i = 0; i < G_N_ELEMENTS(losses); i++) {
        printf("%10" PRIu64 " %s\n", sum.lost[i], losses[i].help);
    }
    printf("%10" PRIu64 " warm cache lines: caches, TLBs and predictors start cold\n"
           "Nor do instructions keep their latencies, or cores share memory.\n",
           warm_lines(&point->warm));
    print_command(folder, longest, counts[longest].instructions);
}
