#include "qflex/compare/pairing.h"

#include <math.h>

#define WELCH "so this is Welch's interval for independent samples, which is usually far wider"

bool qf_sides_share_library(const struct qf_side *a, const struct qf_side *b)
{
    const char *id = qf_side_text(a, "library.id");
    return id && g_strcmp0(id, qf_side_text(b, "library.id")) == 0;
}

/* The size of the plan that a study's points are numbered in. Growth numbers them anew. */
static double planned_points(const struct qf_side *side)
{
    double planned = qf_side_number(side, "library.planned_points");
    return isnan(planned) ? qf_side_number(side, "library.points") : planned;
}

/* Results from before `points` have only numbers. Their library, if it is at hand, has the rest. */
static double *indices_in_library(const struct qf_side *side)
{
    g_autofree char *folder = qf_library_folder_of(side->path);
    double *indices = g_new(double, side->count);
    struct qf_library library;
    struct qf_error ignored;
    size_t row = 0;
    bool fits = qf_library_read(&library, folder, &ignored) &&
                g_strcmp0(library.id.text, qf_side_text(side, "library.id")) == 0 &&
                (double)library.planned == planned_points(side);
    for (size_t i = 0; fits && i < library.count && row < side->count; i++) {
        if ((double)library.places[i].number == side->saved.numbers[row]) {
            indices[row++] = (double)library.places[i].index;
        }
    }
    qf_library_release(&library);
    if (row < side->count) {
        g_free(indices);
        return NULL;
    }
    return indices;
}

/* For each row, what names its point on both sides; or NULL. The caller frees it. */
static double *names_of(const struct qf_side *side, bool numbered_alike)
{
    if (numbered_alike) {
        return g_memdup2(side->saved.numbers, side->count * sizeof(double));
    }
    double *indices = qf_saved_point_field(&side->saved, "index");
    return indices ? indices : indices_in_library(side);
}

/* Narrows all rows to those of the points that both have, if there are two. */
static bool match(struct qf_pairing *pairing, double *a_names, double *b_names)
{
    g_autoptr(GHashTable) in_b = g_hash_table_new(g_double_hash, g_double_equal);
    for (size_t row = 0; row < pairing->b.count; row++) {
        g_hash_table_add(in_b, &b_names[row]);
    }
    size_t most = pairing->a.count, count = 0;
    struct qf_pairing pairs = {true, {g_new(size_t, most), 0}, {g_new(size_t, most), 0}, NULL};
    for (size_t row = 0; row < most; row++) {
        const double *name = g_hash_table_lookup(in_b, &a_names[row]);
        if (name) {
            g_hash_table_remove(in_b, name);
            pairs.a.indices[count] = row;
            pairs.b.indices[count++] = (size_t)(name - b_names);
        }
    }
    pairs.a.count = pairs.b.count = count;
    if (count < 2) {
        qf_pairing_release(&pairs);
        return false;
    }
    qf_pairing_release(pairing);
    *pairing = pairs;
    return true;
}

/* Returns why not, or NULL once they are paired. */
static const char *pair_studies(struct qf_pairing *pairing, const struct qf_side *a,
                                const struct qf_side *b)
{
    if (!qf_sides_share_library(a, b)) {
        return a->is_mix && b->is_mix
                   ? "A and B do not mix the same points of the same libraries in the same order"
               : a->is_mix ? "A is a consolidation and B is not"
               : b->is_mix ? "B is a consolidation and A is not"
                           : "A and B share no library";
    }
    bool numbered_alike = planned_points(a) == planned_points(b);
    double *a_names = names_of(a, numbered_alike);
    double *b_names = names_of(b, numbered_alike);
    bool named = a_names && b_names, matched = named && match(pairing, a_names, b_names);
    g_free(a_names);
    g_free(b_names);
    if (!named) {
        return "the library grew between A and B, and their results do not say which points match";
    }
    if (!matched) {
        return "A and B timed different points of their library";
    }
    size_t pairs = pairing->a.count;
    if (pairs < MAX(a->count, b->count)) {
        pairing->notice = g_strdup_printf(
            "only the %zu points that both timed are compared, of A's %zu and B's %zu", pairs,
            a->count, b->count);
    }
    return NULL;
}

static bool pair_tables(struct qf_pairing *pairing, const struct qf_side *a,
                        const struct qf_side *b, struct qf_error *error)
{
    if (a->count != b->count) {
        qf_reject(error, "--paired matches row with row, but %s has %zu samples and %s has %zu",
                  a->path, a->count, b->path, b->count);
        return qf_hint(error, "give both the same cases in the same order, or leave out --paired");
    }
    if (a->labels == b->labels && a->labels_in_order != b->labels_in_order) {
        qf_reject(error,
                  "--paired matches row with row, but the first columns of %s and %s name the same "
                  "cases in another order",
                  a->path, b->path);
        return qf_hint(error, "sort both alike");
    }
    if (a->labels && b->labels && a->labels != b->labels) {
        pairing->notice = g_strdup("the tables' first columns differ; check that each row of A is "
                                   "the same case as that row of B");
    }
    pairing->paired = true;
    return true;
}

static const char *remedy_for(const struct qf_side *a, const struct qf_side *b)
{
    if (a->is_mix != b->is_mix) {
        return "for matched pairs of a VM in the mix and alone, see its slowdown in the mix's "
               "report";
    }
    return a->is_mix
               ? "for matched pairs, give both machines the same libraries in the same order: "
                 "qflex consolidate LIBRARY... -o DIR --set target.KEY=VALUE"
               : "for matched pairs, time one library on both machines: "
                 "qflex time LIBRARY -o DIR --set target.KEY=VALUE";
}

bool qf_pairing_find(struct qf_pairing *pairing, const struct qf_side *a, const struct qf_side *b,
                     enum qf_pairing_choice choice, struct qf_error *error)
{
    *pairing = (struct qf_pairing){.a = qf_side_all_rows(a), .b = qf_side_all_rows(b)};
    if (choice == QF_PAIR_NEVER) {
        return true;
    }
    if (!a->is_study || !b->is_study) {
        if (choice == QF_PAIR_ALWAYS) {
            return pair_tables(pairing, a, b, error);
        }
        pairing->notice = g_strdup("a table names no library, " WELCH "; give --paired if each row "
                                   "of A is the same case as that row of B");
        return true;
    }
    const char *obstacle = pair_studies(pairing, a, b);
    const char *remedy = remedy_for(a, b);
    if (obstacle && choice == QF_PAIR_ALWAYS) {
        qf_reject(error, "--paired: %s", obstacle);
        return qf_hint(error, "%s", remedy);
    }
    if (obstacle) {
        pairing->notice = g_strdup_printf("%s, " WELCH "; %s", obstacle, remedy);
    }
    return true;
}

void qf_pairing_release(struct qf_pairing *pairing)
{
    g_free(pairing->a.indices);
    g_free(pairing->b.indices);
    g_free(pairing->notice);
    *pairing = (struct qf_pairing){0};
}
