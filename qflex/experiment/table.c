#include "qflex/experiment/table.h"

#include "base/csv.h"
#include "qflex/compare/fields.h"

static size_t count_mixes(const json_t *results)
{
    return json_array_size(qf_json_at(results, "mixes"));
}

static const json_t *cell_of(const json_t *machine, size_t mix)
{
    return json_array_get(qf_json_at(machine, "cells"), mix);
}

const json_t *qf_speedup_on(const json_t *machine, const json_t *results, size_t mix)
{
    return mix < count_mixes(results) ? qf_json_at(cell_of(machine, mix), "speedup")
                                      : qf_json_at(machine, "mean_speedup");
}

static double fixed_work_on(const json_t *machine, const json_t *results, size_t mix)
{
    return mix < count_mixes(results)
               ? qf_json_number_at(cell_of(machine, mix), "fixed_work.speedup")
               : qf_json_number_at(machine, "mean_fixed_work_speedup");
}

/* No mix's name has a space. */
const char *qf_mix_label(const json_t *results, size_t mix)
{
    return mix < count_mixes(results)
               ? qf_string_at(json_array_get(qf_json_at(results, "mixes"), mix), "name")
               : "mean of mixes";
}

bool qf_next_group(struct qf_machine_group *group, const json_t *results, size_t *next)
{
    const json_t *machines = qf_json_at(results, "machines");
    size_t first = *next;
    *group =
        (struct qf_machine_group){.name = qf_string_at(json_array_get(machines, first), "group")};
    for (; *next < json_array_size(machines) && group->count < G_N_ELEMENTS(group->machines);
         ++*next) {
        const json_t *machine = json_array_get(machines, *next);
        const char *baseline = qf_json_text_at(machine, "baseline");
        if (strcmp(qf_string_at(machine, "group"), group->name) != 0) {
            break;
        }
        if (baseline) {
            bool is_shared = group->count == 0 || g_strcmp0(group->baseline, baseline) == 0;
            group->baseline = is_shared ? baseline : NULL;
            group->machines[group->count++] = machine;
        }
    }
    return *next > first;
}

char *qf_group_label(const struct qf_machine_group *group, size_t index)
{
    const json_t *machine = group->machines[index];
    const char *name = qf_string_at(machine, "configuration");
    const char *baseline = qf_string_at(machine, "baseline");
    return group->baseline
               ? g_strdup(name)
               : g_strdup_printf("%s over %.*s", name, (int)strcspn(baseline, "+"), baseline);
}

/* A share and its interval: "+5.20% +/- 0.31". */
static struct qf_phrase phrase_share(double share, double low, double high)
{
    struct qf_phrase phrase = {""};
    double margin = 100 * (high - low) / 2;
    int decimals = margin > 0 && margin < 0.01 ? 4 : 2;
    if (!isnan(share)) {
        g_snprintf(phrase.text, sizeof phrase.text, "%+.*f%% +/- %.*f", decimals, 100 * share,
                   decimals, margin);
    }
    return phrase;
}

static struct qf_phrase phrase_at(const json_t *bounded, const char *field, double origin)
{
    return phrase_share(qf_json_number_at(bounded, field) - origin,
                        qf_json_number_at(bounded, "ci_low"),
                        qf_json_number_at(bounded, "ci_high"));
}

static bool has_fixed_work(const json_t *machine, const json_t *results)
{
    for (size_t mix = 0; mix < count_mixes(results); mix++) {
        if (!isnan(fixed_work_on(machine, results, mix))) {
            return true;
        }
    }
    return false;
}

static void add_speedup(struct qf_sheet *sheet, const json_t *machine, const json_t *results,
                        size_t mix)
{
    double fixed_work = fixed_work_on(machine, results, mix);
    qf_sheet_cell(sheet, "%s", phrase_at(qf_speedup_on(machine, results, mix), "value", 1).text);
    if (!isnan(fixed_work)) {
        qf_sheet_cell(sheet, "%+.2f%%", 100 * (fixed_work - 1));
    } else if (has_fixed_work(machine, results)) {
        qf_sheet_cell(sheet, "n/a");
    }
}

