#include "bench/suite/goals.h"

#define KIB 1024.0
#define MIB (1024 * KIB)

enum direction { AT_LEAST, AT_MOST };

static const struct goal {
    const char *field, *text, *unit;
    double scale; /* the field's value for one unit */
    enum direction direction;
    double bound, aim; /* in units; 0 for none */
    const char *peer;
} goals[] = {
    {"warming.ratio_to_floor", "Warming, against its floor", "", 1, AT_LEAST, 0.7, 0.9, NULL},
    {"warming.cache_plugin.ratio", "Warming, against the cache plugin", "x", 1, AT_LEAST, 4, 5,
     "cache_plugin"},
    {"timing.ooo_mips", "Out-of-order timing", " MIPS", 1, AT_LEAST, 8, 0, NULL},
    {"timing.champsim.ratio", "The same, against ChampSim", "x", 1, AT_LEAST, 20, 50, "champsim"},
    {"timing.inorder_mips", "In-order timing", " MIPS", 1, AT_LEAST, 20, 40, NULL},
    {"timing.cores.ratio", "An instruction's cost, 64 cores over 4", "x", 1, AT_MOST, 2, 1.3, NULL},
    {"point.bytes", "The largest point", " KiB", KIB, AT_MOST, 1024, 256, NULL},
    {"timing.load_share", "Loading's share of timing", "%", 0.01, AT_MOST, 15, 5, NULL},
    {"memory.timing_bytes", "Memory for timing, 16 cores", " MiB", MIB, AT_MOST, 256, 0, NULL},
    {"memory.warming_bytes", "Memory for warming beyond QEMU's", " MiB", MIB, AT_MOST, 512, 0,
     NULL},
    {"demo.seconds", "make demo", " s", 1, AT_MOST, 90, 45, NULL},
    {"timing.vms.ratio", "Timing four VMs, against one", "", 1, AT_LEAST, 0.5, 0, NULL},
};

/* NULL if there is none. */
static json_t *at(json_t *json, const char *path)
{
    g_auto(GStrv) names = g_strsplit(path, ".", -1);
    for (char **name = names; *name; name++) {
        json = json_object_get(json, *name);
    }
    return json;
}

static bool reaches(const struct goal *goal, const json_t *figure, double limit)
{
    double value = json_number_value(figure) / goal->scale;
    return limit > 0 && (goal->direction == AT_LEAST ? value >= limit : value <= limit);
}

static const char *verdict_of(const struct bench *bench, const struct goal *goal)
{
    const json_t *figure = at(bench->results, goal->field);
    if (!figure) {
        bool absent = goal->peer && json_is_null(at(at(bench->results, "peers"), goal->peer));
        return absent ? "peer absent" : "not run";
    }
    return bench->brief                         ? "too brief to judge"
           : reaches(goal, figure, goal->aim)   ? "aim met"
           : reaches(goal, figure, goal->bound) ? "met"
                                                : "missed";
}

void goals_judge(struct bench *bench)
{
    json_t *rows = json_array();
    for (const struct goal *goal = goals; goal < goals + G_N_ELEMENTS(goals); goal++) {
        json_array_append_new(
            rows, json_pack("{s:s, s:O?, s:f, s:o?, s:s}", "field", goal->field, "figure",
                            at(bench->results, goal->field), "bound", goal->bound * goal->scale,
                            "aim", goal->aim > 0 ? json_real(goal->aim * goal->scale) : NULL,
                            "verdict", verdict_of(bench, goal)));
    }
    json_object_set_new(bench->results, "goals", rows);
}

static void print_cell(const json_t *value, double scale, const char *unit)
{
    double number = json_number_value(value) / scale;
    g_autofree char *text = g_strdup_printf("%.*g%s", number < 999 ? 3 : 4, number, unit);
    printf(" %11s", json_is_number(value) ? text : "-");
}

static void print_goal(const struct goal *goal, json_t *row)
{
    printf("%-39s", goal->text);
    print_cell(at(row, "figure"), goal->scale, goal->unit);
    print_cell(at(row, "bound"), goal->scale, goal->unit);
    print_cell(at(row, "aim"), goal->scale, goal->unit);
    const char *verdict = json_string_value(at(row, "verdict"));
    printf("  %s", verdict);
    if (strcmp(verdict, "peer absent") == 0) {
        g_autofree char *variable = g_ascii_strup(goal->peer, -1);
        printf(": give %s=PATH", variable);
    }
    putchar('\n');
}

static void print_speeds(const char *name, json_t *results)
{
    printf("%-15s", name);
    print_cell(at(results, "warming.mips"), 1, " MIPS");
    print_cell(at(results, "warming.ratio_to_floor"), 1, "");
    print_cell(at(results, "warming.ratio_to_lean_floor"), 1, "");
    print_cell(at(results, "warming.cache_plugin.ratio"), 1, "x");
    print_cell(at(results, "timing.ooo_mips"), 1, " MIPS");
    print_cell(at(results, "timing.inorder_mips"), 1, " MIPS");
    print_cell(at(results, "point.mean_bytes"), KIB, " KiB");
    putchar('\n');
}

void goals_print(const struct bench *bench)
{
    printf("%-39s %11s %11s %11s  %s\n", "", "Figure", "Must reach", "Aim", "Verdict");
    for (size_t i = 0; i < G_N_ELEMENTS(goals); i++) {
        print_goal(&goals[i], json_array_get(at(bench->results, "goals"), i));
    }
    json_t *workloads = at(bench->results, "workloads"), *results;
    printf("\n%-15s %11s %11s %11s %11s %11s %11s %11s\n", "", "Warming", "Of floor", "Of lean",
           "To plugin", "OoO", "In order", "Mean point");
    print_speeds("quickstart", bench->results);
    const char *name;
    json_object_foreach(workloads, name, results)
    {
        print_speeds(name, results);
    }
}
