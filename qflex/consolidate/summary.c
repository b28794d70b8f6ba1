#include "qflex/consolidate/summary.h"

#include <math.h>

#include "qflex/live/reference-results.h"
#include "qflex/study/saved.h"

enum { NAME_WIDTH = 14, TILES_WIDTH = 14 };

static void print_chip(const json_t *results)
{
    const json_t *target = json_object_get(results, "target");
    printf("%s tiles with L2 slices of %s; l2.sharing %s, hypervisor.mapping %s, coherence %s\n",
           json_string_value(json_object_get(target, "mesh")),
           json_string_value(json_object_get(target, "l2.slice_size")),
           json_string_value(json_object_get(target, "l2.sharing")),
           json_string_value(json_object_get(target, "hypervisor.mapping")),
           json_string_value(json_object_get(target, "coherence")));
    printf("  VM  %-*s %-*s", NAME_WIDTH, "workload", TILES_WIDTH, "tiles");
}

/* Its tiles are in runs, such as "0-1,4-5". */
static void print_place(const json_t *vm, size_t index)
{
    const json_t *tiles = json_object_get(vm, "tiles");
    g_autoptr(GString) text = g_string_new(NULL);
    for (size_t first = 0, last = 0; last < json_array_size(tiles); last++) {
        int tile = (int)json_integer_value(json_array_get(tiles, last));
        if (last == first) {
            g_string_append_printf(text, "%s%d", first ? "," : "", tile);
        }
        if (json_integer_value(json_array_get(tiles, last + 1)) != tile + 1) {
            if (last > first) {
                g_string_append_printf(text, "-%d", tile);
            }
            first = last + 1;
        }
    }
    printf("  %2zu  %-*s %-*s", index, NAME_WIDTH, qf_json_text_at(vm, "workload"), TILES_WIDTH,
           text->str);
}

static void print_figure(const json_t *figure, const char *middle)
{
    double value = qf_json_number_at(figure, middle);
    double margin = fmax(qf_json_number_at(figure, "ci_high") - value,
                         value - qf_json_number_at(figure, "ci_low"));
    if (isnan(value)) {
        printf(" %7s%9s", "n/a", "");
    } else {
        printf(" %7.3f +- %-5.3f", value, isnan(margin) ? INFINITY : margin);
    }
}

void qf_mix_print_vms(const json_t *results)
{
    const json_t *vms = json_object_get(results, "vms");
    double pages = 0, shared = 0;
    print_chip(results);
    printf(" %7s%9s %8s%8s %7s\n", "UIPC", "", "slowdown", "", "L2 MPKI");
    for (size_t i = 0; i < json_array_size(vms); i++) {
        const json_t *vm = json_array_get(vms, i);
        print_place(vm, i);
        print_figure(json_object_get(vm, "uipc"), "mean");
        print_figure(json_object_get(vm, "slowdown"), "value");
        print_figure(qf_json_at(vm, "metrics.l2_mpki"), "mean");
        putchar('\n');
        pages += qf_json_number_at(vm, "pages");
        shared += qf_json_number_at(vm, "shared_pages");
    }
    double alone = qf_json_number_at(json_array_get(vms, 0), "slowdown.n");
    if (json_array_size(vms) > 1 && !isnan(alone)) {
        printf("  Slowdown is IPC alone on this chip over IPC in the mix, at %.0f of the points.\n",
               alone);
    }
    if (shared > 0) {
        printf("  Of the VMs' %.0f pages, %.0f have a frame that another VM has too.\n", pages,
               shared);
    }
    printf("  %.0f%% of the L2 started unwarmed.\n",
           100 * qf_json_number_at(results, "unwarmed_l2_share"));
}

void qf_mix_print_fixed_work(const json_t *results)
{
    const json_t *vms = json_object_get(results, "vms");
    printf("Fixed work, unsampled\n  mean cycles  %.0f\n  UIPC         %.6g\n\n",
           qf_json_number_at(results, "mean_cycles"), qf_json_number_at(results, "uipc"));
    print_chip(results);
    printf(" %13s %13s %7s %7s\n", "instructions", "cycles", "UIPC", "L2 MPKI");
    for (size_t i = 0; i < json_array_size(vms); i++) {
        const json_t *vm = json_array_get(vms, i);
        print_place(vm, i);
        printf(" %13.0f %13.0f %7.3f %7.3f\n", qf_json_number_at(vm, "instructions"),
               qf_json_number_at(vm, "cycles"), qf_json_number_at(vm, "uipc"),
               qf_json_number_at(vm, "metrics.l2_mpki"));
    }
    if (json_is_object(json_object_get(results, "sample"))) {
        printf("\nThe sample's intervals, against that UIPC\n");
        qf_reference_print_estimator(json_object_get(results, "sample"), "uipc");
        qf_reference_print_estimator(json_object_get(results, "sample"), "time_weighted_uipc");
    }
}