static void add_speedups(struct qf_sheet *sheet, const json_t *results,
                         const struct qf_machine_group *group)
{
    g_autofree char *title = g_strconcat("speed-up",
                                         group->baseline ? " over "
                                         : *group->name  ? " with "
                                                         : "",
                                         group->baseline ? group->baseline : group->name, NULL);
    qf_sheet_table(sheet);
    qf_sheet_column(sheet, title, false);
    for (size_t i = 0; i < group->count; i++) {
        g_autofree char *label = qf_group_label(group, i);
        qf_sheet_column(sheet, label, true);
        if (has_fixed_work(group->machines[i], results)) {
            qf_sheet_column(sheet, "fixed work", true);
        }
    }
    for (size_t mix = 0; mix < qf_mix_labels(results); mix++) {
        qf_sheet_cell(sheet, "%s", qf_mix_label(results, mix));
        for (size_t i = 0; i < group->count; i++) {
            add_speedup(sheet, group->machines[i], results, mix);
        }
    }
}

/* The mean of one mix would only repeat it. */
size_t qf_mix_labels(const json_t *results)
{
    return count_mixes(results) + (count_mixes(results) > 1);
}

const struct qf_page_column qf_cell_columns[QF_CELL_COLUMNS] = {
    {"mix", false},        {"machine", false},    {"UIPC", true},   {"change", true},
    {"L1D latency", true}, {"L1I latency", true}, {"L2 MPKI", true}};

static char *mean_text(const json_t *cell, const char *name, int decimals)
{
    double mean = qf_json_number_at(qf_json_at(cell, name), "mean");
    return isnan(mean) ? g_strdup("n/a") : g_strdup_printf("%.*f", decimals, mean);
}

GPtrArray *qf_cell_texts(const json_t *results)
{
    const json_t *machines = qf_json_at(results, "machines");
    GPtrArray *texts = g_ptr_array_new_with_free_func(g_free);
    for (size_t mix = 0; mix < count_mixes(results); mix++) {
        for (size_t i = 0; i < json_array_size(machines); i++) {
            const json_t *machine = json_array_get(machines, i), *cell = cell_of(machine, mix);
            char *row[QF_CELL_COLUMNS] = {
                g_strdup(qf_mix_label(results, mix)),
                g_strdup(qf_string_at(machine, "name")),
                mean_text(cell, "uipc", 3),
                g_strdup(qf_json_text_at(machine, "baseline")
                             ? phrase_at(qf_json_at(cell, "uipc_change"), "mean", 0).text
                             : "baseline"),
                mean_text(cell, "l1d_miss_latency", 1),
                mean_text(cell, "l1i_miss_latency", 1),
                mean_text(cell, "l2_mpki", 3)};
            for (size_t column = 0; column < QF_CELL_COLUMNS; column++) {
                g_ptr_array_add(texts, row[column]);
            }
        }
    }
    return texts;
}

static void add_cells(struct qf_sheet *sheet, const json_t *results)
{
    g_autoptr(GPtrArray) texts = qf_cell_texts(results);
    qf_sheet_table(sheet);
    for (size_t i = 0; i < QF_CELL_COLUMNS; i++) {
        qf_sheet_column(sheet, qf_cell_columns[i].title, qf_cell_columns[i].is_number);
    }
    for (size_t i = 0; i < texts->len; i++) {
        qf_sheet_cell(sheet, "%s", (char *)texts->pdata[i]);
    }
}

