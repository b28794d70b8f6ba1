#include "qflex/study/component-results.h"

#include <math.h>
#include <string.h>

json_t *qf_component_describe(struct qf_component component)
{
    json_t *cores = json_array();
    for (unsigned i = 0; i < component.cores; i++) {
        json_array_append_new(cores, json_integer(component.first_core + i));
    }
    return json_pack("{s:s, s:o}", "name", component.name, "cores", cores);
}

/* Each shows offset + scale * metric. */
static const struct column {
    const char *title, *metric;
    double offset, scale;
    int decimals;
    const char *suffix;
} columns[] = {
    {"IPC", "ipc", 0, 1, 3, ""},
    {"kernel", "user_share", 100, -100, 1, "%"},
    {"idle", "idle_share", 0, 100, 1, "%"},
    {"L1I MPKI", "l1i_mpki", 0, 1, 2, ""},
    {"L1D MPKI", "l1d_mpki", 0, 1, 2, ""},
    {"L2 MPKI", "l2_mpki", 0, 1, 2, ""},
    {"Br. MPKI", "branch_mpki", 0, 1, 2, ""},
};

enum { COLUMN_WIDTH = 10 };

/* NaN if there is none. */
static double value_of(const json_t *figure)
{
    const json_t *number = json_is_object(figure) ? json_object_get(figure, "mean") : figure;
    return json_is_number(number) ? json_number_value(number) : NAN;
}

static const char *name_of(const json_t *component)
{
    return json_string_value(json_object_get(component, "name"));
}

static void add_cores(GString *text, const json_t *cores)
{
    size_t count = json_array_size(cores), first = (size_t)value_of(json_array_get(cores, 0));
    g_autofree char *range = count == 1 ? g_strdup_printf("%zu", first)
                                        : g_strdup_printf("%zu-%zu", first, first + count - 1);
    g_string_append_printf(text, "%7s", range);
}

static void add_line(GString *text, const json_t *component, int name_width)
{
    const json_t *uipc = json_object_get(component, "uipc");
    g_string_append_printf(text, "%-*s", name_width, name_of(component));
    add_cores(text, json_object_get(component, "cores"));
    g_string_append_printf(text, "%9.4f", value_of(uipc));
    if (json_is_object(uipc)) {
        g_string_append_printf(text, " +- %-7.4f",
                               value_of(json_object_get(uipc, "ci_high")) - value_of(uipc));
    }
    for (const struct column *column = columns; column < columns + G_N_ELEMENTS(columns);
         column++) {
        double value =
            value_of(json_object_get(json_object_get(component, "metrics"), column->metric));
        g_autofree char *cell =
            isnan(value)
                ? g_strdup("n/a")
                : g_strdup_printf("%.*f%s", column->decimals,
                                  fmax(0, column->offset + column->scale * value), column->suffix);
        g_string_append_printf(text, "%*s", COLUMN_WIDTH, cell);
    }
    g_string_append_c(text, '\n');
}

void qf_components_tabulate(GString *text, const json_t *components)
{
    static const char title[] = "Component";
    size_t count = json_array_size(components), name_width = strlen(title);
    if (count == 0) {
        return;
    }
    for (size_t i = 0; i < count; i++) {
        name_width = MAX(name_width, strlen(name_of(json_array_get(components, i))));
    }
    bool has_margins = json_is_object(json_object_get(json_array_get(components, 0), "uipc"));
    g_string_append_printf(text, "%-*s%7s%9s%*s", (int)name_width, title, "cores", "UIPC",
                           has_margins ? 11 : 0, "");
    for (size_t i = 0; i < G_N_ELEMENTS(columns); i++) {
        g_string_append_printf(text, "%*s", COLUMN_WIDTH, columns[i].title);
    }
    g_string_append_c(text, '\n');
    for (size_t i = 0; i < count; i++) {
        add_line(text, json_array_get(components, i), (int)name_width);
    }
    g_string_append_c(text, '\n');
}