struct qf_sheet *qf_experiment_sheet(const json_t *results, bool has_cells)
{
    size_t mixes = count_mixes(results), next = 0;
    struct qf_sheet *sheet =
        qf_sheet_new("Speed-ups of %zu %s on %zu machines", mixes, mixes == 1 ? "mix" : "mixes",
                     json_array_size(qf_json_at(results, "machines")));
    qf_sheet_fact(sheet, "target", "%s", qf_string_at(results, "target"));
    qf_sheet_fact(sheet, "speed-up", "of the mean time that a mix's VMs take for balanced work");
    qf_sheet_fact(sheet, "+/-", "percentage points, by matched pairs, at %g%% confidence",
                  100 * qf_json_number_at(results, "confidence"));
    if (has_cells) {
        add_cells(sheet, results);
    }
    for (struct qf_machine_group group; qf_next_group(&group, results, &next);) {
        add_speedups(sheet, results, &group);
    }
    qf_sheet_add_warnings(sheet, qf_json_at(results, "warnings"));
    return sheet;
}

static void append_number(GString *csv, double number)
{
    g_string_append_printf(csv, ",%s", isnan(number) ? "" : qf_format_real(number).text);
}

static const char *const of_speedup[][2] = {{"n", "pairs"},
                                            {"value", "speedup"},
                                            {"ci_low", "speedup_ci_low"},
                                            {"ci_high", "speedup_ci_high"}};
static const char *const of_cell[][2] = {
    {"fixed_work.mean_cycles", "fixed_work_mean_cycles"},
    {"uipc.mean", "uipc"},
    {"uipc_change.mean", "uipc_change"},
    {"uipc_change.ci_low", "uipc_change_ci_low"},
    {"uipc_change.ci_high", "uipc_change_ci_high"},
    {"l1d_miss_latency.mean", "l1d_miss_latency"},
    {"l1i_miss_latency.mean", "l1i_miss_latency"},
    {"l2_mpki.mean", "l2_mpki"},
};
static const char *const of_machine[][2] = {{"name", "machine"},
                                            {"configuration", "configuration"},
                                            {"group", "group"},
                                            {"baseline", "baseline"}};

static void append_titles(GString *csv, const char *const (*columns)[2], size_t count)
{
    for (size_t i = 0; i < count; i++) {
        g_string_append_printf(csv, ",%s", columns[i][1]);
    }
}

static void append_row(GString *csv, const json_t *results, const json_t *machine, size_t mix)
{
    qf_csv_append_cell(csv, qf_mix_label(results, mix));
    for (size_t i = 0; i < G_N_ELEMENTS(of_machine); i++) {
        g_string_append_c(csv, ',');
        qf_csv_append_cell(csv, qf_string_at(machine, of_machine[i][0]));
    }
    for (size_t i = 0; i < G_N_ELEMENTS(of_speedup); i++) {
        append_number(csv,
                      qf_json_number_at(qf_speedup_on(machine, results, mix), of_speedup[i][0]));
    }
    append_number(csv, fixed_work_on(machine, results, mix));
    for (size_t i = 0; i < G_N_ELEMENTS(of_cell); i++) {
        append_number(csv, qf_json_number_at(cell_of(machine, mix), of_cell[i][0]));
    }
    g_string_append_c(csv, '\n');
}

char *qf_experiment_csv(const json_t *results)
{
    const json_t *machines = qf_json_at(results, "machines");
    GString *csv = g_string_new("mix");
    append_titles(csv, of_machine, G_N_ELEMENTS(of_machine));
    append_titles(csv, of_speedup, G_N_ELEMENTS(of_speedup));
    g_string_append(csv, ",fixed_work_speedup");
    append_titles(csv, of_cell, G_N_ELEMENTS(of_cell));
    g_string_append_c(csv, '\n');
    for (size_t mix = 0; mix <= count_mixes(results); mix++) {
        for (size_t i = 0; i < json_array_size(machines); i++) {
            const json_t *machine = json_array_get(machines, i);
            if (mix < count_mixes(results) || qf_json_text_at(machine, "baseline")) {
                append_row(csv, results, machine, mix);
            }
        }
    }
    return g_string_free(csv, false);
}
